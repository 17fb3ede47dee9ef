// A real part of the Gram matrix back in W's format: undoes igs_compress, if it was used.
//
// Combinational.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_decompress #(
    parameter integer COMPRESS_W = 1
) (
    input  wire [`IGS_GRAM_BITS(COMPRESS_W)-1:0] in,
    output wire [               `IGS_W_BITS-1:0] out
);

  localparam integer FRAC = `IGS_PACKED_FRAC;
  localparam integer WHOLE_BITS = `IGS_W_BITS - `IGS_W_FRAC;

  generate
    if (COMPRESS_W != 0) begin : compressed
      // The remainder's only whole bit is its sign.
      wire [WHOLE_BITS-1:0]
          whole = {WHOLE_BITS{in[FRAC]}} + {{WHOLE_BITS - 1{1'b0}}, in[`IGS_PACKED_BITS]};
      assign out = {whole, in[FRAC-1:0], {`IGS_W_FRAC - FRAC{1'b0}}};
    end else begin : whole
      assign out = in;
    end
  endgenerate

endmodule

`default_nettype wire
