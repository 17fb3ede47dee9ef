// The channel's half of the 2-term Neumann inverse: 1/d_i and C = -D^-1 E, a row each clock.
//
// E is Hermitian, so row i is complete with column i: the part right of the diagonal is that
// column, conjugated, and the part left of it came with the columns before. Lane t of a row
// holds column (i - 1 - t) mod NT, as igs_band takes it.
// Formats: W or PACKED, N0 in; D, RECIP, COEF out.
//
// Latency: 9 clocks. Columns come on consecutive clocks.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_normalise #(
    parameter integer NT         = 8,
    parameter integer COMPRESS_W = 1
) (
    input wire clk,
    input wire rst,

    input wire                                           gram_valid,
    input wire [                         $clog2(NT)-1:0] gram_user,
    input wire [                       `IGS_ID_BITS-1:0] gram_id,
    input wire [         `IGS_GRAM_BITS(COMPRESS_W)-1:0] gram_diagonal,
    input wire [(NT-1)*2*`IGS_GRAM_BITS(COMPRESS_W)-1:0] gram_below,
    input wire [                       `IGS_N0_BITS-1:0] gram_n0,
    input wire                                           gram_saturated,

    output wire                               row_valid,
    output wire [             $clog2(NT)-1:0] row_user,
    output wire [           `IGS_ID_BITS-1:0] row_id,
    output wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs,
    output wire [        `IGS_RECIP_BITS-1:0] row_recip,
    output wire [            `IGS_D_BITS-1:0] row_d,
    output wire [           `IGS_N0_BITS-1:0] row_n0,
    output wire                               row_saturated
);

  localparam integer USER_BITS = $clog2(NT);
  localparam integer GRAM = `IGS_GRAM_BITS(COMPRESS_W);
  localparam integer W = `IGS_W_BITS;
  localparam integer D = `IGS_D_BITS;
  localparam integer COEF = `IGS_COEF_BITS;
  localparam integer RECIP_AT = 1 + `IGS_RECIPROCAL_CLOCKS;
  localparam integer CLOCKS = RECIP_AT + `IGS_SCALE_CLOCKS;

  reg [CLOCKS:1] valid;
  always @(posedge clk) begin
    valid <= {valid[CLOCKS-1:1], gram_valid};
    if (rst) valid <= 0;
  end
  assign row_valid = valid[CLOCKS];

  wire [W-1:0] power;  // never negative
  reg [D-1:0] d;
  wire [`IGS_RECIP_BITS-1:0] recip;
  wire recip_clipped, too_weak, was_saturated;
  wire [NT-2:0] clipped;

  igs_decompress #(
      .COMPRESS_W(COMPRESS_W)
  ) diagonal (
      .in (gram_diagonal),
      .out(power)
  );
  always @(posedge clk)
    d <= {power, {`IGS_D_FRAC - `IGS_W_FRAC{1'b0}}} + {{D - `IGS_N0_BITS{1'b0}}, gram_n0};
  igs_reciprocal #(
      .IN_BITS (D),
      .OUT_BITS(`IGS_RECIP_BITS)
  ) reciprocal (
      .clk(clk),
      .in(d),
      .out(recip),
      .clipped(recip_clipped)
  );

  igs_delay #(
      .BITS  (USER_BITS + `IGS_ID_BITS + `IGS_N0_BITS + 1),
      .CLOCKS(CLOCKS),
      .FLOP  (1)
  ) side_delay (
      .clk(clk),
      .in ({gram_user, gram_id, gram_n0, gram_saturated}),
      .out({row_user, row_id, row_n0, was_saturated})
  );
  igs_delay #(
      .BITS  (D),
      .CLOCKS(CLOCKS - 1),
      .FLOP  (1)
  ) d_delay (
      .clk(clk),
      .in (d),
      .out(row_d)
  );
  igs_delay #(
      .BITS  (`IGS_RECIP_BITS),
      .CLOCKS(`IGS_SCALE_CLOCKS)
  ) recip_delay (
      .clk(clk),
      .in (recip),
      .out(row_recip)
  );
  igs_delay #(
      .CLOCKS(`IGS_SCALE_CLOCKS),
      .FLOP  (1)
  ) weak_delay (
      .clk(clk),
      .in (recip_clipped),
      .out(too_weak)
  );

  genvar t;
  generate
    for (t = 0; t < NT - 1; t = t + 1) begin : lane
      localparam integer BELOW = t + 1;
      localparam integer ABOVE = NT - BELOW;

      wire [2*GRAM-1:0] right = gram_below[(ABOVE-1)*2*GRAM+:2*GRAM];
      wire [2*GRAM-1:0] left, entry;
      wire takes_left = gram_user >= BELOW[USER_BITS-1:0];
      wire is_left;

      igs_delay #(
          .BITS  (2 * GRAM),
          .CLOCKS(BELOW)
      ) transpose (
          .clk(clk),
          .in (gram_below[(BELOW-1)*2*GRAM+:2*GRAM]),
          .out(left)
      );
      igs_delay #(
          .BITS  (2 * GRAM + 1),
          .CLOCKS(RECIP_AT - 1),
          .FLOP  (1)
      ) until_recip (
          .clk(clk),
          .in ({takes_left, takes_left ? left : right}),
          .out({is_left, entry})
      );

      wire [W-1:0] re, im;
      reg [W:0] minus_e_re, minus_e_im;

      igs_decompress #(
          .COMPRESS_W(COMPRESS_W)
      ) real_part (
          .in (entry[0+:GRAM]),
          .out(re)
      );
      igs_decompress #(
          .COMPRESS_W(COMPRESS_W)
      ) imaginary_part (
          .in (entry[GRAM+:GRAM]),
          .out(im)
      );

      always @(posedge clk) begin
        minus_e_re <= -{re[W-1], re};
        minus_e_im <= ({im[W-1], im} ^ {W + 1{is_left}}) + {{W{1'b0}}, is_left};
      end

      igs_scale #(
          .GAIN_BITS(`IGS_RECIP_BITS),
          .IN_BITS(W + 1),
          .OUT_BITS(COEF),
          .PARTS(2),
          .SHIFT(`IGS_RECIP_FRAC + `IGS_W_FRAC - `IGS_COEF_FRAC)
      ) mul_a (
          .clk(clk),
          .gain(recip),
          .in({minus_e_im, minus_e_re}),
          .out(row_coefs[t*2*COEF+:2*COEF]),
          .clipped(clipped[t])
      );
    end
  endgenerate

  // An absent user has nothing to scale, so its reciprocal may clip.
  assign row_saturated = was_saturated || |clipped ||
      (too_weak && row_d != {{D - `IGS_N0_BITS{1'b0}}, row_n0});

endmodule

`default_nettype wire
