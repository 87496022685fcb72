// Follows the sender's clock: a second-order loop that is corrected once a block of 16 slots.
// The new period is ready 45 steps after the block's last slot.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_clock_loop #(
    parameter integer CHIPS = 8
) (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,         // before each payload
    input  wire        valid,
    input  wire        ends_block,  // with `valid`
    input  wire [15:0] edge_count,  // around the slot's leading boundary, in 16ths
    input  wire [ 4:0] chance,      // that the slot is on, in 16ths
    input  wire [17:0] signal,      // in 64ths
    output reg  [31:0] period       // in chips, with 20 bits of fraction
);
  localparam signed [31:0] NOMINAL = CHIPS << 20;
  localparam signed [31:0] MAX_RATE = CHIPS << 18;  // 1 / 1024, with 8 more bits of fraction

  // If the sender is late, the edge count is high where the light falls and low where it rises. Its
  // mean cancels, as the two alternate.
  reg [3:1] valids;
  reg [5:1] ending;
  reg [4:0] previous_chance;
  reg signed [5:0] fall_1;
  reg signed [16:0] edge_1;
  reg signed [24:0] term_2, term_3, error;
  reg [23:0] size;
  reg [17:0] divisor;
  reg early;

  always @(posedge clk)
    if (en) begin
      valids <= {valids[2:1], valid};
      ending <= {ending[4:1], valid && ends_block};
      if (valid) previous_chance <= chance;
      fall_1 <= {1'b0, previous_chance} - {1'b0, chance};
      edge_1 <= {1'b0, edge_count};
      term_2 <= fall_1 * edge_1;
      term_3 <= term_2;
      if (valids[3]) error <= error + term_3;
      if (ending[4]) begin
        early <= error[24];
        size <= error[24] ? -error[23:0] : error[23:0];
        divisor <= signal == 0 ? 1 : signal;
        error <= 0;
      end
      if (rst) {valids, ending, error, previous_chance} <= {33'b0, 5'd8};
    end

  wire divided;
  wire [29:0] quotient;
  photonsync_divide divide (
      .clk(clk), .en(en), .rst(rst), .start(ending[5]), .dividend({size, 6'b0}), .divisor(divisor),
      .done(divided), .quotient(quotient)
  );

  // For the first 512 slots, a slot corrects the phase by 2^-7 of the error and the rate by 2^-15,
  // which damps the loop by 0.7. Then, as in a least-squares line, the two gains fall as 1 / slots
  // and 1 / slots^2.
  reg [8:1] stage;
  reg [7:0] blocks;  // stops at 128
  reg [11:0] clipped_1;
  reg [22:0] scaled_2;
  reg signed [31:0] late_3;  // the block's edges in all, in 256ths of a chip
  reg signed [31:0] to_rate_4, to_phase_4, rate_5, rate, base_8;
  reg too_slow, too_fast;
  wire [1:0] gear = blocks[7] ? 3 : blocks[6] ? 2 : blocks[5] ? 1 : 0;

  always @(posedge clk)
    if (en) begin
      stage <= {stage[7:1], divided};
      clipped_1 <= quotient[29:12] != 0 ? 12'd4095 : quotient[11:0];
      scaled_2 <= clipped_1 * CHIPS[10:0];
      late_3 <= early ? -{9'b0, scaled_2} : {9'b0, scaled_2};
      if (stage[3]) begin
        to_rate_4  <= (late_3 <<< 6) >>> {gear, 1'b0};
        to_phase_4 <= (late_3 <<< 2) >>> gear;
        if (!blocks[7]) blocks <= blocks + 1'b1;
      end
      if (stage[4]) rate_5 <= rate + to_rate_4;
      {too_slow, too_fast} <= {rate_5 > MAX_RATE, rate_5 < -MAX_RATE};
      if (stage[6]) rate <= too_slow ? MAX_RATE : too_fast ? -MAX_RATE : rate_5;
      if (stage[7]) base_8 <= NOMINAL + (rate >>> 8);
      if (stage[8]) period <= base_8 + to_phase_4;
      if (rst) {stage, blocks, rate, period} <= {48'b0, NOMINAL};
    end
endmodule

`default_nettype wire
