// ln P(off) / P(on) of a slot, 4 steps later: signal - count * weight.
// The multiplier may lie far from the logic, so each way has a step to itself.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_log_ratio (
    input  wire        clk,
    input  wire        en,
    input  wire [15:0] count,   // in 16ths
    input  wire [17:0] signal,  // in 64ths
    input  wire [14:0] weight,  // in 4096ths
    output reg  [31:0] ratio    // signed, in 65536ths
);
  reg [15:0] count_1;
  reg [14:0] weight_1;
  reg [30:0] product_2, product_3;

  always @(posedge clk)
    if (en) begin
      {count_1, weight_1} <= {count, weight};
      product_2 <= count_1 * weight_1;
      product_3 <= product_2;
      ratio <= {4'b0, signal, 10'b0} - {1'b0, product_3};
    end
endmodule

`default_nettype wire
