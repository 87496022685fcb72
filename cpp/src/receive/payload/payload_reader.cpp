#include "receive/payload/payload_reader.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <tuple>

namespace photonsync {

/// Counts or tags, so that the rest is compiled once.
struct PayloadReader::Light {
  std::function<void(payload::PhotonWindow&, payload::Axis, double symbols)> read;
  double bin;  ///< a chip or a tick
  double end;
};

namespace {

using payload::Axis;
using payload::Estimated;
using payload::FittedClock;
using payload::Levels;

// A payload is read in windows, each with a rate and a background of its own. A window looks ahead
// into the next, so that its last symbols are placed as well as the others.
constexpr std::size_t window_symbols = 8192;
constexpr std::size_t look_ahead = 1024;
constexpr std::size_t most_known = 4096;  // of a longer preamble, the end is enough
constexpr std::size_t most_phase_steps = 1024;
// Fewer symbols than this, of light or of darkness, do little to a window's clock.
constexpr std::size_t few_symbols = 64;

constexpr double finest_shared_bin = 1.0 / 50;  // sharing out finer ones gains under 1% of errors
// At two bins a symbol, a fast clock looks the same as a slow one.
constexpr double widest_tracked_bin = 0.45;
// The widths of edges that are tried where the link may have more smear than it states.
constexpr std::array<double, 2> unstated_blurs{0.06, 0.2};
// However bright the light, the grid of phases leaves about this RMS error in a window's drift.
constexpr double least_drift = 0.7 / payload::phase_cells;
// Few transmitters have a phase that walks this fast, but smear and noise can seem to.
constexpr double darting_walk = 0.008;
// Crystals are within 100 ppm, so that two seldom differ by more than this.
constexpr double crystal_error = 200e-6;
constexpr double crystal_deviation = 0.6 * crystal_error;

payload::RatePrior first_rate_prior(double deviation) {
  constexpr double widest = PayloadReader::max_drift / 3.3;
  if (deviation > 0)
    return {0, {{{0.9, deviation}, {0.09, 3 * deviation}, {0.01, std::max(deviation, widest)}}}};
  // The clock is shared or calibrated, or a crystal, or barely good enough to find the frame.
  return {0, {{{0.5, 2e-6}, {0.48, crystal_deviation}, {0.02, widest}}}};
}

payload::RatePrior next_rate_prior(double deviation) {
  const double kept = std::hypot(deviation, 2e-6);
  return {0, {{{0.9, kept}, {0.099, kept + 20e-6}, {0.001, kept + 300e-6}}}};
}

// A block holds about 50 nats of evidence on its bits, so that clear light can follow a fast walk.
int block_bits_for(const payload::CountLaw& law, Levels levels) {
  const double nats = payload::soft_bit_line(law, levels).at(levels.off);
  return nats > 12 ? 2 : nats > 6 ? 3 : nats > 2.2 ? 4 : 5;
}

// Smear looks like a fast walk that gets nowhere. A true walk strays from its best line by
// walk × √(symbols / 15), RMS.
bool darts(const FittedClock& clock) {
  if (clock.lost) return clock.walk >= darting_walk;
  const double symbols = static_cast<double>(clock.path.phases.size()) * clock.path.block();
  const double expected = clock.walk * std::sqrt(symbols / 15);
  // Blur would hide a small true walk, so more is asked of one that small.
  return clock.path.scatter() < (expected > 0.04 ? 0.6 : 0.4) * expected;
}

Estimated period_on(Axis axis, Estimated rate) {
  return {axis.period / (1 - rate.mean), axis.period * rate.deviation};
}

// Of `known` symbols of a preamble, by a clock that was fitted to them and to `keyed` more.
PreambleClock preamble_clock(Axis axis, const payload::RatePrior& prior, const FittedClock& clock,
                             std::size_t known, std::size_t keyed, double bin) {
  Estimated period = period_on(axis, clock.rate);
  const double reach = static_cast<double>(keyed) / 2;
  const double reach_deviation = reach * period.deviation;
  const auto symbols = static_cast<double>(known + keyed);
  const double plausible = std::max(crystal_deviation, prior.parts.front().deviation);
  const double hidden = std::min(hidden_drift(bin) / symbols, plausible);
  period.deviation = std::max(std::hypot(period.deviation, least_drift / symbols), hidden);
  return {period, clock.rms_walk, reach, reach_deviation};
}

double bin_of(const TagSpan& light) { return light.tick; }
template <typename Count>
double bin_of(const CountSpan<Count>& light) {
  return 1 / light.chips;
}

template <typename Span>
auto reader_of(const Span& light) {
  return [&light](payload::PhotonWindow& window, Axis axis, double symbols) {
    window.read(light, axis, symbols);
  };
}

// The mean period of a frame, from those of its windows.
class MeanPeriod {
 public:
  void add(double symbols, Estimated period) {
    symbols_ += symbols;
    time_ += symbols * period.mean;
    variance_ += std::pow(symbols * period.deviation, 2);
  }
  /// No drift over the frame is measured to better than about half a `bin`.
  Estimated get(double bin) const {
    return {time_ / symbols_, std::sqrt(variance_ + bin * bin / 4) / symbols_};
  }

 private:
  double symbols_ = 0;
  double time_ = 0;
  double variance_ = 0;
};

// Samples of the boundaries' times at evenly spaced places from the payload's beginning to its end.
std::vector<float> phase_samples(const std::vector<double>& places,
                                 const std::vector<double>& lags) {
  const std::size_t steps = std::min(places.size() - 1, most_phase_steps);
  std::vector<float> samples(steps + 1);
  std::size_t next = 1;
  for (std::size_t step = 0; step <= steps; ++step) {
    const double place = places.back() * static_cast<double>(step) / static_cast<double>(steps);
    while (next + 1 < places.size() && places[next] < place) ++next;
    const double part = (place - places[next - 1]) / (places[next] - places[next - 1]);
    samples[step] = static_cast<float>(lags[next - 1] + part * (lags[next] - lags[next - 1]));
  }
  return samples;
}

}  // namespace

double PreambleClock::start_deviation(double own, double lever) const {
  if (period.deviation == 0) return own;
  // A preamble that seems early makes the symbols after it seem long, and both errors move the
  // start the same way. They share at most all of the preamble's.
  const double shared = std::min(reach_deviation, own);
  const double covariance = reach > 0 ? shared * shared / reach : 0;
  // Sharp edges are timed by the few photons nearest to them, so a walk is not averaged out.
  const double walked = walk * walk * lever;
  const double drift = period.deviation * lever;
  return std::sqrt(own * own + drift * drift + 2 * lever * covariance + walked);
}

PayloadReader::PayloadReader(const Preamble& preamble, const Link& link)
    : preamble_(preamble), law_(link), follower_(law_) {}

payload::LevelPrior PayloadReader::preamble_levels(std::size_t known) {
  window_.count_symbols({}, known, 0, counts_);
  const std::uint8_t* bits = known_bits(known);
  // Part of a photon in each level keeps darkness from making a stray photon impossible.
  Levels photons{0.25, 0.25};
  Levels symbols{0.5, 0.5};
  for (std::size_t symbol = 0; symbol < known; ++symbol) {
    const double on = bits[symbol];
    const double count = counts_.shared[symbol];
    photons = {photons.on + on * count, photons.off + (1 - on) * count};
    symbols = {symbols.on + on, symbols.off + 1 - on};
  }
  const auto apart = [](Levels levels) {
    return Levels{std::max(levels.on, levels.off + 0.1 * std::sqrt(levels.off)), levels.off};
  };
  const Levels seen = apart({photons.on / symbols.on, photons.off / symbols.off});
  Levels levels = seen;
  for (int round = 0; round < 2; ++round) {
    patterns_ = law_.patterns(levels, 0);
    if (patterns_.size == 2) break;
    // Neighbours mix the two levels, by the mean shares of the preamble's on and off symbols.
    Levels share{0.5, 0};
    for (std::size_t symbol = 0; symbol < known; ++symbol) {
      const std::size_t before = symbol > 0 ? bits[symbol - 1] : 0;
      const std::size_t after = symbol + 1 < known ? bits[symbol + 1] : 0;
      const std::size_t pattern = 4 * before + 2 * std::size_t{bits[symbol]} + after;
      (bits[symbol] != 0 ? share.on : share.off) += patterns_.share[pattern];
    }
    share = {share.on / symbols.on, share.off / symbols.off};
    const double keyed = (seen.on - seen.off) / std::max(share.on - share.off, 0.1);
    const double off = std::max(seen.off - share.off * keyed, seen.off / 20);
    levels = {off + keyed, off};
  }
  // Levels that had to be unmixed are worth less.
  const double worth = std::min(symbols.on, symbols.off) / (patterns_.size == 2 ? 1 : 8);
  return {levels, worth, 0.2};
}

const std::uint8_t* PayloadReader::known_bits(std::size_t known) const {
  return preamble_.bits().data() + preamble_.bits().size() - known;
}

void PayloadReader::cover(const Light& light, Axis axis, double symbols) {
  window_reach_ = symbols * (1 + max_drift) + 2;
  light.read(window_, axis, window_reach_);
}

const FittedClock& PayloadReader::track(const Light& light, Handover& from, std::size_t unknown,
                                        const std::vector<payload::BlockLevels>& levels) {
  // Within a block the axis's rate is taken on trust, so a short window needs short blocks.
  int block_bits = block_bits_for(law_, from.levels.levels);
  while (block_bits > 2 && (from.known + unknown) >> block_bits < 16) --block_bits;
  const double anchor = static_cast<double>(from.known) / 2;
  const double blur = std::min(std::hypot(law_.blur(), light.bin / 2), 0.25);
  const payload::WindowSymbols symbols{
      known_bits(from.known), from.known, from.known + unknown, law_, patterns_,
      from.levels.levels,     levels};
  for (int attempt = 0;; ++attempt) {
    likelihood_.fold(window_, symbols, block_bits, blur, from.phase_deviation);
    const double rate = fitter_.search_rate(likelihood_, from.rate);
    // A rate far from the axis's smears each block, so the axis turns to it about the anchor.
    if (attempt > 0 || std::abs(rate) * (1 << block_bits) * payload::phase_cells < 1) break;
    from.axis = {from.axis.time(-rate * anchor), from.axis.period * (1 + rate)};
    from.rate.mean = (1 + from.rate.mean) / (1 + rate) - 1;
    cover(light, from.axis, static_cast<double>(symbols.size));
  }
  const FittedClock* clock = &fitter_.fit(likelihood_, from.rate, anchor, light.bin);
  const auto refit = [&](double edges) {
    likelihood_.fold(window_, symbols, block_bits, edges, from.phase_deviation);
    fitter_.search_rate(likelihood_, from.rate);
    return &fitter_.fit(likelihood_, from.rate, anchor, light.bin);
  };
  double taken = blur;
  for (const double edges : unstated_blurs) {
    if (edges <= blur || !darts(*clock)) continue;
    const bool was_lost = clock->lost;
    clock = refit(edges);
    // Blurred edges must not hide a jump.
    if (clock->lost || (was_lost && clock->path.bend() > 0.1)) {
      clock = refit(taken);
    } else {
      taken = edges;
    }
  }
  smeared_ = taken > blur;
  return *clock;
}

void PayloadReader::coast(const Light& light, Handover& from, std::size_t keyed,
                          std::size_t unknown) {
  cover(light, from.axis, static_cast<double>(from.known + unknown));
  if (from.known + keyed > 0) {
    coasting_ = track(light, from, keyed, follower_.blocks());
  } else {
    const Estimated rate{0, from.rate.parts.front().deviation};
    coasting_ = {{}, {from.phase_deviation / 2}, rate, rate, from.walk};
  }
  coasting_.coast(from.known + unknown);
}

PreambleClock PayloadReader::clock_of_head(const Light& light, const Head& head) {
  patterns_ = law_.patterns(head.from.levels.levels, 0);
  for (std::size_t symbols = head.symbols;; symbols = 0) {
    Handover from = head.from;
    cover(light, from.axis, static_cast<double>(from.known + symbols));
    const FittedClock& clock = track(light, from, symbols, head.levels);
    if (!clock.lost || symbols == 0)
      return preamble_clock(from.axis, from.rate, clock, from.known, symbols, light.bin);
  }
}

void PayloadReader::count(const Light& light, const Handover& from, const FittedClock& clock,
                          std::size_t unknown) {
  const double end = clock.path.boundary(static_cast<double>(from.known + unknown));
  if (end > window_reach_) cover(light, from.axis, end);
  const double bin =
      light.bin > finest_shared_bin && light.bin <= widest_tracked_bin ? light.bin : 0;
  window_.count_symbols(clock.path, from.known + unknown, bin, counts_);
  double variance = clock.walk * clock.walk * clock.path.block() / 6;  // within a block
  // Where the clock coasts, there are no edges to miss.
  const std::size_t fitted = clock.deviations.empty() ? 0 : clock.path.phases.size();
  for (std::size_t block = 0; block < fitted; ++block) {
    variance += clock.deviations[block] * clock.deviations[block] / static_cast<double>(fitted);
  }
  // A shared bin mixes in 1/6 of its width from each neighbour, as a Gaussian error of 0.42 would.
  variance += std::pow(0.42 * bin, 2);
  patterns_ = law_.patterns(from.levels.levels, std::sqrt(variance));
  follower_.follow(counts_.shared.data() + from.known, unknown, patterns_, from.levels);
}

std::pair<const FittedClock*, std::size_t> PayloadReader::count_and_refit(const Light& light,
                                                                          Handover& from,
                                                                          const Handover& handed,
                                                                          const FittedClock& fitted,
                                                                          std::size_t unknown) {
  const auto ends_in_darkness = [&](const FittedClock& counted_by) {
    count(light, from, counted_by, unknown);
    return follower_.keyed_symbols() + few_symbols <= unknown;
  };
  // Boundaries that dart after noise gather it into false bits, so they cannot show darkness.
  const bool darting = fitted.lost || fitted.walk >= darting_walk;
  if ((darting && ends_in_darkness({})) || ends_in_darkness(fitted)) {
    std::size_t keyed = follower_.keyed_symbols();
    if (from.known == 0 && keyed < few_symbols) keyed = 0;
    from = handed;
    coast(light, from, keyed, unknown);
    count(light, from, coasting_, unknown);
    // Edges may show further on, now that the boundaries have moved.
    const std::size_t further = follower_.keyed_symbols();
    const double doubt = coasting_.deviations[(from.known + further) >> coasting_.path.block_bits];
    if (further > keyed + few_symbols && doubt > payload::lost_deviation) coasting_.lost = true;
    return {&coasting_, keyed};
  }
  const Levels now = follower_.typical();
  const Levels before = from.levels.levels;
  const double gain = (now.on - now.off) / (before.on - before.off);
  if (follower_.steady() && gain >= 0.7 && gain <= 1.4) return {&fitted, unknown};
  const FittedClock& refitted = track(light, from, unknown, follower_.blocks());
  count(light, from, refitted, unknown);
  return {&refitted, unknown};
}

Payload PayloadReader::read(const Light& light, ClockGuess guess, std::int64_t symbols,
                            bool tracking, const std::function<void()>& poll) {
  const auto length = static_cast<std::size_t>(preamble_.length());
  const Axis sent{guess.start + law_.delay(), guess.period};
  Handover from{
      sent, std::min(length, most_known), 0, first_rate_prior(guess.period_std / guess.period), {}};
  from.axis.origin = sent.time(static_cast<double>(length - from.known));

  Payload result;
  const auto wanted = static_cast<std::size_t>(symbols);
  const FittedClock given{};
  MeanPeriod mean_period;
  std::vector<double> places, lags;
  std::optional<Head> head;
  for (bool first = true, last = false; !last; first = false) {
    if (!first && poll) poll();
    const std::size_t done = result.photons.size();
    const auto known = static_cast<double>(from.known);
    // The last symbol counts if half of it was recorded.
    const auto recorded = [&](const FittedClock& clock) {
      const double place = std::min((light.end - from.axis.origin) / from.axis.period, 1e9);
      const double whole = std::round(place - clock.path.at(place) - known);
      return static_cast<std::size_t>(std::clamp(whole, 0.0, static_cast<double>(wanted - done)));
    };
    const std::size_t left = recorded(given);
    last = left <= window_symbols + 2 * look_ahead;
    std::size_t unknown = last ? left : window_symbols + look_ahead;
    cover(light, from.axis, known + static_cast<double>(unknown));
    if (first) {
      from.levels = preamble_levels(from.known);
      result.photons.reserve(left);
      result.llr.reserve(left);
    }

    const Handover handed = from;
    const FittedClock* clock = &given;
    if (tracking) clock = &track(light, from, unknown, {payload::BlockLevels{from.levels.levels}});
    if (last) unknown = std::min(recorded(*clock), left + look_ahead);
    std::size_t keyed = unknown;
    if (unknown > 0 && tracking) {
      std::tie(clock, keyed) = count_and_refit(light, from, handed, *clock, unknown);
    } else if (unknown > 0) {
      count(light, from, given, unknown);
    }

    const std::size_t kept = last ? unknown : window_symbols;
    if (kept > 0) {
      const std::uint64_t* counts = counts_.whole.data() + from.known;
      result.photons.insert(result.photons.end(), counts, counts + kept);
      result.llr.resize(done + unknown);
      follower_.soft_bits(&result.llr[done]);
      result.llr.resize(done + kept);
    }
    const auto boundary = [&](double symbol) {
      return from.axis.time(clock->path.boundary(known + symbol));
    };
    const double step =
        std::max(clock->path.block(), static_cast<double>(wanted) / (2 * most_phase_steps));
    const auto points = static_cast<std::size_t>(std::ceil(static_cast<double>(kept) / step));
    for (std::size_t point = first ? 0 : 1; points > 0 && point <= points; ++point) {
      const double symbol = static_cast<double>(kept * point) / static_cast<double>(points);
      places.push_back(static_cast<double>(done) + symbol);
      lags.push_back(boundary(symbol) - sent.origin - static_cast<double>(length) - places.back());
    }

    const auto period_of = [&](Estimated rate) { return period_on(from.axis, rate); };
    if (tracking) {
      if (first) {
        // The least of walks wins by chance now and then, and a jump blurs no edge.
        const bool walks = clock->walk * std::sqrt(known + static_cast<double>(keyed)) > 0.06;
        result.clock = Payload::Clock{
            {},
            preamble_clock(from.axis, from.rate, *clock, from.known, keyed, light.bin),
            (smeared_ || walks) && !clock->lost};
        const std::size_t unbroken = keyed > 0 ? follower_.symbols_before_gap(few_symbols) : 0;
        if (keyed > 0 && (clock->lost || unbroken + few_symbols < keyed)) {
          head = Head{handed, unbroken + few_symbols < unknown ? unbroken : 0, follower_.blocks()};
        }
      }
      mean_period.add(known + static_cast<double>(std::min(kept, keyed)),
                      period_of(clock->measured_rate));
      const bool jumped = !first && std::abs(clock->path.at(0)) > 0.1 + 3 * from.phase_deviation;
      result.clock_lost = result.clock_lost || clock->lost || jumped || (from.adrift && keyed > 0);
    }
    if (last) break;

    Handover next{{boundary(static_cast<double>(kept)), period_of(clock->rate).mean},
                  0,
                  0,
                  next_rate_prior(clock->rate.deviation),
                  {follower_.typical(), 16, 1}};
    if (tracking) {
      // The look-ahead will be used again, so the phase is taken to be less sure than it is.
      const double deviation = clock->deviations[(from.known + kept) >> clock->path.block_bits];
      next.phase_deviation = 2 * deviation + 1.0 / payload::phase_cells + light.bin / 2;
      next.walk = clock->walk;
      next.adrift = deviation > payload::lost_deviation;
    }
    from = next;
  }

  if (head && result.clock) {
    const PreambleClock own = clock_of_head(light, *head);
    PreambleClock& whole = result.clock->preamble;
    const double walked = whole.walk / std::sqrt(head->from.known + head->symbols);
    const double doubt = std::hypot(own.period.deviation, whole.period.deviation, walked);
    if (std::abs(own.period.mean - whole.period.mean) > 4 * doubt) result.clock_lost = true;
    whole = own;
  }
  result.bits.resize(result.llr.size());
  std::transform(result.llr.begin(), result.llr.end(), result.bits.begin(),
                 [](float llr) { return llr < 0; });
  if (result.clock)
    result.clock->period = mean_period.get(std::max(light.bin, 1.0 / payload::phase_cells));
  if (tracking && !places.empty()) result.clock_phase = phase_samples(places, lags);
  if (result.photons.empty()) result.clock_lost = false;
  return result;
}

template <typename Span>
Payload PayloadReader::read(const Span& light, ClockGuess guess, std::int64_t symbols, double end,
                            const std::function<void()>& poll) {
  const bool tracking = bin_of(light) <= widest_tracked_bin;
  Payload result =
      read(Light{reader_of(light), bin_of(light), end}, guess, symbols, tracking, poll);
  if (!tracking) {
    const double error = guess.period_std > 0 ? 2 * guess.period_std : crystal_error;
    result.clock_lost = error * static_cast<double>(result.photons.size()) > 0.5;
  }
  return result;
}

template <typename Span>
Payload PayloadReader::read_with_clock(const Span& light, double start, double period,
                                       std::int64_t symbols) {
  const Light endless{reader_of(light), bin_of(light), std::numeric_limits<double>::infinity()};
  return read(endless, {start, period}, symbols, false, {});
}

template Payload PayloadReader::read(const TagSpan&, ClockGuess, std::int64_t, double,
                                     const std::function<void()>&);
template Payload PayloadReader::read_with_clock(const TagSpan&, double, double, std::int64_t);
template Payload PayloadReader::read(const CountSpan<std::uint8_t>&, ClockGuess, std::int64_t,
                                     double, const std::function<void()>&);
template Payload PayloadReader::read_with_clock(const CountSpan<std::uint8_t>&, double, double,
                                                std::int64_t);
template Payload PayloadReader::read(const CountSpan<std::uint32_t>&, ClockGuess, std::int64_t,
                                     double, const std::function<void()>&);
template Payload PayloadReader::read_with_clock(const CountSpan<std::uint32_t>&, double, double,
                                                std::int64_t);

}  // namespace photonsync
