// An example: from a comparator's pulses to hard bits. A slot lasts CLOCKS_A_CHIP times the
// receiver's CHIPS clocks.
`timescale 1ns / 1ps
`default_nettype none

module example_top #(
    parameter integer CLOCKS_A_CHIP = 1
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        comparator,
    output wire        frame_valid,
    output wire [63:0] frame_start,
    output wire        bit_valid,
    output wire        bit_value,
    output wire        bit_last,
    output wire        overflow
);
  wire chip_valid;
  wire [7:0] chip;
  wire signed [7:0] soft_bit;

  assign bit_value = soft_bit < 0;

  pulse_counter #(
      .CLOCKS(CLOCKS_A_CHIP)
  ) counter (.clk(clk), .rst(rst), .pulse(comparator), .valid(chip_valid), .count(chip));

  // Light does not wait, so the receiver must take every chip.
  /* verilator lint_off PINCONNECTEMPTY */
  photonsync_receiver #(
      .BACKPRESSURE(0)
  ) receiver (
      .clk(clk), .rst(rst), .s_axis_tvalid(chip_valid), .s_axis_tready(), .s_axis_tdata(chip),
      .frame_valid(frame_valid), .frame_start(frame_start), .m_axis_tvalid(bit_valid),
      .m_axis_tready(1'b1), .m_axis_tdata(soft_bit), .m_axis_tlast(bit_last), .overflow(overflow)
  );
  /* verilator lint_on PINCONNECTEMPTY */
endmodule

`default_nettype wire
