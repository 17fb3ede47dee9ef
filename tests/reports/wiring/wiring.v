// Output ports of each kind, and one net of 120 loads from logic and one of 130 from a register.
module wiring (
    input clk, input rst, input [129:0] in,
    output straight, output gated, output [1:0] constant, output [119:0] some, output [129:0] more,
    output two_registers, output inverted, output through, output gated_input, output memory_read
);
  reg valid, full, ready;
  reg [4:0] address;
  reg [119:0] few;
  reg [129:0] many;
  (* ram_style = "distributed" *) reg words[0:31];
  always @(posedge clk) begin
    {address, valid, full, ready} <= in[7:0];
    if (valid ^ full) few <= in[119:0];
    if (ready) many <= in;
    words[in[4:0]] <= in[5];
  end

  assign {straight, gated, constant, some, more} = {valid, valid && !rst, 2'b10, few, many};
  assign {two_registers, inverted} = {valid && full && !rst, !full};
  assign {through, gated_input, memory_read} = {in[0], in[1] && !rst, words[address]};
endmodule
