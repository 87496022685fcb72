// Plays the golden counts to the receiver, with pauses on both streams, and compares its frames and
// soft bits with those of the receiver in C.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_receiver_tb;
  // `export` sets these: the payload of the vectors, and the words in each of their files.
  parameter integer PAYLOAD = 1;
  parameter integer COUNTS = 1;
  parameter integer FRAMES = 1;
  parameter integer BITS = 1;

  reg [7:0] counts[0:COUNTS-1];
  reg [63:0] starts[0:FRAMES-1];
  reg [15:0] soft_bits[0:BITS-1];  // bit 8 marks the last of a payload

  reg clk = 0, rst = 1, offer = 0, take = 0;
  integer sent = 0, frames = 0, bits = 0, wrong = 0, seed = 1;
  wire ready, frame_valid, bit_valid, last, overflow;
  wire [63:0] start;
  wire [7:0] soft_bit;

  photonsync_receiver #(
      .PAYLOAD(PAYLOAD)
  ) receiver (
      .clk(clk), .rst(rst), .s_axis_tvalid(offer && sent < COUNTS), .s_axis_tready(ready),
      .s_axis_tdata(counts[sent]), .frame_valid(frame_valid), .frame_start(start),
      .m_axis_tvalid(bit_valid), .m_axis_tready(take), .m_axis_tdata(soft_bit),
      .m_axis_tlast(last), .overflow(overflow)
  );

  always #5 clk = !clk;

  always @(posedge clk) begin
    rst  <= 0;
    take <= $random(seed) % 2 == 0;
    if (!offer || ready) offer <= $random(seed) % 8 != 0;
    if (offer && ready && sent < COUNTS) sent <= sent + 1;
    if (frame_valid) begin
      if (start !== starts[frames]) begin
        $display("frame %0d starts at %0d, not %0d", frames, start, starts[frames]);
        wrong = wrong + 1;
      end
      frames <= frames + 1;
    end
    if (bit_valid && take) begin
      if ({last, soft_bit} !== soft_bits[bits][8:0]) begin
        $display("bit %0d is %h, not %h", bits, {last, soft_bit}, soft_bits[bits][8:0]);
        wrong = wrong + 1;
      end
      bits <= bits + 1;
    end
  end

  initial begin
    $readmemh("golden_counts.mem", counts);
    $readmemh("golden_starts.mem", starts);
    $readmemh("golden_bits.mem", soft_bits);
    wait (sent == COUNTS);
    repeat (200) @(posedge clk);
    $display("%0d of %0d frames, %0d of %0d bits, %0d wrong", frames, FRAMES, bits, BITS, wrong);
    if (frames != FRAMES || bits != BITS || wrong != 0 || overflow !== 0) $fatal(1, "FAIL");
    $display("PASS");
    $finish;
  end
endmodule

`default_nettype wire
