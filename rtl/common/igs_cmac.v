// Complex multiply-accumulate of conj(a) b with two multipliers a lane (Winograd's identity):
//
//   re = (a_re + b_im)(a_im + b_re) - a_re a_im - b_re b_im
//   im = (a_re - b_re)(a_im + b_im) - a_re a_im + b_re b_im
//
// This module sums the first products. The other two each depend on one operand, so the caller
// sums them once for a whole row or column of these and corrects the result, exactly.
//
// The left sum of each product is the DSP block's pre-adder. LATE adds a register inside the block,
// for operands whose own register belongs to a memory and cannot move there.
//
// Latency: 1 + LATE clocks more than igs_mac, whose lane skew and controls it shares.
`default_nettype none
`include "igs_timescale.vh"

module igs_cmac #(
    parameter integer LANES    = 1,
    parameter integer BITS     = 15,
    parameter integer SUM_BITS = 38,
    parameter integer START    = 0,
    parameter integer LATE     = 0
) (
    input  wire                    clk,
    input  wire [LANES*2*BITS-1:0] a,
    input  wire [LANES*2*BITS-1:0] b,
    input  wire                    add,
    input  wire                    restart,
    output wire [  2*SUM_BITS-1:0] sum
);

  localparam integer WIDE = BITS + 1;

  wire [LANES*WIDE-1:0] re_left, re_right, im_left, im_right;

  genvar l;
  generate
    for (l = 0; l < LANES; l = l + 1) begin : lane
      wire signed [BITS-1:0] a_re = a[2*l*BITS+:BITS], a_im = a[(2*l+1)*BITS+:BITS];
      wire signed [BITS-1:0] b_re = b[2*l*BITS+:BITS], b_im = b[(2*l+1)*BITS+:BITS];
      wire signed [WIDE-1:0] re_outside = a_im + b_re, im_outside = a_im + b_im;
      wire signed [BITS-1:0] late_a_re, late_b_re, late_b_im;
      reg signed [WIDE-1:0] re_inside, im_inside;

      igs_delay #(
          .BITS  (3 * BITS),
          .CLOCKS(LATE)
      ) left (
          .clk(clk),
          .in ({a_re, b_re, b_im}),
          .out({late_a_re, late_b_re, late_b_im})
      );
      igs_delay #(
          .BITS  (2 * WIDE),
          .CLOCKS(1 + LATE)
      ) right (
          .clk(clk),
          .in ({re_outside, im_outside}),
          .out({re_right[l*WIDE+:WIDE], im_right[l*WIDE+:WIDE]})
      );

      always @(posedge clk) begin
        re_inside <= late_a_re + late_b_im;
        im_inside <= late_a_re - late_b_re;
      end
      assign re_left[l*WIDE+:WIDE] = re_inside;
      assign im_left[l*WIDE+:WIDE] = im_inside;
    end
  endgenerate

  igs_mac #(
      .LANES(LANES),
      .BITS(WIDE),
      .SUM_BITS(SUM_BITS),
      .START(START)
  ) real_part (
      .clk(clk),
      .a(re_left),
      .b(re_right),
      .add(add),
      .restart(restart),
      .sum(sum[0+:SUM_BITS])
  );
  igs_mac #(
      .LANES(LANES),
      .BITS(WIDE),
      .SUM_BITS(SUM_BITS),
      .START(START)
  ) imaginary_part (
      .clk(clk),
      .a(im_left),
      .b(im_right),
      .add(add),
      .restart(restart),
      .sum(sum[SUM_BITS+:SUM_BITS])
  );

endmodule

`default_nettype wire
