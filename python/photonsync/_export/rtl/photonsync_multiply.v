// An unsigned product, 3 steps later. Each factor is split in two, so that each part of the product
// fits one hardware multiplier.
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

  reg [A_LOW+B_LOW-1:0] low_low;
  reg [A_HIGH+B_LOW-1:0] high_low;
  reg [A_LOW+B_HIGH-1:0] low_high;
  reg [A_HIGH+B_HIGH-1:0] high_high;
  reg [A_BITS+B_LOW-1:0] by_low;
  reg [A_BITS+B_HIGH-1:0] by_high;

  always @(posedge clk)
    if (en) begin
      low_low <= a[A_LOW-1:0] * b[B_LOW-1:0];
      high_low <= a[A_BITS-1:A_LOW] * b[B_LOW-1:0];
      low_high <= a[A_LOW-1:0] * b[B_BITS-1:B_LOW];
      high_high <= a[A_BITS-1:A_LOW] * b[B_BITS-1:B_LOW];
      by_low <= {high_low, {A_LOW{1'b0}}} + {{A_HIGH{1'b0}}, low_low};
      by_high <= {high_high, {A_LOW{1'b0}}} + {{A_HIGH{1'b0}}, low_high};
      product <= {by_high, {B_LOW{1'b0}}} + {{B_HIGH{1'b0}}, by_low};
    end
endmodule

`default_nettype wire
