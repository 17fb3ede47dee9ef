// Drops SHIFT bits of PARTS numbers, rounding to nearest with ties up, and saturates to OUT_BITS.
//
// A sum of products can start from the rounding half at no cost, inside its DSP block; its
// caller sets HALF_ADDED. Combinational. IN_BITS - SHIFT >= OUT_BITS. A SHIFT below 1 drops
// nothing: zeros are appended.
`default_nettype none
`include "igs_timescale.vh"

module igs_round #(
    parameter integer IN_BITS    = 16,
    parameter integer SHIFT      = 4,
    parameter integer OUT_BITS   = 8,
    parameter integer PARTS      = 1,
    parameter integer SIGNED     = 1,
    parameter integer HALF_ADDED = 0
) (
    input  wire [ PARTS*IN_BITS-1:0] in,
    output wire [PARTS*OUT_BITS-1:0] out,
    output wire                      clipped
);

  localparam integer WHOLE_BITS = IN_BITS - SHIFT + 1;
  localparam integer PAD = SHIFT < 1 ? 1 - SHIFT : 1;

  wire [PARTS*WHOLE_BITS-1:0] rounded;

  genvar p;
  generate
    for (p = 0; p < PARTS; p = p + 1) begin : part
      wire [IN_BITS-1:0] x = in[p*IN_BITS+:IN_BITS];
      // verilator lint_off UNUSEDSIGNAL
      wire [IN_BITS+PAD:0] padded = {
        SIGNED != 0 && x[IN_BITS-1], x, {PAD{1'b0}}
      };  // its tail is dropped
      // verilator lint_on UNUSEDSIGNAL
      wire [WHOLE_BITS-1:0] whole = padded[PAD+SHIFT+:WHOLE_BITS];
      wire up = HALF_ADDED == 0 && padded[PAD+SHIFT-1];
      assign rounded[p*WHOLE_BITS+:WHOLE_BITS] = whole + {{WHOLE_BITS - 1{1'b0}}, up};
    end
  endgenerate

  igs_saturate #(
      .IN_BITS(WHOLE_BITS),
      .OUT_BITS(OUT_BITS),
      .PARTS(PARTS),
      .SIGNED(SIGNED)
  ) saturate (
      .in(rounded),
      .out(out),
      .clipped(clipped)
  );

endmodule

`default_nettype wire
