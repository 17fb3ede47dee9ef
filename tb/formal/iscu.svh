// How channels reach the iterative solver, and the ISCU.

// The ISCU and the GSMU each wait while a vector's channel is the one that they miss. Ids wrap, so
// this is right only if no unit gets too far ahead or behind.
wire id_t iscu_lead = `ISCU.missing_id - id;
wire id_t gsmu_lead = `GSMU.missing_id - id;
wire past_the_pu = filtered && pu_line.marked == 0;

if (1) begin : channels
  localparam int LONGEST = 13 + 4 * NT + `IGS_CHAIN_CLOCKS(H_LANES);
  // The ISCU has a channel this soon after its H frame, so it is behind by so many frames at most.
  localparam int ANNOUNCED = 16 + `IGS_CHAIN_CLOCKS(H_LANES);
  localparam int UNDER_WAY = (ANNOUNCED + H_BEATS - 1) / H_BEATS;
  `CHANNELS

  logic [$clog2(LONGEST+1)-1:0] quiet;  // clocks since an H frame
  id_t was_missing;
  always_ff @(posedge clk) was_missing <= rst ? 0 : `ISCU.missing_id;
  always_ff @(posedge clk) quiet <= rst ? LONGEST : `INGRESS.h_valid && `INGRESS.h_last ? 0 : quiet + (quiet < LONGEST);

  `CHECK(shows_units_keep_up,
         id_t'(ended - `ISCU.missing_id) <= UNDER_WAY &&
         id_t'(`GSMU.substitute.unloaded_id - `GSMU.substitute.id) <= 1)
  `CHECK(shows_each_channel_is_announced,
         `GSMU.missing_id == id_t'(`GSMU.substitute.id +
             (`GSMU.substitute.running && `GSMU.substitute.elapsed > `GSMU.substitute.TELL_AT)) &&
         (!`GSMU.substitute.running || `GSMU.substitute.elapsed <= `GSMU.substitute.LAST_STEP_AT))
  `CHECK(shows_units_catch_up,
         quiet < LONGEST || {`ISCU.missing_id, `GSMU.missing_id, `GSMU.substitute.unloaded_id} == {3{ended}})
  `CHECK(shows_ids_come_in_turn, id_t'(`ISCU.missing_id - was_missing) <= 1)
  // While a vector is still in the PU, even the channels before its own may be under way.
  wire earlier_ones_missing = !past_the_pu && id_t'(id - `ISCU.missing_id) < UNDER_WAY;
  `CHECK(shows_ids_do_not_wrap, !filtered || iscu_lead <= SLOTS || earlier_ones_missing)
  `CHECK(shows_channel_comes, !filtered || age < LONGEST || (iscu_lead != 0 && gsmu_lead != 0))
end

if (1) begin : iscu
  `CHECK(given_bursts, `OFFERS(`CORE, q_vector, VECTORS) && `OFFERS_MARKED(`CORE, q_vector, VECTORS))
  `CHECK(given_a_choice, !is_marked[SOLVER] || chosen)
  wire taking_marked = q_vector.inner && solver_line.marked[q_vector.beat];
  `CHECK(given_it_is_filtered, !(is_marked[SOLVER] || solver_line.marked != 0) || past_the_pu)
  // shows_whole_bursts proves this of the marked vector, which may be any.
  `CHECK(likewise_channel_stays, !q_vector.inner || taking_marked || `CORE.q_vector_id != `ISCU.missing_id)

  `CHECK(shows_whole_bursts, q_vector.steady)
  `CHECK(shows_a_guess_for_each_vector, guess.first == solver_line.out && guess.steady)
  `CHECK(shows_the_channel, !solver_line.out_marked || `ITERATIVE.guess_id == id)
  `PROMPT(shows_it_takes, VECTORS, `CORE.q_vector_valid && `CORE.q_vector_id != `ISCU.missing_id, 2 * NT + 1)
end
