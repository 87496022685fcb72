// Rounds a log-likelihood ratio to 8ths, within -LIMIT to LIMIT, 2 steps later.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_soft_bit #(
    parameter signed [18:0] LIMIT = 127
) (
    input  wire        clk,
    input  wire        en,
    /* verilator lint_off UNUSED */
    input  wire [31:0] ratio,   // signed, in 65536ths; the lowest bits are rounded away
    /* verilator lint_on UNUSED */
    output reg  [ 7:0] rounded  // signed
);
  reg signed [18:0] eighths;

  always @(posedge clk)
    if (en) begin
      eighths <= ratio[31:13] + {18'b0, ratio[12]};
      rounded <= eighths > LIMIT ? LIMIT[7:0] : eighths < -LIMIT ? -LIMIT[7:0] : eighths[7:0];
    end
endmodule

`default_nettype wire
