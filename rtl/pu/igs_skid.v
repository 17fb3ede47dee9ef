// Lets a stream stall at once although its sender hears of it a clock late: the beat that was on
// offer moves to a spare register. All wide enables come straight from registers.
//
// `will_take`: the beat on offer in the next clock is taken. The receiver decides that from the
// beat's top CONTROL_BITS, so the others are switched by a register of their own. Latency: none.
`default_nettype none
`include "igs_timescale.vh"

module igs_skid #(
    parameter integer BITS    = 8,
    parameter integer CONTROL_BITS = 1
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

  localparam integer REST_BITS = BITS - CONTROL_BITS;

  reg [CONTROL_BITS-1:0] spare_control;
  reg [REST_BITS-1:0] spare;
  wire empty, rest_empty;
  wire will_be_empty = will_take || rst;

  igs_delay #(
      .FLOP(1)
  ) for_control (
      .clk(clk),
      .in (will_be_empty),
      .out(empty)
  );
  igs_delay #(
      .FLOP(1)
  ) for_rest (
      .clk(clk),
      .in (will_be_empty),
      .out(rest_empty)
  );

  assign out_valid = in_valid || !empty;
  assign out_data = {
    empty ? in_data[BITS-1:REST_BITS] : spare_control, rest_empty ? in_data[REST_BITS-1:0] : spare
  };
  assign will_take = !out_valid || out_ready;

  always @(posedge clk) begin
    if (empty) spare_control <= in_data[BITS-1:REST_BITS];
    if (rest_empty) spare <= in_data[REST_BITS-1:0];
  end

endmodule

`default_nettype wire
