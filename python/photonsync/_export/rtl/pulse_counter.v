// Counts a comparator's pulses into chips of CLOCKS clocks each.
//
// The pulses clock a Gray counter of their own, so they may be shorter than a clock, and up to 15
// may come in one. Only one bit of a Gray code changes at a time, so `clk` can read it safely.
`timescale 1ns / 1ps
`default_nettype none

module pulse_counter #(
    parameter integer CLOCKS = 1
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       pulse,
    output reg        valid,
    output reg  [7:0] count   // stops at 255
);
  localparam integer LAST = CLOCKS - 1, BITS = $clog2(CLOCKS + 1);

  // These start from the FPGA's configuration, since there may be no pulse during a reset.
  reg [3:0] pulses = 0, gray = 0, sampled = 0, settled = 0, seen = 0, arrived = 0;
  wire [3:0] next = pulses + 1'b1;
  wire [3:0] binary = {settled[3], ^settled[3:2], ^settled[3:1], ^settled};

  always @(posedge pulse) {pulses, gray} <= {next, next ^ (next >> 1)};

  reg [BITS-1:0] clocks;
  wire [8:0] total = (clocks == 0 ? 9'b0 : {1'b0, count}) + {5'b0, arrived};

  always @(posedge clk) begin
    {settled, sampled} <= {sampled, gray};
    {seen, arrived} <= {binary, binary - seen};
    count <= total[8] ? 8'd255 : total[7:0];
    valid <= clocks == LAST[BITS-1:0];
    clocks <= clocks == LAST[BITS-1:0] ? 0 : clocks + 1'b1;
    if (rst) {clocks, valid} <= 0;
  end
endmodule

`default_nettype wire
