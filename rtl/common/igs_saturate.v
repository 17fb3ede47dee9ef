// Clips PARTS numbers from IN_BITS to OUT_BITS, and tells whether any of them changed.
//
// Combinational. IN_BITS > OUT_BITS.
`default_nettype none
`include "igs_timescale.vh"

module igs_saturate #(
    parameter integer IN_BITS  = 16,
    parameter integer OUT_BITS = 15,
    parameter integer PARTS    = 1,
    parameter integer SIGNED   = 1
) (
    input  wire [ PARTS*IN_BITS-1:0] in,
    output wire [PARTS*OUT_BITS-1:0] out,
    output wire                      clipped
);

  localparam [OUT_BITS-1:0] HIGHEST = {OUT_BITS{1'b1}} >> SIGNED;
  localparam integer TOP_BITS = IN_BITS - OUT_BITS + SIGNED;

  wire [PARTS-1:0] outside;

  genvar p;
  generate
    for (p = 0; p < PARTS; p = p + 1) begin : part
      wire [IN_BITS-1:0] x = in[p*IN_BITS+:IN_BITS];
      wire negative = SIGNED != 0 && x[IN_BITS-1];
      assign outside[p] = x[IN_BITS-1-:TOP_BITS] != {TOP_BITS{negative}};
      assign
          out[p*OUT_BITS+:OUT_BITS] = outside[p] ? HIGHEST ^ {OUT_BITS{negative}} : x[OUT_BITS-1:0];
    end
  endgenerate

  assign clipped = |outside;

endmodule

`default_nettype wire
