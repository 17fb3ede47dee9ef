// Direct solver unit: s = W^-1 y_mf and the exact SINR, in place of the ISCU, GSMU and SCU.
//
//   each channel:   W' = S W S = R R^H      U = R^-H      mu and rho from the rows of U
//   each vector:    x = S y_mf              t = U^H x     s = S U t
//
// A vector waits until its channel is factorised, then its NT beats are taken without a gap.
// A void vector leaves as zero. lookup_* names each user IGS_ESTIMATE_LAG before its estimate, and
// mu, rho and noiseless follow that by 1 clock.
// Formats: FINE_W, FINE_N0, FINE_YMF in; SYMBOL, MU, SINR out.
//
// Latency: 20 NT + 10 clocks until a channel's vectors are taken, and NT + 25 for a vector.
// Takes a vector every NT clocks.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_dsu #(
    parameter integer NT = 8
) (
    input wire clk,
    input wire rst,

    input wire                                 gram_valid,
    input wire [               $clog2(NT)-1:0] gram_user,
    input wire [      `IGS_DIRECT_ID_BITS-1:0] gram_id,
    input wire [         `IGS_FINE_W_BITS-1:0] gram_diagonal,
    input wire [(NT-1)*2*`IGS_FINE_W_BITS-1:0] gram_below,
    input wire [        `IGS_FINE_N0_BITS-1:0] gram_n0,
    input wire                                 gram_saturated,

    input  wire                            vector_valid,
    output wire                            vector_ready,
    input  wire [2*`IGS_FINE_YMF_BITS-1:0] vector_y_mf,
    input  wire [ `IGS_DIRECT_ID_BITS-1:0] vector_id,
    input  wire                            vector_void,
    input  wire                            vector_saturated,

    output wire                  lookup_valid,
    output wire [$clog2(NT)-1:0] lookup_user,

    output wire [  `IGS_MU_BITS-1:0] mu,
    output wire [`IGS_SINR_BITS-1:0] rho,
    output wire                      noiseless,

    output wire                          estimate_valid,
    output wire [2*`IGS_SYMBOL_BITS-1:0] estimate_s,
    output wire                          estimate_saturated
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer LAST_USER = NT - 1;
  localparam integer ID = `IGS_DIRECT_ID_BITS;
  localparam integer SLOT = `IGS_DIRECT_SLOT_BITS;
  localparam integer EXPONENT = `IGS_EXPONENT_BITS;
  localparam integer T = `IGS_T_BITS;
  // The two products, with all their whole bits.
  localparam integer GROWTH = `IGS_U_BITS - `IGS_U_FRAC + 1 + USER_BITS;
  localparam integer T_SUM = `IGS_X_BITS - `IGS_X_FRAC + `IGS_T_FRAC + GROWTH;
  localparam integer S_SUM = T + GROWTH;

  // Clocks from a beat's entry.
  localparam integer X_AT = 1 + `IGS_RESCALE_CLOCKS;
  localparam integer T_AT = X_AT + `IGS_TRIANGLE_CLOCKS + 1;
  localparam integer SUM_AT = T_AT + `IGS_TRIANGLE_CLOCKS + NT - 1;
  localparam integer CLOCKS = SUM_AT + `IGS_RESCALE_CLOCKS;
  localparam integer LOOKUP_AT = CLOCKS - `IGS_ESTIMATE_LAG;

  // ---- For each channel ----

  wire row_valid, row_absent, row_saturated, column_valid, norm_valid, singular;
  wire [USER_BITS-1:0] row_user, column_user, column_height, norm_user;
  wire [ID-1:0] row_id, norm_id;
  wire [SLOT-1:0] column_slot, lookup_slot;
  wire [`IGS_PIVOT_BITS-1:0] row_diagonal;
  wire [(NT-1)*2*`IGS_R_BITS-1:0] row_left;
  wire [EXPONENT-1:0] row_exponent;
  wire [`IGS_FINE_N0_BITS-1:0] row_n0;
  wire [2*`IGS_U_BITS-1:0] column_entry;
  wire [`IGS_NORM_BITS-1:0] norm;

  igs_equilibrate #(
      .NT(NT)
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
      .NT(NT)
  ) factorise (
      .clk(clk),
      .rst(rst),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_id(row_id),
      .row_diagonal(row_diagonal),
      .row_left(row_left),
      .column_valid(column_valid),
      .column_slot(column_slot),
      .column_user(column_user),
      .column_height(column_height),
      .column_entry(column_entry),
      .norm_valid(norm_valid),
      .norm_id(norm_id),
      .norm_user(norm_user),
      .norm(norm)
  );
  igs_sinr #(
      .NT(NT),
      .NOTICE(1 + LOOKUP_AT)
  ) sinr (
      .clk(clk),
      .rst(rst),
      .row_valid(row_valid),
      .row_user(row_user),
      .row_slot(row_id[SLOT-1:0]),
      .row_exponent(row_exponent),
      .row_n0(row_n0),
      .row_absent(row_absent),
      .norm_valid(norm_valid),
      .norm_user(norm_user),
      .norm_slot(norm_id[SLOT-1:0]),
      .norm(norm),
      .lookup_user(lookup_user),
      .lookup_slot(lookup_slot),
      .mu(mu),
      .rho(rho),
      .noiseless(noiseless),
      .singular(singular)
  );

  // ---- Control ----

  // A vector may follow its channel's first norm: it cannot overtake the rest, or U's last column.
  reg [ID-1:0] missing_id;
  reg [USER_BITS-1:0] user;
  reg [CLOCKS:1] valid;

  wire [ID-1:0] ahead = vector_id - missing_id;  // negative once the channel is there
  assign vector_ready = ahead[ID-1];
  wire take = vector_valid && vector_ready;

  always @(posedge clk) begin
    if (norm_valid) missing_id <= norm_id + 1'b1;
    if (take) user <= user == LAST_USER[USER_BITS-1:0] ? {USER_BITS{1'b0}} : user + 1'b1;
    valid <= {valid[CLOCKS-1:1], take};
    if (rst) {missing_id, user, valid} <= 0;
  end
  assign lookup_valid   = valid[LOOKUP_AT];
  assign estimate_valid = valid[CLOCKS];

  // ---- For each vector ----

  (* ram_style = "distributed" *) reg [EXPONENT:0] exponents[0:(1<<(SLOT+USER_BITS))-1];
  reg [2*`IGS_FINE_YMF_BITS-1:0] y_mf;
  reg [EXPONENT-1:0] exponent;
  reg [2*T-1:0] t;
  reg y_saturated, channel_saturated, t_saturated;
  wire [2*`IGS_X_BITS-1:0] x;
  wire [2*T_SUM-1:0] t_sum;
  wire [2*S_SUM-1:0] s_sum;
  wire [2*T-1:0] t_next;
  wire [EXPONENT-1:0] exponent_at_sum;
  wire [SLOT+USER_BITS-1:0] x_address, t_address;
  wire x_idle, t_idle, s_idle, x_clipped, t_clipped, s_clipped;
  wire x_saturated, saturated_at_sum, saturated_at_s, singular_at_s;

  always @(posedge clk) begin
    if (row_valid) exponents[{row_id[SLOT-1:0], row_user}] <= {row_saturated, row_exponent};
    {channel_saturated, exponent} <= vector_void ? 0 : exponents[{vector_id[SLOT-1:0], user}];
    {y_saturated, y_mf} <= {vector_saturated, vector_y_mf};
    {t_saturated, t} <= {saturated_at_sum || t_clipped, t_next};
  end

  igs_rescale #(
      .IN_BITS (`IGS_FINE_YMF_BITS),
      .IN_FRAC (`IGS_FINE_YMF_FRAC),
      .OUT_BITS(`IGS_X_BITS),
      .OUT_FRAC(`IGS_X_FRAC)
  ) scale_in (
      .clk(clk),
      .in(y_mf),
      .exponent(exponent),
      .out(x),
      .clipped(x_clipped)
  );
  igs_triangle #(
      .NT(NT),
      .ADJOINT(1),
      .X_BITS(`IGS_X_BITS),
      .X_FRAC(`IGS_X_FRAC),
      .OUT_BITS(T_SUM)
  ) forward (
      .clk(clk),
      .column_valid(column_valid),
      .column_slot(column_slot),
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
      .OUT_BITS(T),
      .PARTS(2)
  ) saturate (
      .in(t_sum),
      .out(t_next),
      .clipped(t_clipped)
  );
  igs_triangle #(
      .NT(NT),
      .OUT_BITS(S_SUM)
  ) backward (
      .clk(clk),
      .column_valid(column_valid),
      .column_slot(column_slot),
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
      .OUT_BITS(`IGS_SYMBOL_BITS),
      .OUT_FRAC(`IGS_SYMBOL_FRAC)
  ) scale_out (
      .clk(clk),
      .in(s_sum),
      .exponent(exponent_at_sum),
      .out(estimate_s),
      .clipped(s_clipped)
  );

  assign estimate_saturated = !s_idle && (saturated_at_s || singular_at_s || s_clipped);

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
      .CLOCKS(T_AT - X_AT),
      .FLOP  (1)
  ) to_t (
      .clk(clk),
      .in ({x_address, x_idle}),
      .out({t_address, t_idle})
  );
  igs_delay #(
      .BITS  (SLOT + USER_BITS),
      .CLOCKS(LOOKUP_AT - T_AT),
      .FLOP  (1)
  ) to_lookup (
      .clk(clk),
      .in (t_address),
      .out({lookup_slot, lookup_user})
  );
  igs_delay #(
      .BITS  (EXPONENT),
      .CLOCKS(SUM_AT - 1),
      .FLOP  (1)
  ) exponent_delay (
      .clk(clk),
      .in (exponent),
      .out(exponent_at_sum)
  );
  igs_delay #(
      .CLOCKS(X_AT - 1)
  ) flag_to_x (
      .clk(clk),
      .in (y_saturated || channel_saturated),
      .out(x_saturated)
  );
  igs_delay #(
      .CLOCKS(`IGS_TRIANGLE_CLOCKS),
      .FLOP  (1)
  ) flag_to_t (
      .clk(clk),
      .in (x_saturated || x_clipped),
      .out(saturated_at_sum)
  );
  igs_delay #(
      .BITS  (2),
      .CLOCKS(CLOCKS - T_AT),
      .FLOP  (1)
  ) flag_to_s (
      .clk(clk),
      .in ({t_idle, t_saturated}),
      .out({s_idle, saturated_at_s})
  );
  igs_delay #(
      .CLOCKS(`IGS_ESTIMATE_LAG - 1),
      .FLOP  (1)
  ) singular_delay (
      .clk(clk),
      .in (singular),
      .out(singular_at_s)
  );

endmodule

`default_nettype wire
