// Times a preamble to the chip: the peak of its correlation, over CHIPS + 1 lags. The chip at lag 0
// follows `start`. The results stay until the next `start`, and count from that chip.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_timer #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer CHIPS = 8,
    parameter integer TIES_MIDDLE = 1,
    parameter integer BITS = 9 + $clog2(LENGTH) + $clog2(CHIPS)  // derived
) (
    input  wire            clk,
    input  wire            en,
    input  wire            rst,
    input  wire            start,
    input  wire [     7:0] chip,
    output reg             done,        // with `moved`; the other two need up to 32 steps more
    output reg  [BITS-1:0] moved,       // photons that the peak has in on slots, and the middle lag not
    output reg  [    11:0] half_chips,  // the start, as it is reported
    output reg  [    15:0] sixteenths   // the start in 16ths of a chip, for the clock
);
  localparam integer SLOT_BITS = $clog2(LENGTH + 2), STEP_BITS = 10 + $clog2(LENGTH);
  localparam integer LAST_PHASE = CHIPS - 1, HALF = CHIPS / 2;
  localparam [LENGTH+1:0] PADDED = {PREAMBLE, 2'b00};

  // From one lag to the next, only the chips at the preamble's edges change sides. The changes of
  // all the lags are summed slot by slot, in a loop of CHIPS registers.
  reg running, ends_slot, first_slot, last_slot, on, was_on, next_on;
  reg [10:0] phase;
  reg [SLOT_BITS-1:0] left;  // slots after this one
  reg first_1, valid_1, valid_2, valid_3;
  reg [STEP_BITS-1:0] term_1, step_2, step_3;
  wire [STEP_BITS-1:0] so_far_1;
  wire [STEP_BITS-1:0] once = {{STEP_BITS - 8{1'b0}}, chip};

  photonsync_delay #(
      .WIDTH(STEP_BITS),
      .DEPTH(CHIPS - 1)
  ) steps (.clk(clk), .en(en), .rst(rst), .in(step_2), .out(so_far_1));

  always @(posedge clk)
    if (en) begin
      phase <= ends_slot ? 0 : phase + 1'b1;
      ends_slot <= phase == LAST_PHASE[10:0] - 1'b1;
      next_on <= PADDED[left];
      if (ends_slot && running) begin
        {was_on, on} <= {on, next_on};
        left <= left - 1'b1;
        first_slot <= 0;
        last_slot <= left == 1;
        running <= !last_slot;
      end
      if (start) begin
        {running, first_slot, last_slot, ends_slot} <= 4'b1100;
        phase <= 0;
        left <= LENGTH[SLOT_BITS-1:0];
        on <= PREAMBLE[LENGTH-1];
      end

      if (first_slot) term_1 <= on ? -once : once;
      else if (last_slot) term_1 <= was_on ? once : -once;
      else if (on != was_on) term_1 <= was_on ? once << 1 : -(once << 1);
      else term_1 <= 0;
      first_1 <= first_slot;
      step_2 <= first_1 ? term_1 : term_1 + so_far_1;
      step_3 <= step_2;
      {valid_3, valid_2, valid_1} <= {valid_2, valid_1, running && last_slot};
      if (rst) {running, valid_1, valid_2, valid_3} <= 0;
    end

  // The first maximum, the last equal one within half a slot, and the slopes beside the first.
  reg signed [BITS-1:0] correlation_3, peak, at_middle;
  reg [10:0] lag_3, first, last, since_first;
  reg [STEP_BITS-1:0] rise, fall;
  reg [4:0] ending;
  always @(posedge clk)
    if (en) begin
      if (valid_2) begin
        correlation_3 <= correlation_3 + {{BITS - STEP_BITS{step_2[STEP_BITS-1]}}, step_2};
        lag_3 <= lag_3 + 1'b1;
      end
      if (valid_3) begin
        since_first <= since_first + 1'b1;
        if (lag_3 == HALF[10:0]) at_middle <= correlation_3;
        if (since_first == 0) fall <= -step_3;
        if (correlation_3 == peak && since_first < HALF[10:0]) last <= lag_3;
        if (correlation_3 > peak) begin
          peak <= correlation_3;
          {first, last} <= {lag_3, lag_3};
          rise <= step_3;
          {since_first, fall} <= 0;
        end
      end
      if (start) {correlation_3, lag_3, peak, first, last, since_first, rise, fall} <= 0;
      ending <= {ending[3:0], valid_3 && !valid_2};
      done   <= ending[0];
      if (rst) {ending, done} <= 0;
    end

  // The peak is a triangle, so the slopes on its two sides place it within the chip.
  reg late, sharp;
  reg [STEP_BITS-1:0] steeper, gentler, difference;
  reg [11:0] middle;
  wire divided;
  /* verilator lint_off UNUSED */
  wire [STEP_BITS+2:0] quotient;  // at most 8
  /* verilator lint_on UNUSED */
  wire [15:0] shift = sharp ? {12'b0, quotient[3:0]} : 0;

  photonsync_divide #(
      .BITS(STEP_BITS + 3),
      .DIVISOR_BITS(STEP_BITS)
  ) divide (
      .clk(clk), .en(en), .rst(rst), .start(ending[4]), .dividend({difference, 3'b0}),
      .divisor(steeper), .done(divided), .quotient(quotient)
  );

  always @(posedge clk)
    if (en) begin
      moved <= (peak - at_middle) >>> 1;
      middle <= {1'b0, first} + {1'b0, last};
      half_chips <= TIES_MIDDLE != 0 ? middle : {first, 1'b0};
      sharp <= first == last && rise != 0 && fall != 0;
      late <= rise > fall;
      {steeper, gentler} <= late ? {rise, fall} : {fall, rise};
      difference <= steeper - gentler;
      if (divided) sixteenths <= late ? {1'b0, middle, 3'b0} + shift : {1'b0, middle, 3'b0} - shift;
    end
endmodule

`default_nettype wire
