// DERATE: lowers the SCU's rho by the error that a vector's iterations leave.
//
// The rule of docs/units/derate.md needs only the channel and the vector's settings. So this works
// beside the solver: it looks each user up in the SCU ahead of time, and queues what the LCU will
// get. A vector waits until its channel is rated, and with K > 1 until the pace is known too.
//
// An erased user gets mu = rho = 0. `derated` comes IGS_ESTIMATE_LAG after a look-up, and tells of
// that user and those before it in the vector. An invalid (`void`) vector is left as it is, and so
// is an absent user.
//
// Latency: mu and rho follow `lookup_valid` by 1 clock. With L = IGS_INDEX_BITS(NT - 1), that may
// come 2 NT + 14 + L clocks after the channel's first row of C, and with K > 1 no sooner than
// IGS_PACE_LAG after its last row of N.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_derate #(
    parameter integer NT         = 8,
    parameter integer COMPRESS_W = 1
) (
    input wire clk,
    input wire rst,

    input wire                               row_valid,
    input wire [             $clog2(NT)-1:0] row_user,
    input wire [           `IGS_ID_BITS-1:0] row_id,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs,
    input wire [            `IGS_D_BITS-1:1] row_d,      // less its lowest bit

    input wire                               n_valid,
    input wire [             $clog2(NT)-1:0] n_user,
    input wire [         `IGS_SLOT_BITS-1:0] n_slot,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] n_coefs,

    input wire                       vector_valid,
    input wire [   `IGS_ID_BITS-1:0] vector_id,
    input wire [    `IGS_K_BITS-1:0] vector_iterations,
    input wire                       vector_early_stop,
    input wire [`IGS_START_BITS-1:0] vector_start,
    input wire                       vector_void,

    input wire                               frame_valid,
    input wire [`IGS_MODULATION_BITS*NT-1:0] frame_modulations,

    output wire                      scu_valid,
    output reg  [    $clog2(NT)-1:0] scu_user,
    output wire [`IGS_SLOT_BITS-1:0] scu_slot,
    input  wire [  `IGS_MU_BITS-1:0] scu_mu,
    input  wire [ `IGS_RHO_BITS-1:0] scu_rho,
    input  wire                      scu_noiseless,

    input  wire                     lookup_valid,
    output wire [ `IGS_MU_BITS-1:0] mu,
    output wire [`IGS_RHO_BITS-1:0] rho,
    output wire                     noiseless,
    output wire                     derated
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer LAST_USER = NT - 1;
  localparam integer QUEUE_BITS = `IGS_CREDIT_BITS_OF(0) + USER_BITS;
  localparam integer ID = `IGS_ID_BITS;
  localparam integer SLOT = `IGS_SLOT_BITS;
  localparam integer K = `IGS_K_BITS;
  localparam integer START = `IGS_START_BITS;
  localparam integer MU = `IGS_MU_BITS;
  localparam integer RHO = `IGS_RHO_BITS;
  localparam integer LOG = `IGS_DERATE_LOG_BITS;
  localparam integer PACE = `IGS_PACE_BITS;
  localparam integer SHIFT = `IGS_OCTAVE_BITS;
  localparam integer ONE = `IGS_LOG_OF_ONE;

  // Clocks from a row until the SCU is asked for its user, and from then on.
  localparam integer NOTICE = 2 * NT + 8 + `IGS_INDEX_BITS(NT - 1);
  localparam integer SHIFT_AT = 1 + 5;  // the look-up, and igs_octaves

  generate
    if (`IGS_RECIPROCAL_CLOCKS + 1 + `IGS_SCALE_CLOCKS >= NOTICE) begin : too_slow
      SINR_must_be_ready_before_its_lookup refused ();
    end
  endgenerate

  // ---- For each channel ----

  wire overlap_valid, pace_valid;
  wire [USER_BITS-1:0] overlap_user;
  wire [ID-1:0] overlap_id;
  wire [SLOT-1:0] pace_slot;
  wire [LOG-1:0] log_w_i, log_r_i, log_rest_r_i, log_d_i;
  wire [LOG:0] mean_so_far;
  wire [PACE-1:0] new_pace;

  (* ram_style = "distributed" *) reg [SHIFT+3*LOG-1:0] users[0:(1<<(SLOT+USER_BITS))-1];
  (* ram_style = "distributed" *) reg [3*LOG:0] channels[0:(1<<SLOT)-1];
  (* ram_style = "distributed" *) reg [2*LOG-1:0] for_pace[0:(1<<SLOT)-1];
  (* ram_style = "distributed" *) reg [PACE-1:0] paces[0:(1<<SLOT)-1];

  wire [LOG-1:0] paced_w, paced_rest_r;
  assign {paced_w, paced_rest_r} = for_pace[pace_slot];

  igs_overlap #(
      .NT(NT)
  ) overlap (
      .clk(clk),
      .rst(rst),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_id(row_id),
      .row_coefs(row_coefs),
      .row_d(row_d),
      .valid(overlap_valid),
      .user(overlap_user),
      .id(overlap_id),
      .log_w(log_w_i),
      .log_r(log_r_i),
      .log_rest_r(log_rest_r_i),
      .log_d(log_d_i),
      .log_mean(mean_so_far)
  );
  igs_pace #(
      .NT(NT)
  ) convergence (
      .clk(clk),
      .rst(rst),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_slot(row_id[SLOT-1:0]),
      .row_coefs(row_coefs),
      .n_valid(n_valid),
      .n_user(n_user),
      .n_slot(n_slot),
      .n_coefs(n_coefs),
      .slot(pace_slot),
      .log_w(paced_w),
      .log_rest_r(paced_rest_r),
      .valid(pace_valid),
      .pace(new_pace)
  );

  reg [LOG-1:0] most_w, most_r, least_rest;
  reg [LOG:0] mean;
  reg [ID-1:0] summed_id, rated_id, paced_id;
  reg summed;
  wire opens = overlap_user == 0;
  wire [LOG-1:0] parting = ONE[LOG-1:0] - log_rest_r_i;
  // verilator lint_off UNUSEDSIGNAL
  wire [LOG-1:0] log_noise = parting + (parting >> 2);  // whole octaves are wanted
  // verilator lint_on UNUSEDSIGNAL
  wire [SHIFT+3*LOG-1:0] rating = {log_noise[LOG-1-:SHIFT], log_w_i, log_r_i, log_d_i};
  wire [ID-1:0] next_paced_id = paced_id + 1'b1;

  always @(posedge clk) begin
    if (overlap_valid) users[{overlap_id[SLOT-1:0], overlap_user}] <= rating;
    if (opens || log_w_i > most_w) most_w <= log_w_i;
    if (opens || log_rest_r_i < least_rest) least_rest <= log_rest_r_i;
    if (opens || log_r_i > most_r) most_r <= log_r_i;
    mean      <= mean_so_far;
    summed    <= overlap_valid && overlap_user == LAST_USER[USER_BITS-1:0];
    summed_id <= overlap_id;

    if (summed) begin
      channels[summed_id[SLOT-1:0]] <= {most_w, most_w - most_r, mean};
      for_pace[summed_id[SLOT-1:0]] <= {most_w > ONE[LOG-1:0] ? most_w : ONE[LOG-1:0], least_rest};
      rated_id                      <= summed_id;
    end
    if (pace_valid) begin
      paces[next_paced_id[SLOT-1:0]] <= new_pace;
      paced_id                       <= next_paced_id;
    end
    if (rst) begin
      summed <= 1'b0;
      // The vectors that come before any channel have the id before the first.
      {rated_id, paced_id} <= {2 * ID{1'b1}};
    end
  end

  // ---- For each vector ----

  wire offered, job_early_stop, job_repeats, job_void;
  wire [ID-1:0] job_id;
  wire [K-1:0] job_iterations;
  wire [START-1:0] job_start;

  // A vector of one iteration does not wait for the pace, which can thus fall channels behind.
  function is_among(input [ID-1:0] id, input [ID-1:0] latest);
    is_among = $signed(latest - id) >= 0;
  endfunction

  wire ready = is_among(job_id, rated_id) && (!job_repeats || is_among(job_id, paced_id));
  assign scu_valid = offered && ready;

  igs_fifo #(
      .BITS(ID + K + START + 3),
      .ADDR_BITS(QUEUE_BITS),
      .REGISTERED(1)
  ) jobs (
      .clk(clk),
      .rst(rst),
      .in_valid(vector_valid),
      .in_data({
        vector_id,
        vector_iterations,
        vector_early_stop,
        vector_start,
        vector_iterations > 1 && !vector_void,
        vector_void
      }),
      .out_valid(offered),
      .out_ready(ready),
      .out_data({job_id, job_iterations, job_early_stop, job_start, job_repeats, job_void})
  );
  assign scu_slot = job_id[SLOT-1:0];

  // Which users have 256-QAM. A vector's frame comes before its burst.
  wire [NT-1:0] frame_dense, job_dense;
  wire is_last_user = scu_user == LAST_USER[USER_BITS-1:0];
  // verilator lint_off UNUSEDSIGNAL
  wire has_frame;  // always, by the time its vector is offered
  // verilator lint_on UNUSEDSIGNAL

  genvar i;
  generate
    for (i = 0; i < NT; i = i + 1) begin : each_user
      assign frame_dense[i] = &frame_modulations[`IGS_MODULATION_BITS*i+:`IGS_MODULATION_BITS];
    end
  endgenerate

  igs_fifo #(
      .BITS(NT),
      .ADDR_BITS(`IGS_CREDIT_BITS_OF(0))
  ) frames (
      .clk(clk),
      .rst(rst),
      .in_valid(frame_valid),
      .in_data(frame_dense),
      .out_valid(has_frame),
      .out_ready(scu_valid && is_last_user),
      .out_data(job_dense)
  );

  reg [SHIFT_AT:1] valid;
  reg [ SHIFT-1:0] noise;
  reg [LOG-1:0] own_w, own_r, own_d, log_w, log_w_over_r, log_rounds;
  reg [LOG:0] log_mean;
  reg [K-1:0] further;
  reg [PACE-1:0] pace;
  reg [START-1:0] start;
  reg first, bare, repeats, early_stop, dense, is_void, was_derated, looked_up;
  wire [LOG-1:0] next_log_rounds;
  wire [SHIFT-1:0] shift;
  wire [MU-1:0] late_mu;
  wire [RHO-1:0] late_rho;
  wire erased, late_first, late_noiseless, queued_derated;
  // From the zero start, two iterations lower the error no more than the rule allows for one.
  wire decays_once = job_start == `IGS_START_ZERO && job_iterations == 2;
  wire lowered = erased || shift != 0;
  wire any_derated = lowered || (was_derated && !late_first);
  wire [RHO+MU-1:0] words = erased ? {RHO + MU{1'b0}} : {late_rho >> shift, late_mu};
  // verilator lint_off UNUSEDSIGNAL
  wire has_result;  // always, by the time it is looked up
  // verilator lint_on UNUSEDSIGNAL

  igs_log2 #(
      .IN_BITS(K),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_rounds (
      .in (job_iterations),
      .out(next_log_rounds)
  );
  igs_octaves #(
      .NT(NT),
      .COMPRESS_W(COMPRESS_W)
  ) rule (
      .clk(clk),
      .log_w_i(own_w),
      .log_r_i(own_r),
      .log_d_i(own_d),
      .noise(noise),
      .log_w(log_w),
      .log_w_over_r(log_w_over_r),
      .log_mean(log_mean),
      .pace(pace),
      .further(further),
      .log_rounds(log_rounds),
      .bare(bare),
      .repeats(repeats),
      .early_stop(early_stop),
      .start(start),
      .dense(dense),
      .is_void(is_void),
      .mu(scu_mu),
      .whole_rho(scu_rho[RHO-1:`IGS_RHO_FRAC]),
      .noiseless(scu_noiseless),
      .shift(shift),
      .erased(erased)
  );
  igs_delay #(
      .BITS  (2 + RHO + MU),
      .CLOCKS(SHIFT_AT - 1),
      .FLOP  (1)
  ) until_shift (
      .clk(clk),
      .in ({first, scu_noiseless, scu_rho, scu_mu}),
      .out({late_first, late_noiseless, late_rho, late_mu})
  );

  always @(posedge clk) begin
    if (scu_valid) scu_user <= is_last_user ? {USER_BITS{1'b0}} : scu_user + 1'b1;
    valid <= {valid[SHIFT_AT-1:1], scu_valid};

    {noise, own_w, own_r, own_d} <= users[{scu_slot, scu_user}];
    {log_w, log_w_over_r, log_mean} <= channels[scu_slot];
    pace <= paces[scu_slot];
    log_rounds <= decays_once ? {LOG{1'b0}} : next_log_rounds;
    {start, repeats, is_void} <= {job_start, job_repeats, job_void};
    {first, bare, early_stop} <= {scu_user == 0, job_iterations == 0, job_early_stop};
    dense <= job_dense[scu_user];
    further <= job_repeats ? job_iterations - 1'b1 : {K{1'b0}};

    if (valid[SHIFT_AT]) was_derated <= any_derated;

    looked_up <= lookup_valid;
    if (rst) {scu_user, valid, looked_up} <= 0;
  end

  igs_fifo #(
      .BITS(2 + RHO + MU),
      .ADDR_BITS(QUEUE_BITS),
      .REGISTERED(1),
      .BYPASS(1)
  ) results (
      .clk(clk),
      .rst(rst),
      .in_valid(valid[SHIFT_AT]),
      .in_data({any_derated, late_noiseless && !lowered, words}),
      .out_valid(has_result),
      .out_ready(looked_up),
      .out_data({queued_derated, noiseless, rho, mu})
  );
  igs_delay #(
      .CLOCKS(`IGS_ESTIMATE_LAG - 1),
      .FLOP  (1)
  ) flag_delay (
      .clk(clk),
      .in (queued_derated),
      .out(derated)
  );

endmodule

`default_nettype wire
