// Complex multiply-add, exact: out = in + a b.
//
// It takes four multipliers, in two chains with no adder outside the DSP blocks: the
// three-multiplier form would add a clock to the loops that this is part of.
// a and b come straight from registers; LATE gives them a second, as in igs_scale. With EARLY, a
// comes a clock sooner, and its negation gets a register before the way to the multipliers.
//
// Latency: IGS_CMADD_CLOCKS + LATE from a and b; `in` comes LATE clocks after them. Takes a value
// every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_cmadd #(
    parameter integer BITS     = 15,
    parameter integer B_BITS   = BITS,
    parameter integer SUM_BITS = 33,
    parameter integer LATE     = 0,
    parameter integer EARLY    = 0
) (
    input  wire                  clk,
    input  wire [    2*BITS-1:0] a,
    input  wire [  2*B_BITS-1:0] b,
    input  wire [2*SUM_BITS-1:0] in,
    output wire [2*SUM_BITS-1:0] out
);

  localparam integer OWN_CLOCKS = 3;

  wire signed [BITS-1:0] a_re, a_im;
  wire signed [B_BITS-1:0] b_re, b_im;
  wire signed [  BITS:0] negated;
  reg signed  [BITS-1:0] a_im_2;
  reg signed [B_BITS-1:0] b_re_2, b_im_2;
  reg signed [BITS:0] minus_a_im;
  reg signed [SUM_BITS-1:0] in_re, in_im, rr, ri, ii, ir, half_re, half_im, out_re, out_im;

  igs_delay #(
      .BITS  (3 * BITS + 1),
      .CLOCKS(EARLY + LATE)
  ) late_a (
      .clk(clk),
      .in ({-{a[2*BITS-1], a[BITS+:BITS]}, a}),
      .out({negated, a_im, a_re})
  );
  igs_delay #(
      .BITS  (2 * B_BITS),
      .CLOCKS(LATE)
  ) late_b (
      .clk(clk),
      .in (b),
      .out({b_im, b_re})
  );

  always @(posedge clk) begin
    {in_im, in_re} <= in;
    rr <= a_re * b_re;
    ri <= a_re * b_im;
    {a_im_2, b_re_2, b_im_2} <= {a_im, b_re, b_im};
    minus_a_im <= negated;

    half_re <= in_re + rr;
    half_im <= in_im + ri;
    ii <= minus_a_im * b_im_2;
    ir <= a_im_2 * b_re_2;

    out_re <= half_re + ii;
    out_im <= half_im + ir;
  end

  igs_delay #(
      .BITS  (2 * SUM_BITS),
      .CLOCKS(`IGS_CMADD_CLOCKS - OWN_CLOCKS)
  ) spare (
      .clk(clk),
      .in ({out_im, out_re}),
      .out(out)
  );

endmodule

`default_nettype wire
