#include "receive/acquire/repeat/follow.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "receive/tuning.hpp"

namespace photonsync::repeat {
namespace {

using tuning::TransitionModel;
constexpr int longest_step = 4;  // in offsets for a wander, and in symbols for a slip

// A weight for each state: one for each line and offset, and a last one for no train.
using Weights = std::vector<double>;

// Adds `chance` times each weight to the one `step` offsets later on the same line.
void add_moved(const Weights& from, int step, double chance, Weights& to) {
  for (std::size_t line = 0; line + 1 < from.size(); line += offsets) {
    const double* source = from.data() + line;
    double* target = to.data() + line;
    for (int offset = std::max(-step, 0); offset < offsets - std::max(step, 0); ++offset) {
      target[offset + step] += chance * source[offset];
    }
  }
}

void add_slipped(const Weights& from, double chance, Weights& to) {
  for (int symbols = -longest_step; symbols <= longest_step; ++symbols) {
    if (symbols != 0)
      add_moved(from, symbols * offsets_per_symbol, chance / (2 * longest_step), to);
  }
}

// The likelihoods of one place's light, on a common scale.
struct Place {
  Place(const std::vector<std::vector<SlotEvidence>>& evidence, std::size_t slot) {
    for (const std::vector<SlotEvidence>& line : evidence) {
      frame.insert(frame.end(), line[slot].frame.begin(), line[slot].frame.end());
    }
    // A line that holds only a side peak would take the true frame for its rival.
    const auto best = std::max_element(frame.begin(), frame.end());
    const SlotEvidence& rivals =
        evidence[static_cast<std::size_t>(best - frame.begin()) / offsets][slot];
    const double top = std::max({*best, rivals.rival, rivals.further_off});
    const auto chance = [top](double log) { return log < top - 60 ? 1e-26 : std::exp(log - top); };
    std::transform(frame.begin(), frame.end(), frame.begin(), chance);
    empty = chance(rivals.rival);
    further_off = chance(rivals.further_off) / offsets;
    const double anywhere =
        std::accumulate(frame.begin(), frame.end(), 0.0) / offsets + further_off;
    frame.push_back(0);
    outliers.assign(frame.size(), anywhere / 2);
    add_slipped(frame, 0.5, outliers);
  }

  double given(const TransitionModel& transitions, std::size_t state) const {
    return (1 - transitions.gaps - transitions.outliers) * frame[state] + transitions.gaps * empty +
           transitions.outliers * outliers[state];
  }

  Weights frame;     // on the clock
  Weights outliers;  // a single frame that is off the clock
  double empty;
  double further_off;
};

class Chain {
 public:
  Chain(const TransitionModel& transitions, std::size_t states)
      : transitions_(transitions), starts_(states, 0) {
    for (std::size_t step = 0; step < steps_.size(); ++step) {
      steps_[step] = std::exp(-std::pow(static_cast<double>(step) / transitions.wander, 2) / 2);
    }
    const double total = 2 * std::accumulate(steps_.begin(), steps_.end(), 0.0) - steps_[0];
    for (double& step : steps_) step *= (1 - transitions.slips) / total;
    for (std::size_t state = 0; state + 1 < states; ++state) {
      const int offset = static_cast<int>(state % offsets) - offsets_each_way;
      starts_[state] = tuning::train_starts * (std::abs(offset) <= offsets_per_symbol ? 1 : 0.02);
    }
    stops_.assign(states, tuning::train_stops);
    stops_.back() = 0;
  }

  // Fills each place's weights, given the light before it or, backwards, the light after it. Beyond
  // both ends there is no train. Returns the log-likelihood.
  double pass(const std::vector<Place>& places, bool forwards,
              std::vector<Weights>& weights) const {
    const Weights& entering = forwards ? starts_ : stops_;
    const Weights& leaving = forwards ? stops_ : starts_;
    weights.resize(places.size());
    Weights known(starts_.size());
    known.back() = 1;
    const auto outside = [&] {
      return std::inner_product(known.begin(), known.end(), leaving.begin(), known.back());
    };
    double log_likelihood = 0;
    for (std::size_t done = 0; done < places.size(); ++done) {
      const std::size_t slot = forwards ? done : places.size() - 1 - done;
      Weights& next = weights[slot] = entering;
      for (double& each : next)
        each = each * known.back() + (1 - known.back()) * tuning::train_jumps;
      next.back() = outside();
      for (int step = -longest_step; step <= longest_step; ++step) {
        const double chance = steps_[static_cast<std::size_t>(std::abs(step))];
        if (chance > tuning::train_jumps) add_moved(known, step, chance, next);
      }
      if (transitions_.slips > 0) add_slipped(known, transitions_.slips, next);
      for (std::size_t state = 0; state < known.size(); ++state)
        known[state] = next[state] * places[slot].given(transitions_, state);
      known.back() = next.back() * places[slot].empty;
      const double total = std::accumulate(known.begin(), known.end(), 0.0);
      for (double& each : known) each *= 1 / total;
      log_likelihood += std::log(total);
    }
    return log_likelihood + std::log(outside());
  }

 private:
  TransitionModel transitions_;
  Weights starts_, stops_;
  std::array<double, longest_step + 1> steps_{};
};

// For each place, the chance of a frame at each line and offset, and last of one further off.
std::vector<Weights> frame_chances(const std::vector<Place>& places) {
  const std::size_t states = places.front().frame.size();
  std::array<std::vector<Weights>, tuning::train_models.size()> before;
  std::array<double, before.size()> weights{};
  for (std::size_t kind = 0; kind < before.size(); ++kind) {
    const TransitionModel& transitions = tuning::train_models[kind];
    weights[kind] =
        Chain(transitions, states).pass(places, true, before[kind]) + std::log(transitions.chance);
  }
  const double top = *std::max_element(weights.begin(), weights.end());
  for (double& weight : weights) weight = weight > top - 9 ? std::exp(weight - top) : 0;
  const double all = std::accumulate(weights.begin(), weights.end(), 0.0);

  std::vector<Weights> chances(places.size(), Weights(states));
  std::vector<Weights> after;
  for (std::size_t kind = 0; kind < before.size(); ++kind) {
    if (weights[kind] == 0) continue;
    const TransitionModel& transitions = tuning::train_models[kind];
    Chain(transitions, states).pass(places, false, after);
    for (std::size_t slot = 0; slot < places.size(); ++slot) {
      const Place& place = places[slot];
      Weights& both = after[slot];
      std::transform(both.begin(), both.end(), before[kind][slot].begin(), both.begin(),
                     std::multiplies<>());
      double total = both.back() * place.empty;
      for (std::size_t state = 0; state + 1 < states; ++state)
        total += both[state] * place.given(transitions, state);
      const double scale = weights[kind] / all / total;
      const double strays =
          transitions.outliers / 2 * std::accumulate(both.begin(), both.end() - 1, 0.0);
      Weights reached(states, strays / offsets);
      add_moved(both, 0, 1 - transitions.gaps - transitions.outliers, reached);
      add_slipped(both, transitions.outliers / 2, reached);
      for (std::size_t state = 0; state + 1 < states; ++state) {
        chances[slot][state] += scale * reached[state] * place.frame[state];
      }
      chances[slot].back() += scale * strays * place.further_off;
    }
  }
  return chances;
}

}  // namespace

std::vector<Member> follow(const std::vector<Line>& lines, int first_slot,
                           const std::vector<std::vector<SlotEvidence>>& evidence) {
  constexpr double within_half_symbol =
      1.75;  // cells; the likeliest offset has an error of its own
  std::vector<Place> places;
  places.reserve(evidence.front().size());
  for (std::size_t slot = 0; slot < evidence.front().size(); ++slot)
    places.emplace_back(evidence, slot);
  if (places.empty()) return {};
  const std::vector<Weights> all_chances = frame_chances(places);

  std::vector<Member> members;
  for (std::size_t index = 0; index < places.size(); ++index) {
    const int slot = first_slot + static_cast<int>(index);
    const Weights& chances = all_chances[index];
    const auto position_of = [&](std::size_t state) {
      const int offset = static_cast<int>(state % offsets) - offsets_each_way;
      return lines[state / offsets].at(slot) + offset * cells_per_offset;
    };
    const auto likeliest = static_cast<std::size_t>(
        std::max_element(chances.begin(), chances.end() - 1) - chances.begin());
    const double position = position_of(likeliest);
    double any = chances.back(), near = 0, shift = 0, elsewhere = chances.back();
    for (std::size_t state = 0; state + 1 < chances.size(); ++state) {
      if (chances[state] < 1e-9) continue;
      const double distance = position_of(state) - position;
      any += chances[state];
      if (std::abs(distance) > 2 * within_half_symbol) elsewhere += chances[state];
      if (std::abs(distance) > within_half_symbol) continue;
      near += chances[state];
      shift += chances[state] * distance;
    }
    if (any > 0.5 && near > 0.1) {
      const std::size_t line = likeliest / offsets;
      members.push_back({slot, line, position + shift / near, evidence[line][index].levels,
                         std::max(1 - near, 0.0),
                         near > tuning::sure_of_frame && elsewhere < tuning::most_misplaced});
    }
  }
  return members;
}

}  // namespace photonsync::repeat
