// A receiver for a photon-counting link: chip counts in, frames and soft bits out. It gives the same
// results as the embedded receiver in C, bit for bit. README.md describes the ports.
//
// Everything between the two streams advances one step for each chip, when `en` is high. So pauses
// change no result, and every latency is a number of chips.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_receiver #(
    // The preamble's on and off slots, 32 to 4096 of them. The highest bit is sent first.
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 32'hF9A42BB1,
    // Counts a slot, 8 to 1024.
    parameter integer CHIPS = 8,
    // Bits to read after each preamble, 0 to 10 million.
    parameter integer PAYLOAD = 1,
    // 0 for on-off keying. 1 for Manchester, whose bit is two slots: on then off for a 0.
    parameter integer MANCHESTER = 0,
    // These two set the rate of false frames, so export again for another preamble. The first is the
    // least squared correlation coefficient of a frame, in 65536ths. The second is the least
    // log-likelihood ratio of the preamble to idle 1010..., in 8ths.
    parameter integer MIN_SCORE = 65536,
    parameter integer IDLE_MARGIN = 144,
    // Of equal peaks, 1 reports the middle and 0 the first.
    parameter integer TIES_MIDDLE = 1,
    // When the bits are not taken, 1 holds the input back. 0 is for a source that cannot wait: it
    // keeps taking chips, and drops bits.
    parameter integer BACKPRESSURE = 1
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        s_axis_tvalid,
    output wire        s_axis_tready,
    input  wire [ 7:0] s_axis_tdata,
    output reg         frame_valid,
    output reg  [63:0] frame_start,
    output wire        m_axis_tvalid,
    input  wire        m_axis_tready,
    output wire [ 7:0] m_axis_tdata,
    output wire        m_axis_tlast,
    output reg         overflow
);
  localparam integer REACH = (CHIPS + 8) / 16;  // chips on each side of a boundary that steer the clock
  localparam integer HANDOVER = 128;  // steps from one payload to the next

  generate
    // Verilog has no static assertion, so a bad parameter names a module that does not exist.
    if (LENGTH < 32 || LENGTH > 4096) begin : bad_length
      LENGTH_must_be_from_32_to_4096 error ();
    end
    if (CHIPS < 8 || CHIPS > 1024) begin : bad_chips
      CHIPS_must_be_from_8_to_1024 error ();
    end
    if (PAYLOAD < 0 || PAYLOAD > 10000000) begin : bad_payload
      PAYLOAD_must_be_from_0_to_10_million error ();
    end
  endgenerate

  // The stages are reset in a step of their own, a clock after `rst`.
  reg en, reset, waiting;
  reg [7:0] chip;
  wire found, bit_valid, last, cut, full, nearly_full;
  wire [7:0] lead, soft_bit;
  wire [15:0] sixteenths;
  wire [17:0] on, off;
  wire [63:0] start;
  wire steps = en && !reset && !rst;

  assign s_axis_tready = !rst && (BACKPRESSURE == 0 || !nearly_full);

  always @(posedge clk) begin
    reset <= rst;
    en <= rst || (s_axis_tvalid && s_axis_tready);
    chip <= s_axis_tdata;
    frame_valid <= steps && found;
    if (steps && found) frame_start <= start;

    // A chip is lost if its source withdraws or changes it before it has been taken.
    waiting <= s_axis_tvalid && !s_axis_tready;
    if (waiting && (!s_axis_tvalid || s_axis_tdata != chip)) overflow <= 1;
    if (steps && bit_valid && (full || cut)) overflow <= 1;
    if (rst) {waiting, overflow, frame_start} <= 0;
  end

  photonsync_finder #(
      .LENGTH(LENGTH),
      .PREAMBLE(PREAMBLE),
      .CHIPS(CHIPS),
      .MIN_SCORE(MIN_SCORE),
      .IDLE_MARGIN(IDLE_MARGIN),
      .TIES_MIDDLE(TIES_MIDDLE),
      .LEAD(HANDOVER + 1 - REACH)
  ) finder (
      .clk(clk), .en(en), .rst(reset), .chip(chip), .found(found), .start(start),
      .sixteenths(sixteenths), .on(on), .off(off), .delayed(lead)
  );

  photonsync_reader #(
      .CHIPS(CHIPS),
      .PAYLOAD(PAYLOAD),
      .MANCHESTER(MANCHESTER),
      .REACH(REACH),
      .HANDOVER(HANDOVER)
  ) reader (
      .clk(clk), .en(en), .rst(reset), .lead(lead), .found(found), .sixteenths(sixteenths),
      .first_on(on), .first_off(off), .valid(bit_valid), .soft_bit(soft_bit), .last(last), .cut(cut)
  );

  photonsync_fifo bits (
      .clk(clk), .rst(rst), .write(steps && bit_valid), .in({last, soft_bit}), .full(full),
      .nearly_full(nearly_full), .out_valid(m_axis_tvalid), .out_ready(m_axis_tready),
      .out({m_axis_tlast, m_axis_tdata})
  );
endmodule

`default_nettype wire
