// Soft-output Gauss-Seidel detector for NT users on NR antennas. docs/ports.md has the contract.
//
//                                  +--row--> SCU --mu, rho---+
//                                  |    limit |  ^ lookup    |
//                                  |          v  |           v
//   H --> PU --gram----> ISCU -----+--row--> GSMU --------> LCU --> LLRs
//   y -->  | --vector-->      --guess------>      estimate   ^
//          +--frame------------------------------------------+
//
// With DERATE, igs_derate stands between the SCU and the LCU, and lowers rho.
//
// With DIRECT, one unit that solves exactly stands between the same two ends. It also
// rejects INTERFERERS, which are further columns of H that give no output.
//
//   H --> PU --gram----> DSU --mu, rho---> LCU --> LLRs
//   y -->  | --vector-->     --estimate-->  ^
//          +--frame-------------------------+
//
// Latency: 202 + 17 (K - 1) clocks with the default parameters.
`default_nettype none
`include "igs_timescale.vh"
`include "igs_links.vh"

module igs_detector #(
    parameter integer NR          = 128,
    parameter integer NT          = 8,
    parameter integer Y_LANES     = 1,
    parameter integer COMPRESS_W  = 1,
    parameter integer LLR_BITS    = 10,
    parameter integer LLR_FRAC    = 3,
    parameter integer LLR_NEGATE  = 0,
    parameter integer DIRECT      = 0,
    parameter integer SYMBOLS_OUT = 0,
    parameter integer INTERFERERS = 0,
    parameter integer DERATE      = 1,
    parameter integer H_LANES     = 1
) (
    // verilog_format: off
    // The attributes are for Vivado's IP integrator.
    (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 clk CLK" *)
    (* X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF s_axis_h:s_axis_y:m_axis_llr, ASSOCIATED_RESET rst" *)
    input wire clk,
    (* X_INTERFACE_INFO = "xilinx.com:signal:reset:1.0 rst RST" *)
    (* X_INTERFACE_PARAMETER = "POLARITY ACTIVE_HIGH" *)
    input wire rst,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_h TVALID" *)
    input wire s_axis_h_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_h TREADY" *)
    output wire s_axis_h_tready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_h TLAST" *)
    input wire s_axis_h_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_h TDATA" *)
    input wire [`IGS_SAMPLE_BITS*(NT+INTERFERERS)*H_LANES-1:0] s_axis_h_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_h TUSER" *)
    input wire [`IGS_H_USER_BITS(DIRECT)-1:0] s_axis_h_tuser,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TVALID" *)
    input wire s_axis_y_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TREADY" *)
    output wire s_axis_y_tready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TLAST" *)
    input wire s_axis_y_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TDATA" *)
    input wire [`IGS_SAMPLE_BITS*Y_LANES-1:0] s_axis_y_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TUSER" *)
    input wire [`IGS_Y_USER_BITS(NT)-1:0] s_axis_y_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 s_axis_y TID" *)
    input wire [`IGS_TAG_BITS-1:0] s_axis_y_tid,

    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TVALID" *)
    output wire m_axis_llr_tvalid,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TREADY" *)
    input wire m_axis_llr_tready,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TLAST" *)
    output wire m_axis_llr_tlast,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TDATA" *)
    output wire [`IGS_LLR_DATA_BITS-1:0] m_axis_llr_tdata,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TUSER" *)
    output wire [`IGS_LLR_USER_BITS(SYMBOLS_OUT)-1:0] m_axis_llr_tuser,
    (* X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 m_axis_llr TID" *)
    output wire [`IGS_TAG_BITS-1:0] m_axis_llr_tid
    // verilog_format: on
);

  localparam integer ORDER = `IGS_ORDER(NT, INTERFERERS);
  localparam integer USER_BITS = `IGS_INDEX_BITS(NT);
  localparam integer CREDIT_BITS = `IGS_CREDIT_BITS_OF(DIRECT);
  localparam integer QUEUE_BITS = CREDIT_BITS + $clog2(ORDER);
  localparam integer ID = `IGS_ID_BITS_OF(DIRECT);
  localparam integer SLOT = `IGS_SLOT_BITS;
  localparam integer K = `IGS_K_BITS;
  localparam integer GRAM = `IGS_GRAM_BITS_OF(DIRECT, COMPRESS_W);
  localparam integer YMF = `IGS_YMF_BITS_OF(DIRECT);
  localparam integer S = `IGS_S_BITS;
  localparam integer START = `IGS_START_BITS;
  // The words of the two queues. A complex number has two parts, and a flag has one bit.
  localparam integer VECTOR_FLAGS = 3;  // early_stop, void, saturated
  localparam integer VECTOR_BITS = 2 * YMF + ID + K + START + VECTOR_FLAGS;
  localparam integer GUESS_FLAGS = 2;  // early_stop, saturated
  localparam integer GUESS_BITS = 2 * S + 2 * S + ID + K + GUESS_FLAGS;

  // Verilog-2005 has no $error: a module that does not exist stops every tool, and names the rule.
  generate
    if (DIRECT == 0 && NR != 16 && NR != 32 && NR != 64 && NR != 128 && NR != 256) begin : bad_nr
      NR_must_be_16_32_64_128_or_256 refused ();
    end else if (DIRECT == 0 && (NT < 2 || NT > 16)) begin : bad_nt
      NT_must_be_2_to_16 refused ();
    end else if (DIRECT == 0 && 2 * NT > NR) begin : bad_load
      NT_must_be_at_most_half_of_NR refused ();
    end else if (DIRECT == 0 && INTERFERERS != 0) begin : bad_solver
      INTERFERERS_must_be_0_without_DIRECT refused ();
    end else if (NR < 2 || NR > 256 || (NR & (NR - 1)) != 0) begin : bad_direct_nr
      NR_must_be_a_power_of_two_from_2_to_256 refused ();
    end else if (NT < 1 || NT > 16) begin : bad_direct_nt
      NT_must_be_1_to_16 refused ();
    end else if (NT > NR) begin : bad_direct_load
      NT_must_be_at_most_NR refused ();
    end else if (INTERFERERS < 0 || NT + INTERFERERS > 16) begin : bad_interferers
      INTERFERERS_must_be_0_to_16_less_NT refused ();
    end else if (Y_LANES != 1 && Y_LANES != 2 && Y_LANES != 4 && Y_LANES != 8 &&
                 Y_LANES != 16) begin : bad_lanes
      Y_LANES_must_be_1_2_4_8_or_16 refused ();
    end else if (Y_LANES > NR) begin : idle_lanes
      Y_LANES_must_be_at_most_NR refused ();
    end else if (H_LANES != 1 && H_LANES != 2 && H_LANES != 4) begin : bad_h_lanes
      H_LANES_must_be_1_2_or_4 refused ();
    end else if (2 * H_LANES > NR) begin : short_h_frame
      H_LANES_must_be_at_most_half_of_NR refused ();
    end else if (COMPRESS_W != 0 && COMPRESS_W != 1) begin : bad_compress
      COMPRESS_W_must_be_0_or_1 refused ();
    end else if (LLR_BITS < 2 || LLR_BITS > 16) begin : bad_bits
      LLR_BITS_must_be_2_to_16 refused ();
    end else if (LLR_FRAC < 0 || LLR_FRAC > 8) begin : bad_frac
      LLR_FRAC_must_be_0_to_8 refused ();
    end else if (LLR_NEGATE != 0 && LLR_NEGATE != 1) begin : bad_negate
      LLR_NEGATE_must_be_0_or_1 refused ();
    end else if (DIRECT != 0 && DIRECT != 1) begin : bad_direct
      DIRECT_must_be_0_or_1 refused ();
    end else if (DIRECT != 0 && COMPRESS_W != 0) begin : bad_pair
      COMPRESS_W_must_be_0_with_DIRECT refused ();
    end else if (SYMBOLS_OUT != 0 && SYMBOLS_OUT != 1) begin : bad_symbols
      SYMBOLS_OUT_must_be_0_or_1 refused ();
    end else if (DERATE != 0 && DERATE != 1) begin : bad_derate
      DERATE_must_be_0_or_1 refused ();
    end else begin : core

      wire vector_done;

      wire gram_valid, gram_saturated;
      wire [$clog2(ORDER)-1:0] gram_user;
      wire [ID-1:0] gram_id;
      wire [GRAM-1:0] gram_diagonal;
      wire [(ORDER-1)*2*GRAM-1:0] gram_below;
      wire [`IGS_N0_BITS_OF(DIRECT)-1:0] gram_n0;

      // Each queue has a q_ twin of its input's names on its output.
      wire vector_valid, vector_early_stop, vector_void, vector_saturated;
      wire q_vector_valid, q_vector_ready, q_vector_early_stop, q_vector_void, q_vector_saturated;
      wire [2*YMF-1:0] vector_y_mf, q_vector_y_mf;
      wire [ID-1:0] vector_id, q_vector_id;
      wire [K-1:0] vector_iterations, q_vector_iterations;
      wire [START-1:0] vector_start, q_vector_start;

      wire frame_valid, frame_error, frame_no_channel;
      wire [`IGS_TAG_BITS-1:0] frame_tag;
      wire [`IGS_MODULATION_BITS*NT-1:0] frame_modulations;

      wire lookup_valid, estimate_valid, estimate_not_converged, estimate_saturated, noiseless,
          derated;
      wire [USER_BITS-1:0] lookup_user;
      wire [2*`IGS_SYMBOL_BITS_OF(DIRECT)-1:0] estimate_s;
      wire [K-1:0] estimate_iterations;
      wire [`IGS_MU_BITS-1:0] mu;
      wire [`IGS_RHO_BITS_OF(DIRECT)-1:0] rho;

      igs_pu #(
          .NR(NR),
          .NT(NT),
          .Y_LANES(Y_LANES),
          .COMPRESS_W(COMPRESS_W),
          .DIRECT(DIRECT),
          .INTERFERERS(INTERFERERS),
          .H_LANES(H_LANES)
      ) pu (
          .clk(clk),
          .rst(rst),
          .s_axis_h_tvalid(s_axis_h_tvalid),
          .s_axis_h_tready(s_axis_h_tready),
          .s_axis_h_tlast(s_axis_h_tlast),
          .s_axis_h_tdata(s_axis_h_tdata),
          .s_axis_h_tuser(s_axis_h_tuser),
          .s_axis_y_tvalid(s_axis_y_tvalid),
          .s_axis_y_tready(s_axis_y_tready),
          .s_axis_y_tlast(s_axis_y_tlast),
          .s_axis_y_tdata(s_axis_y_tdata),
          .s_axis_y_tuser(s_axis_y_tuser),
          .s_axis_y_tid(s_axis_y_tid),
          .vector_done(vector_done),
          .gram_valid(gram_valid),
          .gram_user(gram_user),
          .gram_id(gram_id),
          .gram_diagonal(gram_diagonal),
          .gram_below(gram_below),
          .gram_n0(gram_n0),
          .gram_saturated(gram_saturated),
          .vector_valid(vector_valid),
          .vector_y_mf(vector_y_mf),
          .vector_id(vector_id),
          .vector_iterations(vector_iterations),
          .vector_early_stop(vector_early_stop),
          .vector_start(vector_start),
          .vector_void(vector_void),
          .vector_saturated(vector_saturated),
          .frame_valid(frame_valid),
          .frame_tag(frame_tag),
          .frame_modulations(frame_modulations),
          .frame_error(frame_error),
          .frame_no_channel(frame_no_channel)
      );

      igs_fifo #(
          .BITS(VECTOR_BITS),
          .ADDR_BITS(QUEUE_BITS),
          .REGISTERED(DIRECT != 0 ? 2 : 1)
      ) vectors (
          .clk(clk),
          .rst(rst),
          .in_valid(vector_valid),
          .out_valid(q_vector_valid),
          .out_ready(q_vector_ready),
          .in_data({
            vector_y_mf,
            vector_id,
            vector_iterations,
            vector_early_stop,
            vector_start,
            vector_void,
            vector_saturated
          }),
          .out_data({
            q_vector_y_mf,
            q_vector_id,
            q_vector_iterations,
            q_vector_early_stop,
            q_vector_start,
            q_vector_void,
            q_vector_saturated
          })
      );

      if (DIRECT == 0) begin : iterative

        wire row_valid;
        wire [USER_BITS-1:0] row_user;
        wire [ID-1:0] row_id;
        wire [(NT-1)*2*`IGS_COEF_BITS-1:0] row_coefs;
        wire [`IGS_RECIP_BITS-1:0] row_recip;
        wire [`IGS_D_BITS-1:0] row_d;
        wire [`IGS_N0_BITS-1:0] row_n0;

        wire n_valid;
        wire [USER_BITS-1:0] n_user;
        wire [SLOT-1:0] n_slot;
        wire [(NT-1)*2*`IGS_COEF_BITS-1:0] n_coefs;

        wire guess_valid, guess_early_stop, guess_saturated;
        wire q_guess_valid, q_guess_ready, q_guess_early_stop, q_guess_saturated;
        wire [2*S-1:0] guess_u, guess_s0, q_guess_u, q_guess_s0;
        wire [ID-1:0] guess_id, q_guess_id;
        wire [K-1:0] guess_iterations, q_guess_iterations;

        wire limit_valid;
        wire [USER_BITS-1:0] limit_user;
        wire [SLOT-1:0] limit_slot, lookup_slot;
        wire [`IGS_LIMIT_BITS-1:0] limit_value;

        wire scu_noiseless;
        wire [USER_BITS-1:0] scu_user;
        wire [SLOT-1:0] scu_slot;
        wire [`IGS_MU_BITS-1:0] scu_mu;
        wire [`IGS_RHO_BITS-1:0] scu_rho;

        igs_iscu #(
            .NT(NT),
            .COMPRESS_W(COMPRESS_W)
        ) iscu (
            .clk(clk),
            .rst(rst),
            .gram_valid(gram_valid),
            .gram_user(gram_user),
            .gram_id(gram_id),
            .gram_diagonal(gram_diagonal),
            .gram_below(gram_below),
            .gram_n0(gram_n0),
            .gram_saturated(gram_saturated),
            .row_valid(row_valid),
            .row_user(row_user),
            .row_id(row_id),
            .row_coefs(row_coefs),
            .row_recip(row_recip),
            .row_d(row_d),
            .row_n0(row_n0),
            .vector_valid(q_vector_valid),
            .vector_ready(q_vector_ready),
            .vector_y_mf(q_vector_y_mf),
            .vector_id(q_vector_id),
            .vector_iterations(q_vector_iterations),
            .vector_early_stop(q_vector_early_stop),
            .vector_start(q_vector_start),
            .vector_void(q_vector_void),
            .vector_saturated(q_vector_saturated),
            .guess_valid(guess_valid),
            .guess_u(guess_u),
            .guess_s0(guess_s0),
            .guess_id(guess_id),
            .guess_iterations(guess_iterations),
            .guess_early_stop(guess_early_stop),
            .guess_saturated(guess_saturated)
        );

        igs_fifo #(
            .BITS(GUESS_BITS),
            .ADDR_BITS(QUEUE_BITS),
            .REGISTERED(1),
            .BYPASS(1)
        ) guesses (
            .clk(clk),
            .rst(rst),
            .in_valid(guess_valid),
            .out_valid(q_guess_valid),
            .out_ready(q_guess_ready),
            .in_data({
              guess_u, guess_s0, guess_id, guess_iterations, guess_early_stop, guess_saturated
            }),
            .out_data({
              q_guess_u,
              q_guess_s0,
              q_guess_id,
              q_guess_iterations,
              q_guess_early_stop,
              q_guess_saturated
            })
        );

        igs_gsmu #(
            .NT(NT)
        ) gsmu (
            .clk(clk),
            .rst(rst),
            .row_valid(row_valid),
            .row_user(row_user),
            .row_id(row_id),
            .row_coefs(row_coefs),
            .n_valid(n_valid),
            .n_user(n_user),
            .n_slot(n_slot),
            .n_coefs(n_coefs),
            .limit_valid(limit_valid),
            .limit_user(limit_user),
            .limit_slot(limit_slot),
            .limit_value(limit_value),
            .guess_valid(q_guess_valid),
            .guess_ready(q_guess_ready),
            .guess_u(q_guess_u),
            .guess_s0(q_guess_s0),
            .guess_id(q_guess_id),
            .guess_iterations(q_guess_iterations),
            .guess_early_stop(q_guess_early_stop),
            .guess_saturated(q_guess_saturated),
            .lookup_valid(lookup_valid),
            .lookup_user(lookup_user),
            .lookup_slot(lookup_slot),
            .estimate_valid(estimate_valid),
            .estimate_s(estimate_s),
            .estimate_iterations(estimate_iterations),
            .estimate_not_converged(estimate_not_converged),
            .estimate_saturated(estimate_saturated)
        );

        igs_scu #(
            .NT(NT)
        ) scu (
            .clk(clk),
            .rst(rst),
            .row_valid(row_valid),
            .row_user(row_user),
            .row_slot(row_id[SLOT-1:0]),
            .row_recip(row_recip),
            .row_d(row_d),
            .row_n0(row_n0),
            .limit_valid(limit_valid),
            .limit_user(limit_user),
            .limit_slot(limit_slot),
            .limit_value(limit_value),
            .lookup_user(scu_user),
            .lookup_slot(scu_slot),
            .mu(scu_mu),
            .rho(scu_rho),
            .noiseless(scu_noiseless)
        );

        if (DERATE != 0) begin : derating
          wire scu_valid;

          igs_derate #(
              .NT(NT),
              .COMPRESS_W(COMPRESS_W)
          ) derate (
              .clk(clk),
              .rst(rst),
              .row_valid(row_valid),
              .row_user(row_user),
              .row_id(row_id),
              .row_coefs(row_coefs),
              .row_d(row_d[`IGS_D_BITS-1:1]),
              .n_valid(n_valid),
              .n_user(n_user),
              .n_slot(n_slot),
              .n_coefs(n_coefs),
              .vector_valid(vector_valid),
              .vector_id(vector_id),
              .vector_iterations(vector_iterations),
              .vector_early_stop(vector_early_stop),
              .vector_start(vector_start),
              .vector_void(vector_void),
              .frame_valid(frame_valid),
              .frame_modulations(frame_modulations),
              .scu_valid(scu_valid),
              .scu_user(scu_user),
              .scu_slot(scu_slot),
              .scu_mu(scu_mu),
              .scu_rho(scu_rho),
              .scu_noiseless(scu_noiseless),
              .lookup_valid(lookup_valid),
              .mu(mu),
              .rho(rho),
              .noiseless(noiseless),
              .derated(derated)
          );
          // verilator lint_off UNUSEDSIGNAL
          wire ignored = |{lookup_slot, scu_valid};  // the queue and the SCU need neither
          // verilator lint_on UNUSEDSIGNAL
        end else begin : as_published
          assign {scu_user, scu_slot} = {lookup_user, lookup_slot};
          assign {mu, rho, noiseless, derated} = {scu_mu, scu_rho, scu_noiseless, 1'b0};
          // verilator lint_off UNUSEDSIGNAL
          wire ignored = |{n_valid, n_user, n_slot, n_coefs};  // only igs_derate needs N
          // verilator lint_on UNUSEDSIGNAL
        end

      end else begin : direct

        igs_dsu #(
            .NT(NT),
            .INTERFERERS(INTERFERERS)
        ) dsu (
            .clk(clk),
            .rst(rst),
            .gram_valid(gram_valid),
            .gram_user(gram_user),
            .gram_id(gram_id),
            .gram_diagonal(gram_diagonal),
            .gram_below(gram_below),
            .gram_n0(gram_n0),
            .gram_saturated(gram_saturated),
            .vector_valid(q_vector_valid),
            .vector_ready(q_vector_ready),
            .vector_y_mf(q_vector_y_mf),
            .vector_id(q_vector_id),
            .vector_void(q_vector_void),
            .vector_saturated(q_vector_saturated),
            .lookup_valid(lookup_valid),
            .lookup_user(lookup_user),
            .mu(mu),
            .rho(rho),
            .noiseless(noiseless),
            .estimate_valid(estimate_valid),
            .estimate_s(estimate_s),
            .estimate_saturated(estimate_saturated)
        );

        // verilator lint_off UNUSEDSIGNAL
        wire ignored = |{q_vector_iterations, q_vector_early_stop, q_vector_start};  // by contract
        // verilator lint_on UNUSEDSIGNAL
        assign {estimate_iterations, estimate_not_converged, derated} = 0;

      end

      igs_lcu #(
          .NT(NT),
          .LLR_BITS(LLR_BITS),
          .LLR_FRAC(LLR_FRAC),
          .LLR_NEGATE(LLR_NEGATE),
          .DIRECT(DIRECT),
          .SYMBOLS_OUT(SYMBOLS_OUT)
      ) lcu (
          .clk(clk),
          .rst(rst),
          .frame_valid(frame_valid),
          .frame_tag(frame_tag),
          .frame_modulations(frame_modulations),
          .frame_error(frame_error),
          .frame_no_channel(frame_no_channel),
          .lookup_valid(lookup_valid),
          .lookup_user(lookup_user),
          .estimate_valid(estimate_valid),
          .estimate_s(estimate_s),
          .estimate_iterations(estimate_iterations),
          .estimate_not_converged(estimate_not_converged || derated),
          .estimate_saturated(estimate_saturated),
          .mu(mu),
          .rho(rho),
          .noiseless(noiseless),
          .m_axis_llr_tvalid(m_axis_llr_tvalid),
          .m_axis_llr_tready(m_axis_llr_tready),
          .m_axis_llr_tlast(m_axis_llr_tlast),
          .m_axis_llr_tdata(m_axis_llr_tdata),
          .m_axis_llr_tuser(m_axis_llr_tuser),
          .m_axis_llr_tid(m_axis_llr_tid),
          .vector_done(vector_done)
      );

    end
  endgenerate

endmodule

`default_nettype wire
