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
  reg valid_1;
  reg [5:1] ending;
  reg [20:0] weighted_1;
  reg [8:0] on_chances, off_chances;
  reg [23:0] on_counts, all_counts, off_counts_3;
  reg [26:0] on_expected_3, off_expected_3;
  /* verilator lint_off UNUSED */
  reg [28:0] on_error_4, off_error_4;  // signed; the lowest 5 bits are rounded away
  /* verilator lint_on UNUSED */
  reg [23:0] on_mean, off_mean;  // in 4096ths
  reg mixed;

  assign on  = on_mean[23:6];
  assign off = off_mean[23:6];

  always @(posedge clk)
    if (en) begin
      valid_1 <= valid;
      ending <= {ending[4:1], valid && ends_block};
      weighted_1 <= chance * count;
      if (valid) begin
        on_chances  <= on_chances + {4'b0, chance};
        off_chances <= off_chances + {4'b0, 5'd16 - chance};
        all_counts  <= all_counts + {4'b0, count, 4'b0};
      end
      if (valid_1) on_counts <= on_counts + {3'b0, weighted_1};

      on_expected_3 <= on * on_chances;
      off_expected_3 <= off * off_chances;
      off_counts_3 <= all_counts - on_counts;
      // A long run of one level would pull the other level onto it.
      mixed <= on_chances >= 64 && off_chances >= 64;

      on_error_4 <= {3'b0, on_counts, 2'b0} - {2'b0, on_expected_3};
      off_error_4 <= {3'b0, off_counts_3, 2'b0} - {2'b0, off_expected_3};
      if (ending[4] && mixed) begin
        on_mean  <= on_mean + on_error_4[28:5];
        off_mean <= off_mean + off_error_4[28:5];
      end
      if (ending[4] || rst) {on_chances, off_chances, on_counts, all_counts} <= 0;
      changed <= ending[5] || rst;
      if (rst) {valid_1, ending, on_mean, off_mean} <= {6'b0, first_on, 6'b0, first_off, 6'b0};
    end
endmodule

`default_nettype wire
