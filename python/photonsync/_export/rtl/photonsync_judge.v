// Whether the preamble explains a window's slots better than three rivals: unbroken idle 1010..., by
// IDLE_MARGIN; one run of idle amid random slots; and itself with a stretch of random slots.
//
// It keeps the LENGTH counts, and goes through them once it is given their levels. `fits` is ready
// LENGTH + 72 steps after that. Evidence is a log-likelihood ratio, in 8ths.
`timescale 1ns / 1ps
`default_nettype none

module photonsync_judge #(
    parameter integer LENGTH = 32,
    parameter [LENGTH-1:0] PREAMBLE = 1,
    parameter integer IDLE_MARGIN = 144
) (
    input  wire        clk,
    input  wire        en,
    input  wire        rst,
    input  wire        count_valid,
    input  wire [11:0] count,
    input  wire        levels_valid,
    input  wire [17:0] on,
    input  wire [17:0] off,
    output reg         fits
);
  localparam integer SLOT_BITS = $clog2(LENGTH), LAST = LENGTH - 1;
  localparam integer BITS = SLOT_BITS < 10 ? 17 : SLOT_BITS + 7;
  // Any slot may be an outlier, with a chance of e^-6.
  localparam signed [18:0] SUREST = 6 * 8;
  // A stretch of a true frame that begins at a given slot falls this low with a chance of e^-12.
  localparam signed [BITS-1:0] WORST_STRETCH = 12 * 8;

  // Evidence for a known bit over a random one: ln(2 / (1 + e^-support)), as three straight lines.
  function signed [7:0] over_random(input signed [7:0] support);
    over_random = support >= 10 ? 5 : support <= -10 ? support + 8'sd5 : support >>> 1;
  endfunction

  function signed [BITS-1:0] widen(input [7:0] value);
    widen = {{BITS - 8{value[7]}}, value};
  endfunction

  function signed [BITS-1:0] at_least_0(input signed [BITS-1:0] value);
    at_least_0 = value[BITS-1] ? 0 : value;
  endfunction

  reg [9:0] valid;  // bit n marks a slot in stage n
  reg [SLOT_BITS-1:0] unread, slot_5;  // both count down
  wire weighed;
  wire [17:0] signal;
  wire [14:0] weight;
  wire [11:0] count_0;
  wire [31:0] ratio_4;
  wire [7:0] soft_6;

  photonsync_delay #(
      .WIDTH(12),
      .DEPTH(LENGTH)
  ) counts (
      .clk(clk), .en(en && (count_valid || valid[0] || rst)), .rst(rst), .in(count), .out(count_0)
  );
  photonsync_likelihood likelihood (
      .clk(clk), .en(en), .rst(rst), .start(levels_valid), .on(on), .off(off), .done(weighed),
      .signal(signal), .weight(weight)
  );
  photonsync_log_ratio log_ratio (
      .clk(clk), .en(en), .count({count_0, 4'b0}), .signal(signal), .weight(weight), .ratio(ratio_4)
  );
  photonsync_soft_bit #(
      .LIMIT(SUREST)
  ) soft_bit (.clk(clk), .en(en), .ratio(ratio_4), .rounded(soft_6));

  // Idle has two phases, a and b. In each slot, one of them has the preamble's bit.
  reg on_6, like_a_6, like_a_7, like_a_8, contradicted;
  reg signed [7:0] support_7, opposed_7;
  reg signed [BITS-1:0] agreeing_8, differing_8, support_8;
  reg signed [BITS-1:0] evidence, deficit, over_a, over_b, run_a, run_b, longer, best_run;

  always @(posedge clk)
    if (en) begin
      valid <= {valid[8:0], valid[0] && unread != 0};
      if (valid[0]) unread <= unread - 1'b1;
      if (valid[5]) slot_5 <= slot_5 - 1'b1;
      on_6 <= PREAMBLE[slot_5];
      like_a_6 <= PREAMBLE[slot_5] == slot_5[0];

      {support_7, opposed_7} <= on_6 ? {-soft_6, soft_6} : {soft_6, -soft_6};
      like_a_7 <= like_a_6;

      support_8 <= widen(support_7);
      agreeing_8 <= widen(over_random(support_7));
      differing_8 <= widen(over_random(opposed_7));
      like_a_8 <= like_a_7;

      if (valid[8]) begin
        evidence <= evidence + agreeing_8;
        deficit <= at_least_0(deficit - agreeing_8);
        if (like_a_8) over_b <= over_b + support_8;
        else over_a <= over_a + support_8;
        run_a <= at_least_0(run_a + (like_a_8 ? agreeing_8 : differing_8));
        run_b <= at_least_0(run_b + (like_a_8 ? differing_8 : agreeing_8));
      end
      if (valid[9] && deficit > WORST_STRETCH) contradicted <= 1;
      longer <= run_a > run_b ? run_a : run_b;
      if (longer > best_run) best_run <= longer;
      fits <= !contradicted && evidence >= best_run && over_a >= $signed(IDLE_MARGIN[BITS-1:0])
              && over_b >= $signed(IDLE_MARGIN[BITS-1:0]);

      if (weighed) begin
        valid[0] <= 1;
        {unread, slot_5} <= {2{LAST[SLOT_BITS-1:0]}};
        {evidence, deficit, over_a, over_b, run_a, run_b, longer, best_run, contradicted} <= 0;
      end
      if (rst) valid <= 0;
    end
endmodule

`default_nettype wire
