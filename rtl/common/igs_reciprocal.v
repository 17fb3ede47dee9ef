// Reciprocal of an unsigned integer: out = 2^(IN_BITS - 1 + MANTISSA_FRAC) / in.
//
// in is normalised by its leading one, so one table serves the whole range. Each entry is the
// reciprocal of the middle of its interval, which bounds the relative error near 2^-11.
// A result past OUT_BITS, and in = 0, give the largest result and `clipped`.
//
// Latency: IGS_RECIPROCAL_CLOCKS. Takes a value every clock.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_reciprocal #(
    parameter integer IN_BITS  = 17,
    parameter integer OUT_BITS = 24   // less than IN_BITS + MANTISSA_BITS
) (
    input  wire                clk,
    input  wire [ IN_BITS-1:0] in,
    output wire [OUT_BITS-1:0] out,
    output wire                clipped
);

  localparam integer ADDR_BITS = `IGS_TABLE_ADDR_BITS;
  localparam integer ENTRIES = 1 << ADDR_BITS;
  localparam integer BITS = `IGS_MANTISSA_BITS;
  localparam integer COUNT_BITS = $clog2(IN_BITS + 1);
  localparam integer ROOM = OUT_BITS - BITS;
  localparam integer SHIFT_BITS = `IGS_INDEX_BITS(ROOM + 1);  // a longer shift clips
  // The table is cut into slices of its word. Where the last clock has little to shift, it is cut
  // into pieces of its addresses instead, which are faster to read, and that clock picks one.
  localparam integer PIECES = ROOM < 2 ? 8 : 1;
  localparam integer PIECE_BITS = ADDR_BITS - $clog2(PIECES);
  localparam integer SLICE = PIECES == 1 && BITS % 3 == 0 ? BITS / 3 : BITS;
  localparam integer OWN_CLOCKS = 4;

  function [COUNT_BITS-1:0] leading_zeros(input [IN_BITS-1:0] value);
    integer count;
    begin
      leading_zeros = IN_BITS[COUNT_BITS-1:0];
      for (count = IN_BITS - 1; count >= 0; count = count - 1)
      if (value[IN_BITS-1-count]) leading_zeros = count[COUNT_BITS-1:0];
    end
  endfunction

  // A slice of 1 / (1 + (index + 1/2) / ENTRIES), rounded. Worked out at elaboration.
  function [SLICE-1:0] entry(input integer index, input integer lowest);
    // verilator lint_off UNUSEDSIGNAL
    integer nearest;  // only a slice is wanted
    // verilator lint_on UNUSEDSIGNAL
    begin
      nearest = (((4 * ENTRIES) << `IGS_MANTISSA_FRAC) / (2 * (ENTRIES + index) + 1) + 1) >> 1;
      nearest = nearest >> lowest;
      entry   = nearest[SLICE-1:0];
    end
  endfunction

  reg [IN_BITS-1:0] x;
  reg [COUNT_BITS-1:0] zeros, zeros_2;
  reg [SHIFT_BITS-1:0] zeros_3;
  wire [PIECES*BITS-1:0] read;
  wire [BITS-1:0] mantissa;
  reg [OUT_BITS-1:0] result;
  reg too_large, too_large_2;

  // verilator lint_off UNUSEDSIGNAL
  wire [IN_BITS-1:0] normalised = x << zeros;  // the address skips the leading one and the tail
  // verilator lint_on UNUSEDSIGNAL

  // In LUTs the look-up takes one clock; a block RAM at this clock rate would take two. Each part
  // of the table has its own copy of the address, which would otherwise drive hundreds of LUTs.
  genvar s;
  generate
    for (s = 0; s < PIECES * BITS; s = s + SLICE) begin : slice
      // Vivado reads the first attribute, and Yosys the second.
      (* rom_style = "distributed", ram_block = "logic" *)
      reg [SLICE-1:0] entries[0:(1<<PIECE_BITS)-1];
      reg [SLICE-1:0] found;
      wire [PIECE_BITS-1:0] address;

      integer a;
      initial
        for (a = 0; a < 1 << PIECE_BITS; a = a + 1)
          entries[a] = entry(((s / BITS) << PIECE_BITS) + a, s % BITS);

      igs_delay #(
          .BITS(PIECE_BITS),
          .FLOP(1)
      ) copy (
          .clk(clk),
          .in (normalised[IN_BITS-2-ADDR_BITS+PIECE_BITS-:PIECE_BITS]),
          .out(address)
      );
      always @(posedge clk) found <= entries[address];
      assign read[s+:SLICE] = found;
    end

    if (PIECES > 1) begin : pieces
      wire [BITS-1:0] words[0:PIECES-1];
      reg [$clog2(PIECES)-1:0] piece_2, piece_3;

      for (s = 0; s < PIECES; s = s + 1) begin : each
        assign words[s] = read[s*BITS+:BITS];
      end
      always @(posedge clk) {piece_3, piece_2} <= {piece_2, normalised[IN_BITS-2-:$clog2(PIECES)]};
      assign mantissa = words[piece_3];
    end else begin : whole
      assign mantissa = read;
    end
  endgenerate

  always @(posedge clk) begin
    x           <= in;
    zeros       <= leading_zeros(in);

    zeros_2     <= zeros;

    zeros_3     <= zeros_2[SHIFT_BITS-1:0];
    too_large   <= zeros_2 > ROOM[COUNT_BITS-1:0];

    result      <= too_large ? {OUT_BITS{1'b1}} : {{ROOM{1'b0}}, mantissa} << zeros_3;
    too_large_2 <= too_large;
  end

  igs_delay #(
      .BITS  (OUT_BITS + 1),
      .CLOCKS(`IGS_RECIPROCAL_CLOCKS - OWN_CLOCKS)
  ) spare (
      .clk(clk),
      .in ({too_large_2, result}),
      .out({clipped, out})
  );

endmodule

`default_nettype wire
