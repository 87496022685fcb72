// The threshold that follows the light.
//
// Four times a slot, the counts of the last LENGTH slots are correlated with the preamble. A window
// passes if its squared correlation coefficient reaches MIN_SCORE / 65536. It is then held for
// LENGTH - 1 slots, and gives way to any higher one. `chosen` comes 17 steps after the chip that
// ends that wait.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_gate #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer ONES = 1,
    parameter integer CHIPS = 8,
    parameter integer MIN_SCORE = 65536
) (
    input  wire       clk,
    input  wire       en,
    input  wire       rst,
    input  wire [7:0] chip,
    output reg        chosen
);
  localparam integer LENGTH_BITS = $clog2(LENGTH), PHASE_BITS = $clog2(CHIPS);
  localparam integer SUM_BITS = 9 + LENGTH_BITS;
  localparam integer HEIGHT_BITS = 7 + 2 * LENGTH_BITS;
  localparam integer VARIANCE_BITS = 13 + 2 * LENGTH_BITS;
  localparam integer THRESHOLD_BITS = 1 + 2 * LENGTH_BITS;
  localparam [63:0] THRESHOLD = (64'd4 * ONES * LENGTH * MIN_SCORE
                                 - 64'd4 * ONES * ONES * MIN_SCORE + 65535) >> 16;
  localparam integer IMBALANCE = 2 * ONES - LENGTH;
  localparam integer LAST_PHASE = CHIPS - 1, LAST_AGE = 4 * (LENGTH - 1) - 1;
  localparam integer CUT_1 = CHIPS / 4 - 1, CUT_2 = CHIPS / 2 - 1, CUT_3 = 3 * CHIPS / 4 - 1;

  // A slot's count in one byte: exact below 32, and then in 16 steps an octave.
  function [7:0] compress(input [11:0] photons);
    integer octave;
    begin
      compress = {3'b0, photons[4:0]};
      for (octave = 1; octave < 8; octave = octave + 1)
        if (photons[octave+4]) compress = {octave[3:0] + 4'd1, photons[octave+:4]};
    end
  endfunction

  // A register's suffix is its stage. Bit n of `valid` marks the end of a cell in stage n.
  reg [16:1] valid;
  reg [PHASE_BITS-1:0] phase;
  reg [17:0] photons_1;
  reg [11:0] clipped_2;
  reg [7:0] count_3;
  wire [7:0] slot_ago;
  wire ends_slot = phase == LAST_PHASE[PHASE_BITS-1:0];
  wire ends_cell = ends_slot || phase == CUT_1[PHASE_BITS-1:0] || phase == CUT_2[PHASE_BITS-1:0]
                   || phase == CUT_3[PHASE_BITS-1:0];

  photonsync_delay #(
      .DEPTH(CHIPS)
  ) slot (.clk(clk), .en(en), .rst(rst), .in(chip), .out(slot_ago));

  always @(posedge clk)
    if (en) begin
      phase <= ends_slot ? 0 : phase + 1'b1;
      valid <= {valid[15:1], ends_cell};
      photons_1 <= photons_1 + {10'b0, chip} - {10'b0, slot_ago};
      clipped_2 <= photons_1[17:12] != 0 ? 12'd4095 : photons_1[11:0];
      count_3 <= compress(clipped_2);
      if (rst) {phase, valid, photons_1} <= 0;
    end

  wire [SUM_BITS-1:0] correlation_6, sum_6;
  wire [SUM_BITS+6:0] squares_6;
  photonsync_correlator #(
      .LENGTH  (LENGTH),
      .PREAMBLE(PREAMBLE)
  ) correlator (
      .clk(clk), .en(en), .rst(rst), .valid(valid[3]), .count(count_3),
      .correlation(correlation_6), .sum(sum_6), .squares(squares_6)
  );

  // The covariance with the preamble and the variance, both times LENGTH squared. The terms may
  // wrap, as their differences fit.
  reg signed [HEIGHT_BITS:0] scaled_7, offset_7, covariance_8;
  reg [VARIANCE_BITS-1:0] mean_square_7, squared_mean_7, variance_8, variance_9;
  reg [HEIGHT_BITS-1:0] height_9, height_16;
  reg passes_15;
  wire [HEIGHT_BITS-1:0] height_15;
  wire [2*HEIGHT_BITS-1:0] reached_14, needed_14;

  photonsync_multiply #(
      .A_BITS(HEIGHT_BITS),
      .B_BITS(HEIGHT_BITS)
  ) square (.clk(clk), .en(en), .a(height_9), .b(height_9), .product(reached_14));
  photonsync_multiply #(
      .A_BITS(VARIANCE_BITS),
      .B_BITS(THRESHOLD_BITS)
  ) scale (
      .clk(clk), .en(en), .a(variance_9), .b(THRESHOLD[THRESHOLD_BITS-1:0]), .product(needed_14)
  );
  photonsync_delay #(
      .WIDTH(HEIGHT_BITS),
      .DEPTH(6)
  ) heights (.clk(clk), .en(en), .rst(rst), .in(height_9), .out(height_15));

  always @(posedge clk)
    if (en) begin
      scaled_7 <= $signed(correlation_6) * $signed(LENGTH[LENGTH_BITS+1:0]);
      offset_7 <= $signed(sum_6) * $signed(IMBALANCE[LENGTH_BITS+1:0]);
      mean_square_7 <= squares_6 * LENGTH[LENGTH_BITS:0];
      squared_mean_7 <= sum_6 * sum_6;
      covariance_8 <= scaled_7 - offset_7;
      variance_8 <= mean_square_7 - squared_mean_7;
      height_9 <= covariance_8[HEIGHT_BITS] ? 0 : covariance_8[HEIGHT_BITS-1:0];
      variance_9 <= variance_8;
      passes_15 <= reached_14 >= needed_14;
      height_16 <= passes_15 ? height_15 : 0;
    end

  // Cells are at least two steps apart, so `expires` is ready for the next one.
  reg [HEIGHT_BITS-1:0] held;
  reg [LENGTH_BITS+1:0] age;
  reg expires;
  always @(posedge clk)
    if (en) begin
      expires <= held != 0 && age == LAST_AGE[LENGTH_BITS+1:0];
      chosen  <= valid[16] && expires;
      if (valid[16]) begin
        age <= age + 1'b1;
        if (expires || height_16 > held) begin
          held <= height_16;
          age  <= 0;
        end
      end
      if (rst) {held, age, expires, chosen} <= 0;
    end
endmodule

`default_nettype wire
