// One register of a stream, which keeps its word for as long as the receiver stalls.
//
// A wide word is cut into pieces, each with its own copy of `valid`, so that no single gate has to
// enable them all.
//
// Latency: 1 clock.
`default_nettype none
`include "igs_timescale.vh"

module igs_hold #(
    parameter integer BITS = 8
) (
    input  wire            clk,
    input  wire            rst,
    input  wire            in_valid,
    output wire            in_ready,
    input  wire [BITS-1:0] in_data,
    output wire            out_valid,
    input  wire            out_ready,
    output wire [BITS-1:0] out_data
);

  localparam integer MOST_LOADS = 88;
  localparam integer PIECES = (BITS + MOST_LOADS - 1) / MOST_LOADS;

  reg  [PIECES-1:0] valid;
  wire [PIECES-1:0] free = ~valid | {PIECES{out_ready}};

  assign in_ready  = free[0];
  assign out_valid = valid[0];

  always @(posedge clk) valid <= rst ? {PIECES{1'b0}} : ~free | {PIECES{in_valid}};

  genvar p;
  generate
    for (p = 0; p < PIECES; p = p + 1) begin : piece
      localparam integer FROM = p * BITS / PIECES;
      localparam integer WIDTH = (p + 1) * BITS / PIECES - FROM;

      reg [WIDTH-1:0] data;
      always @(posedge clk) if (free[p]) data <= in_data[FROM+:WIDTH];
      assign out_data[FROM+:WIDTH] = data;
    end
  endgenerate

endmodule

`default_nettype wire
