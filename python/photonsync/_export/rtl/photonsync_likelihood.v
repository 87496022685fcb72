// The two terms of a slot's Poisson likelihood ratio, from the levels in 64ths of a photon.
// They come with `done`, 58 steps after `start`, and then stay.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_likelihood (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,
    input  wire        start,
    input  wire [17:0] on,
    input  wire [17:0] off,
    output reg         done,
    output reg  [17:0] signal,  // on - off, in 64ths
    output reg  [14:0] weight   // ln(on / off), in 4096ths
);
  // ln(1 + 2^-shift)
  function [14:0] logarithm(input [3:0] shift);
    case (shift)
      0: logarithm = 2839;
      1: logarithm = 1661;
      2: logarithm = 914;
      3: logarithm = 482;
      4: logarithm = 248;
      5: logarithm = 126;
      default: logarithm = 15'd4096 >> shift;
    endcase
  endfunction

  // The off level is multiplied up to the on level: by 2 up to six times, and then by each smaller
  // factor that fits. A token passes through the six bits of `stage`, and circles in the last three.
  reg [5:0] stage;
  reg [17:0] high, low;
  reg [25:0] reached, part;
  reg [26:0] tried;
  reg [14:0] term;
  reg [2:0] doublings;
  reg [3:0] shift;
  wire finished = stage[5] && shift == 12;

  always @(posedge clk)
    if (en) begin
      stage <= {stage[4:3], stage[2] || (stage[5] && !finished), stage[1:0], 1'b0};
      done  <= finished;
      // A clock that is 1/64 of a slot off puts this much light in an off slot, however dark.
      if (stage[0] && low < high >> 6) low <= high >> 6;
      if (stage[1] && low == 0) low <= 1;
      if (stage[2]) begin
        signal <= high > low ? high - low : 0;
        reached <= {low, 8'b0};
        {weight, doublings, shift} <= 0;
      end
      part  <= reached >> shift;
      term  <= logarithm(shift);
      tried <= {1'b0, reached} + {1'b0, part};
      if (stage[5]) begin
        if (tried <= {1'b0, high, 8'b0}) begin
          reached <= tried[25:0];
          weight  <= weight + term;
        end
        if (doublings == 5) shift <= shift + 1'b1;
        else doublings <= doublings + 1'b1;
      end
      if (start) {high, low, stage} <= {on, off, 6'b1};
      if (rst) {stage, done} <= 0;
    end
endmodule

`default_nettype wire
