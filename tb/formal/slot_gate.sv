// igs_slot_gate between a free sender and any PU, from a reset in the first clock.
//
// The PU may stall as it likes. Its vectors keep their channel or take the next. They leave the core
// in order, none before its H frame has begun, and no more are under way than there are credits.
`include "igs_links.vh"
`include "parts.sv"

module slot_gate #(
    parameter int ORDER = 4,
    localparam int BITS = `IGS_H_USER_BITS(1) + `IGS_SAMPLE_BITS * ORDER
) (
    input clk, rst, s_valid, s_last, m_ready,
    input [BITS-1:0] s_data,
    input sends, takes_next, finishes  // what the rest of the core would do, if it may
);
  localparam int SLOT_BITS = `IGS_KEPT_SLOT_BITS(ORDER, 0), SLOTS = 1 << SLOT_BITS;
  localparam int CREDIT_BITS = `IGS_CREDIT_BITS_OF(1), CREDITS = 1 << CREDIT_BITS;
  typedef logic [CREDIT_BITS-1:0] address_t;
  typedef logic [`IGS_DIRECT_ID_BITS-1:0] id_t;

  wire s_ready, m_valid, m_last, vector_valid, vector_parity, vector_done;
  wire [BITS-1:0] m_data;

  igs_slot_gate #(.BITS(BITS), .ORDER(ORDER), .SLOT_BITS(SLOT_BITS), .CREDIT_BITS(CREDIT_BITS)) dut (.*);

  logic started = 0;
  always_ff @(posedge clk) started <= 1;
  always_comb if (!started) starts_in_reset: assume (rst);

  // ---- The beats: those that are taken and have not yet passed ----

  wire taken = s_valid && s_ready, passed = m_valid && m_ready;
  logic [1:0] owed;
  logic [BITS:0] last_taken;
  logic stalled, in_frame;
  id_t ended;  // frames that have passed whole
  wire id_t begun = ended + in_frame;
  wire has_beat = owed != 0 || taken;

  always_ff @(posedge clk) begin
    owed <= owed + taken - passed;
    stalled <= m_valid && !m_ready;
    if (taken) last_taken <= {s_last, s_data};
    if (passed) {in_frame, ended} <= {!m_last, ended + m_last};
    if (rst) {owed, stalled, in_frame, ended} <= 0;
  end

  // ---- The vectors: a queue that tells whether each took a new channel ----

  logic [CREDITS-1:0] took;
  logic [CREDIT_BITS:0] written, read;
  logic [$clog2(ORDER)-1:0] beat;
  logic parity;  // of the last vector to leave the PU
  id_t oldest;  // the channel of the last vector to leave the core
  wire [CREDIT_BITS:0] under_way = written - read;
  wire sent = vector_valid && beat == ORDER - 1;
  wire moves_on = took[address_t'(read)];

  // A channel needs its slot from its first beat until a vector of the next one has left the core.
  wire id_t needed = begun - oldest;

  assign vector_valid  = sends && under_way < CREDITS;
  assign vector_parity = parity ^ takes_next;
  assign vector_done   = finishes && under_way != 0 && (!moves_on || needed > 1);

  always_ff @(posedge clk) begin
    if (vector_valid) beat <= sent ? 0 : beat + 1;
    if (sent) {took[address_t'(written)], parity, written} <= {takes_next, vector_parity, written + 1'b1};
    if (vector_done) {oldest, read} <= {oldest + moves_on, read + 1'b1};
    if (rst) {written, read, beat} <= 0;
    if (rst) {parity, oldest} <= '1;
  end

  // ---- What the gate promises, at its ports ----

  `CHECK(admits_no_more_than_the_slots, needed <= SLOTS)
  `CHECK(gives_every_slot_back, !has_beat || needed == SLOTS || m_valid)
  `CHECK(never_holds_a_frame_that_has_begun, !has_beat || !in_frame || m_valid)
  `CHECK(loses_no_beat, owed <= 1 && s_ready == (owed == 0))
  `CHECK(passes_each_beat_in_order, !m_valid || (has_beat && {m_last, m_data} == (owed ? last_taken : {s_last, s_data})))
  `CHECK(stalled_beat_stays, !stalled || (m_valid && owed != 0))
  always_comb if (rst) quiet_in_reset: assert (!s_ready);

  // ---- What makes that inductive ----

  logic [CREDITS-1:0] stored, agrees;
  for (genvar a = 0; a < CREDITS; a++) begin : entries
    wire address_t ahead = a - read;
    assign stored[a] = dut.parities.memory.words[a];
    assign agrees[a] = ahead >= under_way || stored[a] == (took[a] ^ (ahead == 0 ? oldest[0] : stored[(a+CREDITS-1)%CREDITS]));
  end

  `CHECK(counts_the_slots, needed != 0 && dut.slots_used == id_t'(ended - oldest) && dut.last_parity == oldest[0])
  `CHECK(keeps_the_beat, dut.spare.valid == {dut.spare.PIECES{owed != 0}} && (owed == 0 || dut.waiting_beat == last_taken))
  `CHECK(counts_the_vectors,
         beat < ORDER && dut.beat == beat && under_way <= CREDITS && dut.parities.stored == (under_way != 0) &&
         {dut.parities.written, dut.parities.read} == {written, read} &&
         dut.parities.following == $bits(read)'(read + 1))
  `CHECK(keeps_their_parities, &agrees && parity == (under_way == 0 ? oldest[0] : stored[address_t'(written - 1)]))
endmodule
