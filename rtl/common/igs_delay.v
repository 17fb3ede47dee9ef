// Delay line for data. It has no reset, so it packs into shift-register LUTs.
//
// Those are five times slower to read than a flip-flop. With FLOP the last stage stays a flip-flop
// of its own: it moves into neither those nor a DSP block, and is merged with no twin.
//
// Latency: CLOCKS, which may be 0. Less means that the pipeline constants do not fit together.
`default_nettype none
`include "igs_timescale.vh"

module igs_delay #(
    parameter integer BITS   = 1,
    parameter integer CLOCKS = 1,
    parameter integer FLOP   = 0
) (
    // verilator lint_off UNUSEDSIGNAL
    input  wire            clk,  // unused when CLOCKS = 0
    // verilator lint_on UNUSEDSIGNAL
    input  wire [BITS-1:0] in,
    output wire [BITS-1:0] out
);

  localparam integer LAST = CLOCKS < 0 ? 0 : CLOCKS;

  genvar k;
  generate
    if (CLOCKS < 0) begin : too_early
      CLOCKS_must_cover_the_registers_on_this_path refused ();
    end

    for (k = 0; k <= LAST; k = k + 1) begin : stage
      wire [BITS-1:0] value;
      if (k == 0) begin : source
        assign value = in;
      end else if (k == CLOCKS && FLOP != 0) begin : flop
        (* keep = "true", shreg_extract = "no" *) reg [BITS-1:0] held;
`ifdef YOSYS  // which looks for the attribute on the process
        (* keep *)
`endif
        always @(posedge clk) held <= stage[k-1].value;
        assign value = held;
      end else begin : register
        reg [BITS-1:0] held;
        always @(posedge clk) held <= stage[k-1].value;
        assign value = held;
      end
    end
  endgenerate

  assign out = stage[LAST].value;

endmodule

`default_nettype wire
