"""Which of a design's checks may fire before the first reset."""

from igs_tb.sim.start_up import Checks

CHECKS = """\
`define AT_START(c) initial assert (c);
`define ALSO(c) `AT_START(c)
module top #(parameter W = 1, localparam V = 2) (input clk, state, output reg next); /* a comment
  of two lines */
  initial if (W > 1) $error("end");  // once
    else $error;  // once
  always @(posedge clk) assert (state);  // again
  initial begin : named
    #3 case (W) 1: look(1); endcase
    assert (state);  // once
  end : named
  always_comb unique case (state) 1: next = f(state); endcase  // again
  always_comb begin : limits
    assert (W < V + 8'hf) else $fatal(1, "state");  // once
  end
  task automatic look(input x);
    if (g(x)) $error;  // once
  endtask
  function g(input x); assert (x); endfunction  // once
  function f(input x); assert (x); endfunction  // again
  `ALSO(W
        > 0)  // once
  wire narrow = W < 2;
  always @* if (narrow) $error;  // once
  assert property (@(posedge clk) state);  // again
endmodule
"""


def test_checks_of_registers_are_told_from_those_that_get_no_second_chance(write, read):
    write({"a/m.sv": CHECKS})
    checks = Checks(*read("a/m.sv").texts.values())
    for number, line in enumerate(CHECKS.splitlines(), 1):
        if "//" in line:
            assert checks.is_of_registers("m.sv", number) == line.endswith("again"), line
    assert not checks.is_of_registers("other.sv", 7)
