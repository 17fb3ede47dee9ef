// Real multiply-accumulate over LANES products a clock: sum = START + all a * b of a frame.
//
// Lane l comes l clocks after lane 0, so the products add up along a chain of DSP blocks. With
// one lane the accumulator is the block's own. `add` and `restart` come in the clock before a
// beat shows in `sum`. The sum is modulo 2^SUM_BITS.
//
// Latency: 2 clocks with one lane, else 2 + LANES from lane 0.
`default_nettype none
`include "igs_timescale.vh"

module igs_mac #(
    parameter integer LANES    = 1,
    parameter integer BITS     = 16,
    parameter integer SUM_BITS = 38,
    parameter integer START    = 0
) (
    input  wire                        clk,
    input  wire       [LANES*BITS-1:0] a,
    input  wire       [LANES*BITS-1:0] b,
    input  wire                        add,
    input  wire                        restart,
    output reg signed [  SUM_BITS-1:0] sum
);

  localparam signed [SUM_BITS-1:0] FIRST = {{SUM_BITS - 32{1'b0}}, START[31:0]};

  wire signed [SUM_BITS-1:0] so_far[0:LANES-1];

  genvar l;
  generate
    for (l = 0; l < LANES; l = l + 1) begin : lane
      reg signed [SUM_BITS-1:0] product;
      always @(posedge clk) product <= $signed(a[l*BITS+:BITS]) * $signed(b[l*BITS+:BITS]);

      if (LANES == 1) begin : alone
        assign so_far[l] = product;
      end else begin : chained
        reg signed [SUM_BITS-1:0] partial;
        if (l == 0) begin : head
          always @(posedge clk) partial <= product;
        end else begin : link
          always @(posedge clk) partial <= so_far[l-1] + product;
        end
        assign so_far[l] = partial;
      end
    end
  endgenerate

  always @(posedge clk) if (add) sum <= so_far[LANES-1] + (restart ? FIRST : sum);

endmodule

`default_nettype wire
