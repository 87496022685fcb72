// Finds frames. The gate sees each chip as it comes. An examiner sees the chosen window again, two
// preambles later. There are two of them, because frames may come back to back.
//
// The results stay until the next window is examined. With `found`, `delayed` holds the chip that
// is LEAD chips before the one from which `sixteenths` counts to the payload's start.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_finder #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer CHIPS = 8,
    parameter integer MIN_SCORE = 65536,
    parameter integer IDLE_MARGIN = 144,
    parameter integer TIES_MIDDLE = 1,
    parameter integer LEAD = 128
) (
    input  wire              clk,
    input  wire              en,
    input  wire              rst,
    input  wire       [ 7:0] chip,
    output reg               found,
    output reg signed [63:0] start,       // in half chips since the reset
    output reg        [15:0] sixteenths,
    output reg        [17:0] on,
    output reg        [17:0] off,
    output wire       [ 7:0] delayed
);
  function integer count_ones(input integer length);
    integer slot;
    begin
      count_ones = 0;
      for (slot = 0; slot < length; slot = slot + 1)
        if (PREAMBLE[slot]) count_ones = count_ones + 1;
    end
  endfunction

  localparam integer ONES = count_ones(LENGTH);
  localparam integer GATE_STEPS = 17, RESULT_STEPS = 3;
  localparam integer REPLAY = (2 * LENGTH - 1) * CHIPS + CHIPS / 2 + GATE_STEPS;
  localparam integer DURATION = (LENGTH + 1) * CHIPS + LENGTH + 128;
  localparam integer FIRST_ORIGIN = -(REPLAY + DURATION + 1), EARLIEST = -CHIPS;

  wire chosen;
  wire [7:0] replayed;
  photonsync_gate #(
      .LENGTH(LENGTH),
      .PREAMBLE(PREAMBLE),
      .ONES(ONES),
      .CHIPS(CHIPS),
      .MIN_SCORE(MIN_SCORE)
  ) gate (.clk(clk), .en(en), .rst(rst), .chip(chip), .chosen(chosen));
  photonsync_history #(
      .DEPTH(REPLAY)
  ) for_examiners (.clk(clk), .en(en), .rst(rst), .in(chip), .out(replayed));
  photonsync_history #(
      .DEPTH(DURATION + RESULT_STEPS - LENGTH * CHIPS + LEAD)
  ) for_reader (.clk(clk), .en(en), .rst(rst), .in(replayed), .out(delayed));

  reg turn;
  wire [1:0] done, fits;
  wire [63:0] results[0:1];  // half chips, sixteenths, and the on and off levels

  genvar index;
  generate
    for (index = 0; index < 2; index = index + 1) begin : examiners
      photonsync_examiner #(
          .LENGTH(LENGTH),
          .PREAMBLE(PREAMBLE),
          .ONES(ONES),
          .CHIPS(CHIPS),
          .IDLE_MARGIN(IDLE_MARGIN),
          .TIES_MIDDLE(TIES_MIDDLE),
          .DURATION(DURATION)
      ) examiner (
          .clk(clk), .en(en), .rst(rst), .start(chosen && turn == (index == 1)), .chip(replayed),
          .done(done[index]), .fits(fits[index]), .half_chips(results[index][63:52]),
          .sixteenths(results[index][51:36]), .on(results[index][35:18]),
          .off(results[index][17:0])
      );
    end
  endgenerate

  reg fits_1, fits_2;
  reg [11:0] half_chips;
  reg [62:0] origin;  // with `fits_1`, the number of the chip from which the examiner counted

  always @(posedge clk)
    if (en) begin
      if (chosen) turn <= !turn;
      origin <= origin + 1'b1;
      fits_1 <= (done & fits) != 0;
      if (done != 0) {half_chips, sixteenths, on, off} <= results[done[1]];
      fits_2 <= fits_1;
      if (fits_1) start <= {origin, 1'b0} + {52'b0, half_chips};
      // A preamble that the reset has cut by more than half a slot is left out. A negative start
      // always fits 32 bits.
      found <= fits_2 && (!start[63] || $signed(start[31:0]) >= EARLIEST);
      if (rst) begin
        {turn, fits_1, fits_2, found} <= 0;
        origin <= {{31{1'b1}}, FIRST_ORIGIN[31:0]};
      end
    end
endmodule

`default_nettype wire
