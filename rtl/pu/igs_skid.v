// Lets a stream stall at once although its sender hears of it a clock late: the beat that was on
// offer moves to a spare register. All wide enables come straight from registers.
//
// `will_take`: the beat on offer in the next clock is taken. Latency: none.
`default_nettype none
`include "igs_timescale.vh"

module igs_skid #(
    parameter integer BITS = 8
) (
    input  wire            clk,
    input  wire            rst,
    input  wire            in_valid,
    input  wire [BITS-1:0] in_data,
    output wire            will_take,
    output wire            out_valid,
    input  wire            out_ready,
    output wire [BITS-1:0] out_data
);

  reg empty;
  reg [BITS-1:0] spare;

  assign out_valid = in_valid || !empty;
  assign out_data  = empty ? in_data : spare;
  assign will_take = !out_valid || out_ready;

  always @(posedge clk) begin
    if (empty) spare <= in_data;
    empty <= will_take || rst;
  end

endmodule

`default_nettype wire
