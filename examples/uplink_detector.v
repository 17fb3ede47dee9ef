// How to instantiate the wide preset: 64 antennas, 4 users, LLRs for an AMD SD-FEC block.
// For real channels start from direct_detector.v, whose table says which preset to pick.
//
// It builds the sideband of y from named fields, takes that of the LLRs apart, and narrows the
// eight LLR lanes to bytes. Frames and fields are defined in docs/ports.md.
`default_nettype none

module uplink_detector (
    input wire clk,
    input wire rst,

    // One antenna's row of H in a beat, 64 beats in a frame.
    input  wire [127:0] h_data,
    input  wire [ 15:0] h_n0,     // N0 / 64, with 14 fractional bits
    input  wire         h_last,
    input  wire         h_valid,
    output wire         h_ready,

    // Eight antennas of y in a beat, 8 beats in a frame.
    input  wire [255:0] y_data,
    input  wire         y_new_channel,  // 1 on the first vector of a resource block
    input  wire [  7:0] y_modulations,  // two bits for each user
    input  wire [  7:0] y_tag,
    input  wire         y_last,
    input  wire         y_valid,
    output wire         y_ready,

    // One user in a beat, 4 beats in a frame.
    output wire [63:0] llr_bytes,
    output wire [ 4:0] llr_iterations,
    output wire        llr_doubtful,    // saturated or not converged
    output wire        llr_erased,      // a bad frame or no channel: the LLRs are zero
    output wire [ 7:0] llr_tag,
    output wire        llr_last,
    output wire        llr_valid,
    input  wire        llr_ready
);
  localparam [4:0] MAX_ITERATIONS = 5'd31;
  localparam [0:0] STOP_EARLY = 1'b1;
  localparam [1:0] NEUMANN_START = 2'd0;

  wire [23:0] y_user = {y_modulations, 7'd0, y_new_channel, NEUMANN_START, STOP_EARLY, MAX_ITERATIONS};
  // verilator lint_off UNUSEDSIGNAL
  wire [127:0] llr_lanes;  // the upper byte of a lane only repeats the sign
  wire [15:0] llr_user;  // has reserved bits
  // verilator lint_on UNUSEDSIGNAL

  igs_detector #(
      .NR(64),
      .NT(4),
      .Y_LANES(8),
      .COMPRESS_W(0),
      .LLR_BITS(6),
      .LLR_FRAC(2),
      .LLR_NEGATE(0)
  ) detector (
      .clk(clk),
      .rst(rst),
      .s_axis_h_tdata(h_data),
      .s_axis_h_tuser(h_n0),
      .s_axis_h_tlast(h_last),
      .s_axis_h_tvalid(h_valid),
      .s_axis_h_tready(h_ready),
      .s_axis_y_tdata(y_data),
      .s_axis_y_tuser(y_user),
      .s_axis_y_tid(y_tag),
      .s_axis_y_tlast(y_last),
      .s_axis_y_tvalid(y_valid),
      .s_axis_y_tready(y_ready),
      .m_axis_llr_tdata(llr_lanes),
      .m_axis_llr_tuser(llr_user),
      .m_axis_llr_tid(llr_tag),
      .m_axis_llr_tlast(llr_last),
      .m_axis_llr_tvalid(llr_valid),
      .m_axis_llr_tready(llr_ready)
  );

  assign llr_iterations = llr_user[4:0];
  assign llr_doubtful = |llr_user[9:8];
  assign llr_erased = |llr_user[11:10];

  genvar lane;
  generate
    for (lane = 0; lane < 8; lane = lane + 1) begin : g_lane
      assign llr_bytes[8*lane+:8] = llr_lanes[16*lane+:8];
    end
  endgenerate
endmodule

`default_nettype wire
