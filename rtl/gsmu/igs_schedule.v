// Control of the Gauss-Seidel ring: who enters, who goes round again and who has finished.
//
// A control word travels with each user. Its position is the clocks since it stood at mul-C.
// A vector enters when its channel is there, it has a place in igs_reorder, and no user returns in
// the next NT clocks. The early-stop verdict on an iteration comes while the next is under way,
// and cancels it.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_schedule #(
    parameter integer NT         = 8,
    parameter integer PLACE_BITS = 2,
    parameter integer MUL_D_AT   = 12,
    parameter integer RING       = 17
) (
    input wire clk,
    input wire rst,

    input  wire                    guess_valid,
    output wire                    guess_ready,
    input  wire [`IGS_ID_BITS-1:0] guess_id,
    input  wire [ `IGS_K_BITS-1:0] guess_iterations,
    input  wire                    guess_early_stop,
    input  wire [`IGS_ID_BITS-1:0] missing_id,

    output wire                  enter,
    input  wire [PLACE_BITS-1:0] new_place,
    input  wire                  full,

    // An address is {slot, user}. `multiply` is low for K = 0.
    output wire                                 c_valid,
    output reg                                  c_new,
    output wire                                 c_multiply,
    output wire [`IGS_SLOT_BITS+$clog2(NT)-1:0] c_address,
    output wire                                 d_valid,
    output wire                                 d_multiply,
    output wire [`IGS_SLOT_BITS+$clog2(NT)-1:0] d_address,
    output wire [`IGS_SLOT_BITS+$clog2(NT)-1:0] tail_address, // one clock before the update

    output wire                   update_valid,
    output wire [ PLACE_BITS-1:0] update_place,
    output wire [ $clog2(NT)-1:0] update_user,
    output wire [`IGS_K_BITS-1:0] update_iterations,

    input  wire                       settled,
    output wire [(1<<PLACE_BITS)-1:0] finish,
    output wire                       failed,
    output wire [     PLACE_BITS-1:0] verdict_place
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer LAST_USER = NT - 1;
  localparam integer SLOT = `IGS_SLOT_BITS;
  localparam integer K = `IGS_K_BITS;
  localparam integer VERDICT_AT = RING + `IGS_CONVERGE_CLOCKS;
  // With a fixed K, igs_reorder hears early enough to read each estimate as soon as it is written.
  localparam integer EARLIEST = RING - `IGS_ESTIMATE_LAG;
  localparam integer FINISH_AT = EARLIEST > MUL_D_AT ? EARLIEST : MUL_D_AT;
  localparam [(1<<PLACE_BITS)-1:0] PLACE_0 = 1, NO_PLACE = 0;

  generate
    if (VERDICT_AT + NT >= 2 * RING) begin : late_verdict
      CONVERGE_CLOCKS_must_end_before_the_next_round_returns refused ();
    end
    if (`IGS_ESTIMATE_LAG >= RING) begin : late_estimate
      ESTIMATE_LAG_must_be_shorter_than_an_iteration refused ();
    end
  endgenerate

  // A control word for each user: its fields, from bit 0 up.
  localparam integer USER = 0;
  localparam integer ITS_SLOT = USER + USER_BITS;
  localparam integer PLACE = ITS_SLOT + SLOT;
  localparam integer EARLY = PLACE + PLACE_BITS;
  localparam integer COUNT = EARLY + 1;  // iterations, with this one
  localparam integer CAP = COUNT + K;
  localparam integer WORD = CAP + K;

  reg [WORD-1:0] at_mul_c;
  wire [WORD-1:0] at_mul_d, at_finish, at_tail;
  reg [CAP-1:0] at_update;
  reg [VERDICT_AT:0] live, again;  // for each position: a user is there; it goes round once more
  reg [ USER_BITS-1:0] user;  // of the next beat to enter
  reg [PLACE_BITS-1:0] place;
  reg entering, gap;
  wire verdict_due;

  igs_delay #(
      .BITS  (WORD),
      .CLOCKS(MUL_D_AT),
      .FLOP  (1)
  ) to_mul_d (
      .clk(clk),
      .in (at_mul_c),
      .out(at_mul_d)
  );
  igs_delay #(
      .BITS  (WORD),
      .CLOCKS(FINISH_AT - MUL_D_AT)
  ) to_finish (
      .clk(clk),
      .in (at_mul_d),
      .out(at_finish)
  );
  igs_delay #(
      .BITS  (WORD),
      .CLOCKS(RING - 1 - FINISH_AT),
      .FLOP  (1)
  ) to_tail (
      .clk(clk),
      .in (at_finish),
      .out(at_tail)
  );
  igs_delay #(
      .BITS  (PLACE_BITS + 1),
      .CLOCKS(VERDICT_AT - RING),
      .FLOP  (1)
  ) to_verdict (
      .clk(clk),
      .in({
        at_update[EARLY] && at_update[USER+:USER_BITS] == LAST_USER[USER_BITS-1:0],
        at_update[PLACE+:PLACE_BITS]
      }),
      .out({verdict_due, verdict_place})
  );

  assign guess_ready = entering || (gap && !full && guess_id != missing_id);
  wire take = guess_valid && guess_ready;
  wire iterates = guess_iterations != 0;
  wire [K-1:0] next_count = at_tail[COUNT+:K] + 1'b1;

  wire verdict = live[VERDICT_AT] && verdict_due;
  wire stop = verdict && settled && again[VERDICT_AT];
  wire fixed_finish = live[FINISH_AT] && !again[FINISH_AT] && !at_finish[EARLY] &&
      at_finish[USER+:USER_BITS] == 0;
  wire early_finish = verdict && (settled || !again[VERDICT_AT]);

  // At its verdict, a vector's last user is at VERDICT_AT - RING of the next round.
  localparam [VERDICT_AT:0] NEXT_ROUND = {{VERDICT_AT + 1 - NT{1'b0}}, {NT{1'b1}}} <<
      (VERDICT_AT - RING);
  wire [VERDICT_AT:0] kept = stop ? ~NEXT_ROUND : {VERDICT_AT + 1{1'b1}};
  wire [VERDICT_AT:0] staying = again & kept;
  wire returning = again[RING-1];

  always @(posedge clk) begin
    live      <= (live & kept) << 1;
    again     <= staying << 1;
    live[0]   <= take || returning;
    again[0]  <= returning ? next_count != at_tail[CAP+:K] : take && guess_iterations > 1;
    gap       <= staying[RING-2-:NT] == 0;
    c_new     <= take;

    at_update <= at_tail[CAP-1:0];
    if (returning) at_mul_c <= {at_tail[CAP+:K], next_count, at_tail[COUNT-1:0]};
    else
      at_mul_c <= {
        guess_iterations,
        {K - 1{1'b0}},
        iterates,
        guess_early_stop && iterates,
        entering ? place : new_place,
        guess_id[SLOT-1:0],
        user
      };

    if (!entering) place <= new_place;
    if (take) begin
      entering <= user != LAST_USER[USER_BITS-1:0];
      user     <= user == LAST_USER[USER_BITS-1:0] ? {USER_BITS{1'b0}} : user + 1'b1;
    end

    if (rst) begin
      live     <= 0;
      again    <= 0;
      entering <= 1'b0;
      user     <= 0;
    end
  end

  assign enter = take && !entering;

  assign c_valid = live[0];
  assign c_multiply = c_valid && at_mul_c[COUNT+:K] != 0;
  assign c_address = at_mul_c[USER+:SLOT+USER_BITS];
  assign d_valid = live[MUL_D_AT];
  assign d_multiply = d_valid && at_mul_d[COUNT+:K] != 0;
  assign d_address = at_mul_d[USER+:SLOT+USER_BITS];
  assign tail_address = at_tail[USER+:SLOT+USER_BITS];

  assign update_valid = live[RING];
  assign update_place = at_update[PLACE+:PLACE_BITS];
  assign update_user = at_update[USER+:USER_BITS];
  assign update_iterations = at_update[COUNT+:K];

  assign finish = (fixed_finish ? PLACE_0 << at_finish[PLACE+:PLACE_BITS] : NO_PLACE) |
      (early_finish ? PLACE_0 << verdict_place : NO_PLACE);
  assign failed = early_finish && !settled;

endmodule

`default_nettype wire
