// A complex coefficient as igs_taps multiplies by it: {c_im - c_re, c_re + c_im, c_re}.
//
// Stored in this form, it reaches the DSP blocks through no adder. Combinational.
`default_nettype none
`include "igs_timescale.vh"

module igs_triple #(
    parameter integer BITS = 15
) (
    input  wire [2*BITS-1:0] in,
    output wire [3*BITS+1:0] out
);

  wire [BITS:0] re = {in[BITS-1], in[0+:BITS]}, im = {in[2*BITS-1], in[BITS+:BITS]};

  assign out = {im - re, re + im, in[0+:BITS]};

endmodule

`default_nettype wire
