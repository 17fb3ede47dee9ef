// A complex filter whose coefficients change every clock: sum(n) = start + c_t(n - t) x(n - t),
// over all taps t.
//
// x reaches all taps at once and partial sums move towards tap 0, inside the DSP blocks, so the
// results leave one after another with no multiplexer. A complex product takes three multipliers:
//
//   k = c_re (x_re + x_im)      re = k - x_im (c_re + c_im)      im = k + x_re (c_im - c_re)
//
// Coefficients come from igs_triple. That of REAL_TAP has no imaginary part, and takes two
// multipliers. `start` holds the imaginary part over the negated real part; it enters at the last
// tap, IGS_TAPS_CLOCKS - 2 + LATE after that tap's x. LATE is as in igs_scale. With EARLY, x comes
// a clock sooner than all this says, and its sum gets a register before the way to the multipliers.
//
// Latency: IGS_TAPS_CLOCKS + HALVES + LATE from x to the sum that tap 0 adds it to.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_taps #(
    parameter integer TAPS      = 7,
    parameter integer COEF_BITS = 15,
    parameter integer X_BITS    = 15,
    parameter integer SUM_BITS  = 33,
    parameter integer REAL_TAP  = -1,
    parameter integer HALVES    = 0,
    parameter integer LATE      = 0,
    parameter integer EARLY     = 0
) (
    input  wire                            clk,
    input  wire [TAPS*(3*COEF_BITS+2)-1:0] coefs,
    input  wire [            2*X_BITS-1:0] x,
    input  wire [          2*SUM_BITS-1:0] start,
    output wire [          2*SUM_BITS-1:0] sum
);

  localparam integer COEF = COEF_BITS;
  localparam integer TRIPLE = 3 * COEF + 2;
  localparam integer OWN_CLOCKS = 4;

  wire signed [X_BITS-1:0] x_re = x[0+:X_BITS], x_im = x[X_BITS+:X_BITS];
  wire signed [  X_BITS:0] x_both = x_re + x_im;
  wire [3*X_BITS:0] in_step, late_x;
  wire [TAPS*TRIPLE-1:0] late_coefs;
  reg signed [X_BITS-1:0] re, im;
  reg signed [X_BITS:0] both;

  igs_delay #(
      .BITS  (3 * X_BITS + 1),
      .CLOCKS(EARLY)
  ) early (
      .clk(clk),
      .in ({x_both, x}),
      .out(in_step)
  );
  igs_delay #(
      .BITS  (TAPS * TRIPLE + 3 * X_BITS + 1),
      .CLOCKS(`IGS_TAPS_CLOCKS + LATE - OWN_CLOCKS)
  ) spare (
      .clk(clk),
      .in ({coefs, in_step}),
      .out({late_coefs, late_x})
  );

  always @(posedge clk) {both, im, re} <= late_x;

  // Partial sums of the three products.
  wire signed [SUM_BITS-1:0] shared[0:TAPS], off_re[0:TAPS], onto_im[0:TAPS];

  assign shared[TAPS] = 0;
  assign {onto_im[TAPS], off_re[TAPS]} = start;

  genvar t;
  generate
    for (t = 0; t < TAPS; t = t + 1) begin : tap
      reg signed [COEF-1:0] c_re;
      reg signed [COEF:0] c_plus, c_minus;
      reg signed [SUM_BITS-1:0] k, k_re, k_im, sum_k, sum_re, sum_im;

      always @(posedge clk) begin
        {c_minus, c_plus, c_re} <= late_coefs[t*TRIPLE+:TRIPLE];

        if (t == REAL_TAP) begin
          k    <= 0;
          k_re <= c_minus * re;
          k_im <= c_plus * im;
        end else begin
          k    <= c_re * both;
          k_re <= c_plus * im;
          k_im <= c_minus * re;
        end

        sum_k  <= shared[t+1] + k;
        sum_re <= off_re[t+1] + k_re;
        sum_im <= onto_im[t+1] + k_im;
      end

      assign shared[t]  = sum_k;
      assign off_re[t]  = sum_re;
      assign onto_im[t] = sum_im;
    end
  endgenerate

  igs_add #(
      .BITS(SUM_BITS),
      .SUBTRACT(1),
      .HALVES(HALVES)
  ) real_part (
      .clk(clk),
      .a  (shared[0]),
      .b  (off_re[0]),
      .out(sum[0+:SUM_BITS])
  );
  igs_add #(
      .BITS  (SUM_BITS),
      .HALVES(HALVES)
  ) imaginary_part (
      .clk(clk),
      .a  (shared[0]),
      .b  (onto_im[0]),
      .out(sum[SUM_BITS+:SUM_BITS])
  );

endmodule

`default_nettype wire
