// How fast a channel's iterations converge: the log of the octaves of error that a round removes.
//
//   m, trace = the largest and the sum of Re (N C_upper)_ii, the diagonal of the iteration's matrix
//   crowding = log (1 - r) - log (1 - m) + log trace - CROWDED
//   pace     = PACE + log (1 - m) - log trace / 2 + max(log w, 0) - max(crowding, 0)
//
// Rows of N are two clocks apart at least, so a lane's one multiplier takes the real parts, and
// then the imaginary ones. `log_w`, of w but at least 1, and `log_rest_r`, of 1 - r, answer `slot`
// in the same clock. Format: COEF.
//
// Latency: 10 + IGS_INDEX_BITS(NT - 1) clocks from the last row of N. `pace` has no register.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_pace #(
    parameter integer NT = 8
) (
    input wire clk,
    input wire rst,

    input wire                               row_valid,
    input wire [             $clog2(NT)-1:0] row_user,
    input wire [         `IGS_SLOT_BITS-1:0] row_slot,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs,

    input wire                               n_valid,
    input wire [             $clog2(NT)-1:0] n_user,
    input wire [         `IGS_SLOT_BITS-1:0] n_slot,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] n_coefs,

    output wire [      `IGS_SLOT_BITS-1:0] slot,
    input  wire [`IGS_DERATE_LOG_BITS-1:0] log_w,
    input  wire [`IGS_DERATE_LOG_BITS-1:0] log_rest_r,

    output wire                      valid,
    output wire [`IGS_PACE_BITS-1:0] pace
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer LAST_USER = NT - 1;
  localparam integer COEF = `IGS_COEF_BITS;
  localparam integer P = `IGS_OVERLAP_BITS;
  localparam integer DROP = 2 * `IGS_COEF_FRAC - `IGS_OVERLAP_FRAC;
  localparam integer TERM = 2 * COEF - DROP;
  localparam integer SUM = TERM + USER_BITS;
  localparam integer LOG = `IGS_DERATE_LOG_BITS;
  localparam integer PACE = `IGS_PACE_BITS;
  localparam integer ONE = `IGS_LOG_OF_ONE;
  // What turns the logs of words into those of values, with the rule's constants.
  localparam integer OFFSET = `IGS_DERATE_PACE - ONE + ONE / 2 - ONE;
  localparam integer CROWDED = `IGS_DERATE_CROWDED + ONE;

  // Clocks from a row of N.
  localparam integer REAL_SUM_AT = 4 + `IGS_INDEX_BITS(NT - 1);  // column, operands, product, term
  localparam integer DIAGONAL_AT = REAL_SUM_AT + 3;  // imaginary sum, difference, bounds
  localparam integer LOG_AT = DIAGONAL_AT + 2;
  localparam integer CLOCKS = LOG_AT + 1;

  reg [DIAGONAL_AT:1] rows;
  reg [CLOCKS:1] last_rows;

  always @(posedge clk) begin
    rows      <= {rows[DIAGONAL_AT-1:1], n_valid};
    last_rows <= {last_rows[CLOCKS-1:1], n_valid && n_user == LAST_USER[USER_BITS-1:0]};
    if (rst) {rows, last_rows} <= 0;
  end
  assign valid = last_rows[CLOCKS];

  wire [(NT-1)*2*COEF-1:0] column;
  wire [(NT-1)*SUM-1:0] terms;

  igs_columns #(
      .NT(NT)
  ) columns (
      .clk(clk),
      .row_valid(row_valid),
      .row_slot(row_slot),
      .row_user(row_user),
      .row_coefs(row_coefs),
      .slot(n_slot),
      .user(n_user),
      .column(column)
  );

  genvar t;
  generate
    for (t = 0; t < NT - 1; t = t + 1) begin : lane
      localparam [USER_BITS-1:0] LANE = t;

      reg [COEF-1:0] n_part, n_im, c_im;
      reg signed [COEF-1:0] a, b;
      reg signed [2*COEF-1:0] product;
      reg real_turn, imaginary_turn;  // in neither, the column may be one that is yet to be written
      // verilator lint_off UNUSEDSIGNAL
      reg signed [2*COEF-1:0] term;  // whole, to fit the DSP block
      // verilator lint_on UNUSEDSIGNAL

      always @(posedge clk) begin
        real_turn      <= n_valid && n_user > LANE;
        imaginary_turn <= real_turn;
        n_im           <= n_coefs[(2*t+1)*COEF+:COEF];
        n_part         <= n_valid ? n_coefs[2*t*COEF+:COEF] : n_im;
        c_im           <= column[(2*t+1)*COEF+:COEF];
        a              <= n_part;
        b              <= real_turn ? column[2*t*COEF+:COEF] : imaginary_turn ? c_im : {COEF{1'b0}};
        product        <= a * b;
        term           <= product;
      end
      assign terms[t*SUM+:SUM] = {{USER_BITS{term[2*COEF-1]}}, term[DROP+:TERM]};
    end
  endgenerate

  wire [SUM-1:0] sum;
  wire [LOG-1:0] next_log_rest_m, next_log_trace;
  reg [SUM-1:0] real_sum, difference;
  reg [P-1:0] diagonal, m;
  reg [P+USER_BITS-1:0] trace;
  reg [LOG-1:0] log_rest_m, log_trace;
  reg [PACE-1:0] room, common, crowding, uncrowded;

  function [PACE-1:0] wide(input [LOG-1:0] log);
    wide = {{PACE - LOG{1'b0}}, log};
  endfunction

  igs_tree #(
      .COUNT(NT - 1),
      .BITS (SUM)
  ) tree (
      .clk(clk),
      .in (terms),
      .out(sum)
  );
  igs_log2 #(
      .IN_BITS(P + USER_BITS),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_trace (
      .in (trace),
      .out(next_log_trace)
  );
  igs_log2 #(
      .IN_BITS(P),
      .FRAC(`IGS_DERATE_LOG_FRAC)
  ) of_rest_m (
      .in (~m),
      .out(next_log_rest_m)
  );
  igs_delay #(
      .BITS  (`IGS_SLOT_BITS),
      .CLOCKS(LOG_AT - 1),
      .FLOP  (1)
  ) slot_delay (
      .clk(clk),
      .in (n_slot),
      .out(slot)
  );

  always @(posedge clk) begin
    real_sum   <= sum;
    difference <= real_sum - sum;
    diagonal   <= difference[SUM-1] ? {P{1'b0}} : difference[P-1:0] | {P{|difference[SUM-2:P]}};

    if (rows[DIAGONAL_AT] && diagonal > m) m <= diagonal;
    if (rows[DIAGONAL_AT]) trace <= trace + {{USER_BITS{1'b0}}, diagonal};
    if (last_rows[DIAGONAL_AT+1] || rst) {m, trace} <= 0;

    {log_trace, log_rest_m} <= {next_log_trace, next_log_rest_m};
    room <= wide(log_rest_r) - CROWDED[PACE-1:0];
    common <= wide(log_w) + OFFSET[PACE-1:0];

    crowding <= room - wide(log_rest_m) + wide(log_trace);
    uncrowded <= common + wide(log_rest_m) - wide(log_trace >> 1);
  end

  assign pace = crowding[PACE-1] ? uncrowded : uncrowded - crowding;

endmodule

`default_nettype wire
