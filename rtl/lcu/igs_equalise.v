// The words of SYMBOLS_OUT: a user's unbiased symbol s / mu, and over it the SINR.
//
// Both are zero where mu is, and in an invalid frame. With no noise the SINR is the largest word.
// mu, rho and noiseless come S_AT clocks before s and is_void.
// Formats: SYMBOL or WIDE_SYMBOL, MU, and RHO or SINR in; EQUALIZED, SINR out.
//
// Latency: CLOCKS from mu.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_equalise #(
    parameter integer RHO_BITS    = `IGS_RHO_BITS,
    parameter integer S_AT        = 4,
    parameter integer CLOCKS      = 12,
    parameter integer SYMBOL_BITS = `IGS_SYMBOL_BITS
) (
    input  wire                         clk,
    input  wire [     `IGS_MU_BITS-1:0] mu,
    input  wire [         RHO_BITS-1:0] rho,
    input  wire                         noiseless,
    input  wire [    2*SYMBOL_BITS-1:0] s,
    input  wire                         is_void,
    output reg  [`IGS_SYMBOLS_BITS-1:0] words
);

  localparam integer SINR = `IGS_SINR_BITS;
  localparam integer EQUALIZED = `IGS_EQUALIZED_BITS;
  localparam integer SCALE_AT = CLOCKS - 1 - `IGS_SCALE_CLOCKS;

  wire [`IGS_INV_MU_BITS-1:0] inverse, late_inverse;
  wire [2*SYMBOL_BITS-1:0] late_s;
  wire [2*EQUALIZED-1:0] equalized;
  wire [RHO_BITS-1:0] late_rho;
  wire absent, late_noiseless, late_void;
  wire [1:0] clipped;
  // verilator lint_off UNUSEDSIGNAL
  wire ignored = |clipped;  // no LLR depends on these words, so they raise no flag
  wire [SINR:0] sinr = {{SINR + 1 - RHO_BITS{1'b0}}, late_rho};  // one bit too wide, to fit both
  // verilator lint_on UNUSEDSIGNAL

  igs_reciprocal #(
      .IN_BITS (`IGS_MU_BITS),
      .OUT_BITS(`IGS_INV_MU_BITS)
  ) reciprocal (
      .clk(clk),
      .in(mu),
      .out(inverse),
      .clipped(clipped[0])
  );
  igs_delay #(
      .BITS  (`IGS_INV_MU_BITS),
      .CLOCKS(SCALE_AT - `IGS_RECIPROCAL_CLOCKS)
  ) inverse_delay (
      .clk(clk),
      .in (inverse),
      .out(late_inverse)
  );
  igs_delay #(
      .BITS  (2 * SYMBOL_BITS),
      .CLOCKS(SCALE_AT - S_AT)
  ) s_delay (
      .clk(clk),
      .in (s),
      .out(late_s)
  );
  igs_scale #(
      .GAIN_BITS(`IGS_INV_MU_BITS),
      .IN_BITS(SYMBOL_BITS),
      .SHIFT(`IGS_INV_MU_FRAC + `IGS_SYMBOL_FRAC - `IGS_EQUALIZED_FRAC),
      .OUT_BITS(EQUALIZED),
      .PARTS(2)
  ) scale (
      .clk(clk),
      .gain(late_inverse),
      .in(late_s),
      .out(equalized),
      .clipped(clipped[1])
  );
  igs_delay #(
      .BITS  (RHO_BITS + 2),
      .CLOCKS(CLOCKS - 1),
      .FLOP  (1)
  ) rho_delay (
      .clk(clk),
      .in ({mu == 0, noiseless, rho}),
      .out({absent, late_noiseless, late_rho})
  );
  igs_delay #(
      .CLOCKS(CLOCKS - 1 - S_AT),
      .FLOP  (1)
  ) void_delay (
      .clk(clk),
      .in (is_void),
      .out(late_void)
  );

  always @(posedge clk)
    words <= absent || late_void ? 0 : {sinr[SINR-1:0] | {SINR{late_noiseless}}, equalized};

endmodule

`default_nettype wire
