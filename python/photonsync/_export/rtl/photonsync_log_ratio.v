// ln P(off) / P(on) of a slot, 2 steps later: signal - count * weight.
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
  reg [30:0] product;

  always @(posedge clk)
    if (en) begin
      product <= count * weight;
      ratio   <= {4'b0, signal, 10'b0} - {1'b0, product};
    end
endmodule

`default_nettype wire
