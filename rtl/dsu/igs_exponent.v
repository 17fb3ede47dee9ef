// The power of four that brings an unsigned fraction into [1/4, 1): half its leading zeros.
//
// The result is at most MOST. Combinational.
`default_nettype none
`include "igs_timescale.vh"

module igs_exponent #(
    parameter integer MOST = 6
) (
    input  wire [        2*MOST-1:0] top,      // the fraction's highest bits
    output reg  [$clog2(MOST+1)-1:0] exponent
);

  integer e;
  always @* begin
    exponent = MOST[$clog2(MOST+1)-1:0];
    for (e = MOST - 1; e >= 0; e = e - 1)
    if (top[2*(MOST-1-e)+:2] != 0) exponent = e[$clog2(MOST+1)-1:0];
  end

endmodule

`default_nettype wire
