// The receiver's tuned constants, each with its source. They are priors of the model
// (docs/light.md), or limits on the work of a search. Times are in slots.
#pragma once

#include <array>

namespace photonsync::tuning {

/// Odds of e^12, or 160,000 to 1, count as sure. Chance gives them about once in as many tries.
constexpr double sure_nats = 12;

// ---- What else is sent ----

/// The most nats that one slot adds in acquisition: about one in 400 may be a flash or a dropout.
constexpr int surest_slot = 6;
/// The chance in a slot of a change to each of darkness, payload and the two phases of idle. Each
/// then lasts about 50 slots, which is a short packet's length.
constexpr double traffic_change = 1.0 / 150;
/// The nats by which a frame must lead that traffic. It costs under one faint frame in 1,000.
constexpr double least_lead = 2;
/// A lead is spread over several nats, so rivals reach x with a chance of about e^-(x + this).
constexpr double lead_allowance = 2;
/// A window holds idle if that leads by this many nats. For a true frame the chance is under e^-8.
constexpr double sure_idle_nats = 8;
/// So does one whose correlation with idle has this score, which other light reaches once in 1e10.
constexpr double idle_score = 6.5;
/// After that, the link is assumed to send idle for this many lengths of the preamble.
constexpr int idle_memory = 1024;
/// Lining a window up more finely changes a lead by less than this.
constexpr double settled_nats = 6;
/// A frame's rate is searched once its edges drift by 2.1 standard deviations, as one frame in 30
/// does by chance. At 5, which one in 1.7 million reaches, the drift is significant.
constexpr double suspect_deviations = 2.1;
constexpr double significant_deviations = 5;
/// The nats beyond sure_nats to move a frame to another rate, as a wrong move spoils its timing.
constexpr double realign_nats = 6;

// ---- Trains ----

/// The clock errors that are always searched: two crystals within 100 ppm each, and some to spare.
constexpr double crystal_range = 250e-6;
/// One model of a train. `wander` is its RMS phase step in a period, in eighths of a symbol. The
/// rest are chances: of an empty place, of one frame that is symbols off its place, of a lasting
/// slip by whole symbols, and the model's prior. About 40 periods of light update that prior.
struct TransitionModel {
  double wander, gaps, outliers, slips, chance;
};
constexpr std::array<TransitionModel, 10> train_models{{
    {0.35, 1e-4, 2e-5, 0, 0.82},
    {0.7, 1e-4, 2e-5, 0, 0.11},
    {2, 1e-4, 2e-5, 0, 0.015},
    {0.4, 0.03, 2e-5, 0, 0.03},
    {0.4, 0.15, 2e-5, 0, 0.015},
    {0.4, 0.5, 2e-5, 0, 0.004},
    {2, 0.3, 0.01, 0, 0.001},
    {0.5, 0.01, 0.02, 0.02, 0.003},
    {0.7, 0.03, 0.03, 0.35, 0.001},
    {0.5, 0.03, 0.4, 0.01, 0.001},
}};
/// The weights, in a period, of a train's end, of its beginning at an offset near a line that the
/// search found, and of a jump to any offset.
constexpr double train_stops = 1e-3;
constexpr double train_starts = 0.02;
constexpr double train_jumps = 3e-6;
/// A frame is reported if its chance is over the first, and its chance of lying elsewhere is under
/// the second. Its chance of being false is added to `expected_false_frames`.
constexpr double sure_of_frame = 0.98;
constexpr double most_misplaced = 0.002;
/// The penalties, in nats, on a frame and on steady light whose levels differ from the train's.
/// Such a frame must score about 3.5 by itself.
constexpr double frame_levels_nats = 14.5;
constexpr double steady_level_nats = 4;
/// A frame that has faded to less than this share of the others could hardly be told from darkness.
constexpr double deepest_frame_fade = 0.35;
/// Errors that a train's frames share, from the bins and the link, do not average away. They are
/// taken to be this share of one frame's error.
constexpr double shared_error = 0.05;

// ---- The clock ----

/// How the slots' length differs from the one given, as a share: a standard deviation and its
/// chance. The two ends share a clock, or have crystals within the 100 ppm of their data sheets, or
/// are barely close enough for a frame to be found.
struct RatePrior {
  double deviation, chance;
};
constexpr RatePrior shared_clock{2e-6, 0.5};
constexpr RatePrior crystal_clock{120e-6, 0.48};
constexpr RatePrior loose_clock{1.5e-3, 0.02};

/// One model of a clock. `walk` and `rate_walk` are the RMS steps of the phase and the rate in a
/// slot. `scatter` is an independent error of each block's edges, as from smear that the link does
/// not state.
struct ClockModel {
  double walk, rate_walk, scatter;
  enum {
    plain,
    drifts,
    jumps
  } kind;  ///< whether the rate also changes steadily, or the phase jumps
  double chance;
};
/// The models run from a good crystal to an RC oscillator that warms up. Walks a factor of 3 apart
/// cost under 0.2% of bit errors. For the rate's walk a factor of 10 is enough.
constexpr double least_walk = 3e-4;
constexpr double least_rate_walk = 3e-7;
constexpr std::array<ClockModel, 13> clock_models{{
    {0, 0, 0, ClockModel::plain, 0.86},
    {least_walk, 0, 0, ClockModel::plain, 0.06},
    {1e-3, 0, 0, ClockModel::plain, 0.04},
    {3e-3, 0, 0, ClockModel::plain, 0.01},
    {1e-2, 0, 0, ClockModel::plain, 0.003},
    {3e-2, 0, 0, ClockModel::plain, 0.001},
    {0, least_rate_walk, 0, ClockModel::drifts, 0.01},
    {0, 3e-6, 0, ClockModel::drifts, 0.003},
    {0, 3e-5, 0, ClockModel::plain, 0.001},
    {0, 0, 0.02, ClockModel::plain, 0.007},
    {0, 0, 0.06, ClockModel::plain, 0.003},
    {0, 0, 0, ClockModel::jumps, 0.001},
    {1e-3, 0, 0, ClockModel::jumps, 0.001},
}};
/// A start's error bar must hold on each kind of clock, and not only on average. So for it, these
/// multiply the chances of a clock that walks by 0.001 or more, and of a shared one.
constexpr double walk_for_start = 10;
constexpr double shared_for_start = 0.1;
/// The chance that a frame's clock is not of the same kind as the last one's.
constexpr double other_clock = 0.05;
/// A clock that jumps does so in this share of blocks, by about a uniform phase's deviation.
constexpr double jump_chance = 0.01;
constexpr double jump_deviation = 0.29;
/// A smaller phase step is not a jump, since it could hardly hide a slip of a whole slot.
constexpr double least_jump = 0.15;
/// A clock is not refined if its error, weighed by the light, is under this. Refining it would save
/// about 0.5% of the bit errors at most, for a quarter more time.
constexpr double harmless_clock_error = 0.1;
/// The clock is lost if the chance of a slip is over this.
constexpr double most_slip_chance = 0.05;

// ---- The levels ----

/// The chance that a slot holds a flash. It makes 22 photons a flash at signal 5 and background 1,
/// which the light itself gives once in 3 million on slots.
constexpr double flash_chance = 1e-4;
/// A level's RMS drift in a slot, in rungs of its ladder. The last follows a fade in ten slots.
constexpr std::array<double, 7> level_paces{0, 0.01, 0.03, 0.1, 0.25, 0.6, 1.2};
/// A soft bit allows for this times its level's posterior variance, since the slot's own count has
/// narrowed that. It makes soft bits accurate to 10% in fades of 10 to 1,000 slots.
constexpr double level_variance_factor = 2;
/// Light with a higher (√on − √off)² is scaled down to this. Its shot noise is far below the error
/// of any clock or table, and a slot errs only once in e^75.
constexpr double clearest_light = 150;
/// Levels that change must explain the light better than steady ones by this many nats.
constexpr double change_nats = 4;
/// The chance that a level jumps in a slot: almost never, seldom, or as often as under a dimmer.
constexpr std::array<double, 3> level_jumps{1e-7, 1e-4, 3e-3};
/// The chance, in a slot, that a run of equal bits or a dropout of the recorder begins, and ends.
/// A dropout is the rarer, so that darkness is data unless the background rules that out.
struct Run {
  double begins, ends;
};
constexpr Run equal_bits{1e-4, 2e-4};
constexpr Run dropout{1e-7, 2e-2};
/// The share of other bits within a run of equal ones.
constexpr double stray_bits = 1e-4;
/// A gain below this looks like a run of zeros. Such a fade seldom begins at once, and the second
/// number, its chance of ending in a slot, is higher than a run's.
constexpr double deep_fade = 0.15;
constexpr double deep_fade_ends = 3e-3;
/// The chance that a frame's background has nothing to do with that of the frame before.
constexpr double new_background = 0.05;

// ---- The end of a payload ----

/// Light after darkness belongs to the payload if it outweighs a run of zeros that begins and ends;
/// see equal_bits. That takes three lit slots, so a flash or two do not.
constexpr double pause_nats = 18;
/// Darkness of this many symbols ends a payload. The clock coasts through about as many.
constexpr int longest_pause = 2048;
/// The nats that a symbol must give on average to count as light: fainter bits are over 46% wrong.
constexpr double least_light = 0.003;
/// Zeros at the end of a payload look like the darkness after it. With so many added, a last byte
/// that holds a 1 is whole.
constexpr int trailing_zeros = 7;

// ---- Test patterns ----

/// Of 2^32 phases and polarities, a wrong one scores this once in 1e8 searches.
constexpr double pattern_score = 9;
/// The nats that a stretch of the pattern must give. A slip by one bit leaves a PRBS's longest run
/// of 31 bits matching, for 21 nats.
constexpr double pattern_nats = 30;
/// The bits on each side of a slip that are not counted: its place is only known that well.
constexpr int slip_margin = 32;

// ---- Learning the link ----

/// The numbers of frames after which it is measured. At the last, a spread is known to 5%.
constexpr std::array<int, 6> learning_checkpoints{1, 2, 4, 8, 20, 64};
/// Learning stops at this checkpoint if more frames would hardly improve the starts.
constexpr int frames_to_learn = 20;
/// A Screen statistic of this many deviations starts a fit. One ideal link in 100 reaches it.
constexpr double deviations_to_learn = 3.5;
/// The prior chance of each of four spreads, from one that is just detectable to eight times that.
constexpr double hidden_spread_chance = 0.015;
/// A dead time is left out if it loses under 1% of a pulse, and rejected if it would lose over 93%
/// of the same photons spread over their slot.
constexpr double least_learned_load = 0.01;
constexpr double most_learned_load = 13;

// ---- Pulse position ----

/// A preamble is examined once its votes reach this share of the threshold, in standard deviations.
/// With normal noise, that loses one in 100 of the frames that are just at the threshold.
constexpr double nominated_share = 0.65;
/// A preamble with this many nats may begin a train. Chance gives one in 3,000 symbols at most.
constexpr double train_seed_nats = 8;
/// The chance that a place in a train is empty: the mean of `gaps` in train_models, nearly.
constexpr double train_gaps = 0.007;
/// The chance that a frame's levels are unlike those of its train, as in a fade.
constexpr double other_levels = 0.05;
/// Unexplained light beside the pulses gives no warning up to this share of the signal. A pulse's
/// width is learned to about 3%, and an error of that size moves a start by 0.03 slot.
constexpr double harmless_stray_light = 0.05;

// ---- The recording ----

/// A stretch that should hold this many photons, and holds none, was not recorded. Recorded light
/// is that dark once in e^10, or 22,000, tries.
constexpr double photons_to_show_recording = 10;

}  // namespace photonsync::tuning
