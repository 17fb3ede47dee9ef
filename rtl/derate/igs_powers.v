// Each user's power d_i, and the mean power of the users whose errors can leak into others.
//
// Those are the users whose row of C is not all zeros, so an absent one does not lower the mean.
// Both results are logarithms of words, in eighths of an octave. `log_mean` is 5/4 of the mean's,
// plus LEAK. It holds for the whole channel beside its last user. Formats: COEF, D in.
//
// Latency: CLOCKS. Rows come on consecutive clocks.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_powers #(
    parameter integer NT     = 8,
    parameter integer CLOCKS = 18
) (
    input wire clk,

    input wire [             $clog2(NT)-1:0] row_user,
    input wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs,
    input wire [            `IGS_D_BITS-1:1] row_d,      // less its lowest bit

    output wire [`IGS_DERATE_LOG_BITS-1:0] log_d,
    output wire [  `IGS_DERATE_LOG_BITS:0] log_mean
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer D = `IGS_D_BITS - 1;
  localparam integer LOG = `IGS_DERATE_LOG_BITS;
  localparam integer FRAC = `IGS_DERATE_LOG_FRAC;
  localparam integer DROPPED = USER_BITS << FRAC;  // the total's low bits, as a log
  localparam [LOG:0] LEAK = `IGS_DERATE_LEAK;
  localparam integer MEAN_AT = 5;  // choice, sums, logarithms, quotient, power

  reg opens, overlaps;
  reg [D-1:0] d;
  reg [D+USER_BITS-1:0] total;
  reg [USER_BITS:0] count;
  reg [LOG-1:0] log_total, log_count;
  reg [LOG:0] quotient, power;
  wire [LOG-1:0] next_log_d, next_log_total, next_log_count;

  always @(posedge clk) begin
    {opens, overlaps, d} <= {row_user == 0, |row_coefs, row_d};

    total <= (opens ? {D + USER_BITS{1'b0}} : total) + {{USER_BITS{1'b0}}, d & {D{overlaps}}};
    count <= (opens ? {USER_BITS + 1{1'b0}} : count) + {{USER_BITS{1'b0}}, overlaps};

    {log_total, log_count} <= {next_log_total, next_log_count};
    quotient <= {1'b0, log_total} + DROPPED[LOG:0] - {1'b0, log_count};
    power <= quotient + (quotient >> 2) + LEAK;
  end

  igs_log2 #(
      .IN_BITS(D),
      .FRAC(FRAC)
  ) of_d (
      .in (d),
      .out(next_log_d)
  );
  igs_log2 #(
      .IN_BITS(D),
      .FRAC(FRAC)
  ) of_total (
      .in (total[USER_BITS+:D]),
      .out(next_log_total)
  );
  igs_log2 #(
      .IN_BITS(USER_BITS + 1),
      .FRAC(FRAC)
  ) of_count (
      .in (count),
      .out(next_log_count)
  );
  igs_delay #(
      .BITS  (LOG),
      .CLOCKS(CLOCKS - 1),
      .FLOP  (1)
  ) d_delay (
      .clk(clk),
      .in (next_log_d),
      .out(log_d)
  );
  igs_delay #(
      .BITS  (LOG + 1),
      .CLOCKS(CLOCKS - MEAN_AT),
      .FLOP  (1)
  ) mean_delay (
      .clk(clk),
      .in (power),
      .out(log_mean)
  );

endmodule

`default_nettype wire
