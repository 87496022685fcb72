#include "receive/acquire/repeat/clock.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace photonsync::repeat {
namespace {

// Steps in a slot, in units of one frame's timing error: from none to so large that the neighbours
// are of no help.
constexpr double phase_walks[] = {0, 0.2, 0.5, 1.2, 3.3, 10, 30, 100, 1000};
constexpr double rate_walks[] = {0, 0.03, 0.4};
// The log odds against each walk but the first: crystals are steady over a few dozen frames.
constexpr double against_phase_walk = 2;
constexpr double against_rate_walk = 4;
// In cells. Frames whose spacing varies by more are not sent on one clock, and their spacing then
// says little of the symbol rate.
constexpr double uneven_spacing = 0.4;

// Lateness and drift, with their covariance.
struct ClockState {
  double late = 0;
  double drift = 0;
  double late_late = 0;
  double late_drift = 0;
  double drift_drift = 0;
};

class ClockModel {
 public:
  ClockModel(double phase_walk, double rate_walk)
      : phase_walk_(phase_walk),
        rate_walk_(rate_walk),
        log_likelihood_(-(phase_walk > 0 ? against_phase_walk : 0) -
                        (rate_walk > 0 ? against_rate_walk : 0)) {}

  // `mean_variance` steadies the frames' own error bars, which are noisy in faint light.
  void filter(const std::vector<Arrival>& arrivals, double mean_variance, double drift_std) {
    constexpr double vague = 100;  // squared cells
    ClockState state{arrivals.front().lateness.mean, 0, vague, 0, drift_std * drift_std};
    int slot = arrivals.front().slot;
    double squares = 0;
    states_.reserve(arrivals.size());
    for (const Arrival& arrival : arrivals) {
      state = predict(state, arrival.slot - slot);
      slot = arrival.slot;
      const double noise = (arrival.lateness.std * arrival.lateness.std + mean_variance) / 2;
      const double variance = state.late_late + noise;
      const double surprise = arrival.lateness.mean - state.late;
      log_likelihood_ -= std::log(variance) / 2;
      squares += surprise * surprise / variance;
      state = {state.late + state.late_late / variance * surprise,
               state.drift + state.late_drift / variance * surprise,
               state.late_late * noise / variance, state.late_drift * noise / variance,
               state.drift_drift - state.late_drift * state.late_drift / variance};
      states_.push_back(state);
    }
    // A faint frame's error bar can be nearly twice its error, so the scatter sets the scale of all
    // the variances. The error bars count as much as four frames, and two frames fix the line.
    const double freedom = std::max(static_cast<double>(arrivals.size()) - 2, 0.0);
    const bool shows = phase_walk_ * phase_walk_ < 4 * mean_variance;
    scale_ = shows ? std::clamp((squares + 4) / (freedom + 4), 0.25, 1.5) : 1;
    log_likelihood_ -= ((squares + 4) / scale_ + (freedom + 4) * std::log(scale_)) / 2;
  }

  // The backward pass of Rauch, Tung and Striebel.
  const std::vector<ClockState>& smooth(const std::vector<Arrival>& arrivals) {
    for (std::size_t next = states_.size() - 1; next > 0; --next) {
      const double slots = arrivals[next].slot - arrivals[next - 1].slot;
      ClockState& state = states_[next - 1];
      const ClockState ahead = predict(state, slots);
      const double determinant =
          ahead.late_late * ahead.drift_drift - ahead.late_drift * ahead.late_drift;
      struct Gain {
        double late;
        double drift;
      };
      const auto gain = [&](double with_late, double with_drift) {
        with_late += slots * with_drift;
        return Gain{(with_late * ahead.drift_drift - with_drift * ahead.late_drift) / determinant,
                    (with_drift * ahead.late_late - with_late * ahead.late_drift) / determinant};
      };
      const Gain late = gain(state.late_late, state.late_drift);
      const Gain drift = gain(state.late_drift, state.drift_drift);
      const ClockState& known = states_[next];
      const auto shift = [&](const Gain& a) {
        return a.late * (known.late - ahead.late) + a.drift * (known.drift - ahead.drift);
      };
      const auto change = [&](const Gain& a, const Gain& b) {
        return a.late * b.late * (known.late_late - ahead.late_late) +
               (a.late * b.drift + a.drift * b.late) * (known.late_drift - ahead.late_drift) +
               a.drift * b.drift * (known.drift_drift - ahead.drift_drift);
      };
      state = {state.late + shift(late), state.drift + shift(drift),
               state.late_late + change(late, late), state.late_drift + change(late, drift),
               state.drift_drift + change(drift, drift)};
    }
    return states_;
  }

  double log_likelihood() const { return log_likelihood_; }
  double scale() const { return scale_; }
  double phase_walk() const { return phase_walk_ * std::sqrt(scale_); }

 private:
  ClockState predict(const ClockState& state, double slots) const {
    const double phase = phase_walk_ * phase_walk_ * slots;
    const double rate = rate_walk_ * rate_walk_ * slots;
    return {state.late + slots * state.drift, state.drift,
            state.late_late + slots * (2 * state.late_drift + slots * state.drift_drift) + phase +
                rate * slots * slots / 3,
            state.late_drift + slots * state.drift_drift + rate * slots / 2,
            state.drift_drift + rate};
  }

  double phase_walk_;
  double rate_walk_;
  double log_likelihood_;
  double scale_ = 1;
  std::vector<ClockState> states_;
};

// The mean and spread of a mixture of Gaussians.
class Mixture {
 public:
  void add(double weight, double mean, double variance) {
    weight_ += weight;
    const double surprise = mean - mean_;
    mean_ += surprise * weight / weight_;
    squares_ += weight * (std::max(variance, 0.0) + surprise * (mean - mean_));
  }
  Gaussian moments() const { return {mean_, std::sqrt(squares_ / weight_)}; }

 private:
  double weight_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

}  // namespace

std::vector<ClockReading> smooth_clock(const std::vector<Arrival>& arrivals, double drift_std) {
  double variance = 0;
  for (const Arrival& each : arrivals) variance += each.lateness.std * each.lateness.std;
  // The floor keeps the covariances clear of rounding in very bright light.
  variance = std::max(variance / static_cast<double>(arrivals.size()), 1e-8);
  const double error = std::sqrt(variance);
  std::vector<ClockModel> models;
  for (const double phase_walk : phase_walks) {
    // A frame that steps further than a symbol has jumped, and begins another train.
    if (phase_walk * error > 4 && !models.empty()) break;
    for (const double rate_walk : rate_walks) {
      models.emplace_back(phase_walk * error, rate_walk * error);
      models.back().filter(arrivals, variance, drift_std);
    }
  }
  const ClockModel& best = *std::max_element(models.begin(), models.end(), [](auto& a, auto& b) {
    return a.log_likelihood() < b.log_likelihood();
  });
  const double uneven = best.phase_walk() > uneven_spacing ? 2 * best.phase_walk() : 0;

  std::vector<Mixture> lateness(arrivals.size());
  std::vector<Mixture> drift(arrivals.size());
  for (ClockModel& model : models) {
    const double weight = std::exp(model.log_likelihood() - best.log_likelihood());
    if (weight < 1e-3) continue;
    const std::vector<ClockState>& states = model.smooth(arrivals);
    for (std::size_t frame = 0; frame < states.size(); ++frame) {
      lateness[frame].add(weight, states[frame].late, model.scale() * states[frame].late_late);
      drift[frame].add(weight, states[frame].drift,
                       model.scale() * states[frame].drift_drift + uneven * uneven);
    }
  }
  std::vector<ClockReading> readings;
  readings.reserve(arrivals.size());
  for (std::size_t frame = 0; frame < arrivals.size(); ++frame) {
    readings.push_back({lateness[frame].moments(), drift[frame].moments()});
  }
  return readings;
}

}  // namespace photonsync::repeat
