#include "calibrate/channels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace photonsync::calibrate {
namespace {

constexpr int steps_in_slot = 8;
constexpr int longest_delay = 16 * steps_in_slot;

// One detector's light in one frame, at each lag within a reach. Lags are in steps.
class Curve {
 public:
  Curve(const model::Slots& preamble, const RecordedFrame& frame, int channel, double period,
        int reach)
      : reach_(reach) {
    const auto lags = 2 * static_cast<std::size_t>(reach) + 1;
    std::vector<float> sums(lags + steps_in_slot * preamble.values().size() + 1);
    for (const model::Event& event : frame.events) {
      const double step = event.time / period * steps_in_slot + reach + 1;
      if (static_cast<int>(event.channel) != channel || step < 1 ||
          step >= static_cast<double>(sums.size()))
        continue;
      sums[static_cast<std::size_t>(step)] += static_cast<float>(event.count);
    }
    // Counts of whole slots, with flashes dimmed.
    std::vector<float> slots(sums.size() - steps_in_slot);
    for (std::size_t step = 0; step < slots.size(); ++step)
      slots[step] = std::accumulate(&sums[step + 1], &sums[step + steps_in_slot] + 1, 0.0F);
    std::vector<float> sorted = slots;
    float* high = &sorted[sorted.size() - 1 - static_cast<std::size_t>(preamble.ones())];
    std::nth_element(sorted.data(), high, sorted.data() + sorted.size());
    for (float& slot : slots) slot = std::min(slot, 2 * *high + 6);

    lit_.resize(lags);
    dark_.resize(lags);
    double sum = 0, squares = 0;
    for (std::size_t slot = 0; slot < preamble.values().size(); ++slot) {
      const float* own = &slots[slot * steps_in_slot];
      const bool on = preamble.values()[slot] != 0;
      const auto share =
          1 / static_cast<float>(on ? preamble.ones() : preamble.length() - preamble.ones());
      float* means = on ? lit_.data() : dark_.data();
      for (std::size_t lag = 0; lag < lags; ++lag) means[lag] += share * own[lag];
      sum += own[reach];
      squares += own[reach] * own[reach];
    }
    const double length = preamble.length();
    const double variance =
        std::max({squares / length - sum * sum / (length * length), sum / length, 1 / length});
    per_deviation_ = std::sqrt(preamble.ones() * (length - preamble.ones()) / length / variance);
  }

  model::Levels levels(int lag) const { return {lit_[index(lag)], dark_[index(lag)]}; }
  double score(int lag) const { return (lit_[index(lag)] - dark_[index(lag)]) * per_deviation_; }

 private:
  std::size_t index(int lag) const {
    return static_cast<std::size_t>(std::clamp(lag, -reach_, reach_) + reach_);
  }

  int reach_;
  double per_deviation_;
  std::vector<float> lit_, dark_;
};

// The lag within `reach` of 0 about which a score is highest. Short pulses give a flat top.
template <typename Score>
int middle_of_peak(int reach, const Score& score) {
  constexpr int half = steps_in_slot / 2 - 1;
  std::vector<double> sums{0};
  for (int lag = -reach - half; lag <= reach + half; ++lag)
    sums.push_back(sums.back() + score(lag));
  std::size_t best = 0;
  const auto around = [&](std::size_t first) {
    return sums[first + std::size_t{2} * half + 1] - sums[first];
  };
  for (std::size_t first = 1; first <= 2 * static_cast<std::size_t>(reach); ++first)
    best = around(first) > around(best) ? first : best;
  return static_cast<int>(best) - reach;
}

}  // namespace

ChannelSurvey survey_channels(const model::Slots& preamble,
                              const std::vector<RecordedFrame>& frames, double period,
                              const std::vector<Photodetector>& known) {
  ChannelSurvey survey{known, {}};
  std::vector<Photodetector>& detectors = survey.detectors;
  std::array<bool, 256> seen{};
  for (const RecordedFrame& frame : frames) {
    for (const model::Event& event : frame.events) seen[event.channel] = true;
  }
  for (int channel = 0; channel < 256 && known.empty(); ++channel) {
    if (seen[static_cast<std::size_t>(channel)]) detectors.push_back({0, 0, 0, 0, channel});
  }
  const int reach =
      (detectors.size() > 1 || !known.empty() ? longest_delay : 0) + 2 * steps_in_slot;
  std::vector<std::vector<Curve>> curves(detectors.size());
  std::vector<int> delays(detectors.size());
  std::vector<double> weights(detectors.size());
  for (std::size_t place = 0; place < detectors.size(); ++place) {
    delays[place] = static_cast<int>(std::lround(detectors[place].delay * steps_in_slot));
    for (const RecordedFrame& frame : frames) {
      const Curve& curve =
          curves[place].emplace_back(preamble, frame, detectors[place].channel, period, reach);
      weights[place] += std::max(
          curve.score(middle_of_peak(reach, [&](int lag) { return curve.score(lag); })), 0.0);
    }
  }
  // The clearest detector first places the frames for the others, and then all do.
  const auto clearest =
      static_cast<std::size_t>(std::max_element(weights.begin(), weights.end()) - weights.begin());
  for (std::size_t place = 0; known.empty() && place < weights.size(); ++place)
    weights[place] = place == clearest ? 1 : 0;
  std::vector<int> peaks(frames.size());
  for (int round = 0; round < (detectors.size() > 1 && known.empty() ? 3 : 1); ++round) {
    const double norm =
        std::sqrt(std::inner_product(weights.begin(), weights.end(), weights.begin(), 1e-12));
    for (std::size_t frame = 0; frame < frames.size(); ++frame) {
      const auto score = [&](int lag) {
        double sum = 0;
        for (std::size_t place = 0; place < weights.size(); ++place)
          sum += weights[place] * curves[place][frame].score(lag + delays[place]);
        return sum / norm;
      };
      // A faint frame stays where it was found. So does one that scores nearly as well there, since
      // the receiver has already ruled out side peaks.
      const int near = middle_of_peak(steps_in_slot, score);
      const int far = known.empty() ? middle_of_peak(reach - steps_in_slot, score) : near;
      peaks[frame] = score(far) > std::max(score(near) + 1.5, clear_deviations) ? far
                     : score(near) > clear_deviations                           ? near
                                                                                : 0;
    }
    for (std::size_t place = 0; known.empty() && place < detectors.size(); ++place) {
      const auto score = [&](int lag) {
        double sum = 0;
        for (std::size_t frame = 0; frame < frames.size(); ++frame)
          sum += curves[place][frame].score(peaks[frame] + lag);
        return sum / std::sqrt(static_cast<double>(frames.size()));
      };
      const int best = place == clearest ? 0 : middle_of_peak(longest_delay, score);
      delays[place] = score(best) > std::max(clear_deviations, score(0) + 0.5) ? best : 0;
      weights[place] =
          place == clearest || score(delays[place]) > 3.5 ? std::max(score(delays[place]), 0.1) : 0;
    }
  }

  // A detector with no significant signal may be one of many faint ones. Call it silent only if a
  // proportional share of the total signal would have been significant.
  model::Levels all;
  std::vector<model::Levels> means(detectors.size());
  for (std::size_t place = 0; known.empty() && place < detectors.size(); ++place) {
    for (std::size_t frame = 0; frame < frames.size(); ++frame) {
      const model::Levels own = curves[place][frame].levels(peaks[frame] + delays[place]);
      means[place] = {means[place].on + own.on / static_cast<double>(frames.size()),
                      means[place].off + own.off / static_cast<double>(frames.size())};
    }
    all = {all.on + means[place].on, all.off + means[place].off};
  }
  const double slots = static_cast<double>(frames.size()) * preamble.ones() *
                       (preamble.length() - preamble.ones()) / preamble.length();
  for (std::size_t place = 0; known.empty() && place < detectors.size(); ++place) {
    const auto [on, off] = means[place];
    const double missing = (on + off) * (all.on - all.off) / (all.on + all.off + 1e-9) - (on - off);
    const bool silent = weights[place] == 0 && missing > 4 * std::sqrt((on + off) / 2 / slots);
    detectors[place].signal = silent ? 0 : std::max(on - off, 1e-3);
    detectors[place].background = silent ? (on + off) / 2 : off;
  }
  int earliest = known.empty() ? longest_delay : 0;
  for (std::size_t place = 0; known.empty() && place < detectors.size(); ++place) {
    if (weights[place] > 0) earliest = std::min(earliest, delays[place]);
  }
  for (std::size_t place = 0; known.empty() && place < detectors.size(); ++place) {
    const int delay =
        detectors[place].signal > 0 ? std::clamp(delays[place] - earliest, 0, longest_delay) : 0;
    detectors[place].delay = std::min(delay * period / steps_in_slot, 16.0);
  }
  for (const int peak : peaks) survey.peaks.push_back((peak + earliest) * period / steps_in_slot);
  return survey;
}

bool differ(const std::vector<Photodetector>& detectors, double slots) {
  const auto contrast = [](double signal, double background) {
    return std::pow(std::sqrt(signal + background) - std::sqrt(background), 2);
  };
  double apart = 0, signal = 0, background = 0;
  for (const Photodetector& each : detectors) {
    if (each.delay > 0) return true;
    apart += contrast(each.signal, each.background);
    signal += each.signal;
    background += each.background;
  }
  const double gain = apart - contrast(signal, background);
  return gain > 0.02 * apart &&
         gain * slots > 2 * clear_gain + 2 * static_cast<double>(detectors.size());
}

}  // namespace photonsync::calibrate
