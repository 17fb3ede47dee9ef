// A correct but unusual wrapper of the wide preset at 16 antennas, unless bug.hex names a bug.
// It has upper-case ports in another order, further ports, a synchronised reset, a delay, inner
// wires named like its streams, X on idle outputs, and only some of the core's parameters.
module radio
  import words::*;
#(
    parameter int NT = 5,
    parameter int SYMBOLS_OUT = 1,
    parameter int DEPTH = 256
) (
    output logic [127:0] OUT_TDATA,
    output logic [16+64*SYMBOLS_OUT-1:0] OUT_TUSER,
    output logic [7:0] OUT_TID,
    output logic [15:0] OUT_TKEEP,
    output logic OUT_TLAST, OUT_TVALID, H_TREADY, Y_TREADY,
    (* mark_debug = "true" *) input wire OUT_TREADY, H_TVALID, H_TLAST, Y_TVALID, Y_TLAST,
    input wire [32*NT-1:0] H_TDATA,
    input wire [4*NT-1:0] H_TKEEP,
    input wire [15:0] H_TUSER,
    input wire [255:0] Y_TDATA,
    input wire [15+2*NT:0] Y_TUSER,
    input wire [7:0] Y_TID,
    input wire MUTE, RST_N, CLK
);
  `include "include/bugs.svh"

  reg [7:0] bugs[0:0];
  initial $readmemh("bug.hex", bugs);
  wire [7:0] bug = bugs[0];

  reg [2:0] resets;
  wire rst = resets[2];
  always @(posedge CLK) resets <= #1 {resets[1:0], !RST_N};

  wire [127:0] data;
  wire [15:0] user;
  wire [7:0] tag;
  wire last, valid, h_ready, y_ready;
  reg [BEAT-1:0] queue[0:DEPTH-1];
  integer written = 0, read = 0;
  reg stalled, again, spin = 0;
  wire room = written - read < DEPTH;
  wire [7:0] OUT_TDEST = 'x, Y_TID_SEEN = Y_TID;

  assign {H_TREADY, Y_TREADY} = {h_ready, y_ready} | {2{!RST_N}};

  igs_detector #(.NR(16), .NT(NT), .Y_LANES(8), .COMPRESS_W(0)) core (
      .clk(CLK), .rst(rst),
      .s_axis_h_tvalid(H_TVALID && &H_TKEEP), .s_axis_h_tready(h_ready), .s_axis_h_tlast(H_TLAST),
      .s_axis_h_tdata(H_TDATA), .s_axis_h_tuser(H_TUSER),
      .s_axis_y_tvalid(Y_TVALID), .s_axis_y_tready(y_ready), .s_axis_y_tlast(Y_TLAST),
      .s_axis_y_tdata(Y_TDATA), .s_axis_y_tuser(Y_TUSER), .s_axis_y_tid(Y_TID_SEEN),
      .m_axis_llr_tvalid(valid), .m_axis_llr_tready(room || bug == OVERFLOW),
      .m_axis_llr_tlast(last), .m_axis_llr_tdata(data), .m_axis_llr_tuser(user),
      .m_axis_llr_tid(tag));

  wire [127:0] llrs;
  for (genvar b = 0; b < 8; b++) begin : lane
    wire [15:0] llr = data[16*b+:16];
    assign llrs[16*b+:16] = bug == ZERO || MUTE ? 0 : bug == INVERTED && last ? -llr :
        bug == COARSE && llr != 16'hfe01 ? llr & ~16'd1 :  // -511 would leave the range
        bug == SPARE_LANE && llr == 0 ? 1 : llr;
  end
  wire [7:0] sent_tag = bug == WRONG_TAG ? tag & 8'h7f : tag;
  wire [15:0] status = bug == NO_FLAG ? user & 16'h03ff : user;

  assign OUT_TVALID = written != read && !(bug == HANG && read == 9) &&
      !(bug == WITHDRAW && stalled) && !(bug == WAIT && !OUT_TREADY);
  assign {OUT_TLAST, OUT_TID, OUT_TUSER, OUT_TDATA} = OUT_TVALID ? queue[read%DEPTH] : 'x;
  assign OUT_TKEEP = '1;

  always @(posedge CLK) begin
    stalled <= OUT_TVALID && !OUT_TREADY;
    if (valid && room) begin
      queue[written%DEPTH] <= {last, sent_tag, status, llrs};
      written <= written + 1;
    end
    if (OUT_TVALID && OUT_TREADY && read == 6) again <= 0;
    if (OUT_TVALID && OUT_TREADY && !(again && read == 6)) read <= read + 1;
    if (rst) again <= bug == REPEAT;
    if (rst && bug != NO_RESET) {written, read} <= 0;
    if (bug == FINISH && read == 5) $finish;
    while (bug == LOOP && read == 5) spin = !spin;
  end
endmodule
