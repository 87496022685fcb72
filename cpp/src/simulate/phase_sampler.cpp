#include "simulate/phase_sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/effects.hpp"

namespace photonsync {
namespace {

constexpr std::int32_t unlit = -1000;  // a symbol that is never recorded
constexpr std::size_t most_narrow_sources = 1024;
constexpr int narrow_draw_bits = 16;
constexpr int wide_draw_bits = 21;
constexpr std::size_t pick_group = 32;  // sources are picked in groups of this many

std::size_t phases_near_start(const Preamble& preamble, const Link& link) {
  const double contrast = std::sqrt(link.background + link.signal) -
                          std::sqrt(link.background + link.signal * link.extinction);
  const double exponent = preamble.edges() * contrast * contrast / 2;
  return static_cast<std::size_t>(std::ceil(link.chips * (exponent > 5 ? 5 / exponent : 1)));
}

}  // namespace

bool PhaseSampler::suits(const Link& link, double photons) {
  return model::has_only(link, model::effect::rectangular) && photons <= 4e6;
}

// The sources are the recorded symbols for the background, then the preamble's on symbols and the
// surround for the signal, then one that is unlit, and then those of a trial's edge photons.
PhaseSampler::PhaseSampler(const Preamble& preamble, const Link& link, std::size_t boundary)
    : chips_(static_cast<std::size_t>(link.chips)),
      recorded_(static_cast<std::size_t>(preamble.length()) + 2 * boundary),
      front_(phases_near_start(preamble, link)),
      back_(std::max(front_, chips_ - front_)),
      symbols_(recorded_),
      earlier_(chips_ + 1) {
  std::iota(symbols_.begin(), symbols_.end(), 0);
  // The offset can bring light in from one symbol beyond each end.
  for (std::int32_t symbol = -1; symbol <= static_cast<std::int32_t>(recorded_); ++symbol) {
    const int weight = preamble.weight(symbol - static_cast<std::int32_t>(boundary));
    if (weight > 0) symbols_.push_back(symbol);
    if (weight == 0 && link.surround == Surround::payload) surround_.push_back(symbol);
  }
  fixed_sources_ = symbols_.size();
  signal_sources_ = fixed_sources_ + surround_.size() - recorded_;
  symbols_.resize(recorded_ + signal_sources_ + 1, unlit);

  const double leak = link.signal * link.extinction;
  const double each = share_among_sources(link.background + leak, link.signal - leak) / link.chips;
  phase_photons_ = PoissonTable(each);
  middle_photons_ = PoissonTable(each * static_cast<double>(back_ - front_));
}

// A short draw gives each source a whole number of its values, and so a little less than its rate.
// A second, faint Poisson process makes up that remainder exactly. Gives the draws a trial.
double PhaseSampler::share_among_sources(double background, double signal) {
  const auto backgrounds = static_cast<double>(recorded_);
  const auto signals = static_cast<double>(signal_sources_);
  const double total = backgrounds * background + signals * signal;
  const bool wide = recorded_ + signal_sources_ > most_narrow_sources;
  const double values = std::ldexp(1, wide ? wide_draw_bits : narrow_draw_bits);
  const double background_due = total > 0 ? values * (background / total) : 0;
  const double signal_due = total > 0 ? values * (signal / total) : 0;
  const double background_share = std::floor(background_due);
  const double signal_share = std::floor(signal_due);
  shares_ = {wide, static_cast<std::uint32_t>(background_share),
             static_cast<std::uint32_t>(signal_share)};

  const double signal_left = signals * (signal_due - signal_share);
  const double left = backgrounds * (background_due - background_share) + signal_left;
  if (left > 0) {
    remainder_gap_ = 1 / std::log1p(left / values);
    remainder_signal_ = signal_left / left;
  }
  return total * (1 + left / values);
}

double PhaseSampler::restart(std::uint64_t seed, std::uint64_t trial) {
  random_.restart(seed, trial);
  return random_.uniform();
}

void PhaseSampler::draw(double offset, BinnedPhotons& photons) {
  symbols_.resize(recorded_ + signal_sources_ + 1);
  draw_counts();
  draw_surround();
  draw_sources();
  draw_remainder();
  move_edge_photons(offset);
  draw_middle_phases();
  photons.size = 0;
  photons.make_room(earlier_.back());
  for (std::uint32_t phase = 0; phase < chips_; ++phase) {
    for (; photons.size < earlier_[phase + 1]; ++photons.size) {
      photons.symbols[photons.size] = static_cast<std::uint32_t>(symbols_[sources_[photons.size]]);
      photons.phases[photons.size] = phase;
    }
  }
}

void PhaseSampler::draw_counts() {
  std::uint32_t* earlier = earlier_.data();
  std::uint64_t total = 0;
  const auto draw_until = [&](std::size_t end, const PoissonTable& table) {
    total += table(random_.next());
    earlier[end] = static_cast<std::uint32_t>(total);
  };
  for (std::size_t end = 1; end <= front_; ++end) draw_until(end, phase_photons_);
  draw_until(back_, middle_photons_);
  for (std::size_t end = back_ + 1; end <= chips_; ++end) {
    draw_until(end, phase_photons_);
  }
}

void PhaseSampler::draw_surround() {
  const std::uint32_t* bits = random_.take((surround_.size() + 31) / 32);
  std::int32_t* symbols = &symbols_[fixed_sources_];
  for (std::size_t index = 0; index < surround_.size(); ++index) {
    const auto on = static_cast<std::int32_t>((bits[index / 32] >> (index % 32)) & 1);
    symbols[index] = unlit + on * (surround_[index] - unlit);
  }
}

void PhaseSampler::draw_sources() {
  const std::size_t groups = (earlier_.back() + pick_group - 1) / pick_group;
  if (sources_.size() < groups * pick_group) sources_.resize(groups * pick_group);
  const std::uint32_t* words = random_.take(groups * pick_group / (shares_.wide ? 1 : 2));
  for (std::size_t photon = 0; photon < earlier_.back(); ++photon) {
    // Narrow draws are the low halves of a group's words, and then the high halves.
    constexpr std::size_t half = pick_group / 2;
    sources_[photon] = source_of(
        shares_.wide
            ? words[photon] >> (32 - wide_draw_bits)
            : words[photon / pick_group * half + photon % half] >> (photon & half) & 0xFFFF);
  }
}

// The lowest values go to the background's sources, the next to the signal's, and the rest to none.
std::uint32_t PhaseSampler::source_of(std::uint32_t draw) const {
  const auto backgrounds = static_cast<std::uint32_t>(recorded_);
  const auto signals = static_cast<std::uint32_t>(signal_sources_);
  if (draw < backgrounds * shares_.background) return draw / shares_.background;
  draw -= backgrounds * shares_.background;
  return backgrounds + (draw < signals * shares_.signal ? draw / shares_.signal : signals);
}

// Each photon belongs to the remainder with the same small chance, so the gaps are geometric.
void PhaseSampler::draw_remainder() {
  if (remainder_gap_ == 0) return;
  const auto backgrounds = static_cast<std::uint32_t>(recorded_);
  for (std::size_t photon = 0;; ++photon) {
    const double gap = -std::log(1 - random_.uniform()) * remainder_gap_;
    if (!(gap < static_cast<double>(earlier_.back() - photon))) return;
    photon += static_cast<std::size_t>(gap);
    sources_[photon] =
        random_.uniform() < remainder_signal_
            ? backgrounds + random_.below(static_cast<std::uint32_t>(signal_sources_))
            : random_.below(backgrounds);
  }
}

// The offset splits one chip's worth of each symbol between its own slot and a neighbour's.
void PhaseSampler::move_edge_photons(double offset) {
  const auto moved_below = static_cast<std::uint64_t>(std::abs(offset) * 0x1p64);
  const std::int32_t neighbour = offset >= 0 ? 1 : -1;
  const std::size_t phase = offset >= 0 ? 0 : chips_ - 1;
  for (std::size_t photon = earlier_[phase]; photon < earlier_[phase + 1]; ++photon) {
    std::uint32_t& source = sources_[photon];
    const std::int32_t moved =
        (random_.next() < moved_below ? 1 : 0) & (source >= recorded_ ? 1 : 0);
    const std::int32_t symbol = symbols_[source] + moved * neighbour;
    source = static_cast<std::uint32_t>(symbols_.size());
    symbols_.push_back(symbol);
  }
}

void PhaseSampler::draw_middle_phases() {
  std::uint32_t* earlier = &earlier_[front_];
  const auto phases = static_cast<std::uint32_t>(back_ - front_);
  const std::uint32_t count = earlier[phases] - earlier[0];
  std::fill_n(earlier + 1, phases, 0);
  random_.expect(count);
  for (std::uint32_t photon = 0; photon < count; ++photon) ++earlier[1 + random_.below(phases)];
  std::partial_sum(earlier, earlier + phases + 1, earlier);
}

}  // namespace photonsync
