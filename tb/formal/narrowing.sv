// igs_round, or with SHIFT = 0 igs_saturate, against its definition in whole numbers.
module narrowing #(
    parameter int IN_BITS = 2, OUT_BITS = 1, SIGNED = 1, PARTS = 1, SHIFT = 0, HALF_ADDED = 0
) (
    input [PARTS*IN_BITS-1:0] in
);
  localparam longint HIGHEST = (64'sd1 << OUT_BITS - SIGNED) - 1, LOWEST = SIGNED ? -HIGHEST - 1 : 0;
  localparam longint HALF = HALF_ADDED || SHIFT < 0 ? 0 : 64'sd1 << SHIFT >> 1;

  wire [PARTS*OUT_BITS-1:0] out, wanted;
  wire [PARTS-1:0] outside;
  wire clipped;

  if (SHIFT == 0) igs_saturate #(.IN_BITS(IN_BITS), .OUT_BITS(OUT_BITS), .PARTS(PARTS), .SIGNED(SIGNED)) dut (.*);
  else
    igs_round #(
        .IN_BITS(IN_BITS), .OUT_BITS(OUT_BITS), .PARTS(PARTS), .SIGNED(SIGNED), .SHIFT(SHIFT), .HALF_ADDED(HALF_ADDED)
    ) dut (.*);

  for (genvar p = 0; p < PARTS; p++) begin : part
    wire [IN_BITS-1:0] word = in[p*IN_BITS+:IN_BITS];
    wire signed [63:0] x = signed'({SIGNED && word[IN_BITS-1], word});
    wire signed [63:0] nearest = SHIFT < 0 ? x <<< -SHIFT : x + HALF >>> SHIFT;
    assign outside[p] = nearest > HIGHEST || nearest < LOWEST;
    assign wanted[p*OUT_BITS+:OUT_BITS] = nearest > HIGHEST ? HIGHEST : nearest < LOWEST ? LOWEST : nearest;
  end

  always_comb is_nearest_and_clipped : assert (out == wanted && clipped == |outside);
endmodule
