// Reads each payload into soft bits. A block of 16 slots is read with the clock and the levels that
// were known a block earlier, so there is a whole block's time to work them out.
//
// `found` ends any payload that is being read. The chip that is counted HANDOVER + 1 steps later is
// the one from which `sixteenths` counts to the next payload.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_reader #(
    parameter integer CHIPS = 8,
    parameter integer PAYLOAD = 1,
    parameter integer MANCHESTER = 0,
    parameter integer REACH = 1,
    parameter integer HANDOVER = 128
) (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,
    input  wire [ 7:0] lead,        // REACH chips ahead of the chip being counted
    input  wire        found,
    input  wire [15:0] sixteenths,
    input  wire [17:0] first_on,
    input  wire [17:0] first_off,
    output reg         valid,
    output reg  [ 7:0] soft_bit,
    output reg         last,
    output reg         cut          // with `valid`: this bit and the rest of its payload are lost
);
  localparam integer EMPTIED = HANDOVER - 16;  // the last slot has left the pipeline by then

  // The chance that a slot is on, in 16ths: 16 / (1 + e^(ratio / 8)), rounded.
  function [4:0] chance_of_on(input signed [7:0] ratio);
    chance_of_on = ratio > 27 ? 0 : ratio > 18 ? 1 : ratio > 13 ? 2 : ratio > 10 ? 3
                 : ratio > 7 ? 4 : ratio > 5 ? 5 : ratio > 3 ? 6 : ratio > 1 ? 7
                 : ratio >= -1 ? 8 : ratio >= -3 ? 9 : ratio >= -5 ? 10 : ratio >= -7 ? 11
                 : ratio >= -10 ? 12 : ratio >= -13 ? 13 : ratio >= -18 ? 14 : ratio >= -27 ? 15 : 16;
  endfunction

  // As a table, it needs no comparators.
  reg [4:0] chances[0:255];
  integer entry;
  initial for (entry = 0; entry < 256; entry = entry + 1) chances[entry] = chance_of_on(entry[7:0]);

  reg [7:0] countdown;
  reg load, start;
  always @(posedge clk)
    if (en) begin
      if (countdown != 0) countdown <= countdown - 1'b1;
      if (found) countdown <= HANDOVER[7:0];
      load  <= countdown == EMPTIED[7:0];
      start <= countdown == 2;
      if (rst) {countdown, load, start} <= 0;
    end

  // A register's suffix is its stage. Slots are at least 7 steps apart, so what is set once a slot
  // lasts for 7 stages.
  reg [7:1] valids;
  reg [3:0] slot;  // in the block
  reg ends_block, ends_bit;
  reg [17:0] signal;
  reg [14:0] weight;
  reg [31:0] previous_ratio, bit_ratio_5;
  reg [4:0] chance_7;
  reg [15:0] count_5, edge_count_5;
  wire valid_0, levels_changed;
  wire [15:0] count, edge_count;
  wire [17:0] on, off, next_signal;
  wire [14:0] next_weight;
  wire [31:0] period, ratio_4;
  wire [7:0] slot_soft_6, bit_soft_7;

  photonsync_sampler #(
      .REACH(REACH)
  ) sampler (
      .clk(clk), .en(en), .rst(rst), .lead(lead), .start(start), .stop(found || (valid && last)),
      .sixteenths(sixteenths), .period(period), .valid(valid_0), .count(count),
      .edge_count(edge_count)
  );
  photonsync_log_ratio log_ratio (
      .clk(clk), .en(en), .count(count), .signal(signal), .weight(weight), .ratio(ratio_4)
  );
  photonsync_soft_bit of_slot (.clk(clk), .en(en), .ratio(ratio_4), .rounded(slot_soft_6));
  photonsync_soft_bit of_bit (.clk(clk), .en(en), .ratio(bit_ratio_5), .rounded(bit_soft_7));
  photonsync_clock_loop #(
      .CHIPS(CHIPS)
  ) clock_loop (
      .clk(clk), .en(en), .rst(load), .valid(valids[7]), .ends_block(ends_block),
      .edge_count(edge_count_5), .chance(chance_7), .signal(signal), .period(period)
  );
  photonsync_level_tracker level_tracker (
      .clk(clk), .en(en), .rst(load), .first_on(first_on), .first_off(first_off),
      .valid(valids[7]), .ends_block(ends_block), .count(count_5), .chance(chance_7),
      .changed(levels_changed), .on(on), .off(off)
  );
  /* verilator lint_off PINCONNECTEMPTY */
  photonsync_likelihood likelihood (
      .clk(clk), .en(en), .rst(load), .start(levels_changed), .on(on), .off(off), .done(),
      .signal(next_signal), .weight(next_weight)
  );
  /* verilator lint_on PINCONNECTEMPTY */

  reg open;  // whether a payload still owes bits
  reg [23:0] owed;
  wire gives_bit = valids[7] && ends_bit && open;

  always @(posedge clk)
    if (en) begin
      valids <= {valids[6:1], valid_0};
      if (valid_0) begin
        slot <= slot + 1'b1;
        ends_block <= &slot;
        ends_bit <= MANCHESTER == 0 || slot[0];
      end
      if (start || (valids[4] && ends_block)) {signal, weight} <= {next_signal, next_weight};
      if (valids[4]) {previous_ratio, count_5, edge_count_5} <= {ratio_4, count, edge_count};
      bit_ratio_5 <= MANCHESTER != 0 ? ratio_4 - previous_ratio : ratio_4;
      chance_7 <= chances[slot_soft_6];

      {valid, soft_bit, last, cut} <= {gives_bit, bit_soft_7, owed == 1, 1'b0};
      if (gives_bit) {open, owed} <= {owed != 1, owed - 1'b1};
      if (load) begin
        {valid, soft_bit, last, cut} <= {open, 8'b0, 2'b11};
        {open, owed, slot} <= {PAYLOAD > 0, PAYLOAD[23:0], 4'b0};
      end
      if (rst) {valids, valid, open} <= 0;
    end
endmodule

`default_nettype wire
