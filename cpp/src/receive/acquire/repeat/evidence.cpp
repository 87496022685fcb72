#include "receive/acquire/repeat/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>

#include "receive/acquire/ramped_odds.hpp"

namespace photonsync::repeat {
namespace {

constexpr int offsets_per_symbol = 8;
// A slot's log-likelihoods are summed as whole numbers of this many to the nat.
constexpr int steps_per_nat = 64;
// No one symbol of a slot counts for more nats, so that a burst or a dropout cannot veto a frame.
constexpr int surest_symbol = 6;
// A frame that has faded to less than this share could hardly be told from darkness.
constexpr double deepest_fade = 0.35;

// The gain of calling a symbol off rather than random, in steps, by its odds in steps.
const std::int32_t* off_gain_table() {
  constexpr int most = surest_symbol * steps_per_nat;
  static const std::vector<std::int32_t> table = [] {
    std::vector<std::int32_t> gains;
    for (int odds = -most; odds <= most; ++odds) {
      const double gain = std::log(2 / (1 + std::exp(1.0 * odds / steps_per_nat)));
      gains.push_back(static_cast<std::int32_t>(std::lround(gain * steps_per_nat)));
    }
    return gains;
  }();
  return table.data() + most;
}

double poisson_log(double level, double photons, double symbols) {
  return (photons > 0 ? photons * std::log(level) : 0) - level * symbols;
}

// How much likelier `size` symbols are as random bits at the levels that their mean and variance
// give, than at `levels`; 0 if they are not.
double gain_of_own_payload(const std::uint32_t* photons, std::size_t size,
                           const model::Levels& levels) {
  const auto symbols = static_cast<double>(size);
  const double mean = std::accumulate(photons, photons + size, 0.0) / symbols;
  double variance = 0;
  for (std::size_t each = 0; each < size; ++each)
    variance += std::pow(photons[each] - mean, 2) / symbols;
  const double swing = std::min(std::sqrt(std::max(variance - mean, 0.0)), 0.99 * mean);
  const auto random_bit = [](double count, double on, double off) {
    const double as_on = poisson_log(on, count, 1);
    const double as_off = poisson_log(off, count, 1);
    return std::max(as_on, as_off) + std::log1p(std::exp(-std::abs(as_on - as_off)));
  };
  double gain = 0;
  for (std::size_t each = 0; each < size; ++each) {
    const double nats = random_bit(photons[each], mean + swing, mean - swing) -
                        random_bit(photons[each], levels.on, levels.off);
    gain += std::clamp<double>(nats, -surest_symbol, surest_symbol);
  }
  return std::max(gain, 0.0);
}

}  // namespace

SlotEvidence SlotEvidence::no_frame() {
  SlotEvidence evidence;
  evidence.frame.fill(-std::numeric_limits<double>::infinity());
  return evidence;
}

Evidence::Level Evidence::Level::of(const std::vector<double>& photons, double symbols) {
  const auto slots = static_cast<double>(photons.size());
  // Half a photon keeps the odds finite when there is no background.
  const double mean = (std::accumulate(photons.begin(), photons.end(), 0.0) + 0.5) / slots;
  double variance = 0;
  for (const double each : photons) variance += (each - mean) * (each - mean) / slots;
  // Only what passes Poisson's variance by three standard errors is fading. 3% is always allowed.
  const double excess = variance - mean * (1 + 3 * std::sqrt(2 / slots));
  return {mean / symbols, 1 / std::clamp(excess / (mean * mean), 0.001, 1.0)};
}

double Evidence::Level::likeliest(double photons, double symbols) const {
  return (photons + shape) / (symbols + shape / mean);
}

// With the level integrated out about `level`, by Laplace's method.
double Evidence::Level::log_likelihood(double level, double photons, double symbols) const {
  const double ratio = level / mean;
  return poisson_log(level, photons, symbols) + shape * (std::log(ratio) - ratio + 1) -
         std::log1p(photons / shape) / 2;
}

Evidence::Evidence(const Preamble& preamble, const Scores& scores, Input& input,
                   const Schedule& schedule, const Line& line)
    : lane_(&scores.nearest_lane(line.step / schedule.period)),
      input_(&input),
      schedule_(schedule),
      line_(line),
      stretch_(line.step / schedule.period),
      bits_(preamble.bits().begin(), preamble.bits().end()),
      ones_(preamble.ones()),
      zeros_(preamble.length() - preamble.ones()) {
  // The run may bridge a few empty slots, which say nothing of the frames' light.
  const double typical = least_useful_score + line.merit / (line.last - line.first + 1);
  std::vector<double> on;
  std::vector<double> off;
  for (int slot = line.first; slot <= line.last; ++slot) {
    if (lane_->score(line.at(slot)) < typical / 2 && slot != 0) continue;
    const Totals photons = totals(symbols(line.at(slot)).data());
    on.push_back(photons.on);
    off.push_back(photons.off);
    typical_after_ += photons_after(slot);
  }
  typical_after_ /= static_cast<double>(on.size());
  on_ = Level::of(on, ones_);
  off_ = Level::of(off, zeros_);
}

Evidence::Totals Evidence::totals(const std::uint32_t* photons) const {
  std::uint64_t on = 0;
  std::uint64_t all = 0;
  for (const std::int32_t bit : bits_) {
    on += static_cast<std::uint32_t>(-bit) & *photons;
    all += *photons++;
  }
  return {static_cast<double>(on), static_cast<double>(all - on)};
}

void Evidence::count(double position, std::size_t symbols, std::uint32_t* photons) {
  // Wide chips must be shared between symbols in proportion, or every offset within a chip would
  // look the same. The input does that for slots that start from a whole symbol's cell, and are not
  // exactly a whole number of chips long.
  const double cell = std::floor(position / cells_per_symbol) * cells_per_symbol;
  const double width = (stretch_ + 1e-9) * cells_per_symbol;
  input_->count(
      {static_cast<std::int64_t>(cell), position - cell, width, static_cast<std::int64_t>(symbols)},
      photons);
  for (std::size_t symbol = 0; symbol < symbols; ++symbol) {
    photons[symbol] = std::min(photons[symbol], brightest_symbol);
  }
}

const std::vector<std::uint32_t>& Evidence::symbols(double position) {
  photons_.resize(bits_.size());
  count(position, photons_.size(), photons_.data());
  return photons_;
}

// Offsets a symbol apart share their symbols, so there is a row of them for each phase.
std::size_t Evidence::first_symbol(int offset) const {
  return static_cast<std::size_t>(offset % offsets_per_symbol) * (bits_.size() + 2) +
         static_cast<std::size_t>(offset / offsets_per_symbol);
}

SlotEvidence Evidence::weigh(int slot) {
  const std::size_t length = bits_.size();
  photons_.resize(offsets_per_symbol * (length + 2));
  for (int offset = 0; offset < offsets_per_symbol; ++offset) {
    count(line_.at(slot) + (offset - offsets_each_way) * cells_per_offset, length + 2,
          photons_.data() + first_symbol(offset));
  }

  std::array<Totals, offsets> sums;
  for (int offset = 0; offset < offsets; ++offset) {
    sums[static_cast<std::size_t>(offset)] = totals(photons_.data() + first_symbol(offset));
  }
  const auto best = std::max_element(sums.begin(), sums.end(), [&](Totals a, Totals b) {
    return (a.on - b.on) * zeros_ < (a.off - b.off) * ones_;
  });
  const auto best_offset = static_cast<std::size_t>(best - sums.begin());
  const Fit fitted = fit(*best);
  const model::Levels& levels = fitted.levels;
  if (best->on < 1 || !(levels.on > levels.off)) return SlotEvidence::no_frame();

  SlotEvidence evidence;
  evidence.levels = levels;
  // Payload has about as much light on the preamble's ones as on its zeros, so levels that are
  // fitted to those alone would not do it justice.
  const std::uint32_t* at_best = photons_.data() + first_symbol(static_cast<int>(best_offset));
  const double payload = fitted.unlike_others ? gain_of_own_payload(at_best, length, levels) : 0;
  const RampedOdds odds_of(levels.on, levels.off, surest_symbol);
  odds_.resize(photons_.size());
  std::transform(photons_.begin(), photons_.end(), odds_.begin(), [odds_of](std::uint32_t each) {
    return static_cast<std::int32_t>(odds_of(static_cast<std::int32_t>(each)) * steps_per_nat);
  });
  off_gains_.resize(odds_.size());
  std::transform(odds_.begin(), odds_.end(), off_gains_.begin(),
                 [table = off_gain_table()](std::int32_t odds) { return table[odds]; });
  for (int offset = 0; offset < offsets; ++offset) {
    const std::size_t first = first_symbol(offset);
    std::int32_t all_off = 0;
    std::int32_t frame = 0;
    std::int32_t idle = 0;  // the next symbol's offset has the other phase
    for (std::size_t symbol = 0; symbol < length; ++symbol) {
      all_off += off_gains_[first + symbol];
      frame += -bits_[symbol] & odds_[first + symbol];
      idle += -static_cast<std::int32_t>(symbol & 1) & odds_[first + symbol];
    }
    evidence.frame[static_cast<std::size_t>(offset)] =
        1.0 * (all_off + frame) / steps_per_nat - payload;
    evidence.rival = std::max(evidence.rival, 1.0 * (all_off + idle) / steps_per_nat - payload);
  }
  // Steady light is a rival too, but it is weighed against the frame directly.
  for (std::size_t offset = 0; offset < sums.size(); ++offset) {
    evidence.frame[offset] =
        std::min(evidence.frame[offset], evidence.rival + fit(sums[offset]).lead);
  }
  evidence.further_off = evidence.frame[best_offset] + lead_of_side_peak(line_.at(slot));
  evidence.rival += sign_of_outage(slot);
  return evidence;
}

Evidence::Fit Evidence::fit(const Totals& photons) const {
  // The nats that a frame, and steady light, pay for levels unlike those of the other slots. The
  // frame must then score about 3.5 by itself.
  constexpr double frame_unlike = 14.5;
  constexpr double steady_unlike = 4;

  model::Levels levels;
  levels.off = off_.likeliest(photons.off, zeros_);
  levels.on = std::max(on_.likeliest(photons.on, ones_),
                       levels.off + deepest_fade * (on_.mean - off_.mean));
  double frame = on_.log_likelihood(levels.on, photons.on, ones_) +
                 off_.log_likelihood(levels.off, photons.off, zeros_);
  const double own_on = photons.on / ones_;
  const double own_off = (photons.off + 0.5) / zeros_;
  const double alone = poisson_log(own_on, photons.on, ones_) +
                       poisson_log(own_off, photons.off, zeros_) - frame_unlike;
  const bool unlike_others = alone > frame && own_on > own_off;
  if (unlike_others) {
    frame = alone;
    levels = {own_on, own_off};
  }
  const double all = photons.on + photons.off;
  const double length = ones_ + zeros_;
  const double steady = std::max(off_.log_likelihood(off_.likeliest(all, length), all, length),
                                 poisson_log(all / length, all, length) - steady_unlike);
  return {levels, frame - steady, unlike_others};
}

// How much better an overlapping preamble fits that is too far from the line to be followed. The
// slot would then hold only its side peak.
double Evidence::lead_of_side_peak(double position) const {
  constexpr double followed = offsets_each_way * cells_per_offset;
  const auto nats = [&](double first, double last) {
    const double score = std::max(lane_->highest(position + first, position + last).score, 0.0F);
    return score * score / 2;
  };
  const double near = followed + 2;
  const double far = std::max(schedule_.span / 2, near);
  return std::max(nats(-far, -near), nats(near, far)) - nats(-followed, followed);
}

double Evidence::symbols_after() const {
  return std::min(schedule_.period - schedule_.span, spans_after * schedule_.span) /
         cells_per_symbol;
}

double Evidence::photons_after(int slot) {
  photons_.resize(static_cast<std::size_t>(symbols_after()));
  if (photons_.empty()) return 0;
  count(line_.at(slot) + stretch_ * schedule_.span, photons_.size(), photons_.data());
  return std::accumulate(photons_.begin(), photons_.end(), 0.0);
}

// Darkness where the other frames have their payload is a sign that the path was blocked. It takes
// away the trust that a slot has from lying between two frames, and no more.
double Evidence::sign_of_outage(int slot) {
  constexpr double most = 6;
  const double dark = off_.mean * std::floor(symbols_after());
  const double faded = dark + deepest_fade * (typical_after_ - dark);
  if (!(faded > dark)) return 0;
  const double photons = photons_after(slot);
  return std::clamp(poisson_log(dark, photons, 1) - poisson_log(faded, photons, 1), 0.0, most);
}

}  // namespace photonsync::repeat
