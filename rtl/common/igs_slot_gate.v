// Holds back each H frame until the solver has a slot for it.
//
// A PU admits as many channels as its ids allow, whatever the build. That is the contract of a
// replacement PU too, so the smaller limit stands in front of it. A frame takes a slot, and gives
// it back when a vector of the next channel has left the core, as in igs_ingress.
//
// Latency: none.
`default_nettype none
`include "igs_timescale.vh"

module igs_slot_gate #(
    parameter integer BITS        = 32,
    parameter integer ORDER       = 8,
    parameter integer SLOT_BITS   = 3,
    parameter integer CREDIT_BITS = 6
) (
    input wire clk,
    input wire rst,

    input  wire            s_valid,
    output wire            s_ready,
    input  wire            s_last,
    input  wire [BITS-1:0] s_data,

    output wire            m_valid,
    input  wire            m_ready,
    output wire            m_last,
    output wire [BITS-1:0] m_data,

    // The ORDER beats of each vector as it leaves the PU, with the lowest bit of its channel's id.
    input wire vector_valid,
    input wire vector_parity,
    input wire vector_done
);

  localparam integer LAST_BEAT = ORDER - 1;

  reg [SLOT_BITS:0] slots_used;
  reg [$clog2(ORDER)-1:0] beat;
  reg last_parity;
  wire waiting, parity;
  wire [BITS:0] waiting_beat;
  // verilator lint_off UNUSEDSIGNAL
  wire has_vector;  // always, by the time it is done
  wire spare_ready;  // always, as no beat is taken while one waits
  // verilator lint_on UNUSEDSIGNAL

  // A frame counts from its last beat, so one that has begun is never held back.
  wire room = !slots_used[SLOT_BITS];
  wire passes = m_ready && room;
  wire taken = m_valid && m_ready && m_last;
  wire freed = vector_done && parity != last_parity;
  wire last_beat = beat == LAST_BEAT[$clog2(ORDER)-1:0];

  assign s_ready = !waiting && !rst;
  assign m_valid = (waiting || s_valid) && room;
  assign {m_last, m_data} = waiting ? waiting_beat : {s_last, s_data};

  // s_ready comes from a register, so a beat that is taken and cannot pass waits here.
  igs_hold #(
      .BITS(1 + BITS)
  ) spare (
      .clk(clk),
      .rst(rst),
      .in_valid(s_valid && !waiting && !passes),
      .in_ready(spare_ready),
      .in_data({s_last, s_data}),
      .out_valid(waiting),
      .out_ready(passes),
      .out_data(waiting_beat)
  );
  igs_fifo #(
      .BITS(1),
      .ADDR_BITS(CREDIT_BITS)
  ) parities (
      .clk(clk),
      .rst(rst),
      .in_valid(vector_valid && last_beat),
      .in_data(vector_parity),
      .out_valid(has_vector),
      .out_ready(vector_done),
      .out_data(parity)
  );

  always @(posedge clk) begin
    if (vector_valid) beat <= last_beat ? {$clog2(ORDER) {1'b0}} : beat + 1'b1;
    if (vector_done) last_parity <= parity;
    if (taken != freed) slots_used <= taken ? slots_used + 1'b1 : slots_used - 1'b1;
    if (rst) begin
      beat <= 0;
      // The id before the first holds a slot, for the vectors that come before any channel.
      last_parity <= 1'b1;
      slots_used <= 1;
    end
  end

endmodule

`default_nettype wire
