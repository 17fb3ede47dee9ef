// A 4x2 detector whose ports are not the core's: each vector brings its channel, there are no
// frames, and a user's LLRs are 10 bits each with no gaps. It has the core inside, to be short.
`default_nettype none

module packed_top (
    input wire clk,
    input wire rst,

    input  wire        row_valid,  // four rows make a channel
    output wire        row_ready,
    input  wire [63:0] row_h,
    input  wire [23:0] row_n0,

    input  wire         rx_valid,
    output wire         rx_ready,
    input  wire [127:0] rx_y,
    input  wire [  3:0] rx_modulations,

    output wire        soft_valid,  // one user in each beat
    input  wire        soft_ready,
    output wire [79:0] soft_llrs
);

  logic [1:0] row;
  wire [127:0] lanes;

  always_ff @(posedge clk) begin
    if (row_valid && row_ready) row <= row + 1;
    if (rst) row <= 0;
  end

  for (genvar b = 0; b < 8; b++) begin : lane
    assign soft_llrs[10*b+:10] = lanes[16*b+:10];
  end

  igs_detector #(
      .NR(4),
      .NT(2),
      .Y_LANES(4),
      .COMPRESS_W(0),
      .DIRECT(1)
  ) core (
      .clk,
      .rst,
      .s_axis_h_tvalid(row_valid),
      .s_axis_h_tready(row_ready),
      .s_axis_h_tlast(row == 3),
      .s_axis_h_tdata(row_h),
      .s_axis_h_tuser(row_n0),
      .s_axis_y_tvalid(rx_valid),
      .s_axis_y_tready(rx_ready),
      .s_axis_y_tlast(1'b1),
      .s_axis_y_tdata(rx_y),
      .s_axis_y_tuser({rx_modulations, 16'h0100}),
      .s_axis_y_tid(8'd0),
      .m_axis_llr_tvalid(soft_valid),
      .m_axis_llr_tready(soft_ready),
      .m_axis_llr_tlast(),
      .m_axis_llr_tdata(lanes),
      .m_axis_llr_tuser(),
      .m_axis_llr_tid()
  );

endmodule

`default_nettype wire
