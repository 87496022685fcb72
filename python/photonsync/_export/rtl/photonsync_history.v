// Delays the chips by DEPTH, in parts that each fit one block RAM and so need no multiplexer.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_history #(
    parameter integer DEPTH = 1
) (
    input  wire       clk,
    input  wire       en,
    input  wire       rst,
    input  wire [7:0] in,
    output wire [7:0] out
);
  localparam integer PART = 2048;
  localparam integer PARTS = (DEPTH + PART - 1) / PART;

  wire [7:0] joints[0:PARTS];
  assign joints[0] = in;
  assign out = joints[PARTS];

  genvar part;
  generate
    for (part = 0; part < PARTS; part = part + 1) begin : parts
      photonsync_delay #(
          .DEPTH(part < PARTS - 1 ? PART : DEPTH - part * PART)
      ) delay (.clk(clk), .en(en), .rst(rst), .in(joints[part]), .out(joints[part+1]));
    end
  endgenerate
endmodule

`default_nettype wire
