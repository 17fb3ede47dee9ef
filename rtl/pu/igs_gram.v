// Gram matrix G = H^H H / NR on a triangular systolic array, from one row of H a clock.
//
// User i's samples move along row i of the array, one column a clock. From the diagonal, user j's
// go down column j, where PE-A (i, j) sums conj(h_i) h_j. So column j finishes j clocks after
// column 0 and is read straight from its accumulators, while the next channel is already coming.
// PE-B i sums |h_i|^2 and xi_i = sum of h_re h_im, the correction that igs_cmac needs.
//
// Lane m-1 of `below` is G[user + m][user], and zero past the last row.
//
// Latency: column j leaves 6 + j clocks after the last row enters; xi_j 3 clocks before it.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_gram #(
    parameter integer NR = 128,
    parameter integer NT = 8,
    parameter integer OUT_BITS = `IGS_W_BITS,
    parameter integer OUT_FRAC = `IGS_W_FRAC
) (
    input wire clk,
    input wire rst,

    input  wire                        h_valid,
    input  wire                        h_first,
    input  wire                        h_last,
    input  wire [NT*2*`IGS_H_BITS-1:0] h_data,
    output wire [NT*2*`IGS_H_BITS-1:0] h_skewed, // user i comes i clocks late

    output wire                         xi_valid,
    output wire [       $clog2(NT)-1:0] xi_user,
    output wire [`IGS_DOT_BITS(NR)-1:0] xi,

    output wire                         valid,
    output wire [       $clog2(NT)-1:0] user,
    output reg  [         OUT_BITS-1:0] diagonal,
    output reg  [(NT-1)*2*OUT_BITS-1:0] below,
    output wire                         saturated
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer H = `IGS_H_BITS;
  localparam integer W = OUT_BITS;
  localparam integer SUM = `IGS_DOT_BITS(NR);
  localparam integer SHIFT = 2 * `IGS_H_FRAC + $clog2(NR) - OUT_FRAC;
  localparam integer HALF = SHIFT > 0 ? 1 << (SHIFT - 1) : 0;
  localparam integer READ_CLOCKS = 3;  // select, correct, saturate

  // Bit k: the row that entered k clocks ago. Column j adds it at k = j + 2.
  reg [NT:1] adding, restarting;
  reg [2:1] ending;
  reg [READ_CLOCKS:0] reading;
  wire selecting;
  wire [USER_BITS-1:0] next_user;

  always @(posedge clk) begin
    adding     <= {adding[NT-1:1], h_valid};
    restarting <= {restarting[NT-1:1], h_first};
    ending     <= {ending[1], h_valid && h_last};
    reading    <= {reading[READ_CLOCKS-1:0], selecting};
    if (rst) begin
      ending  <= 0;
      reading <= 0;
    end
  end

  igs_burst #(
      .NT(NT)
  ) columns (
      .clk  (clk),
      .rst  (rst),
      .start(ending[1]),
      .valid(selecting),
      .user (next_user)
  );
  igs_delay #(
      .BITS(USER_BITS)
  ) xi_delay (
      .clk(clk),
      .in (next_user),
      .out(xi_user)
  );
  igs_delay #(
      .BITS  (USER_BITS),
      .CLOCKS(READ_CLOCKS)
  ) user_delay (
      .clk(clk),
      .in (xi_user),
      .out(user)
  );
  assign xi_valid = reading[0];
  assign valid = reading[READ_CLOCKS];

  // ---- The array ----

  wire [2*H-1:0] h[0:NT*NT-1];  // at i * NT + j: user i in column j
  // The results of the PE-Bs shift down as the columns go by: entry k serves user j + k.
  wire [SUM-1:0] xis[0:NT], energies[0:NT];
  reg column_0;

  always @(posedge clk) column_0 <= ending[2];
  assign xis[NT]      = xis[NT-1];
  assign energies[NT] = energies[NT-1];
  assign xi           = xis[0];

  genvar i, j, m;
  generate
    for (i = 0; i < NT; i = i + 1) begin : row
      wire signed [H-1:0] re = h_data[2*i*H+:H], im = h_data[(2*i+1)*H+:H];
      wire [SUM-1:0] xi_sum, square_sum;
      reg signed [H:0] both;
      reg [SUM-1:0] xi_held, energy;

      assign h[i*NT] = {im, re};
      for (j = 1; j <= i; j = j + 1) begin : column
        igs_delay #(
            .BITS(2 * H)
        ) pass (
            .clk(clk),
            .in (h[i*NT+j-1]),
            .out(h[i*NT+j])
        );
      end
      assign h_skewed[2*i*H+:2*H] = h[i*NT+i];

      // PE-B: |h|^2 = (re + im)^2 - 2 re im.
      igs_mac #(
          .BITS(H),
          .SUM_BITS(SUM)
      ) xi_mac (
          .clk(clk),
          .a(re),
          .b(im),
          .add(adding[1]),
          .restart(restarting[1]),
          .sum(xi_sum)
      );
      igs_mac #(
          .BITS(H + 1),
          .SUM_BITS(SUM),
          .START(HALF)
      ) square_mac (
          .clk(clk),
          .a(both),
          .b(both),
          .add(adding[2]),
          .restart(restarting[2]),
          .sum(square_sum)
      );
      always @(posedge clk) begin
        both    <= re + im;
        xi_held <= ending[2] ? xi_sum : xis[i+1];
        energy  <= column_0 ? square_sum : energies[i+1];
      end
      assign xis[i]      = xi_held;
      assign energies[i] = energy;
    end
  endgenerate

  // ---- Read-out: a lane for each diagonal ----

  reg [SUM-1:0] xi_2, power;
  reg [NT-1:0] clipped;
  wire [NT-1:0] clipping;
  wire [W-1:0] diagonal_rounded;
  wire [(NT-1)*2*W-1:0] below_rounded;

  igs_round #(
      .IN_BITS(SUM),
      .SHIFT(SHIFT),
      .OUT_BITS(W),
      .HALF_ADDED(1)
  ) diagonal_round (
      .in(power),
      .out(diagonal_rounded),
      .clipped(clipping[0])
  );

  generate
    for (m = 1; m < NT; m = m + 1) begin : lane
      localparam integer LENGTH = NT - m;
      localparam [(1<<USER_BITS)-1:0] COLUMNS = (1 << LENGTH) - 1;

      wire [2*SUM-1:0] sums[0:(1<<USER_BITS)-1];
      for (j = 0; j < 1 << USER_BITS; j = j + 1) begin : column
        if (j < LENGTH) begin : pe_a
          igs_cmac #(
              .BITS(H),
              .SUM_BITS(SUM),
              .START(HALF)
          ) cmac (
              .clk(clk),
              .a(h[(j+m)*NT+j]),
              .b(h[j*NT+j]),
              .add(adding[j+2]),
              .restart(restarting[j+2]),
              .sum(sums[j])
          );
        end else begin : past_the_end
          // Anything will do; this choice makes the multiplexer smallest.
          assign sums[j] = sums[j-(1<<($clog2(j+1)-1))];
        end
      end

      reg [SUM-1:0] raw_re, raw_im, excess_re, excess_im, re, im;
      reg [2:1] in_matrix;
      wire outside;
      wire [USER_BITS-1:0] selected;  // the lane's own copy, for its wide multiplexer

      igs_delay #(
          .BITS(USER_BITS),
          .FLOP(1)
      ) copy (
          .clk(clk),
          .in (next_user),
          .out(selected)
      );

      always @(posedge clk) begin
        {raw_im, raw_re} <= sums[selected];
        excess_re        <= xis[m] + xis[0];
        excess_im        <= xis[m] - xis[0];
        re               <= raw_re - excess_re;
        im               <= raw_im - excess_im;
        in_matrix        <= {in_matrix[1], COLUMNS[xi_user]};
      end

      wire [2*W-1:0] rounded;
      igs_round #(
          .IN_BITS(SUM),
          .SHIFT(SHIFT),
          .OUT_BITS(W),
          .PARTS(2),
          .HALF_ADDED(1)
      ) round (
          .in({im, re}),
          .out(rounded),
          .clipped(outside)
      );
      assign below_rounded[(m-1)*2*W+:2*W] = in_matrix[2] ? rounded : {2 * W{1'b0}};
      assign clipping[m] = in_matrix[2] && outside;
    end
  endgenerate

  always @(posedge clk) begin
    xi_2     <= xis[0] << 1;
    power    <= energies[0] - xi_2;
    diagonal <= diagonal_rounded;
    below    <= below_rounded;
    clipped  <= clipping;
  end

  assign saturated = |clipped;

endmodule

`default_nettype wire
