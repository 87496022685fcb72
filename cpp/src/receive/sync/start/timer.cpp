#include <cmath>

#include "base/require.hpp"
#include "model/delays.hpp"
#include "photonsync/timing.hpp"
#include "receive/sync/start/general.hpp"
#include "receive/sync/start/paralysed.hpp"
#include "receive/sync/start/peak.hpp"
#include "receive/sync/start/sharp.hpp"
#include "receive/sync/start/tabulated.hpp"

namespace photonsync {

struct BayesTimer::State {
  timing::SharpTimer sharp;
  timing::TabulatedTimer tabulated;
  timing::GeneralTimer general;
  timing::ParalysedTimer paralysed;
  double delay;
  model::FramePhotons light;
  std::vector<Photodetector> detectors;
  double longest_delay;
  model::UndelayedTags undelayed;

  void require_channels(bool given) const {
    require(given || longest_delay == 0, "the light", "counts, or tags without channels",
            "tags with channels, since the link's detectors have delays");
  }

  template <typename Span>
  Timing time(const Span& span, double peak) {
    require(std::abs(peak) < 1e15, "the correlation peak", peak, "a finite time in symbols");
    const double guess = peak - delay;
    std::optional<timing::Estimate> estimate = sharp.time(span, guess);
    if (!estimate) {
      light.read(general.link(), span, guess, general.wanted());
      estimate = tabulated.time(light);
      if (!estimate) {
        estimate = general.estimate(light, 0);
        general.allow_for_bins(light, *estimate);
      }
      if (paralysed.is_needed(light, *estimate)) {
        light.read(general.link(), span, guess, general.wanted());
        estimate = paralysed.time(light, general.reach(), *estimate);
      }
      estimate->start += guess;
    }
    return timing::to_timing(*estimate, general.link());
  }
};

BayesTimer::BayesTimer(const Preamble& preamble, const Link& given) {
  given.validate();
  const Link link = model::without_delays(given);
  const model::Slots slots = model::slots_of(preamble);
  state_ = std::make_unique<State>(State{{slots, link},
                                         {slots, link},
                                         {slots, link},
                                         {slots, link},
                                         timing::correlation_delay(slots, link),
                                         {},
                                         given.detectors,
                                         model::longest_delay(given),
                                         {}});
}

BayesTimer::BayesTimer(const BayesTimer& other) : state_(std::make_unique<State>(*other.state_)) {}

BayesTimer& BayesTimer::operator=(const BayesTimer& other) {
  if (this != &other) *state_ = *other.state_;
  return *this;
}

BayesTimer::~BayesTimer() = default;

double BayesTimer::before() const { return state_->delay - state_->general.wanted().low; }
double BayesTimer::after() const {
  return state_->general.wanted().high - state_->delay + state_->longest_delay;
}
double BayesTimer::peak_delay() const { return state_->delay; }

Timing BayesTimer::time(const TagSpan& tags, double peak) {
  require(tags.tick >= 0 && std::isfinite(tags.tick), "the tick", tags.tick, "0 symbols or more");
  State& state = *state_;
  state.require_channels(tags.channels != nullptr || tags.size == 0);
  if (state.longest_delay == 0) return state.time(tags, peak);
  const auto route = [&](std::size_t place) {
    return model::UndelayedTags::Route{
        static_cast<int>(place), place < state.detectors.size() ? state.detectors[place].delay : 0};
  };
  return state.time(state.undelayed.of(tags, state.longest_delay, route), peak);
}

template <typename Count>
Timing BayesTimer::time(const CountSpan<Count>& counts, double peak) {
  require(counts.chips >= 1 && std::isfinite(counts.chips), "chips", counts.chips, "at least 1");
  state_->require_channels(false);
  return state_->time(counts, peak);
}

template Timing BayesTimer::time(const CountSpan<std::uint8_t>&, double);
template Timing BayesTimer::time(const CountSpan<std::uint16_t>&, double);
template Timing BayesTimer::time(const CountSpan<std::uint32_t>&, double);
template Timing BayesTimer::time(const CountSpan<std::uint64_t>&, double);

bool LinkCheck::failed() const {
  // Misfits have mean 0 and variance at most 1 on the right link. A mean within `harmless` of that
  // leaves `std` honest, and many frames must not raise an alarm over it.
  constexpr double harmless = 0.25;
  const auto count = static_cast<double>(frames_);
  // A negative sum means edges sharper than the link's. That contradicts a smeared link. On an
  // unsmeared one it only shows that the edges fall on the boundaries of bins, which does no harm.
  return (smeared_ ? std::abs(sum_) : sum_) > harmless * count + 5 * std::sqrt(count) &&
         frames_ > 1;
}

}  // namespace photonsync
