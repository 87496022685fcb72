// DEPTH registers in a row, in a RAM unless there are few. After a reset they all hold 0.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_delay #(
    parameter integer WIDTH = 8,
    parameter integer DEPTH = 1
) (
    input  wire             clk,
    input  wire             en,
    input  wire             rst,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
  generate
    if (DEPTH == 1) begin : one
      reg [WIDTH-1:0] word;
      always @(posedge clk) if (en) word <= rst ? 0 : in;
      assign out = word;
    end else if (DEPTH <= 4) begin : few
      reg [WIDTH*DEPTH-1:0] words;
      always @(posedge clk) if (en) words <= rst ? 0 : {words[WIDTH*(DEPTH-1)-1:0], in};
      assign out = words[WIDTH*DEPTH-1-:WIDTH];
    end else begin : many
      // Two of the registers follow the RAM, because a block RAM is slow to read.
      localparam integer LAST = DEPTH - 3;
      localparam integer BITS = $clog2(LAST + 1);
      reg [WIDTH-1:0] ram[0:LAST];
      reg [WIDTH-1:0] read, word;
      reg [BITS-1:0] address;
      reg filled, read_filled;
      always @(posedge clk)
        if (en) begin
          ram[address] <= in;
          read <= ram[address];
        end
      always @(posedge clk)
        if (en) begin
          address <= address + 1'b1;
          if (address == LAST[BITS-1:0]) begin
            address <= 0;
            filled  <= 1;
          end
          read_filled <= filled;
          word <= read_filled ? read : 0;
          if (rst) {address, filled, read_filled, word} <= 0;
        end
      assign out = word;
    end
  endgenerate
endmodule

`default_nettype wire
