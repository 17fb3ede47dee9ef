// Holds the latest estimate of each vector in the solver, and gives them out in order of entry.
//
// Every iteration overwrites its vector's place; `finish` says that the last one is there, or
// will be in time. A burst names users 0 .. NT-1; each one's word follows IGS_ESTIMATE_LAG later.
//
// Latency: user 0 is named 2 clocks after `finish`, and its word is read 6 clocks after.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_reorder #(
    parameter integer NT         = 8,
    parameter integer PLACE_BITS = 2,
    parameter integer BITS       = 32
) (
    input wire clk,
    input wire rst,

    input  wire                      enter,
    input  wire [`IGS_SLOT_BITS-1:0] enter_slot,
    output wire [    PLACE_BITS-1:0] enter_place,
    output reg                       full,         // follows `enter` by 2 clocks

    input wire                  write,
    input wire [PLACE_BITS-1:0] write_place,
    input wire [$clog2(NT)-1:0] write_user,
    input wire [      BITS-1:0] write_word,

    input wire [(1<<PLACE_BITS)-1:0] finish,
    input wire                       failed,       // with `finish`, for the place in failed_place
    input wire [     PLACE_BITS-1:0] failed_place,

    output wire                      naming,
    output wire [    $clog2(NT)-1:0] user,
    output reg  [`IGS_SLOT_BITS-1:0] slot,
    output wire                      valid,
    output reg  [          BITS-1:0] word,
    output wire                      not_converged
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer LAST_USER = NT - 1;
  localparam integer PLACES = 1 << PLACE_BITS;

  (* ram_style = "distributed" *) reg [BITS-1:0] words[0:(PLACES<<USER_BITS)-1];
  reg [`IGS_SLOT_BITS-1:0] slots[0:PLACES-1];
  reg [PLACES-1:0] finished, unsettled;
  reg [PLACE_BITS:0] entered, left;
  reg [PLACE_BITS-1:0] place;
  reg place_unsettled;
  reg [`IGS_ESTIMATE_LAG:1] named;

  // A place is free once its burst starts: the next vector's first write is a whole iteration away.
  wire [PLACE_BITS-1:0] oldest = left[PLACE_BITS-1:0];
  wire start = finished[oldest] && (!naming || user == LAST_USER[USER_BITS-1:0]);
  wire [PLACE_BITS+USER_BITS-1:0] address;

  assign valid       = named[`IGS_ESTIMATE_LAG];
  assign enter_place = entered[PLACE_BITS-1:0];

  igs_burst #(
      .NT(NT)
  ) users (
      .clk  (clk),
      .rst  (rst),
      .start(start),
      .valid(naming),
      .user (user)
  );
  igs_delay #(
      .BITS  (PLACE_BITS + USER_BITS),
      .CLOCKS(`IGS_ESTIMATE_LAG - 1)
  ) address_delay (
      .clk(clk),
      .in ({place, user}),
      .out(address)
  );
  igs_delay #(
      .CLOCKS(`IGS_ESTIMATE_LAG)
  ) flag_delay (
      .clk(clk),
      .in (place_unsettled),
      .out(not_converged)
  );

  always @(posedge clk) begin
    if (write) words[{write_place, write_user}] <= write_word;
    word  <= words[address];
    named <= {named[`IGS_ESTIMATE_LAG-1:1], naming};

    if (enter) begin
      slots[enter_place]     <= enter_slot;
      unsettled[enter_place] <= 1'b0;
      entered                <= entered + 1'b1;
    end
    if (failed) unsettled[failed_place] <= 1'b1;

    full <= entered == {!left[PLACE_BITS], oldest} && !start;
    finished <= finished | finish;
    if (start) begin
      finished[oldest] <= 1'b0;
      left             <= left + 1'b1;
      place            <= oldest;
      slot             <= slots[oldest];
      place_unsettled  <= unsettled[oldest];
    end

    if (rst) begin
      full     <= 1'b0;
      finished <= 0;
      entered  <= 0;
      left     <= 0;
      named    <= 0;
    end
  end

endmodule

`default_nettype wire
