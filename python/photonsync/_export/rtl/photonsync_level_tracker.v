// Follows the light. Each level is a running mean of the counts, weighted by the chance that a slot
// had that level. It remembers about 128 such slots, and is corrected once a block of 16 slots.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_level_tracker (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,         // before each payload; takes the first levels
    input  wire [17:0] first_on,    // levels are in 64ths of a photon
    input  wire [17:0] first_off,
    input  wire        valid,
    input  wire        ends_block,  // with `valid`
    input  wire [15:0] count,       // in 16ths
    input  wire [ 4:0] chance,      // that the slot is on, in 16ths
    output reg         changed,
    output wire [17:0] on,
    output wire [17:0] off
);
  // The multipliers may lie far from the logic, so each way has a step to itself.
  reg [3:1] valids;
  reg [9:1] ending;
  reg [4:0] chance_1;
  reg [15:0] count_1;
  reg [20:0] weighted_2, weighted_3;
  reg [8:0] on_chances, off_chances, on_chances_5, off_chances_5;
  reg [23:0] on_counts, all_counts, on_counts_5, off_counts_5;
  reg [17:0] on_5, off_5;
  reg [26:0] on_expected_6, off_expected_6, on_expected_7, off_expected_7;
  /* verilator lint_off UNUSED */
  reg [28:0] on_error_8, off_error_8;  // signed; the lowest 5 bits are rounded away
  /* verilator lint_on UNUSED */
  reg [23:0] on_mean, off_mean;  // in 4096ths
  reg mixed;

  assign on  = on_mean[23:6];
  assign off = off_mean[23:6];

  always @(posedge clk)
    if (en) begin
      valids <= {valids[2:1], valid};
      ending <= {ending[8:1], valid && ends_block};
      {chance_1, count_1} <= {chance, count};
      weighted_2 <= chance_1 * count_1;
      weighted_3 <= weighted_2;
      if (valid) begin
        on_chances  <= on_chances + {4'b0, chance};
        off_chances <= off_chances + {4'b0, 5'd16 - chance};
        all_counts  <= all_counts + {4'b0, count, 4'b0};
      end
      if (valids[3]) on_counts <= on_counts + {3'b0, weighted_3};

      {on_5, off_5, on_chances_5, off_chances_5} <= {on, off, on_chances, off_chances};
      if (ending[4]) begin
        {on_counts_5, off_counts_5} <= {on_counts, all_counts - on_counts};
        // A long run of one level would pull the other level onto it.
        mixed <= on_chances >= 64 && off_chances >= 64;
      end
      if (ending[4] || rst) {on_chances, off_chances, on_counts, all_counts} <= 0;

      on_expected_6 <= on_5 * on_chances_5;
      off_expected_6 <= off_5 * off_chances_5;
      {on_expected_7, off_expected_7} <= {on_expected_6, off_expected_6};
      on_error_8 <= {3'b0, on_counts_5, 2'b0} - {2'b0, on_expected_7};
      off_error_8 <= {3'b0, off_counts_5, 2'b0} - {2'b0, off_expected_7};
      if (ending[8] && mixed) begin
        on_mean  <= on_mean + on_error_8[28:5];
        off_mean <= off_mean + off_error_8[28:5];
      end
      changed <= ending[9] || rst;
      if (rst) {valids, ending, on_mean, off_mean} <= {12'b0, first_on, 6'b0, first_off, 6'b0};
    end
endmodule

`default_nettype wire
