// Judges and times one window that the gate has chosen, and measures its light levels.
//
// The chip after `start` is half a slot before the window. `done` comes DURATION steps after that
// chip, which must be at least (LENGTH + 1) * CHIPS + LENGTH + 128.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_examiner #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer ONES = 1,
    parameter integer CHIPS = 8,
    parameter integer IDLE_MARGIN = 144,
    parameter integer TIES_MIDDLE = 1,
    parameter integer DURATION = 424
) (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,
    input  wire        start,
    input  wire [ 7:0] chip,
    output reg         done,
    output wire        fits,
    output wire [11:0] half_chips,  // the start, from the chip after `start`
    output wire [15:0] sixteenths,
    output wire [17:0] on,          // the levels at that start, in 64ths of a photon
    output wire [17:0] off
);
  localparam integer SLOT_BITS = $clog2(LENGTH), BITS = 9 + SLOT_BITS + $clog2(CHIPS);
  localparam integer TIME_BITS = $clog2(DURATION + 1);
  localparam integer LAST = LENGTH - 1, LAST_PHASE = CHIPS - 1, OPENS = DURATION - CHIPS / 2 + 1;

  // The photons in each slot of the window, and in all of its on and its off slots.
  reg busy, counting, slot_valid, slot_on, count_valid, counted;
  reg [TIME_BITS-1:0] time_left;
  reg [10:0] phase;
  reg [SLOT_BITS-1:0] slot;  // counts down
  reg [BITS-1:0] photons, on_photons, off_photons;
  reg [11:0] count;
  wire ends_slot = counting && phase == LAST_PHASE[10:0];

  always @(posedge clk)
    if (en) begin
      time_left <= time_left - 1'b1;
      done <= busy && time_left == 1;
      if (done) busy <= 0;

      phase <= ends_slot ? 0 : phase + 1'b1;
      photons <= (phase == 0 ? 0 : photons) + {{BITS - 8{1'b0}}, chip};
      slot_valid <= ends_slot;
      slot_on <= PREAMBLE[slot];
      if (ends_slot) begin
        if (slot == 0) counting <= 0;
        else slot <= slot - 1'b1;
      end
      if (busy && time_left == OPENS[TIME_BITS-1:0]) {counting, phase} <= {1'b1, 11'b0};

      count_valid <= slot_valid;
      count <= photons[BITS-1:12] != 0 ? 12'd4095 : photons[11:0];
      counted <= slot_valid && !counting;
      if (slot_valid && slot_on) on_photons <= on_photons + photons;
      if (slot_valid && !slot_on) off_photons <= off_photons + photons;

      if (start) begin
        busy <= 1;
        time_left <= DURATION[TIME_BITS-1:0];
        slot <= LAST[SLOT_BITS-1:0];
        {on_photons, off_photons} <= 0;
      end
      if (rst) {busy, done, counting, slot_valid, count_valid, counted} <= 0;
    end

  wire timed;
  wire [BITS-1:0] moved;
  photonsync_timer #(
      .LENGTH(LENGTH),
      .PREAMBLE(PREAMBLE),
      .CHIPS(CHIPS),
      .TIES_MIDDLE(TIES_MIDDLE)
  ) timer (
      .clk(clk), .en(en), .rst(rst), .start(start), .chip(chip), .done(timed), .moved(moved),
      .half_chips(half_chips), .sixteenths(sixteenths)
  );

  // The levels are measured twice: in the window for the judge, and then at the timer's peak.
  reg measure, has_timing, at_peak;
  reg [BITS-1:0] on_total, off_total;
  wire on_measured, off_measured;
  wire measured = on_measured && off_measured;

  always @(posedge clk)
    if (en) begin
      measure <= counted;
      {on_total, off_total} <= {on_photons, off_photons};
      if (timed) has_timing <= 1;
      if (measured) at_peak <= 1;
      if (at_peak && has_timing) begin
        {measure, has_timing} <= 2'b10;
        {on_total, off_total} <= {on_photons + moved, off_photons - moved};
      end
      if (start || rst) {measure, has_timing, at_peak} <= 0;
    end

  photonsync_mean #(
      .SLOTS(ONES),
      .BITS (BITS)
  ) on_mean (
      .clk(clk), .en(en), .rst(rst), .start(measure), .photons(on_total), .done(on_measured),
      .level(on)
  );
  photonsync_mean #(
      .SLOTS(LENGTH - ONES),
      .BITS (BITS)
  ) off_mean (
      .clk(clk), .en(en), .rst(rst), .start(measure), .photons(off_total), .done(off_measured),
      .level(off)
  );
  photonsync_judge #(
      .LENGTH(LENGTH),
      .PREAMBLE(PREAMBLE),
      .IDLE_MARGIN(IDLE_MARGIN)
  ) judge (
      .clk(clk), .en(en), .rst(rst), .count_valid(count_valid), .count(count),
      .levels_valid(measured && !at_peak), .on(on), .off(off), .fits(fits)
  );
endmodule

`default_nettype wire
