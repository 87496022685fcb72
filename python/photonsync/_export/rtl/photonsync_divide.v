// Unsigned long division, a bit each step. `done` comes BITS + 1 steps after `start`, and the
// quotient then stays. The divisor must stay until then.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_divide #(
    parameter integer BITS = 30,
    parameter integer DIVISOR_BITS = 18
) (
    input  wire                    clk,
    input  wire                    en,
    input  wire                    rst,
    input  wire                    start,
    input  wire [        BITS-1:0] dividend,
    input  wire [DIVISOR_BITS-1:0] divisor,
    output reg                     done,
    output reg  [        BITS-1:0] quotient   // the dividend shifts out as this shifts in
);
  reg [DIVISOR_BITS-1:0] remainder;
  reg [5:0] left;
  reg busy;

  wire [DIVISOR_BITS:0] doubled = {remainder, quotient[BITS-1]};
  wire [DIVISOR_BITS:0] reduced = doubled - {1'b0, divisor};
  wire fits = !reduced[DIVISOR_BITS];

  always @(posedge clk)
    if (en) begin
      done <= busy && left == 1;
      if (start) begin
        quotient <= dividend;
        remainder <= 0;
        left <= BITS[5:0];
        busy <= 1;
      end else if (busy) begin
        quotient <= {quotient[BITS-2:0], fits};
        remainder <= fits ? reduced[DIVISOR_BITS-1:0] : doubled[DIVISOR_BITS-1:0];
        left <= left - 1'b1;
        busy <= left != 1;
      end
      if (rst) {busy, done} <= 0;
    end
endmodule

`default_nettype wire
