#include "receive/acquire/repeat/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>

#include "model/flashes.hpp"
#include "receive/tuning.hpp"

namespace photonsync::repeat {
namespace {

using tuning::deepest_frame_fade;
using tuning::surest_slot;

double poisson_log(double level, double photons, double symbols) {
  return (photons > 0 ? photons * std::log(level) : 0) - level * symbols;
}

// The gain in log-likelihood of random bits, if their levels come from the counts' mean and
// variance and not from `levels`. It is at least 0.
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
    gain += std::clamp<double>(nats, -surest_slot, surest_slot);
  }
  return std::max(gain, 0.0);
}

}  // namespace

SlotRun slots_from(double position, double width, std::int64_t size) {
  // Wide chips must be shared between symbols in proportion, or every offset within a chip would
  // look the same. The input does that for slots that start from a whole symbol's cell, and are not
  // exactly a whole number of chips long.
  const double cell = std::floor(position / cells_per_symbol) * cells_per_symbol;
  return {static_cast<std::int64_t>(cell), position - cell, width + 4e-9, size};
}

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
  // Only variance that is three standard errors above Poisson's counts as fading, and at least 3%.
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

Evidence::Evidence(const model::Slots& preamble, const Scores& scores, Input& input,
                   const Schedule& schedule, const Line& line)
    : lane_(&scores.nearest_lane(line.step / schedule.period)),
      input_(&input),
      schedule_(schedule),
      line_(line),
      stretch_(line.step / schedule.period),
      bits_(preamble.values().begin(), preamble.values().end()),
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

void Evidence::count(double position, std::size_t symbols, std::vector<std::uint32_t>& photons) {
  photons.resize(symbols);
  input_->count(
      slots_from(position, stretch_ * cells_per_symbol, static_cast<std::int64_t>(symbols)),
      photons.data());
  for (std::uint32_t& each : photons) each = std::min(each, brightest_symbol);
  model::Flashes::in(photons, static_cast<int>(ones_)).dim(photons);
}

const std::vector<std::uint32_t>& Evidence::symbols(double position) {
  count(position, bits_.size(), photons_);
  return photons_;
}

SlotEvidence Evidence::weigh(int slot) {
  // Offsets a symbol apart share their counts, so there is a row of them for each phase.
  constexpr int reach = offsets_each_way / offsets_per_symbol;
  const std::size_t length = bits_.size();
  const auto counts_at = [&](int offset) {
    return phases_[static_cast<std::size_t>(offset % offsets_per_symbol)].data() +
           offset / offsets_per_symbol;
  };
  for (int phase = 0; phase < offsets_per_symbol; ++phase) {
    count(line_.at(slot) + (phase - offsets_each_way) * cells_per_offset,
          length + std::size_t{2} * reach, phases_[static_cast<std::size_t>(phase)]);
  }
  int best = offsets_each_way;
  Totals most = totals(counts_at(best));
  for (int offset = offsets_each_way - offsets_per_symbol;
       offset <= offsets_each_way + offsets_per_symbol; ++offset) {
    const Totals own = totals(counts_at(offset));
    if ((own.on - most.on) * zeros_ > (own.off - most.off) * ones_)
      std::tie(best, most) = std::pair(offset, own);
  }
  const Fit fitted = fit(most);
  if (most.on < 1 || !(fitted.levels.on > fitted.levels.off)) return SlotEvidence::no_frame();

  SlotEvidence evidence;
  evidence.levels = fitted.levels;
  // Levels fitted to the preamble's ones and zeros suit random payload badly, so fit its own.
  const double payload =
      fitted.has_own_levels ? gain_of_own_payload(counts_at(best), length, fitted.levels) : 0;
  for (std::size_t phase = 0; phase < phases_.size(); ++phase) {
    odds_.weigh(phases_[phase].data(), phases_[phase].size(), -reach, fitted.levels);
    for (std::size_t offset = phase; offset < offsets; offset += offsets_per_symbol) {
      evidence.frame[offset] =
          odds_.gain(bits_, static_cast<std::int64_t>(offset / offsets_per_symbol) - reach) -
          payload;
    }
    for (const bool odd_lit : {false, true}) {
      evidence.rival =
          std::max(evidence.rival, odds_.idle_gain(0, static_cast<std::int64_t>(length), odd_lit) -
                                       payload - std::log(2.0 * offsets_per_symbol));
    }
  }
  // Steady light is compared with the frame directly. With levels fitted to this slot, the result
  // depends on the offset.
  for (int offset = 0; fitted.has_own_levels && offset < offsets; ++offset) {
    double& own = evidence.frame[static_cast<std::size_t>(offset)];
    own = std::min(own, evidence.rival + fit(totals(counts_at(offset))).lead);
  }
  evidence.rival =
      std::max(evidence.rival, evidence.frame[static_cast<std::size_t>(best)] - fitted.lead);
  const auto likeliest = std::max_element(evidence.frame.begin(), evidence.frame.end());
  evidence.further_off = *likeliest + lead_of_side_peak(line_.at(slot));
  evidence.rival += sign_of_outage(slot);
  return evidence;
}

Evidence::Fit Evidence::fit(const Totals& photons) const {
  model::Levels levels;
  levels.off = off_.likeliest(photons.off, zeros_);
  levels.on = std::max(on_.likeliest(photons.on, ones_),
                       levels.off + deepest_frame_fade * (on_.mean - off_.mean));
  double frame = on_.log_likelihood(levels.on, photons.on, ones_) +
                 off_.log_likelihood(levels.off, photons.off, zeros_);
  const double own_on = photons.on / ones_;
  const double own_off = (photons.off + 0.5) / zeros_;
  const double alone = poisson_log(own_on, photons.on, ones_) +
                       poisson_log(own_off, photons.off, zeros_) - tuning::frame_levels_nats;
  const bool has_own_levels = alone > frame && own_on > own_off;
  if (has_own_levels) {
    frame = alone;
    levels = {own_on, own_off};
  }
  const double all = photons.on + photons.off;
  const double length = ones_ + zeros_;
  const double steady =
      std::max(off_.log_likelihood(off_.likeliest(all, length), all, length),
               poisson_log(all / length, all, length) - tuning::steady_level_nats);
  return {levels, frame - steady, has_own_levels};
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
  if (symbols_after() < 1) return 0;
  count(line_.at(slot) + stretch_ * schedule_.span, static_cast<std::size_t>(symbols_after()),
        photons_);
  return std::accumulate(photons_.begin(), photons_.end(), 0.0);
}

// Darkness where the other frames have payload suggests that the path was blocked. At most, it
// cancels the prior that a slot gains from lying between two frames.
double Evidence::sign_of_outage(int slot) {
  const double dark = off_.mean * std::floor(symbols_after());
  const double faded = dark + deepest_frame_fade * (typical_after_ - dark);
  if (!(faded > dark)) return 0;
  const double photons = photons_after(slot);
  return std::clamp(poisson_log(dark, photons, 1) - poisson_log(faded, photons, 1), 0.0,
                    1.0 * surest_slot);
}

}  // namespace photonsync::repeat
