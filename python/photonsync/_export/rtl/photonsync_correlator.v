// The sums over a window of LENGTH slots, at each of the four cells of a slot. They follow `valid`
// by 3 steps.
//
// Each sum is that of the window one slot earlier, plus a change. For the correlation, the change
// has terms only at the preamble's edges; if the earlier correlation is negated, only where the
// alternation breaks. The form with fewer terms is built.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_correlator #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer BITS = 9 + $clog2(LENGTH)  // derived
) (
    input  wire            clk,
    input  wire            en,
    input  wire            rst,
    input  wire            valid,
    input  wire [     7:0] count,        // of the slot that ends with this cell
    output wire [BITS-1:0] correlation,  // signed: the on slots less the off slots
    output wire [BITS-1:0] sum,
    output wire [BITS+6:0] squares
);
  function integer sign(input integer slot);
    if (slot < 0 || slot >= LENGTH) sign = 0;
    else sign = PREAMBLE[LENGTH-1-slot] ? 1 : -1;
  endfunction

  function integer edges(input integer length);
    integer slot;
    begin
      edges = 0;
      for (slot = 1; slot < length; slot = slot + 1)
        if (sign(slot) != sign(slot - 1)) edges = edges + 1;
    end
  endfunction

  localparam NEGATE = 2 * edges(LENGTH) >= LENGTH;

  // Slot 0 has just left the window, and slot LENGTH is the newest.
  function integer weight(input integer slot);
    weight = NEGATE ? sign(slot - 1) + sign(slot) : sign(slot - 1) - sign(slot);
  endfunction

  function integer previous_tap(input integer slot);
    integer earlier;
    begin
      previous_tap = 0;
      for (earlier = 1; earlier < slot; earlier = earlier + 1)
        if (weight(earlier) != 0) previous_tap = earlier;
    end
  endfunction

  wire step = en && (valid || rst);
  wire [BITS-1:0] once = {{BITS - 8{1'b0}}, count};

  // A filter in transposed form: each tap adds to a partial sum, which then waits for the next tap.
  genvar slot;
  generate
    for (slot = 0; slot <= LENGTH; slot = slot + 1) begin : slots
      if (weight(slot) != 0) begin : tap
        localparam integer WEIGHT = weight(slot), PREVIOUS = previous_tap(slot);
        wire [BITS-1:0] term = WEIGHT == 2 || WEIGHT == -2 ? once << 1 : once;
        wire [BITS-1:0] earlier;
        wire [BITS-1:0] partial = WEIGHT > 0 ? earlier + term : earlier - term;
        if (slot == 0) begin : first
          assign earlier = 0;
        end else begin : later
          photonsync_delay #(
              .WIDTH(BITS),
              .DEPTH(4 * (slot - PREVIOUS))
          ) delay (
              .clk(clk), .en(step), .rst(rst), .in(slots[PREVIOUS].tap.partial), .out(earlier)
          );
        end
      end
    end
  endgenerate

  wire [7:0] oldest;
  photonsync_delay #(
      .DEPTH(4 * LENGTH)
  ) window (.clk(clk), .en(step), .rst(rst), .in(count), .out(oldest));

  reg [2:1] valids;
  reg [BITS-1:0] change_1, change_2, gained_2;
  reg signed [8:0] gained_1;
  reg signed [9:0] both_1;
  reg signed [BITS+6:0] squared_2;
  // The four latest of each sum, the newest lowest.
  reg [4*BITS-1:0] correlations, sums;
  reg [4*(BITS+7)-1:0] all_squares;
  wire [BITS-1:0] old_correlation = correlations[4*BITS-1-:BITS];

  always @(posedge clk)
    if (en) begin
      valids <= {valids[1], valid};
      change_1 <= slots[LENGTH].tap.partial;
      gained_1 <= {1'b0, count} - {1'b0, oldest};
      both_1 <= {2'b0, count} + {2'b0, oldest};

      change_2 <= change_1;
      gained_2 <= {{BITS - 9{gained_1[8]}}, gained_1};
      squared_2 <= gained_1 * both_1;

      if (valids[2]) begin
        correlations <= {
          correlations[3*BITS-1:0], NEGATE ? change_2 - old_correlation : change_2 + old_correlation
        };
        sums <= {sums[3*BITS-1:0], sums[4*BITS-1-:BITS] + gained_2};
        all_squares <= {all_squares[3*(BITS+7)-1:0], all_squares[4*(BITS+7)-1-:BITS+7] + squared_2};
      end
      if (rst) {valids, correlations, sums, all_squares} <= 0;
    end

  assign correlation = correlations[BITS-1:0];
  assign sum = sums[BITS-1:0];
  assign squares = all_squares[BITS+6:0];
endmodule

`default_nettype wire
