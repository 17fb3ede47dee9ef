// out = in * 2^amount / 2^DROP, rounded down, for PARTS numbers. The caller sees to it that the
// result fits OUT_BITS.
//
// Latency: IGS_SHIFT_CLOCKS. Takes a value every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_shift #(
    parameter integer IN_BITS     = 24,
    parameter integer AMOUNT_BITS = 3,   // more than 2
    parameter integer DROP        = 0,
    parameter integer OUT_BITS    = 31,  // DROP + OUT_BITS >= IN_BITS
    parameter integer PARTS       = 1,
    parameter integer SIGNED      = 1
) (
    input  wire                      clk,
    input  wire [ PARTS*IN_BITS-1:0] in,
    input  wire [   AMOUNT_BITS-1:0] amount,
    output wire [PARTS*OUT_BITS-1:0] out
);

  localparam integer BITS = DROP + OUT_BITS;
  localparam integer OWN_CLOCKS = 2;  // by fours, then by ones

  reg [1:0] ones;
  wire [PARTS*OUT_BITS-1:0] shifted;

  always @(posedge clk) ones <= amount[1:0];

  genvar p;
  generate
    for (p = 0; p < PARTS; p = p + 1) begin : part
      wire [IN_BITS-1:0] x = in[p*IN_BITS+:IN_BITS];
      wire negative = SIGNED != 0 && x[IN_BITS-1];
      // verilator lint_off UNUSEDSIGNAL
      reg [BITS:0] coarse, fine;  // only a slice is wanted
      // verilator lint_on UNUSEDSIGNAL

      always @(posedge clk) begin
        coarse <= {{BITS + 1 - IN_BITS{negative}}, x} << {amount[AMOUNT_BITS-1:2], 2'b0};
        fine   <= coarse << ones;
      end
      assign shifted[p*OUT_BITS+:OUT_BITS] = fine[DROP+:OUT_BITS];
    end
  endgenerate

  igs_delay #(
      .BITS  (PARTS * OUT_BITS),
      .CLOCKS(`IGS_SHIFT_CLOCKS - OWN_CLOCKS)
  ) spare (
      .clk(clk),
      .in (shifted),
      .out(out)
  );

endmodule

`default_nettype wire
