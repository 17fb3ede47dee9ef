// out = a + b, or a - b, modulo 2^BITS.
//
// One carry chain is too slow beyond about 36 bits, so HALVES adds the upper half a clock later.
//
// Latency: 1 + HALVES clocks.
`default_nettype none
`include "igs_timescale.vh"

module igs_add #(
    parameter integer BITS     = 32,
    parameter integer SUBTRACT = 0,
    parameter integer HALVES   = 0
) (
    input  wire            clk,
    input  wire [BITS-1:0] a,
    input  wire [BITS-1:0] b,
    output reg  [BITS-1:0] out
);

  localparam integer LOW = BITS / 2;
  localparam integer HIGH = BITS - LOW;

  generate
    if (HALVES != 0) begin : halves
      wire [LOW:0] a_low = {1'b0, a[0+:LOW]}, b_low = {1'b0, b[0+:LOW]};
      reg [LOW:0] low;
      reg [HIGH-1:0] high;
      wire [HIGH-1:0] carry = {{HIGH - 1{1'b0}}, low[LOW]};

      always @(posedge clk) begin
        low  <= SUBTRACT != 0 ? a_low - b_low : a_low + b_low;
        high <= SUBTRACT != 0 ? a[LOW+:HIGH] - b[LOW+:HIGH] : a[LOW+:HIGH] + b[LOW+:HIGH];
        out  <= {SUBTRACT != 0 ? high - carry : high + carry, low[0+:LOW]};
      end
    end else begin : whole
      always @(posedge clk) out <= SUBTRACT != 0 ? a - b : a + b;
    end
  endgenerate

endmodule

`default_nettype wire
