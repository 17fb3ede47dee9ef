// The ring and the reorder buffer, for any K and any verdicts of the early-stop rule.
//
// An observer for each place follows its vector round the ring. It ends after K rounds at most, and
// the control words and the place must agree with it in every clock.
if (1) begin : gsmu
  localparam int RING = `SCHEDULE.RING, FINISH_AT = `SCHEDULE.FINISH_AT, VERDICT_AT = `SCHEDULE.VERDICT_AT;
  localparam int MUL_D_AT = `SCHEDULE.MUL_D_AT, PLACES = `REORDER.PLACES;
  typedef logic [$clog2(PLACES)-1:0] place_t;
  typedef logic [$clog2(NT)-1:0] user_t;
  typedef struct packed {
    logic [K-1:0] cap, count;
    logic early;
    place_t place;
    logic [`IGS_SLOT_BITS-1:0] slot;
    user_t user;
  } word_t;

  `CHECK(given_bursts, `OFFERS(`ITERATIVE, q_guess, GUESSES) && `OFFERS_MARKED(`ITERATIVE, q_guess, GUESSES))
  `CHECK(given_one_is_marked, is_marked[GSMU] + stage[GSMU].marked + 0 <= chosen)

  wire [VERDICT_AT:0] live = `SCHEDULE.live, again = `SCHEDULE.again;
  wire [$clog2(PLACES):0] occupied = `REORDER.entered - `REORDER.left;
  word_t word[RING];
  logic due[RING:VERDICT_AT];
  place_t judged[RING:VERDICT_AT];
  logic [VERDICT_AT:0] matters;  // a user that will go round again or finish a vector

  for (genvar p = 0; p <= VERDICT_AT; p++) begin : taps
    if (p <= MUL_D_AT) assign word[p] = `SCHEDULE.to_mul_d.stage[p].value;
    else if (p <= FINISH_AT) assign word[p] = `SCHEDULE.to_finish.stage[p-MUL_D_AT].value;
    else if (p < RING) assign word[p] = `SCHEDULE.to_tail.stage[p-FINISH_AT].value;
    else assign {due[p], judged[p]} = `SCHEDULE.to_verdict.stage[p-RING].value;

    if (p < RING) assign matters[p] = again[p] || (live[p] && (word[p].early || (word[p].user == 0 && p <= FINISH_AT)));
    else assign matters[p] = live[p] && due[p];
  end

  logic [VERDICT_AT:0] owned[PLACES];

  for (genvar q = 0; q < PLACES; q++) begin : places
    logic active, early;
    logic [K-1:0] cap, count;
    logic [6:0] head;  // the position of user 0
    wire more = count < cap, returned = count > 1;
    wire [6:0] last_head = more ? RING - 1 : early ? VERDICT_AT + NT - 1 : FINISH_AT;
    wire stops = early && returned && head == VERDICT_AT - RING + NT - 1 && `GSMU.settled;

    always_ff @(posedge clk) begin
      head <= head + 1;
      if (head == last_head) {active, head, count} <= {active && more, 7'd0, count + 1'b1};
      if (stops) active <= 0;
      if (q_guess.first && `GSMU.new_place == q) begin
        {active, head, cap} <= {1'b1, 7'd0, `ITERATIVE.q_guess_iterations};
        count <= `ITERATIVE.q_guess_iterations != 0;
        early <= `ITERATIVE.q_guess_iterations != 0 && `ITERATIVE.q_guess_early_stop;
      end
      if (rst) active <= 0;
    end

    // Each user shows in the present round, and for a while in the one before.
    logic [VERDICT_AT:0] agrees;
    for (genvar p = 0; p <= VERDICT_AT; p++) begin : positions
      wire [6:0] now = head - 7'(p), past = now + 7'(RING);
      wire is_past = returned && past < NT;
      wire user_t user = is_past ? past : now;
      assign owned[q][p] = active && (is_past || now < NT);
      wire same;
      if (p < RING) assign same = word[p] == {cap, count - is_past, early, place_t'(q), word[p].slot, user};
      else assign same = {due[p], judged[p]} == {early && user == NT - 1, place_t'(q)};
      assign agrees[p] = !owned[q][p] || (same && live[p] && again[p] == (is_past || more));
    end

    wire is_entering = active && !returned && head < NT - 1;
    `CHECK(shows_k_rounds_at_most, !active || (head <= last_head && count <= cap && (count != 0 || {cap, early} == 0)))
    `CHECK(shows_users_stay_together, &agrees)
    `CHECK(shows_how_it_enters,
           is_entering == (q_guess.inner && `SCHEDULE.place == q) &&
           (!is_entering || (head + 1 == q_guess.beat && cap == q_guess.earlier[K:1] && early == (cap != 0 && q_guess.earlier[0]))))
    `CHECK(shows_one_vector_a_place, active + `REORDER.finished[q] + 0 == (place_t'(q - `REORDER.oldest) < occupied))
  end

  logic [VERDICT_AT:0] any_owned;
  always_comb begin
    any_owned = 0;
    for (int q = 0; q < PLACES; q++) any_owned |= owned[q];
  end

  wire [NT-1:0] returning_soon = again[RING-1-:NT];
  `CHECK(shows_no_stray_user, (matters & ~any_owned) == 0)
  `CHECK(shows_no_collision,
         (!`SCHEDULE.gap || returning_soon == 0) && (!q_guess.inner || returning_soon >> q_guess.beat == 0))
  `CHECK(shows_whole_bursts,
         q_guess.steady && q_guess.beat < NT && `SCHEDULE.entering == q_guess.inner && `SCHEDULE.user == q_guess.beat)
  `CHECK(shows_places_suffice, occupied <= PLACES && stage[GSMU].held == occupied + lookup.first + 0)
  `CHECK(shows_when_it_is_full, q_guess.inner || `GSMU.full == (occupied == PLACES))
  `CHECK(shows_a_result_for_each_guess,
         `CAUSAL(GSMU) && lookup.steady && lookup.beat < NT && `CORE.lookup_user == lookup.beat &&
         (!lookup.valid || `REORDER.users.last == lookup.last))

  wire place_t marked_place = `REORDER.oldest + stage[GSMU].ahead - lookup.first;
  `CHECK(shows_order_is_kept,
         !stage[GSMU].marked || (stage[GSMU].ahead < stage[GSMU].held &&
         (`MARKED(LOOKUP) ? `ITERATIVE.lookup_slot : `REORDER.slots[marked_place]) == id[`IGS_SLOT_BITS-1:0]))

  logic was_empty, had_result;
  always_ff @(posedge clk) begin
    was_empty  <= !rst && stage[GSMU].held == 0 && !q_guess.valid;
    had_result <= !rst && `REORDER.finished[`REORDER.oldest] && (!lookup.valid || lookup.last);
  end
  `CHECK(shows_it_takes, !was_empty || `ITERATIVE.q_guess_id == `GSMU.missing_id || `ITERATIVE.q_guess_ready)
  `CHECK(shows_it_gives, !had_result || lookup.first)
end
