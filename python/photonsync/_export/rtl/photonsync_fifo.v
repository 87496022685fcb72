// A queue of 2^ADDRESS_BITS words. A word that is written while it is `full` is dropped.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_fifo #(
    parameter integer WIDTH = 9,
    parameter integer ADDRESS_BITS = 4
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             write,
    input  wire [WIDTH-1:0] in,
    output wire             full,
    output reg              nearly_full,  // from the clock after it is three quarters full
    output wire             out_valid,
    input  wire             out_ready,
    output wire [WIDTH-1:0] out
);
  reg [WIDTH-1:0] words[0:2**ADDRESS_BITS-1];
  reg [ADDRESS_BITS:0] written, taken;
  wire [ADDRESS_BITS:0] held = written - taken;

  assign full = held[ADDRESS_BITS];
  assign out_valid = written != taken;
  assign out = out_valid ? words[taken[ADDRESS_BITS-1:0]] : 0;

  always @(posedge clk) begin
    if (write && !full) begin
      words[written[ADDRESS_BITS-1:0]] <= in;
      written <= written + 1'b1;
    end
    if (out_valid && out_ready) taken <= taken + 1'b1;
    nearly_full <= full || &held[ADDRESS_BITS-1-:2];
    if (rst) {written, taken, nearly_full} <= 0;
  end
endmodule

`default_nettype wire
