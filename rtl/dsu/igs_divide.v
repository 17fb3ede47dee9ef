// A column divided by the root of its pivot, and the factors by which it updates later columns.
//
// `entry` comes one clock after its `pivot`. The result is entry / sqrt(pivot) in the entry's own
// format, R or U, and `factor` is the negated conjugate of that, rounded to FACTOR.
//
// Latency: IGS_ROOT_CLOCKS + IGS_SCALE_CLOCKS + 2 from the pivot. Takes a value every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_divide (
    input  wire                          clk,
    input  wire [   `IGS_PIVOT_BITS-1:0] pivot,
    input  wire [     2*`IGS_R_BITS-1:0] entry,
    output reg  [     2*`IGS_R_BITS-1:0] quotient,
    output reg  [2*`IGS_FACTOR_BITS-1:0] factor
);

  localparam integer R = `IGS_R_BITS;
  localparam integer FACTOR = `IGS_FACTOR_BITS;
  localparam integer DROP = `IGS_R_FRAC - `IGS_FACTOR_FRAC;
  localparam integer MOST = `IGS_PIVOT_FLOOR_EXPONENT / 2 - 1;
  localparam integer SHIFTED_AT = 1 + `IGS_SHIFT_CLOCKS;
  localparam [R:0] HALF = 1 << (DROP - 1);

  wire [$clog2(MOST+1)-1:0] exponent;
  wire [`IGS_ROOT_BITS-1:0] mantissa;
  wire [2*(R+MOST)-1:0] shifted;
  wire [2*R-1:0] bounded, raised, product;
  wire [2*FACTOR-1:0] rounded;
  wire [2:0] clipped;
  // verilator lint_off UNUSEDSIGNAL
  wire ignored = |clipped;  // one LSB at most, unless the channel is near singular and so flagged
  // verilator lint_on UNUSEDSIGNAL

  igs_root root (
      .clk(clk),
      .pivot(pivot),
      .exponent(exponent),
      .mantissa(mantissa)
  );
  igs_shift #(
      .IN_BITS(R),
      .AMOUNT_BITS($clog2(MOST + 1)),
      .OUT_BITS(R + MOST),
      .PARTS(2)
  ) shift (
      .clk(clk),
      .in(entry),
      .amount(exponent),
      .out(shifted)
  );
  igs_saturate #(
      .IN_BITS(R + MOST),
      .OUT_BITS(R),
      .PARTS(2)
  ) saturate (
      .in(shifted),
      .out(bounded),
      .clipped(clipped[0])
  );
  igs_delay #(
      .BITS  (2 * R),
      .CLOCKS(`IGS_ROOT_CLOCKS - SHIFTED_AT),
      .FLOP  (1)
  ) until_root (
      .clk(clk),
      .in (bounded),
      .out(raised)
  );
  igs_scale #(
      .GAIN_BITS(`IGS_ROOT_BITS),
      .IN_BITS(R),
      .SHIFT(`IGS_ROOT_FRAC),
      .OUT_BITS(R),
      .PARTS(2),
      .LATE(1)
  ) scale (
      .clk(clk),
      .gain(mantissa),
      .in(raised),
      .out(product),
      .clipped(clipped[1])
  );
  igs_round #(
      .IN_BITS(R + 1),
      .SHIFT(DROP),
      .OUT_BITS(FACTOR),
      .PARTS(2),
      .HALF_ADDED(1)
  ) round (
      .in({HALF + {product[2*R-1], product[R+:R]}, HALF - {product[R-1], product[0+:R]}}),
      .out(rounded),
      .clipped(clipped[2])
  );

  always @(posedge clk) {quotient, factor} <= {product, rounded};

endmodule

`default_nettype wire
