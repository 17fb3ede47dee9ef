// Preprocessing unit: G = H^H H / NR once for each channel, and y_mf = H^H y / NR for each vector.
//
// W = G + N0 I is left in its two terms: N0 would push the diagonal out of the 9-bit format, and
// an absent user keeps a power of exactly zero. Formats: H, Y, N0 in; W or PACKED, N0, YMF out.
// With DIRECT nothing is rounded: FINE_N0, FINE_W and FINE_YMF take their places.
//
// With interferers, H stands for [Q H]: each burst has ORDER beats, and the users' are the last.
//
// gram_*:   a burst of columns; lane m-1 of gram_below is G[user + m][user].
// vector_*: a burst with each column's y_mf. `void`: the vector is invalid, as its frame is
//           malformed or has no channel.
// frame_*:  one beat for each vector, before its burst, with what the solver does not need.
//
// Latency: the last column leaves NR + ORDER + 7 clocks after the first row is taken, inclusive.
// With several lanes of H, NR / H_LANES + H_LANES takes the place of NR.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_pu #(
    parameter integer NR          = 128,
    parameter integer NT          = 8,
    parameter integer Y_LANES     = 1,
    parameter integer COMPRESS_W  = 1,
    parameter integer DIRECT      = 0,
    parameter integer INTERFERERS = 0,
    parameter integer H_LANES     = 1
) (
    input wire clk,
    input wire rst,

    input  wire                                   s_axis_h_tvalid,
    output wire                                   s_axis_h_tready,
    input  wire                                   s_axis_h_tlast,
    input  wire [32*(NT+INTERFERERS)*H_LANES-1:0] s_axis_h_tdata,
    input  wire [   `IGS_H_USER_BITS(DIRECT)-1:0] s_axis_h_tuser,

    input  wire                     s_axis_y_tvalid,
    output wire                     s_axis_y_tready,
    input  wire                     s_axis_y_tlast,
    input  wire [   32*Y_LANES-1:0] s_axis_y_tdata,
    input  wire [      16+2*NT-1:0] s_axis_y_tuser,
    input  wire [`IGS_TAG_BITS-1:0] s_axis_y_tid,

    input wire vector_done,

    output reg gram_valid,
    output reg [$clog2(`IGS_ORDER(NT, INTERFERERS))-1:0] gram_user,
    output reg [`IGS_ID_BITS_OF(DIRECT)-1:0] gram_id,
    output wire [`IGS_GRAM_BITS_OF(DIRECT, COMPRESS_W)-1:0] gram_diagonal,
    output reg [(
`IGS_ORDER(NT, INTERFERERS)
-1)*2*
`IGS_GRAM_BITS_OF(DIRECT, COMPRESS_W)
-1:0] gram_below,
    output reg [`IGS_N0_BITS_OF(DIRECT)-1:0] gram_n0,
    output wire gram_saturated,

    output wire                                  vector_valid,
    output wire [2*`IGS_YMF_BITS_OF(DIRECT)-1:0] vector_y_mf,
    output wire [   `IGS_ID_BITS_OF(DIRECT)-1:0] vector_id,
    output wire [               `IGS_K_BITS-1:0] vector_iterations,
    output wire                                  vector_early_stop,
    output wire [                           1:0] vector_start,
    output wire                                  vector_void,
    output wire                                  vector_saturated,

    output wire                     frame_valid,
    output wire [`IGS_TAG_BITS-1:0] frame_tag,
    output wire [         2*NT-1:0] frame_modulations,
    output wire                     frame_error,
    output wire                     frame_no_channel
);

  localparam integer ORDER = `IGS_ORDER(NT, INTERFERERS);
  localparam integer HIDDEN = ORDER - NT;
  localparam integer USER_BITS = $clog2(ORDER);
  localparam integer BEAT_BITS = NR == Y_LANES ? 1 : $clog2(NR / Y_LANES);
  localparam integer ID = `IGS_ID_BITS_OF(DIRECT);
  localparam integer BANK_BITS = `IGS_BANK_BITS(DIRECT, NR, H_LANES);
  localparam integer ADMITTED = `IGS_ADMITTED_SLOT_BITS(NR, H_LANES, NT, INTERFERERS);
  // A vector needs its channel's xi a little longer than its H, so twice as many are kept.
  localparam integer SLOT = BANK_BITS + 1;
  localparam integer W = `IGS_GRAM_BITS_OF(DIRECT, 0);
  localparam integer GRAM = `IGS_GRAM_BITS_OF(DIRECT, COMPRESS_W);
  localparam integer PARTS = 2 * ORDER - 1;

  wire [32*ORDER*H_LANES-1:0] in_order;  // by columns, each with its lanes

  genvar c, l, p;
  generate
    for (c = 0; c < ORDER; c = c + 1) begin : place
      for (l = 0; l < H_LANES; l = l + 1) begin : lane
        localparam integer ROW = l * (NT + INTERFERERS);
        localparam integer TO = 32 * (c * H_LANES + l);

        if (c >= HIDDEN) begin : user
          assign in_order[TO+:32] = s_axis_h_tdata[32*(ROW+c-HIDDEN)+:32];
        end else if (c < INTERFERERS) begin : interferer
          assign in_order[TO+:32] = s_axis_h_tdata[32*(ROW+NT+c)+:32];
        end else begin : nobody
          assign in_order[TO+:32] = 0;
        end
      end
    end
  endgenerate

  wire h_valid, h_first, h_last, h_saturated;
  wire [$clog2(NR/H_LANES)-1:0] h_beat;
  wire [ID-1:0] h_id, y_id;
  wire [ORDER*H_LANES*2*`IGS_H_BITS-1:0] h_data, h_skewed;
  wire [`IGS_N0_BITS_OF(DIRECT)-1:0] h_n0;
  wire y_valid, y_first, y_last, y_early_stop, y_saturated;
  wire [BEAT_BITS-1:0] y_beat;
  wire [Y_LANES*2*`IGS_Y_BITS-1:0] y_data;
  wire [`IGS_K_BITS-1:0] y_iterations;
  wire [1:0] y_start;

  igs_ingress #(
      .NR(NR),
      .NT(NT),
      .Y_LANES(Y_LANES),
      .BEAT_BITS(BEAT_BITS),
      .DIRECT(DIRECT),
      .ORDER(ORDER),
      .H_LANES(H_LANES),
      .SLOT_BITS(DIRECT != 0 ? ADMITTED : `IGS_SLOT_BITS),
      .BANK_BITS(BANK_BITS),
      .SPACING(`IGS_GRAM_SPACING(NT, INTERFERERS))
  ) ingress (
      .clk(clk),
      .rst(rst),
      .s_axis_h_tvalid(s_axis_h_tvalid),
      .s_axis_h_tready(s_axis_h_tready),
      .s_axis_h_tlast(s_axis_h_tlast),
      .s_axis_h_tdata(in_order),
      .s_axis_h_tuser(s_axis_h_tuser),
      .s_axis_y_tvalid(s_axis_y_tvalid),
      .s_axis_y_tready(s_axis_y_tready),
      .s_axis_y_tlast(s_axis_y_tlast),
      .s_axis_y_tdata(s_axis_y_tdata),
      .s_axis_y_tuser(s_axis_y_tuser),
      .s_axis_y_tid(s_axis_y_tid),
      .vector_done(vector_done),
      .h_valid(h_valid),
      .h_first(h_first),
      .h_last(h_last),
      .h_beat(h_beat),
      .h_id(h_id),
      .h_data(h_data),
      .h_n0(h_n0),
      .h_saturated(h_saturated),
      .y_valid(y_valid),
      .y_first(y_first),
      .y_last(y_last),
      .y_beat(y_beat),
      .y_id(y_id),
      .y_data(y_data),
      .y_iterations(y_iterations),
      .y_early_stop(y_early_stop),
      .y_start(y_start),
      .y_modulations(frame_modulations),
      .y_tag(frame_tag),
      .y_saturated(y_saturated),
      .y_frame_error(frame_error),
      .y_no_channel(frame_no_channel)
  );
  assign frame_valid = y_valid && y_last;

  wire xi_valid, column_valid, column_saturated;
  wire [USER_BITS-1:0] xi_user, column_user;
  wire [`IGS_DOT_BITS(NR)-1:0] xi;
  wire [PARTS*W-1:0] column;

  igs_gram #(
      .NR(NR),
      .NT(ORDER),
      .LANES(H_LANES),
      .OUT_BITS(W),
      .OUT_FRAC(DIRECT != 0 ? `IGS_FINE_W_FRAC : `IGS_W_FRAC)
  ) gram (
      .clk(clk),
      .rst(rst),
      .h_valid(h_valid),
      .h_first(h_first),
      .h_last(h_last),
      .h_data(h_data),
      .h_skewed(h_skewed),
      .xi_valid(xi_valid),
      .xi_user(xi_user),
      .xi(xi),
      .valid(column_valid),
      .user(column_user),
      .diagonal(column[0+:W]),
      .below(column[PARTS*W-1:W]),
      .saturated(column_saturated)
  );

  // A channel's id, N0 and flag are held three times: from its last row, while igs_gram reads its
  // sums, and for its columns. Each register takes them before the next frame can replace them.
  reg h_ended, ended_saturated, read_saturated, channel_saturated;
  reg [ID-1:0] ended_id, read_id;
  reg [`IGS_N0_BITS_OF(DIRECT)-1:0] ended_n0, read_n0;
  wire summed_saturated;
  wire [ID-1:0] summed_id;
  wire [`IGS_N0_BITS_OF(DIRECT)-1:0] summed_n0;

  igs_delay #(
      .BITS  (ID + `IGS_N0_BITS_OF(DIRECT) + 1),
      .CLOCKS(`IGS_CHAIN_CLOCKS(H_LANES))
  ) along_the_lanes (
      .clk(clk),
      .in ({ended_id, ended_n0, ended_saturated}),
      .out({summed_id, summed_n0, summed_saturated})
  );

  always @(posedge clk) begin
    h_ended <= h_valid && h_last;
    if (h_valid && h_last) ended_id <= h_id;
    if (h_ended) {ended_n0, ended_saturated} <= {h_n0, h_saturated};
    if (xi_valid) {read_id, read_n0, read_saturated} <= {summed_id, summed_n0, summed_saturated};
    if (column_user == 0)
      {gram_id, gram_n0, channel_saturated} <= {read_id, read_n0, read_saturated};
  end

  wire [PARTS*GRAM-1:0] packed_column;
  wire [PARTS-1:0] overflow;
  reg [PARTS:0] column_clipped;

  generate
    for (p = 0; p < PARTS; p = p + 1) begin : part
      if (COMPRESS_W != 0) begin : compressed
        igs_compress compress (
            .in(column[p*W+:W]),
            .out(packed_column[p*GRAM+:GRAM]),
            .clipped(overflow[p])
        );
      end else begin : whole
        assign {overflow[p], packed_column[p*GRAM+:GRAM]} = {1'b0, column[p*W+:W]};
      end
    end
  endgenerate

  always @(posedge clk) begin
    gram_valid <= column_valid;
    gram_user <= column_user;
    gram_below <= packed_column[PARTS*GRAM-1:GRAM];
    column_clipped <= {column_saturated, overflow};
    if (rst) gram_valid <= 1'b0;
  end
  igs_delay #(
      .BITS(GRAM),
      .FLOP(1)
  ) diagonal_out (
      .clk(clk),
      .in (packed_column[0+:GRAM]),
      .out(gram_diagonal)
  );
  assign gram_saturated = channel_saturated || |column_clipped;

  wire input_saturated, y_mf_saturated;

  igs_matched_filter #(
      .NR(NR),
      .NT(ORDER),
      .H_LANES(H_LANES),
      .Y_LANES(Y_LANES),
      .BEAT_BITS(BEAT_BITS),
      .JOB_BITS(ID + `IGS_K_BITS + 5),
      .BANK_BITS(BANK_BITS),
      .SLOT(SLOT),
      .OUT_BITS(`IGS_YMF_BITS_OF(DIRECT)),
      .OUT_FRAC(DIRECT != 0 ? `IGS_FINE_YMF_FRAC : `IGS_YMF_FRAC)
  ) matched_filter (
      .clk(clk),
      .rst(rst),
      .h_valid(h_valid),
      .h_bank(h_id[BANK_BITS-1:0]),
      .h_beat(h_beat),
      .h_skewed(h_skewed),
      .xi_valid(xi_valid),
      .xi_slot(summed_id[SLOT-1:0]),
      .xi_user(xi_user),
      .xi(xi),
      .y_valid(y_valid),
      .y_first(y_first),
      .y_last(y_last),
      .y_beat(y_beat),
      .y_slot(y_id[SLOT-1:0]),
      .y_data(y_data),
      .y_job({
        y_id, y_iterations, y_early_stop, y_start, frame_error || frame_no_channel, y_saturated
      }),
      .valid(vector_valid),
      .y_mf(vector_y_mf),
      .saturated(y_mf_saturated),
      .job({
        vector_id, vector_iterations, vector_early_stop, vector_start, vector_void, input_saturated
      })
  );
  assign vector_saturated = input_saturated || y_mf_saturated;

endmodule

`default_nettype wire
