// A stand-in for the core, with its module and unit names, whose resources can be counted by hand.

// 16 adder LUTs and 4 carry cells between 32 + 16 flip-flops.
module adder (input clk, input [15:0] a, input [15:0] b, output reg [15:0] sum);
  reg [15:0] left, right;
  always @(posedge clk) {left, right, sum} <= {a, b, left + right};
endmodule

// One DSP48 with all its registers inside.
module multiplier (input clk, input signed [15:0] a, input signed [15:0] b, output reg signed [31:0] out);
  reg signed [15:0] left, right;
  reg signed [31:0] product;
  always @(posedge clk) begin
    {left, right} <= {a, b};
    product <= left * right;
    out <= product;
  end
endmodule

// One RAM32M, which is 4 LUTs, and 6 flip-flops; one shift-register LUT; half a block RAM tile.
module stores (
    input clk, input write, input [15:0] a, input [15:0] b,
    output reg [5:0] few, output reg [15:0] many, output late
);
  (* ram_style = "distributed" *) reg [5:0] words[0:31];
  (* ram_style = "block", no_rw_check *) reg [15:0] block[0:1023];
  reg [9:0] line;
  always @(posedge clk) begin
    if (write) words[a[4:0]] <= a[15:10];
    if (write) block[a[9:0]] <= b;
    few  <= words[b[4:0]];
    many <= block[b[9:0]];
    line <= {line[8:0], write};
  end
  assign late = line[9];
endmodule

module igs_detector #(parameter DIRECT = 0) (input clk, input [64:0] in, output [70:0] out);
  generate
    if (1) begin : core
      adder pu (clk, in[15:0], in[31:16], out[15:0]);
      if (DIRECT) begin : direct
        multiplier dsu (clk, in[47:32], in[63:48], out[47:16]);
      end else begin : iterative
        multiplier gsmu (clk, in[47:32], in[63:48], out[47:16]);
      end
      stores lcu (clk, in[64], out[15:0], in[15:0], out[53:48], out[69:54], out[70]);
    end
  endgenerate
endmodule

module igs_array #(parameter CORES = 1) (input clk, input [65*CORES-1:0] in, output [71*CORES-1:0] out);
  genvar c;
  for (c = 0; c < CORES; c = c + 1) begin : cores
    igs_detector detector (clk, in[65*c+:65], out[71*c+:71]);
  end
endmodule
