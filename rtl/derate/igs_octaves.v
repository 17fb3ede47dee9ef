// By how many octaves a user's rho must fall, and whether its estimate is worth nothing.
//
//   share = log w_i, or with K > 1 log (r_i w / r)
//   first = share + max(5/4 log (mean d / d_i) + LEAK, 0) + power log w
//   error = first + max(power max(log (w^2 / r), 0) - (K - 1), 0)
//   with K > 1, the larger of error - 2^pace K^(3/4) and min(first, left), where
//   left  = share - pace - log rho, or with early stopping share - 2 pace - log rho
//   with COMPRESS_W, at least coarse = log NT - 9/4 log d_i - COARSE
//   shift = error + log rho + 2 max(error + STEEP, 0) if the error counts, and at least `noise`
//   erased if error > log mu - HOPELESS
//
// `power` is the start's terms of the Neumann series, less one with K = 0. Logarithms count eighths
// of an octave. Those at the inputs are of words, and `log_mean` is that of igs_powers.
//
// Latency: 5 clocks. Takes a user every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_octaves #(
    parameter integer NT         = 8,
    parameter integer COMPRESS_W = 1
) (
    input wire clk,

    input wire [`IGS_DERATE_LOG_BITS-1:0] log_w_i,
    input wire [`IGS_DERATE_LOG_BITS-1:0] log_r_i,
    input wire [`IGS_DERATE_LOG_BITS-1:0] log_d_i,
    input wire [    `IGS_OCTAVE_BITS-1:0] noise,

    input wire [`IGS_DERATE_LOG_BITS-1:0] log_w,
    input wire [`IGS_DERATE_LOG_BITS-1:0] log_w_over_r,
    input wire [  `IGS_DERATE_LOG_BITS:0] log_mean,
    input wire [      `IGS_PACE_BITS-1:0] pace,

    input wire [         `IGS_K_BITS-1:0] further,     // iterations after the first
    input wire [`IGS_DERATE_LOG_BITS-1:0] log_rounds,  // of K, as the decay counts it
    input wire                            bare,        // K = 0
    input wire                            repeats,     // K > 1
    input wire                            early_stop,
    input wire [     `IGS_START_BITS-1:0] start,
    input wire                            dense,       // 256-QAM
    input wire                            is_void,

    input wire [             `IGS_MU_BITS-1:0] mu,
    input wire [`IGS_RHO_BITS-1:`IGS_RHO_FRAC] whole_rho,
    input wire                                 noiseless,

    output reg [`IGS_OCTAVE_BITS-1:0] shift,
    output reg                        erased
);

  localparam integer LOG = `IGS_DERATE_LOG_BITS;
  localparam integer FRAC = `IGS_DERATE_LOG_FRAC;
  localparam integer PACE = `IGS_PACE_BITS;
  localparam integer SHIFT = `IGS_OCTAVE_BITS;
  localparam integer K = `IGS_K_BITS;
  localparam integer WHOLE_RHO = `IGS_RHO_BITS - `IGS_RHO_FRAC;
  localparam integer DECAY = 8;  // bits; 32 octaves leave no error that counts
  localparam integer ERROR = DECAY + 3;
  localparam integer NO_DECAY = -(FRAC << FRAC), ALL_DECAY = (DECAY - FRAC) << FRAC;

  // What turns the logs of words into those of values, with the rule's constants.
  localparam integer ONE = `IGS_LOG_OF_ONE;
  localparam integer OFFSET_0 = -ONE, OFFSET_1 = -2 * ONE, OFFSET_2 = -3 * ONE;  // by the power
  localparam integer OFFSET_BARE = OFFSET_1 + `IGS_DERATE_BARE;
  localparam integer OFFSET_LEFT = `IGS_DERATE_NOISE - ONE - `IGS_LOG_SHORTFALL;
  localparam integer SLACK = `IGS_DERATE_SLACK - `IGS_LOG_SHORTFALL;
  localparam integer LATE_SLACK = `IGS_DERATE_LATE_SLACK - `IGS_LOG_SHORTFALL;
  localparam signed [ERROR-1:0] HARMLESS = -`IGS_DERATE_HARMLESS, STEEP = -`IGS_DERATE_STEEP;
  localparam signed [ERROR-1:0] HARMLESS_256 = -`IGS_DERATE_HARMLESS_256;
  localparam signed [ERROR-1:0] NONE = 0;
  localparam integer MU_OF_ONE = (`IGS_MU_FRAC << FRAC) - `IGS_LOG_SHORTFALL;
  localparam integer OFFSET_BEARABLE = -MU_OF_ONE - `IGS_DERATE_HOPELESS;
  localparam integer D_OF_ONE = (`IGS_D_FRAC - 1) << FRAC;
  localparam integer OFFSET_COARSE = ($clog2(NT) << FRAC) + 9 * D_OF_ONE / 4 - `IGS_DERATE_COARSE;

  function signed [ERROR-1:0] wide(input [LOG-1:0] log);
    wide = {{ERROR - LOG{1'b0}}, log};
  endfunction

  wire zero = start == `IGS_START_ZERO;
  wire neumann = !zero && start != `IGS_START_DIAGONAL;
  wire twice = neumann && !bare;
  wire once = neumann ? bare : !zero && !bare;
  wire signed [ERROR-1:0] offset = twice ? OFFSET_2[ERROR-1:0] :
      neumann ? OFFSET_BARE[ERROR-1:0] : once ? OFFSET_1[ERROR-1:0] : OFFSET_0[ERROR-1:0];
  wire signed [ERROR-1:0] wide_pace = {{ERROR - PACE{pace[PACE-1]}}, pace};
  wire [LOG-1:0] next_log_rho, next_log_mu;

  // Each group of registers is a clock later than the one before.
  reg signed [ERROR-1:0] share, leak, series, divergence, slowness, strength;
  reg signed [PACE-1:0] log_decay;
  reg [LOG-1:0] log_rho, log_mu;
  reg [K-1:0] late_further;
  reg [  1:0] power;

  reg signed [ERROR-1:0] first, left, overshoot, coarse;
  reg [DECAY-1:0] decay;
  reg [LOG-1:0] late_log_rho, late_log_mu;

  // The error is the larger of the first two. Both go on, which saves the clock of choosing.
  reg signed [ERROR-1:0] iterated, settled, level, steep_level, bearable;

  reg signed [ERROR-1:0] iterated_excess, settled_excess;
  reg is_settled, counts, hopeless;

  function signed [ERROR-1:0] excess_of(input signed [ERROR-1:0] error);
    excess_of = error > STEEP ? error + (error << 1) + steep_level : error + level;
  endfunction

  reg [2:1] repeating;  // bit k: K > 1, for the user that entered k clocks ago
  wire [SHIFT-1:0] late_noise;
  wire late_dense, spared, no_estimate;

  // 2^log_decay: a one and the fraction's bits, in the place that the whole part gives.
  wire [FRAC-1:0] place = log_decay[FRAC+:FRAC] + FRAC[FRAC-1:0];
  // verilator lint_off UNUSEDSIGNAL
  wire [DECAY+FRAC-1:0] raised = {{DECAY - 1{1'b0}}, 1'b1, log_decay[FRAC-1:0]} << place;
  wire [ERROR-1:0] excess = is_settled ? settled_excess : iterated_excess;  // for its whole octaves
  // verilator lint_on UNUSEDSIGNAL
  wire signed [ERROR-1:0]
      raised_divergence = power[1] ? divergence << 1 : power[0] ? divergence : NONE;
  wire signed [ERROR-1:0] slack = repeating[2] ? LATE_SLACK[ERROR-1:0] : SLACK[ERROR-1:0];
  wire signed [ERROR-1:0] harmless = late_dense ? HARMLESS_256 : HARMLESS;
  // The three comparisons for `settled` run side by side.
  wire takes_left = repeating[2] && left < first;
  wire takes_coarse = COMPRESS_W != 0 && (coarse > first || (repeating[2] && coarse > left));
  // An error that is not hopeless sets at most one bit above SHIFT.
  wire [SHIFT-1:0] octaves = excess[FRAC+:SHIFT] | {SHIFT{excess[FRAC+SHIFT]}};

  igs_log2 #(
      .IN_BITS(WHOLE_RHO),
      .FRAC(FRAC)
  ) of_rho (
      .in (whole_rho | {WHOLE_RHO{noiseless}}),
      .out(next_log_rho)
  );
  igs_log2 #(
      .IN_BITS(`IGS_MU_BITS),
      .FRAC(FRAC)
  ) of_mu (
      .in (mu),
      .out(next_log_mu)
  );
  igs_delay #(
      .CLOCKS(3),
      .FLOP  (1)
  ) dense_delay (
      .clk(clk),
      .in (dense),
      .out(late_dense)
  );
  igs_delay #(
      .BITS  (SHIFT + 2),
      .CLOCKS(4),
      .FLOP  (1)
  ) side_delay (
      .clk(clk),
      .in ({noise, is_void || mu == 0, zero && bare}),
      .out({late_noise, spared, no_estimate})
  );

  always @(posedge clk) begin
    repeating <= {repeating[1], repeats};

    share <= repeats ? wide(log_r_i) + wide(log_w_over_r) : wide(log_w_i);
    leak <= {{ERROR - LOG - 1{1'b0}}, log_mean} - wide(log_d_i) - wide(log_d_i >> 2);
    strength <= (wide(log_d_i) << 1) + wide(log_d_i >> 2);
    series <= (twice ? wide(log_w) << 1 : once ? wide(log_w) : NONE) + offset;
    divergence <= wide(log_w) + wide(log_w_over_r) - ONE[ERROR-1:0];
    slowness <= OFFSET_LEFT[ERROR-1:0] - (early_stop ? wide_pace << 1 : wide_pace);
    log_decay <= pace + {{PACE - LOG{1'b0}}, log_rounds} -
        {{PACE - LOG + 2{1'b0}}, log_rounds[LOG-1:2]};
    {log_rho, log_mu, late_further, power} <= {next_log_rho, next_log_mu, further, twice, once};

    first <= share + (leak[ERROR-1] ? NONE : leak) + series;
    coarse <= OFFSET_COARSE[ERROR-1:0] - strength;
    {late_log_rho, late_log_mu} <= {log_rho, log_mu};
    left <= share + slowness - wide(log_rho);
    overshoot <= raised_divergence - {{ERROR - K - FRAC{1'b0}}, late_further, {FRAC{1'b0}}};
    if (!repeating[1] || log_decay < $signed(NO_DECAY[PACE-1:0])) decay <= 0;
    else decay <= log_decay < $signed(ALL_DECAY[PACE-1:0]) ? raised[FRAC+:DECAY] : {DECAY{1'b1}};

    iterated <= first + (overshoot[ERROR-1] ? NONE : overshoot) - {{ERROR - DECAY{1'b0}}, decay};
    settled <= takes_coarse ? coarse : takes_left ? left : first;
    level <= wide(late_log_rho) - slack;
    steep_level <= wide(late_log_rho) - slack - (STEEP << 1);
    bearable <= wide(late_log_mu) + OFFSET_BEARABLE[ERROR-1:0];

    iterated_excess <= excess_of(iterated);
    settled_excess <= excess_of(settled);
    is_settled <= settled > iterated;
    counts <= iterated > harmless || settled > harmless;
    hopeless <= iterated > bearable || settled > bearable;

    shift <= counts && !excess[ERROR-1] && octaves > late_noise ? octaves : late_noise;
    erased <= no_estimate || hopeless;
    if (spared) {shift, erased} <= 0;
  end

endmodule

`default_nettype wire
