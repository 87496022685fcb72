#include "receive/acquire/repeat/follow.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace photonsync::repeat {
namespace {

constexpr double sure = 0.98;
constexpr double within_half_symbol = 1.5;  // cells; the likeliest offset has an error of its own
constexpr double jump = 1e-5;               // the weight of a jump to each line and offset
constexpr int longest_step = 4;

// How a train behaves from slot to slot. The one that fits the window best is used.
struct Habits {
  double wander;  // the standard deviation of a step, in offsets
  double stop;    // the chance that an empty slot follows a frame
  double resume;  // the weight of a frame after an empty slot, at each line and offset
  double astray;  // nats against a frame that lies some symbols from its slot
  double log_prior;
};
// A train counts as patchy from about three gaps in a window. A slot's neighbours then say nothing
// for it. The last are frames that keep the period only roughly, and leave side peaks on the line.
constexpr Habits habits_tried[] = {{0.35, 1e-3, 0.02, 7.5, 0}, {0.7, 1e-3, 0.02, 7.5, -2},
                                   {2, 1e-3, 0.02, 7.5, -4},   {0.35, 0.5, 0.3, 7.5, -14},
                                   {2, 0.5, 0.3, 7.5, -18},    {0.35, 0.5, 0.3, 4, -18}};

// A weight for each line and offset, and last for an empty slot.
using Weights = std::vector<double>;

class Chain {
 public:
  explicit Chain(const Habits& habits) : stop_(habits.stop), resume_(habits.resume) {
    for (int step = 0; step <= longest_step; ++step) {
      steps_[step] = std::exp(-step * step / (2 * habits.wander * habits.wander));
    }
    const double total = 2 * std::accumulate(steps_, steps_ + longest_step + 1, 0.0) - steps_[0];
    for (double& step : steps_) step *= (1 - stop_) / total;
  }

  // Fills each slot's weights, given the light up to it or, backwards, the light after it. Beyond
  // both ends the slots are empty. Returns the log-likelihood.
  double pass(const std::vector<Weights>& likelihoods, bool forwards,
              std::vector<Weights>& weights) const {
    weights.resize(likelihoods.size());
    Weights known(likelihoods.front().size());
    known.back() = 1;
    double log_likelihood = 0;
    for (std::size_t done = 0; done < likelihoods.size(); ++done) {
      const std::size_t slot = forwards ? done : likelihoods.size() - 1 - done;
      advance(known, forwards, weights[slot]);
      std::transform(weights[slot].begin(), weights[slot].end(), likelihoods[slot].begin(),
                     known.begin(), [](double a, double b) { return a * b; });
      const double total = std::accumulate(known.begin(), known.end(), 0.0);
      for (double& each : known) each = each > total * 1e-100 ? each / total : 0;
      log_likelihood += std::log(total);
    }
    return log_likelihood + std::log(known.back() + (1 - known.back()) * stop_);
  }

 private:
  void advance(const Weights& from, bool forwards, Weights& to) const {
    const double frames = std::accumulate(from.begin(), from.end() - 1, 0.0);
    to.assign(from.size(), from.back() * (forwards ? resume_ : stop_) + frames * jump);
    to.back() = from.back() + frames * (forwards ? stop_ : resume_);
    for (std::size_t line = 0; line + 1 < from.size(); line += offsets) {
      for (int step = -longest_step; step <= longest_step; ++step) {
        const double chance = steps_[std::abs(step)];
        const double* source = from.data() + line;
        double* target = to.data() + line;
        for (int offset = std::max(-step, 0); offset < offsets - std::max(step, 0); ++offset) {
          target[offset + step] += chance * source[offset];
        }
      }
    }
  }

  double stop_;
  double resume_;
  double steps_[longest_step + 1];
};

// How likely a slot's light is, to one scale.
struct SlotLikelihoods {
  Weights states;  // the last with no preamble near
  double further_off;
};

SlotLikelihoods likelihoods_of(const std::vector<std::vector<SlotEvidence>>& evidence,
                               std::size_t slot) {
  Weights logs;
  for (const std::vector<SlotEvidence>& line : evidence) {
    logs.insert(logs.end(), line[slot].frame.begin(), line[slot].frame.end());
  }
  // A line that holds only a side peak would take the true frame for its rival.
  const auto best = std::max_element(logs.begin(), logs.end()) - logs.begin();
  const SlotEvidence& rivals = evidence[static_cast<std::size_t>(best) / offsets][slot];
  logs.push_back(rivals.rival);
  const double top = std::max(*std::max_element(logs.begin(), logs.end()), rivals.further_off);
  for (double& each : logs) each = std::exp(std::max(each - top, -100.0));
  return {logs, std::exp(rivals.further_off - top)};
}

std::vector<Weights> with_habits(const std::vector<SlotLikelihoods>& slots, const Habits& habits) {
  std::vector<Weights> likelihoods;
  likelihoods.reserve(slots.size());
  for (const SlotLikelihoods& slot : slots) {
    double& empty = likelihoods.emplace_back(slot.states).back();
    empty = std::max(empty, slot.further_off * std::exp(-habits.astray));
  }
  return likelihoods;
}

}  // namespace

std::vector<Member> follow(const std::vector<Line>& lines, int first_slot,
                           const std::vector<std::vector<SlotEvidence>>& evidence) {
  std::vector<SlotLikelihoods> slots;
  slots.reserve(evidence.front().size());
  for (std::size_t slot = 0; slot < evidence.front().size(); ++slot) {
    slots.push_back(likelihoods_of(evidence, slot));
  }
  if (slots.empty()) return {};
  std::vector<Weights> before;
  std::vector<Weights> after;
  const Habits* best = habits_tried;
  double best_fit = -std::numeric_limits<double>::infinity();
  for (const Habits& habits : habits_tried) {
    const double fit =
        Chain(habits).pass(with_habits(slots, habits), true, after) + habits.log_prior;
    if (fit > best_fit) {
      best_fit = fit;
      best = &habits;
      std::swap(before, after);
    }
  }
  std::vector<Weights> likelihoods = with_habits(slots, *best);
  Chain(*best).pass(likelihoods, false, after);

  std::vector<Member> members;
  for (std::size_t index = 0; index < likelihoods.size(); ++index) {
    const int slot = first_slot + static_cast<int>(index);
    Weights& chances = likelihoods[index];
    for (std::size_t state = 0; state < chances.size(); ++state) {
      chances[state] *= before[index][state] * after[index][state];
    }
    const auto position_of = [&](std::size_t state) {
      const int offset = static_cast<int>(state % offsets) - offsets_each_way;
      return lines[state / offsets].at(slot) + offset * cells_per_offset;
    };
    const auto likeliest = static_cast<std::size_t>(
        std::max_element(chances.begin(), chances.end() - 1) - chances.begin());
    double near = 0;
    double shift = 0;
    for (std::size_t state = 0; state + 1 < chances.size(); ++state) {
      const double distance = position_of(state) - position_of(likeliest);
      if (std::abs(distance) > within_half_symbol + cells_per_offset / 2) continue;
      near += chances[state];
      shift += chances[state] * distance;
    }
    if (near > sure * std::accumulate(chances.begin(), chances.end(), 0.0)) {
      const std::size_t line = likeliest / offsets;
      members.push_back(
          {slot, line, position_of(likeliest) + shift / near, evidence[line][index].levels});
    }
  }
  return members;
}

}  // namespace photonsync::repeat
