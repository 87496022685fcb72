// Counts the photons between the clock's boundaries, and those within REACH chips of each boundary.
// A chip that a boundary crosses is shared in proportion, so counts are in 16ths.
//
// `lead` is REACH chips ahead of the chip being counted. The first boundary is `sixteenths` of a
// chip into the chips that follow `start`. The counts come 5 steps after a slot ends, and stay.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_sampler #(
    parameter integer REACH = 1
) (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,
    input  wire [ 7:0] lead,
    input  wire        start,
    input  wire        stop,
    input  wire [15:0] sixteenths,
    input  wire [31:0] period,      // chips, with 20 bits of fraction; taken once a block of 16 slots
    output wire        valid,
    output reg  [15:0] count,
    output reg  [15:0] edge_count   // around the slot's leading boundary
);
  localparam [31:0] ONE_CHIP = 1 << 20;

  function [15:0] clip(input [22:0] photons);
    clip = photons[22:16] != 0 || &photons[15:4] ? {12'd4095, 4'b0} : photons[15:0];
  endfunction

  wire [7:0] chip, trail;
  photonsync_delay #(
      .DEPTH(REACH)
  ) to_chip (.clk(clk), .en(en), .rst(rst), .in(lead), .out(chip));
  photonsync_delay #(
      .DEPTH(REACH)
  ) to_trail (.clk(clk), .en(en), .rst(rst), .in(chip), .out(trail));

  reg running, in_slot;
  reg [31:0] ahead;  // of this chip's start, the next boundary
  reg [31:0] stride;  // the period, less the chip that passes as it is added
  reg [3:0] slot;
  reg [3:1] boundaries;
  reg [5:4] slots;
  wire boundary = running && ahead[31:20] == 0;

  always @(posedge clk)
    if (en) begin
      if (boundary) begin
        ahead <= ahead + stride;
        slot  <= slot + 1'b1;
      end else ahead[31:20] <= ahead[31:20] - 1'b1;
      if (start || (boundaries[1] && slot == 0)) stride <= period - ONE_CHIP;
      boundaries <= {boundaries[2:1], boundary};
      if (boundaries[3]) in_slot <= 1;
      slots <= {slots[4], boundaries[3] && in_slot};
      if (start) {running, in_slot, slot, ahead} <= {2'b10, 4'b0, sixteenths, 16'b0};
      if (stop) running <= 0;
      if (rst) {running, boundaries, slots} <= 0;
    end
  assign valid = slots[5];

  // `total` counts all the photons before this chip, and may wrap. `around` counts those within
  // REACH chips of its start.
  reg [18:0] total, total_1, total_2, around, around_1, around_2;
  reg [3:0] share_1;
  reg [7:0] chip_1;
  reg [11:0] part_2;
  reg signed [8:0] slope_1;
  reg signed [22:0] tilt_2;
  reg [22:0] upto_3, edge_3, last_upto, last_edge, count_4, edge_4;

  always @(posedge clk)
    if (en) begin
      total  <= rst ? 0 : total + {11'b0, chip};
      around <= rst ? 0 : around + {11'b0, lead} - {11'b0, trail};

      {total_1, around_1, share_1, chip_1} <= {total, around, ahead[19:16], chip};
      slope_1 <= {1'b0, lead} - {1'b0, trail};

      {total_2, around_2} <= {total_1, around_1};
      part_2 <= share_1 * chip_1;
      tilt_2 <= $signed({1'b0, share_1}) * slope_1;

      upto_3 <= {total_2, 4'b0} + {11'b0, part_2};
      edge_3 <= {around_2, 4'b0} + tilt_2;

      if (boundaries[3]) begin
        {last_upto, last_edge} <= {upto_3, edge_3};
        {count_4, edge_4} <= {upto_3 - last_upto, last_edge};
      end
      count <= clip(count_4);
      edge_count <= clip(edge_4);
    end
endmodule

`default_nettype wire
