// Direct solver unit: s = W^-1 y_mf and the exact SINR, in place of the ISCU, GSMU and SCU.
//
//   each channel:   W' = S W S = R R^H      U = R^-H      mu and rho from the rows of U
//   each vector:    x = S y_mf              t = U^H x     s = S U t
//
// W has a column for each interferer too, before the users'. U is upper triangular, so the users'
// estimates need neither the interferers' t nor their estimates, and those beats stay idle.
//
// A vector waits until its channel is factorised, then its ORDER beats are taken without a gap.
// Its id is that of the vector before it, or one more.
// An invalid (`void`) vector leaves as zero. lookup_* names each user IGS_ESTIMATE_LAG before its
// estimate, and mu, rho and noiseless follow that by 1 clock.
// Formats: FINE_W, FINE_N0, FINE_YMF in; WIDE_SYMBOL, MU, SINR out.
//
// Latency: ORDER max(24, 2 ORDER) + 3 clocks until a channel's vectors are taken, and 2 NT + 26 for
// a beat. Takes a vector every ORDER clocks, and keeps 2^IGS_KEPT_SLOT_BITS channels.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_dsu #(
    parameter integer NT = 8,
    parameter integer INTERFERERS = 0
) (
    input wire clk,
    input wire rst,

    input wire                                                          gram_valid,
    input wire [               $clog2(`IGS_ORDER(NT, INTERFERERS))-1:0] gram_user,
    input wire [                               `IGS_DIRECT_ID_BITS-1:0] gram_id,
    input wire [                                  `IGS_FINE_W_BITS-1:0] gram_diagonal,
    input wire [(`IGS_ORDER(NT, INTERFERERS)-1)*2*`IGS_FINE_W_BITS-1:0] gram_below,
    input wire [                                 `IGS_FINE_N0_BITS-1:0] gram_n0,
    input wire                                                          gram_saturated,

    input  wire                            vector_valid,
    output wire                            vector_ready,
    input  wire [2*`IGS_FINE_YMF_BITS-1:0] vector_y_mf,
    input  wire [ `IGS_DIRECT_ID_BITS-1:0] vector_id,
    input  wire                            vector_void,
    input  wire                            vector_saturated,

    output wire                           lookup_valid,
    output wire [`IGS_INDEX_BITS(NT)-1:0] lookup_user,

    output wire [  `IGS_MU_BITS-1:0] mu,
    output wire [`IGS_SINR_BITS-1:0] rho,
    output wire                      noiseless,

    output wire                               estimate_valid,
    output wire [2*`IGS_WIDE_SYMBOL_BITS-1:0] estimate_s,
    output wire                               estimate_saturated
);

  localparam integer ORDER = `IGS_ORDER(NT, INTERFERERS);
  localparam integer HIDDEN = ORDER - NT;
  localparam integer USER_BITS = $clog2(ORDER);
  localparam integer LAST_USER = ORDER - 1;
  localparam integer ID = `IGS_DIRECT_ID_BITS;
  localparam integer SLOT = `IGS_KEPT_SLOT_BITS(NT, INTERFERERS);
  localparam integer EXPONENT = `IGS_EXPONENT_BITS;
  localparam integer X = `IGS_X_BITS;
  localparam integer T = `IGS_T_BITS;
  localparam integer WIDE_T = `IGS_WIDE_T_BITS;
  localparam integer COARSE = WIDE_T - T;
  // The two products, with all their whole bits. U's diagonal is real, so a part of either is a sum
  // of fewer than 2 ORDER real products.
  localparam integer GROWTH = `IGS_U_BITS - `IGS_U_FRAC + USER_BITS;
  localparam integer T_SUM = X - `IGS_X_FRAC + `IGS_T_FRAC + GROWTH;
  localparam integer S_SUM = T + GROWTH;

  // Clocks from a beat's entry.
  localparam integer X_AT = 1 + `IGS_SHIFT_CLOCKS + 1;
  localparam integer WIDE_T_AT = X_AT + `IGS_TRIANGLE_CLOCKS + 1;
  localparam integer T_AT = WIDE_T_AT + NT;
  localparam integer SUM_AT = T_AT + `IGS_TRIANGLE_CLOCKS + NT - 1;
  localparam integer CLOCKS = SUM_AT + `IGS_RESCALE_CLOCKS;
  localparam integer LOOKUP_AT = CLOCKS - `IGS_ESTIMATE_LAG;
  localparam integer NORM_LAG = `IGS_CMADD_CLOCKS + 4;  // behind U's last column

  // ---- For each channel ----

  wire row_valid, row_absent, row_saturated, column_valid, norm_valid, risky;
  wire [USER_BITS-1:0] row_user, column_user, column_height, norm_user, lookup_column;
  wire [ID-1:0] row_id, column_id;
  wire [SLOT-1:0] norm_slot, lookup_slot;
  wire [`IGS_PIVOT_BITS-1:0] row_diagonal;
  wire [(ORDER-1)*2*`IGS_R_BITS-1:0] row_left;
  wire [EXPONENT-1:0] row_exponent, lookup_exponent;
  wire [`IGS_FINE_N0_BITS-1:0] row_n0;
  wire [2*`IGS_U_BITS-1:0] column_entry;
  wire [`IGS_NORM_BITS-1:0] norm;

  igs_equilibrate #(
      .ORDER(ORDER)
  ) equilibrate (
      .clk(clk),
      .rst(rst),
      .gram_valid(gram_valid),
      .gram_user(gram_user),
      .gram_id(gram_id),
      .gram_diagonal(gram_diagonal),
      .gram_below(gram_below),
      .gram_n0(gram_n0),
      .gram_saturated(gram_saturated),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_id(row_id),
      .row_diagonal(row_diagonal),
      .row_left(row_left),
      .row_exponent(row_exponent),
      .row_n0(row_n0),
      .row_absent(row_absent),
      .row_saturated(row_saturated)
  );
  igs_factorise #(
      .ORDER(ORDER),
      .SLOT (SLOT)
  ) factorise (
      .clk(clk),
      .rst(rst),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_id(row_id),
      .row_diagonal(row_diagonal),
      .row_left(row_left),
      .column_valid(column_valid),
      .column_id(column_id),
      .column_user(column_user),
      .column_height(column_height),
      .column_entry(column_entry),
      .norm_valid(norm_valid),
      .norm_slot(norm_slot),
      .norm_user(norm_user),
      .norm(norm)
  );
  igs_sinr #(
      .ORDER (ORDER),
      .SLOT  (SLOT),
      .NOTICE(1 + LOOKUP_AT - NORM_LAG)
  ) sinr (
      .clk(clk),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_slot(row_id[SLOT-1:0]),
      .row_exponent(row_exponent),
      .row_n0(row_n0),
      .row_absent(row_absent),
      .norm_valid(norm_valid),
      .norm_user(norm_user),
      .norm_slot(norm_slot),
      .norm(norm),
      .lookup_user(lookup_column),
      .lookup_slot(lookup_slot),
      .mu(mu),
      .rho(rho),
      .noiseless(noiseless)
  );
  igs_risk #(
      .ORDER (ORDER),
      .SLOT  (SLOT),
      .HIDDEN(HIDDEN)
  ) risk (
      .clk(clk),
      .gram_valid(gram_valid),
      .gram_user(gram_user),
      .gram_slot(gram_id[SLOT-1:0]),
      .gram_diagonal(gram_diagonal),
      .column_valid(column_valid),
      .column_slot(column_id[SLOT-1:0]),
      .column_user(column_user),
      .column_height(column_height),
      .column_entry(column_entry),
      .norm_valid(norm_valid),
      .norm_user(norm_user),
      .norm_slot(norm_slot),
      .norm(norm),
      .lookup_user(lookup_column),
      .lookup_slot(lookup_slot),
      .exponent(lookup_exponent),
      .mu(mu),
      .rho(rho),
      .risky(risky)
  );

  // ---- Control ----

  // A vector may follow the first entry of U's last column: it cannot overtake the rest.
  reg [ID-1:0] factorised_id;
  reg [USER_BITS-1:0] user;
  reg [CLOCKS:1] valid;
  wire last_column = column_valid && column_user == LAST_USER[USER_BITS-1:0];

  // Only two ids can come next. Both are compared a clock ahead, and the id's lowest bit picks the
  // answer, so that the queue's enables hang on one gate. A vector has two beats to renew them in.
  reg [ID-1:1] even_id, odd_id;
  reg even_ready, odd_ready;

  function is_among(input [ID-1:0] id, input [ID-1:0] latest);
    is_among = $signed(latest - id) >= 0;
  endfunction

  assign vector_ready = vector_id[0] ? odd_ready : even_ready;
  wire take = vector_valid && vector_ready;
  wire shown = $signed({1'b0, user}) >= $signed(HIDDEN[USER_BITS:0]);

  always @(posedge clk) begin
    even_ready <= is_among({even_id, 1'b0}, factorised_id);
    odd_ready  <= is_among({odd_id, 1'b1}, factorised_id);
    if (last_column) begin
      factorised_id <= column_id;
      even_ready <= is_among({even_id, 1'b0}, column_id);
      odd_ready <= is_among({odd_id, 1'b1}, column_id);
    end
    if (take && vector_id[0]) even_id <= odd_id + 1'b1;
    if (take && !vector_id[0]) odd_id <= even_id;
    if (take) user <= user == LAST_USER[USER_BITS-1:0] ? {USER_BITS{1'b0}} : user + 1'b1;
    valid <= {valid[CLOCKS-1:1], take && shown};
    if (rst) begin
      {user, valid} <= 0;
      // The vectors that come before any channel have the id before the first.
      {factorised_id, odd_id, odd_ready} <= {2 * ID{1'b1}};
      {even_id, even_ready} <= 0;
    end
  end
  assign lookup_valid   = valid[LOOKUP_AT];
  assign lookup_user    = lookup_column[`IGS_INDEX_BITS(NT)-1:0] - HIDDEN[`IGS_INDEX_BITS(NT)-1:0];
  assign estimate_valid = valid[CLOCKS];

  // ---- For each vector ----

  (* ram_style = "distributed" *) reg [EXPONENT:0] exponents[0:(1<<(SLOT+USER_BITS))-1];
  reg [2*`IGS_FINE_YMF_BITS-1:0] y_mf;
  reg [EXPONENT-1:0] exponent;
  reg [2*X-1:0] x;
  reg [2*WIDE_T-1:0] wide_t;
  reg y_saturated, channel_saturated, t_saturated;
  wire [X:0] finer_re, finer_im;  // x, with one more bit to round by
  wire [2*T_SUM-1:0] t_sum;
  wire [2*WIDE_T-1:0] bounded_t;
  wire [2*T-1:0] t;
  wire [2*S_SUM-1:0] s_sum;
  wire [EXPONENT-1:0] exponent_at_t, exponent_at_sum;
  wire [SLOT+USER_BITS-1:0] x_address, wide_t_address, t_address;
  wire x_idle, wide_t_idle, t_idle, s_idle, t_clipped, s_clipped, coarse;
  wire saturated_at_sum, saturated_at_s;

  // It cannot clip: no x passes the rms of y.
  function [X-1:0] rounded(input [X:0] finer);
    rounded = finer[X:1] + {{X - 1{1'b0}}, finer[0]};
  endfunction

  always @(posedge clk) begin
    if (row_valid) exponents[{row_id[SLOT-1:0], row_user}] <= {row_saturated, row_exponent};
    {channel_saturated, exponent} <= vector_void ? 0 : exponents[{vector_id[SLOT-1:0], user}];
    {y_saturated, y_mf} <= {vector_saturated, vector_y_mf};
    x <= {rounded(finer_im), rounded(finer_re)};
    {t_saturated, wide_t} <= {saturated_at_sum || t_clipped, bounded_t};
  end

  igs_shift #(
      .IN_BITS(`IGS_FINE_YMF_BITS),
      .AMOUNT_BITS(EXPONENT),
      .DROP(`IGS_FINE_YMF_FRAC + `IGS_EXPONENT_BIAS - `IGS_X_FRAC - 1),
      .OUT_BITS(X + 1),
      .PARTS(2)
  ) scale_in (
      .clk(clk),
      .in(y_mf),
      .amount(exponent),
      .out({finer_im, finer_re})
  );
  igs_triangle #(
      .ORDER(ORDER),
      .SLOT(SLOT),
      .ADJOINT(1),
      .X_BITS(X),
      .X_FRAC(`IGS_X_FRAC),
      .OUT_BITS(T_SUM)
  ) forward (
      .clk(clk),
      .column_valid(column_valid),
      .column_slot(column_id[SLOT-1:0]),
      .column_user(column_user),
      .column_height(column_height),
      .column_entry(column_entry),
      .idle(x_idle),
      .slot(x_address[USER_BITS+:SLOT]),
      .user(x_address[0+:USER_BITS]),
      .x(x),
      .sum(t_sum)
  );
  igs_saturate #(
      .IN_BITS(T_SUM),
      .OUT_BITS(WIDE_T),
      .PARTS(2)
  ) saturate (
      .in(t_sum),
      .out(bounded_t),
      .clipped(t_clipped)
  );
  igs_narrow #(
      .NT(NT)
  ) narrow (
      .clk(clk),
      .idle(wide_t_idle),
      .last(wide_t_address[0+:USER_BITS] == LAST_USER[USER_BITS-1:0]),
      .in(wide_t),
      .out(t),
      .coarse(coarse)
  );
  igs_triangle #(
      .ORDER(ORDER),
      .SLOT(SLOT),
      .TAPS(NT),
      .OUT_BITS(S_SUM)
  ) backward (
      .clk(clk),
      .column_valid(column_valid),
      .column_slot(column_id[SLOT-1:0]),
      .column_user(column_user),
      .column_height(column_height),
      .column_entry(column_entry),
      .idle(t_idle),
      .slot(t_address[USER_BITS+:SLOT]),
      .user(t_address[0+:USER_BITS]),
      .x(t),
      .sum(s_sum)
  );
  igs_rescale #(
      .IN_BITS (S_SUM),
      .IN_FRAC (`IGS_T_FRAC),
      .OUT_BITS(`IGS_WIDE_SYMBOL_BITS),
      .OUT_FRAC(`IGS_WIDE_SYMBOL_FRAC),
      .EXTRA   (COARSE)
  ) scale_out (
      .clk(clk),
      .in(s_sum),
      .exponent(exponent_at_sum),
      .out(estimate_s),
      .clipped(s_clipped)
  );

  assign estimate_saturated = !s_idle && (saturated_at_s || risky || s_clipped);

  // ---- What travels beside it ----

  igs_delay #(
      .BITS  (SLOT + USER_BITS + 1),
      .CLOCKS(X_AT),
      .FLOP  (1)
  ) to_x (
      .clk(clk),
      .in ({vector_id[SLOT-1:0], user, vector_void || !take}),
      .out({x_address, x_idle})
  );
  igs_delay #(
      .BITS  (SLOT + USER_BITS + 1),
      .CLOCKS(WIDE_T_AT - X_AT),
      .FLOP  (1)
  ) to_wide_t (
      .clk(clk),
      .in ({x_address, x_idle || !valid[X_AT]}),
      .out({wide_t_address, wide_t_idle})
  );
  igs_delay #(
      .BITS  (SLOT + USER_BITS + 1),
      .CLOCKS(T_AT - WIDE_T_AT),
      .FLOP  (1)
  ) to_t (
      .clk(clk),
      .in ({wide_t_address, wide_t_idle}),
      .out({t_address, t_idle})
  );
  igs_delay #(
      .BITS  (SLOT + USER_BITS),
      .CLOCKS(LOOKUP_AT - T_AT),
      .FLOP  (1)
  ) to_lookup (
      .clk(clk),
      .in (t_address),
      .out({lookup_slot, lookup_column})
  );
  igs_delay #(
      .BITS  (EXPONENT),
      .CLOCKS(T_AT - 1),
      .FLOP  (1)
  ) exponent_to_t (
      .clk(clk),
      .in (exponent),
      .out(exponent_at_t)
  );
  igs_delay #(
      .BITS  (EXPONENT),
      .CLOCKS(SUM_AT - T_AT),
      .FLOP  (1)
  ) exponent_to_sum (
      .clk(clk),
      .in (exponent_at_t + (coarse ? COARSE[EXPONENT-1:0] : {EXPONENT{1'b0}})),
      .out(exponent_at_sum)
  );
  igs_delay #(
      .BITS  (EXPONENT),
      .CLOCKS(LOOKUP_AT + 1 - T_AT),
      .FLOP  (1)
  ) exponent_to_risk (
      .clk(clk),
      .in (exponent_at_t),
      .out(lookup_exponent)
  );
  igs_delay #(
      .CLOCKS(WIDE_T_AT - 2),
      .FLOP  (1)
  ) flag_to_t (
      .clk(clk),
      .in (y_saturated || channel_saturated),
      .out(saturated_at_sum)
  );
  igs_delay #(
      .BITS  (2),
      .CLOCKS(CLOCKS - WIDE_T_AT),
      .FLOP  (1)
  ) flag_to_s (
      .clk(clk),
      .in ({wide_t_idle, t_saturated}),
      .out({s_idle, saturated_at_s})
  );

`ifndef SYNTHESIS
  // ---- Assertion: a slot is not reused until its channel is factorised and its vectors have left

  localparam [31:0] STDERR = 32'h8000_0002;

  reg was_reset;
  reg [ID-1:0] newest_id;
  wire [ID-1:0] leaving_id;
  wire [ID-1:0] unfactorised = gram_id - factorised_id - 1'b1, newer = newest_id - leaving_id;
  wire reused = (gram_valid && unfactorised >> SLOT != 0) || (estimate_valid && newer >> SLOT != 0);

  igs_delay #(
      .BITS  (ID),
      .CLOCKS(CLOCKS)
  ) id_to_s (
      .clk(clk),
      .in (vector_id),
      .out(leaving_id)
  );

  initial was_reset = 1'b0;

  always @(posedge clk) begin
    if (gram_valid) newest_id <= gram_id;
    if (rst) {was_reset, newest_id} <= {1'b1, {ID{1'b1}}};
    if (was_reset && reused) begin
      $fdisplay(STDERR, "igs_dsu.v: assertion failed in %m: a slot was reused too early");
      $finish;
    end
  end
`endif

endmodule

`default_nettype wire
