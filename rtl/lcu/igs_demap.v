// Max-log LLRs of one axis of a Gray-coded constellation with levels +-step, +-3 step, ...
//
// Position p is the bit whose neighbouring boundaries are 2^p levels away, so the last bit of every
// modulation is at position 0. Folding the axis about one bit's boundary gives the distance z_p to
// the next one's; modulations with fewer bits skip the first folds. |LLR| = gain F_p, where F_p is
// the ramp |z_p| + (|z_p| - 2 step)+ + (|z_p| - 4 step)+ + ... of 2^p terms. With the folds:
//
//   F_0 = |z_0|                F_2 = 2 z_1 + (z_1)+ + 6 step + (z_0)+
//   F_1 = |z_1| + (z_0)+       F_3 = 4 z_2 - (-z_2)+ + 20 step + F_2
//
// Formats: SYMBOL, STEP, GAIN. `gain` and `noiseless` come IGS_DEMAP_CLOCKS after the rest.
// With DIRECT x is a WIDE_SYMBOL. Where it lies outside SYMBOL, F would not fit the multipliers, so
// it is divided by 4 and the gain multiplied by 4.
//
// Latency: IGS_DEMAP_CLOCKS + DIRECT + IGS_SCALE_CLOCKS, with no register on the output. Takes a
// value every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_demap #(
    parameter integer LLR_BITS   = 10,
    parameter integer LLR_FRAC   = 3,
    parameter integer LLR_NEGATE = 0,
    parameter integer DIRECT     = 0
) (
    input  wire                                   clk,
    input  wire [`IGS_SYMBOL_BITS_OF(DIRECT)-1:0] x,
    input  wire [             `IGS_STEP_BITS-1:0] step,
    input  wire [                            1:0] modulation,
    input  wire [             `IGS_GAIN_BITS-1:0] gain,
    input  wire                                   noiseless,
    output wire [                 4*LLR_BITS-1:0] llrs
);

  localparam integer SYMBOL = `IGS_SYMBOL_BITS_OF(DIRECT);
  localparam integer STEP = `IGS_STEP_BITS;
  localparam integer FINER = `IGS_STEP_FRAC - `IGS_SYMBOL_FRAC;
  // Holds a signed z, and an unsigned F, which stays below 8 |x| as long as step > 0.
  localparam integer BITS = SYMBOL + FINER + 2;
  localparam integer COARSE = SYMBOL - `IGS_SYMBOL_BITS;
  localparam integer RAMP = BITS - COARSE;
  localparam integer GAIN = `IGS_GAIN_BITS;
  localparam integer SIZE = LLR_BITS - 1;
  localparam [BITS-1:0] ZERO = 0;
  localparam integer OWN_CLOCKS = 4;

  // Each boundary fits STEP: a constellation with more of them has a smaller step.
  function [BITS-1:0] fold(input [BITS-1:0] z, input [STEP-1:0] boundary);  // |z| - boundary
    fold = (z ^ {BITS{z[BITS-1]}}) - {ZERO[BITS-1:STEP], boundary} + {ZERO[BITS-1:1], z[BITS-1]};
  endfunction

  function [BITS-1:0] positive_part(input [BITS-1:0] z);
    positive_part = z[BITS-1] ? ZERO : z;
  endfunction

  wire [BITS-1:0] z_3 = {{2{x[SYMBOL-1]}}, x, {FINER{1'b0}}};
  wire [BITS-1:0] unit = {{BITS - STEP{1'b0}}, step};

  reg [STEP-1:0] boundary_1, boundary_0, boundary_0_2;
  reg [BITS-1:0] z_2, z_1, z_0, unit_1, six_1, six_2, six_3, twenty_six;
  reg [BITS-1:0] f_3_a, f_3_b, f_3_c, f_2_b, f_2_c, f_1_b, f_1_c, f_0, tail;
  reg [1:0] modulation_1, modulation_2, modulation_3;
  reg [3:1] negative;
  // For each position as it becomes known: the bit is 1; x is off its boundary.
  reg [1:0] position_3_a, position_3_b, position_3_c, position_2_b, position_2_c, position_1_c;
  reg [7:0] positions;

  // The first bit of a modulation is 1 left of zero; the others are 1 outside their boundary.
  function [1:0] side(input [BITS-1:0] z, input is_first, input x_negative);
    side = {z != 0, is_first ? x_negative : !z[BITS-1]};
  endfunction

  always @(posedge clk) begin
    z_2 <= fold(z_3, modulation == 3 ? step << 3 : 0);
    boundary_1 <= modulation >= 2 ? step << 2 : 0;
    boundary_0 <= modulation >= 1 ? step << 1 : 0;
    unit_1 <= unit;
    six_1 <= (unit << 2) + (unit << 1);
    modulation_1 <= modulation;
    negative <= {negative[2:1], x[SYMBOL-1]};
    position_3_a <= side(z_3, 1'b1, x[SYMBOL-1]);

    z_1 <= fold(z_2, boundary_1);
    f_3_a <= (z_2 << 2) + (z_2[BITS-1] ? z_2 : ZERO);
    boundary_0_2 <= boundary_0;
    six_2 <= six_1;
    twenty_six <= (unit_1 << 5) - six_1;
    modulation_2 <= modulation_1;
    position_3_b <= position_3_a;
    position_2_b <= side(z_2, modulation_1 == 2, negative[1]);

    z_0 <= fold(z_1, boundary_0_2);
    f_1_b <= fold(z_1, 0);
    f_2_b <= (z_1 << 1) + positive_part(z_1);
    f_3_b <= f_3_a + twenty_six;
    six_3 <= six_2;
    modulation_3 <= modulation_2;
    position_3_c <= position_3_b;
    position_2_c <= position_2_b;
    position_1_c <= side(z_1, modulation_2 == 1, negative[2]);

    f_0 <= fold(z_0, 0);
    tail <= positive_part(z_0);
    f_1_c <= f_1_b;
    f_2_c <= f_2_b + six_3;
    f_3_c <= f_3_b + f_2_b;
    positions <= {
      position_3_c, position_2_c, position_1_c, side(z_0, modulation_3 == 0, negative[3])
    };
  end

  wire [4*BITS-1:0] ramps;
  wire [7:0] sides;
  wire [4*SIZE-1:0] sizes;
  // verilator lint_off UNUSEDSIGNAL
  wire clipped;  // clipping an LLR is no fault
  // verilator lint_on UNUSEDSIGNAL

  igs_delay #(
      .BITS  (4 * BITS + 8),
      .CLOCKS(`IGS_DEMAP_CLOCKS - OWN_CLOCKS)
  ) spare (
      .clk(clk),
      .in ({positions, f_3_c + tail, f_2_c + tail, f_1_c + tail, f_0}),
      .out({sides, ramps})
  );

  wire [4*RAMP-1:0] fitted;
  wire [  GAIN-1:0] fitted_gain;

  genvar p;
  generate
    if (DIRECT != 0) begin : wide
      wire outside, coarse;
      wire [GAIN-1:0] raised;
      // verilator lint_off UNUSEDSIGNAL
      wire [`IGS_SYMBOL_BITS-1:0] narrowed;  // only whether it fits is wanted
      wire gain_clipped;  // near the SINR at which LLRs stop growing anyway
      // verilator lint_on UNUSEDSIGNAL
      reg [4*BITS-1:0] held;
      reg [GAIN-1:0] held_gain;
      reg held_coarse;

      igs_saturate #(
          .IN_BITS (SYMBOL),
          .OUT_BITS(`IGS_SYMBOL_BITS)
      ) fits (
          .in(x),
          .out(narrowed),
          .clipped(outside)
      );
      igs_delay #(
          .CLOCKS(`IGS_DEMAP_CLOCKS),
          .FLOP  (1)
      ) delay (
          .clk(clk),
          .in (outside),
          .out(coarse)
      );
      igs_saturate #(
          .IN_BITS (GAIN + COARSE),
          .OUT_BITS(GAIN),
          .SIGNED  (0)
      ) raise (
          .in({gain, {COARSE{1'b0}}}),
          .out(raised),
          .clipped(gain_clipped)
      );

      always @(posedge clk)
        {held, held_gain, held_coarse} <= {
          ramps, coarse ? raised : gain, coarse
        };
      for (p = 0; p < 4; p = p + 1) begin : position
        assign fitted[p*RAMP+:RAMP] = held_coarse ? held[p*BITS+COARSE+:RAMP] : held[p*BITS+:RAMP];
      end
      assign fitted_gain = held_gain;
    end else begin : narrow
      assign {fitted, fitted_gain} = {ramps, gain};
    end
  endgenerate

  // Rounding the size, not the signed value, treats both signs alike.
  igs_scale #(
      .GAIN_BITS(`IGS_GAIN_BITS),
      .IN_BITS(RAMP),
      .OUT_BITS(SIZE),
      .PARTS(4),
      .SIGNED(0),
      .SHIFT(`IGS_GAIN_FRAC + `IGS_STEP_FRAC - LLR_FRAC)
  ) scale (
      .clk(clk),
      .gain(fitted_gain),
      .in(fitted),
      .out(sizes),
      .clipped(clipped)
  );

  // Negation inverts all bits above the lowest 1. Written so, it takes no carry chain on the way
  // into the queue.
  function [SIZE:0] with_sign(input [SIZE-1:0] size, input minus);
    integer b;
    begin
      with_sign = {1'b0, size};
      for (b = 1; b <= SIZE; b = b + 1)
      with_sign[b] = with_sign[b] ^ (minus && (size & ~({SIZE{1'b1}} << b)) != 0);
    end
  endfunction

  generate
    for (p = 0; p < 4; p = p + 1) begin : position
      wire certain, minus;
      igs_delay #(
          .BITS  (2),
          .CLOCKS(DIRECT + `IGS_SCALE_CLOCKS),
          .FLOP  (1)
      ) delay (
          .clk(clk),
          .in ({noiseless && sides[2*p+1], sides[2*p] == (LLR_NEGATE != 0)}),
          .out({certain, minus})
      );
      wire [SIZE-1:0] size = sizes[p*SIZE+:SIZE] | {SIZE{certain}};
      assign llrs[p*LLR_BITS+:LLR_BITS] = with_sign(size, minus);
    end
  endgenerate

endmodule

`default_nettype wire
