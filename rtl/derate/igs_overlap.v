// How each user overlaps the others: the sum w_i and the largest r_i of p_ij = C_ij C_ji over j.
//
// A row waits until the last has come, and then meets its column. C_ij and C_ji are conjugates but
// for a positive factor, so p_ij is real and never negative. The results are logarithms of words:
// of w_i, r_i and 1 - r_i in OVERLAP. Those of igs_powers come beside them. Formats: COEF, D in.
//
// Latency: NT + 7 + IGS_INDEX_BITS(NT - 1) clocks. Rows come on consecutive clocks.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_overlap #(
    parameter integer NT = 8
) (
    input wire clk,
    input wire rst,

    input wire                               row_valid,
    input wire [             $clog2(NT)-1:0] row_user,
    input wire [           `IGS_ID_BITS-1:0] row_id,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs,
    input wire [            `IGS_D_BITS-1:1] row_d,      // less its lowest bit

    output wire                            valid,
    output wire [          $clog2(NT)-1:0] user,
    output wire [        `IGS_ID_BITS-1:0] id,
    output reg  [`IGS_DERATE_LOG_BITS-1:0] log_w,
    output reg  [`IGS_DERATE_LOG_BITS-1:0] log_r,
    output reg  [`IGS_DERATE_LOG_BITS-1:0] log_rest_r,
    output wire [`IGS_DERATE_LOG_BITS-1:0] log_d,
    output wire [  `IGS_DERATE_LOG_BITS:0] log_mean
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer ID = `IGS_ID_BITS;
  localparam integer SLOT = `IGS_SLOT_BITS;
  localparam integer COEF = `IGS_COEF_BITS;
  localparam integer ROW = (NT - 1) * 2 * COEF;
  localparam integer P = `IGS_OVERLAP_BITS;
  localparam integer DROP = 2 * `IGS_COEF_FRAC - `IGS_OVERLAP_FRAC;
  localparam integer TERM = 2 * COEF - DROP;
  localparam integer SUM = P + USER_BITS;
  localparam integer LOG = `IGS_DERATE_LOG_BITS;

  // Clocks from a row's entry.
  localparam integer COLUMN_AT = NT + 1;
  localparam integer P_AT = COLUMN_AT + 5;  // operands, products, terms, difference, saturation
  localparam integer CLOCKS = P_AT + `IGS_INDEX_BITS(NT - 1) + 1;

  reg [CLOCKS:1] rows;
  always @(posedge clk) rows <= rst ? {CLOCKS{1'b0}} : {rows[CLOCKS-1:1], row_valid};
  assign valid = rows[CLOCKS];

  wire [ID-1:0] read_id;
  wire [USER_BITS-1:0] read_user;
  wire [ROW-1:0] row, column;

  igs_delay #(
      .BITS  (ID + USER_BITS),
      .CLOCKS(COLUMN_AT - 1),
      .FLOP  (1)
  ) to_read (
      .clk(clk),
      .in ({row_id, row_user}),
      .out({read_id, read_user})
  );
  igs_delay #(
      .BITS  (ID + USER_BITS),
      .CLOCKS(CLOCKS - (COLUMN_AT - 1)),
      .FLOP  (1)
  ) to_results (
      .clk(clk),
      .in ({read_id, read_user}),
      .out({id, user})
  );
  igs_delay #(
      .BITS  (ROW),
      .CLOCKS(COLUMN_AT)
  ) row_delay (
      .clk(clk),
      .in (row_coefs),
      .out(row)
  );
  igs_columns #(
      .NT(NT)
  ) columns (
      .clk(clk),
      .row_valid(row_valid),
      .row_slot(row_id[SLOT-1:0]),
      .row_user(row_user),
      .row_coefs(row_coefs),
      .slot(read_id[SLOT-1:0]),
      .user(read_user),
      .column(column)
  );

  wire [  (NT-1)*P-1:0] overlaps;
  wire [(NT-1)*SUM-1:0] terms;

  genvar t;
  generate
    for (t = 0; t < NT - 1; t = t + 1) begin : lane
      reg signed [COEF-1:0] a_re, a_im, b_re, b_im;
      reg signed [2*COEF-1:0] real_product, imaginary_product;
      reg [TERM-1:0] difference;
      reg [P-1:0] p;
      wire [P-1:0] bounded;
      // verilator lint_off UNUSEDSIGNAL
      reg signed [2*COEF-1:0] real_term, imaginary_term;  // whole, to fit the DSP blocks
      wire clipped;  // only the rounding of C takes p past 1
      // verilator lint_on UNUSEDSIGNAL

      igs_saturate #(
          .IN_BITS (TERM),
          .OUT_BITS(P),
          .SIGNED  (0)
      ) saturate (
          .in(difference),
          .out(bounded),
          .clipped(clipped)
      );

      always @(posedge clk) begin
        {a_im, a_re} <= row[t*2*COEF+:2*COEF];
        {b_im, b_re} <= column[t*2*COEF+:2*COEF];
        real_product <= a_re * b_re;
        imaginary_product <= a_im * b_im;
        real_term <= real_product;
        imaginary_term <= imaginary_product;
        difference <= real_term[DROP+:TERM] - imaginary_term[DROP+:TERM];
        p <= bounded;
      end
      assign overlaps[t*P+:P]  = p;
      assign terms[t*SUM+:SUM] = {{USER_BITS{1'b0}}, p};
    end
  endgenerate

  wire [SUM-1:0] w;
  wire [  P-1:0] r;
  wire [LOG-1:0] next_log_w, next_log_r, next_log_rest_r;

  igs_tree #(
      .COUNT(NT - 1),
      .BITS (SUM)
  ) sum (
      .clk(clk),
      .in (terms),
      .out(w)
  );
  igs_tree #(
      .COUNT(NT - 1),
      .BITS(P),
      .LARGEST(1)
  ) largest (
      .clk(clk),
      .in (overlaps),
      .out(r)
  );
  igs_log2 #(
      .IN_BITS(SUM),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_w (
      .in (w),
      .out(next_log_w)
  );
  igs_log2 #(
      .IN_BITS(P),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_r (
      .in (r),
      .out(next_log_r)
  );
  igs_log2 #(
      .IN_BITS(P),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_rest_r (
      .in (~r),
      .out(next_log_rest_r)
  );
  igs_powers #(
      .NT(NT),
      .CLOCKS(CLOCKS)
  ) powers (
      .clk(clk),
      .row_user(row_user),
      .row_coefs(row_coefs),
      .row_d(row_d),
      .log_d(log_d),
      .log_mean(log_mean)
  );

  always @(posedge clk) {log_w, log_r, log_rest_r} <= {next_log_w, next_log_r, next_log_rest_r};

endmodule

`default_nettype wire
