// An unsigned product, 5 steps later. Each factor is split in two, so that each part of the product
// fits one hardware multiplier. Those lie far from the logic, so each way has a step to itself.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_multiply #(
    parameter integer A_BITS = 18,
    parameter integer B_BITS = 18
) (
    input  wire                     clk,
    input  wire                     en,
    input  wire [       A_BITS-1:0] a,
    input  wire [       B_BITS-1:0] b,
    output reg  [A_BITS+B_BITS-1:0] product
);
  localparam integer A_LOW = A_BITS / 2, A_HIGH = A_BITS - A_LOW;
  localparam integer B_LOW = B_BITS / 2, B_HIGH = B_BITS - B_LOW;

  reg [A_BITS-1:0] a_1;
  reg [B_BITS-1:0] b_1;
  reg [A_LOW+B_LOW-1:0] low_low_2, low_low_3;
  reg [A_HIGH+B_LOW-1:0] high_low_2, high_low_3;
  reg [A_LOW+B_HIGH-1:0] low_high_2, low_high_3;
  reg [A_HIGH+B_HIGH-1:0] high_high_2, high_high_3;
  reg [A_BITS+B_LOW-1:0] by_low_4;
  reg [A_BITS+B_HIGH-1:0] by_high_4;

  always @(posedge clk)
    if (en) begin
      {a_1, b_1} <= {a, b};
      low_low_2 <= a_1[A_LOW-1:0] * b_1[B_LOW-1:0];
      high_low_2 <= a_1[A_BITS-1:A_LOW] * b_1[B_LOW-1:0];
      low_high_2 <= a_1[A_LOW-1:0] * b_1[B_BITS-1:B_LOW];
      high_high_2 <= a_1[A_BITS-1:A_LOW] * b_1[B_BITS-1:B_LOW];
      {low_low_3, high_low_3} <= {low_low_2, high_low_2};
      {low_high_3, high_high_3} <= {low_high_2, high_high_2};
      by_low_4 <= {high_low_3, {A_LOW{1'b0}}} + {{A_HIGH{1'b0}}, low_low_3};
      by_high_4 <= {high_high_3, {A_LOW{1'b0}}} + {{A_HIGH{1'b0}}, low_high_3};
      product <= {by_high_4, {B_LOW{1'b0}}} + {{B_HIGH{1'b0}}, by_low_4};
    end
endmodule

`default_nettype wire
