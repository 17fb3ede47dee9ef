// SINR unit, once for each channel: mu_i = 1 - N0/d_i, rho_i = mu_i / (1 - mu_i), and the
// early-stop limit (1 - mu_i) / 4.
//
// With the user's power g_i = d_i - N0 these are g_i / d_i, g_i / N0 and N0 / (4 d_i): no small
// difference is taken, and an absent user gets exactly zero. The limit has a floor, or rounding
// noise would never pass for converged. Formats: D, RECIP, N0 in; MU, RHO, LIMIT out.
//
// Latency: 5 clocks to the limit; mu and rho can be looked up after 10. A look-up takes 1 clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_scu #(
    parameter integer NT = 8
) (
    input wire clk,
    input wire rst,

    input wire                       row_valid,
    input wire [     $clog2(NT)-1:0] row_user,
    input wire [ `IGS_SLOT_BITS-1:0] row_slot,
    input wire [`IGS_RECIP_BITS-1:0] row_recip,
    input wire [    `IGS_D_BITS-1:0] row_d,
    input wire [   `IGS_N0_BITS-1:0] row_n0,

    output wire                       limit_valid,
    output wire [     $clog2(NT)-1:0] limit_user,
    output wire [ `IGS_SLOT_BITS-1:0] limit_slot,
    output reg  [`IGS_LIMIT_BITS-1:0] limit_value,

    input  wire [    $clog2(NT)-1:0] lookup_user,
    input  wire [`IGS_SLOT_BITS-1:0] lookup_slot,
    output reg  [  `IGS_MU_BITS-1:0] mu,
    output reg  [ `IGS_RHO_BITS-1:0] rho,
    output reg                       noiseless
);

  localparam integer ADDR_BITS = `IGS_SLOT_BITS + $clog2(NT);
  localparam integer D = `IGS_D_BITS;
  localparam integer N0 = `IGS_N0_BITS;
  localparam integer MU = `IGS_MU_BITS;
  localparam integer RHO = `IGS_RHO_BITS;
  localparam integer LIMIT = `IGS_LIMIT_BITS;
  localparam integer INV = `IGS_INV_N0_BITS;
  localparam integer EXACT_BITS = N0 - 1 + `IGS_MANTISSA_BITS;
  localparam integer EXACT_FRAC = N0 - 1 + `IGS_MANTISSA_FRAC - `IGS_N0_FRAC;
  localparam [LIMIT-1:0] FLOOR = `IGS_LIMIT_FLOOR;

  localparam integer LIMIT_AT = `IGS_SCALE_CLOCKS + 1;
  localparam integer INV_AT = `IGS_RECIPROCAL_CLOCKS + 1;
  localparam integer RHO_AT = INV_AT + `IGS_SCALE_CLOCKS;

  // A vector that follows the row through the ISCU and one iteration takes longer than this.
  localparam integer NOTICE = `IGS_SCALE_CLOCKS + 2 * (NT + `IGS_BAND_CLOCKS) + 8;

  generate
    if (RHO_AT >= NOTICE) begin : too_slow
      SINR_must_be_ready_before_its_lookup refused ();
    end
  endgenerate

  reg [RHO_AT:1] valid;
  always @(posedge clk) begin
    valid <= {valid[RHO_AT-1:1], row_valid};
    if (rst) valid <= 0;
  end
  assign limit_valid = valid[LIMIT_AT];

  wire [3:0] clipped;
  // verilator lint_off UNUSEDSIGNAL
  wire ignored = |clipped;  // harmless: only the last bit of mu, or LLRs that clip anyway, can tell
  // verilator lint_on UNUSEDSIGNAL
  wire [EXACT_BITS-1:0] inv_exact;
  wire [INV-1:0] inv_rounded;
  reg [INV-1:0] inv_n0;
  wire [D-1:0] power = row_d - {{D - N0{1'b0}}, row_n0};
  wire [D-1:0] power_late;
  wire [MU-1:0] mu_early, mu_new;
  wire [RHO-1:0] rho_new;
  wire [LIMIT-1:0] limit;
  wire [ADDR_BITS-1:0] address;
  wire n0_is_zero, noiseless_new;

  igs_scale #(
      .GAIN_BITS(`IGS_RECIP_BITS),
      .IN_BITS(D),
      .OUT_BITS(MU),
      .SIGNED(0),
      .SHIFT(`IGS_RECIP_FRAC + `IGS_D_FRAC - `IGS_MU_FRAC)
  ) mu_scale (
      .clk(clk),
      .gain(row_recip),
      .in(power),
      .out(mu_early),
      .clipped(clipped[0])
  );
  igs_scale #(
      .GAIN_BITS(`IGS_RECIP_BITS),
      .IN_BITS(N0),
      .OUT_BITS(LIMIT),
      .SIGNED(0),
      .SHIFT(`IGS_RECIP_FRAC + `IGS_N0_FRAC + 2 - `IGS_LIMIT_FRAC)
  ) stop_scale (
      .clk(clk),
      .gain(row_recip),
      .in(row_n0),
      .out(limit),
      .clipped(clipped[1])
  );

  igs_reciprocal #(
      .IN_BITS (N0),
      .OUT_BITS(EXACT_BITS)
  ) reciprocal (
      .clk(clk),
      .in(row_n0),
      .out(inv_exact),
      .clipped(n0_is_zero)
  );
  igs_round #(
      .IN_BITS(EXACT_BITS),
      .SHIFT(EXACT_FRAC - `IGS_INV_N0_FRAC),
      .OUT_BITS(INV),
      .SIGNED(0)
  ) round (
      .in(inv_exact),
      .out(inv_rounded),
      .clipped(clipped[2])
  );
  igs_scale #(
      .GAIN_BITS(INV),
      .IN_BITS(D),
      .OUT_BITS(RHO),
      .SIGNED(0),
      .SHIFT(`IGS_INV_N0_FRAC + `IGS_D_FRAC - `IGS_RHO_FRAC)
  ) rho_scale (
      .clk(clk),
      .gain(inv_n0),
      .in(power_late),
      .out(rho_new),
      .clipped(clipped[3])
  );

  igs_delay #(
      .BITS  (D),
      .CLOCKS(INV_AT)
  ) power_delay (
      .clk(clk),
      .in (power),
      .out(power_late)
  );
  igs_delay #(
      .BITS  (MU),
      .CLOCKS(RHO_AT - `IGS_SCALE_CLOCKS)
  ) mu_delay (
      .clk(clk),
      .in (mu_early),
      .out(mu_new)
  );
  igs_delay #(
      .CLOCKS(RHO_AT - `IGS_RECIPROCAL_CLOCKS)
  ) zero_delay (
      .clk(clk),
      .in (n0_is_zero),
      .out(noiseless_new)
  );
  igs_delay #(
      .BITS  (ADDR_BITS),
      .CLOCKS(LIMIT_AT)
  ) limit_delay (
      .clk(clk),
      .in ({row_slot, row_user}),
      .out({limit_slot, limit_user})
  );
  igs_delay #(
      .BITS  (ADDR_BITS),
      .CLOCKS(RHO_AT - LIMIT_AT)
  ) address_delay (
      .clk(clk),
      .in ({limit_slot, limit_user}),
      .out(address)
  );

  (* ram_style = "distributed" *) reg [MU+RHO:0] results[0:(1<<ADDR_BITS)-1];

  always @(posedge clk) begin
    inv_n0      <= inv_rounded;
    limit_value <= limit < FLOOR ? FLOOR : limit;
    if (valid[RHO_AT]) results[address] <= {noiseless_new, rho_new, mu_new};
    {noiseless, rho, mu} <= results[{lookup_slot, lookup_user}];
  end

endmodule

`default_nettype wire
