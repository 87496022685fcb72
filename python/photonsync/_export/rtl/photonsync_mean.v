// The light level of SLOTS slots that hold `photons` in all, in 64ths of a photon, from 0 to 4095.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_mean #(
    parameter integer SLOTS = 1,
    parameter integer BITS  = 17
) (
    input  wire            clk,
    input  wire            en,
    input  wire            rst,
    input  wire            start,
    input  wire [BITS-1:0] photons,  // signed
    output reg             done,
    output reg  [    17:0] level
);
  localparam integer SLOT_BITS = $clog2(SLOTS + 1);

  wire divided;
  wire [BITS+4:0] quotient;
  wire [BITS-2:0] positive = photons[BITS-1] ? 0 : photons[BITS-2:0];

  photonsync_divide #(
      .BITS(BITS + 5),
      .DIVISOR_BITS(SLOT_BITS)
  ) divide (
      .clk(clk), .en(en), .rst(rst), .start(start), .dividend({positive, 6'b0}),
      .divisor(SLOTS[SLOT_BITS-1:0]), .done(divided), .quotient(quotient)
  );

  always @(posedge clk)
    if (en) begin
      level <= quotient[BITS+4:18] != 0 || &quotient[17:6] ? {12'd4095, 6'b0} : quotient[17:0];
      done  <= divided && !rst;
    end
endmodule

`default_nettype wire
