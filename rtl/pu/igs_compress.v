// Compresses a real part of the Gram matrix to 9 bits: an offset flag over a rounded remainder.
//
// On i.i.d. channels entries gather near 0 and near NR, which is 1.0 in W's format. From one half
// up, the flag is set and 1.0 taken off. `clipped`: the remainder did not fit. Combinational.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_formats.vh"

module igs_compress (
    input  wire [   `IGS_W_BITS-1:0] in,
    output wire [`IGS_PACKED_BITS:0] out,
    output wire                      clipped
);

  localparam integer W = `IGS_W_BITS;
  localparam integer FRAC = `IGS_W_FRAC;

  wire offset = !in[W-1] && |in[W-2:FRAC-1];
  wire [W-FRAC-1:0] whole = in[W-1:FRAC] - {{W - FRAC - 1{1'b0}}, offset};

  igs_round #(
      .IN_BITS(W),
      .SHIFT(FRAC - `IGS_PACKED_FRAC),
      .OUT_BITS(`IGS_PACKED_BITS)
  ) round (
      .in({whole, in[FRAC-1:0]}),
      .out(out[`IGS_PACKED_BITS-1:0]),
      .clipped(clipped)
  );
  assign out[`IGS_PACKED_BITS] = offset;

endmodule

`default_nettype wire
