#include "calibrate/gaps.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "calibrate/peak.hpp"
#include "model/binned_gap.hpp"
#include "model/pulse.hpp"

namespace photonsync::calibrate {
namespace {

using Gaps = std::vector<std::int64_t>;  // in bins, in rising order

// Calls `take(earlier, later)` for the neighbouring events of each detector.
template <typename Take>
void for_neighbours(const std::vector<model::FramePhotons>& frames, const Take& take) {
  for (const model::FramePhotons& frame : frames) {
    std::vector<const model::Event*> last(256);
    for (const model::Event& event : frame.events) {
      if (const model::Event* earlier = std::exchange(last[event.channel], &event))
        take(*earlier, event);
    }
  }
}

double below(const Gaps& gaps, std::int64_t gap) {
  return static_cast<double>(std::lower_bound(gaps.begin(), gaps.end(), gap) - gaps.begin());
}

// Where the density of the first `size` gaps steps up, and the log-likelihood that the step gains.
std::pair<std::int64_t, double> onset_of(const Gaps& gaps, std::size_t size) {
  const auto total = static_cast<double>(size);
  const auto end = static_cast<double>(gaps[size - 1] + 1);
  std::pair<std::int64_t, double> best{0, 0};
  for (std::size_t index = 0; index <= size / 10; ++index) {
    if (gaps[index] == (index > 0 ? gaps[index - 1] : 0)) continue;
    // Bins hold differences of rounded times, so a gap of g covers g ± 1/2 on average.
    const auto strays = static_cast<double>(index);
    const double before = std::max(strays, 1e-9) / (static_cast<double>(gaps[index]) - 0.5);
    const double after = (total - strays) / (end - static_cast<double>(gaps[index]));
    const double gain = strays * std::log(before) + (total - strays) * std::log(after) -
                        total * std::log(total / (end - 0.5));
    if (before <= 0.1 * after && gain > best.second) best = {gaps[index], gain};
  }
  return best;
}

// The dead time in bins, from how the shortest gaps divide among the bins around `onset`.
std::optional<Measured> between_bins(const Gaps& gaps, std::int64_t onset) {
  constexpr std::int64_t bins = 5;
  const double total = below(gaps, onset - 1 + bins) - below(gaps, onset - 1);
  if (total < 40) return {};  // the shortest gap then says more
  const auto log_likelihood = [&](const model::BinnedGap& law) {
    double log = 0, chances = 0;
    for (std::int64_t gap = onset - 1; gap < onset - 1 + bins; ++gap) {
      const double stray = 1e-4 * law.density(law.dead_time + 1);
      const double chance = law.density(static_cast<double>(gap)) + stray;
      log += (below(gaps, gap + 1) - below(gaps, gap)) * std::log(chance);
      chances += chance;
    }
    return log - total * std::log(chances);
  };
  const auto with_best_wait = [&](double dead_time) {
    const auto at = [&](double log) { return log_likelihood({dead_time, std::exp(log), 1}); };
    return at(find_peak(at, 1, 0.5, {-3, 6}).value);
  };
  const auto first = static_cast<double>(onset);
  const Measured found = find_peak(with_best_wait, first + 0.4, 0.15, {first - 0.9, first + 1});
  return Measured{found.value, std::isfinite(found.error) ? found.error : 0.3};
}

}  // namespace

Measured measure_crosstalk(const std::vector<model::FramePhotons>& frames, const Link& link) {
  const double bin = frames.front().bin;
  const double window = std::ceil(frames.front().burst_window(link) / bin) * bin;
  // Wider bins cannot tell a burst from a pulse, or from the photons of bright light.
  if (window > std::min(model::pulse_width(link) / 8, 25 * frames.front().burst_window(link)))
    return {};
  double photons = 0, close = 0, apart = 0;
  for (const model::FramePhotons& frame : frames) {
    const std::vector<model::Event>& events = frame.events;
    for (auto event = events.begin(); event != events.end(); ++event) {
      photons += event->count;
      close += event->count * (event->count - 1) / 2;
      for (auto later = event + 1;
           later != events.end() && later->time - event->time < 2 * window - bin / 2; ++later) {
        if (later->channel == event->channel)
          (later->time - event->time < window - bin / 2 ? close : apart) +=
              event->count * later->count;
      }
    }
  }
  // Chance pairs lie in one bin half as often as in any other two.
  const double share = 1 - bin / window / 2;
  const double excess = (close - share * apart) / photons;  // crosstalk / (1 - crosstalk)
  const double event = std::max(excess, 0.0);
  const double bursts = 1 + 6 * event * (1 + event);  // by which their sizes add to the variance
  const double error = std::sqrt((close + share * share * apart + 1) * bursts) / photons;
  if (excess < std::max(clear_deviations * std::sqrt((1 + share) * (apart + 2)) / photons, 0.005))
    return {0, error};
  return {std::min(excess / (1 + excess), 0.8), error / std::pow(1 + excess, 2)};
}

Pulses::Pulses(double seen, double own_signal, const Link& link)
    : number(seen),
      signal(own_signal),
      width(model::pulse_width(link) + 3 * model::Edge(link, 0).deviation()) {}

double Pulses::pairs_within(double gap) const {
  const double further = 1 - model::limited(gap / width, 0, 1);
  return number * std::pow(std::min(signal, 1.0), 2) / 2 * (1 - further * further);
}

std::optional<Measured> dead_time_from_gaps(const std::vector<model::FramePhotons>& frames,
                                            std::size_t place, double bursts,
                                            const Pulses& pulses) {
  const double bin = frames.front().bin;
  Gaps gaps;
  double doubles = 0;
  for_neighbours(frames, [&](const model::Event& earlier, const model::Event& later) {
    if (later.channel != place || later.time - earlier.time < bursts) return;
    gaps.push_back(std::llround((later.time - earlier.time) / bin));
    doubles += bursts > 0 ? 0 : later.count - 1;
  });
  if (gaps.size() < 20) return Measured{};
  // Times may be stored in a finer unit than the tagger's own step.
  const std::int64_t step =
      doubles > 0
          ? 1
          : std::max<std::int64_t>(std::accumulate(gaps.begin(), gaps.end(), std::int64_t{0},
                                                   std::gcd<std::int64_t, std::int64_t>),
                                   1);
  gaps.insert(gaps.end(), static_cast<std::size_t>(std::min(doubles, 1e6)), 0);
  std::sort(gaps.begin(), gaps.end());
  for (std::int64_t& gap : gaps) gap /= step;
  const double width = bin * static_cast<double>(step);

  const std::size_t shortest = std::clamp<std::size_t>(gaps.size() / 20, 10, 2000);
  auto [onset, gain] = onset_of(gaps, shortest);
  // A dead time that outlasts a pulse leaves few short gaps, but shows in those that pulses lack.
  if (const double lacking =
          pulses.pairs_within((static_cast<double>(gaps[0]) - 0.5) * width - bursts);
      gain < clear_gain && lacking > 2 * clear_gain)
    std::tie(onset, gain) = std::pair(gaps[0], lacking);
  const double spacing =
      static_cast<double>(gaps[shortest - 1] + 1 - onset) / static_cast<double>(shortest);
  if (gain < clear_gain ||
      static_cast<double>(onset) * width < 1.5 * bursts + (bursts > 0 ? width : 0)) {
    if (below(gaps, bursts > 0 ? 1 : 2) >= 30) return {};
    return Measured{0, std::max(std::max(spacing, 0.5) * width, bursts)};
  }
  // The first gap comes an exponential time after the dead time, of mean `spacing`.
  const auto first = static_cast<double>(onset);
  const Measured bins =
      between_bins(gaps, onset)
          .value_or(Measured{first - std::min(spacing, first / 2), std::hypot(spacing, 0.3)});
  return Measured{bins.value * width, bins.error * width};
}

bool shows_paralysis(const std::vector<model::FramePhotons>& frames,
                     const std::vector<double>& dead_times) {
  // The gaps in four equal stretches after the dead time. Without paralysis they fall ever more
  // slowly, on any mix of rates. With it the first two are level.
  std::array<double, 4> gaps{};
  for_neighbours(frames, [&](const model::Event& earlier, const model::Event& later) {
    const double bin = frames.front().bin;
    const double dead_time = dead_times[later.channel];
    if (dead_time < 6 * bin || dead_time > 0.25) return;
    const double first = std::ceil(dead_time / bin + 1);
    const double stretch =
        (std::round((later.time - earlier.time) / bin) - first) / std::floor(dead_time / bin / 2);
    if (stretch >= 0 && stretch < 4) gaps[static_cast<std::size_t>(stretch)] += 1;
  });
  if (*std::min_element(gaps.begin(), gaps.end()) < 20) return false;
  const double bend = std::log(gaps[1] / gaps[0]) - std::log(gaps[3] / gaps[2]);
  return bend > 4 * std::sqrt(1 / gaps[0] + 1 / gaps[1] + 1 / gaps[2] + 1 / gaps[3]);
}

Paralysis paralysis_at_edges(const FrameSet& frames, const model::Slots& preamble,
                             const Link& link) {
  const std::vector<Photodetector> detectors = link.each_detector();
  const double bin = frames.frames().front().light.bin;
  double edges = 0, seen = 0, expected = 0, variance = 0, within = 0, seen_within = 0;
  for (const FrameSet::Frame& frame : frames.frames()) {
    const std::vector<model::Event>& events = frame.light.events;
    for (std::size_t place = 0; place < detectors.size(); ++place) {
      const Photodetector& detector = detectors[place];
      const double wait = std::min(detector.dead_time, link.duty);
      if (wait < 3 * bin) continue;
      const double rate =
          detector.signal / link.signal * frame.timing.signal / link.duty + detector.background;
      const double chance = -std::expm1(-rate * wait);
      for (int slot = 1; slot < preamble.length(); ++slot) {
        if (!preamble.on(slot)) continue;
        const double edge = frame.start + slot * link.period();
        const auto from = [&](double time) {
          return std::partition_point(events.begin(), events.end(),
                                      [time](auto& each) { return each.time < time; });
        };
        const double counted = std::any_of(from(edge), from(edge + wait),
                                           [&](auto& each) { return each.channel == place; });
        if (preamble.on(slot - 1)) {
          within += detector.dead_time < 0.5 ? 1 : 0;
          seen_within += detector.dead_time < 0.5 ? counted : 0;
          continue;
        }
        edges += 1;
        seen += counted;
        expected += chance;
        variance += chance * (1 - chance);
      }
    }
  }
  // Without paralysis, a slot within a run counts at least 0.77 times as often as one at its edge.
  const double least = 0.7 * seen / std::max(edges, 1.0);
  if (seen_within < least * within - clear_deviations * std::sqrt(least * (1 - least) * within))
    return Paralysis::heavy;
  return seen > 1.05 * expected + clear_deviations * std::sqrt(variance + 1) ? Paralysis::slight
                                                                             : Paralysis::unseen;
}

}  // namespace photonsync::calibrate
