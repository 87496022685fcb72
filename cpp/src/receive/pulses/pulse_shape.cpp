#include "receive/pulses/pulse_shape.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "calibrate/peak.hpp"
#include "model/effects.hpp"

namespace photonsync::pulses {
namespace {

constexpr int shape_rounds = 4;
constexpr double least_change = 0.003;  // of a part of the shape, that matters

// Correlation over longer times comes from changing light, and not from afterpulses.
constexpr model::Range afterpulse_delays{0.02, 4};

// A parameter of the pulse's shape: its neutral value, and the range that is tried. Afterpulsing
// counts as one, since it looks much like a tail.
struct ShapePart {
  double Link::* field;
  double none, least, most;
};
constexpr std::array<ShapePart, 6> shape_parts{{{&Link::jitter, 0, 0.03, 2},
                                                {&Link::spread, 0, 0.04, 4},
                                                {&Link::duty, 1, 0.96, 0.02},
                                                {&Link::duty_distortion, 0, 0.04, 0.5},
                                                {&Link::duty_distortion, 0, -0.04, -0.5},
                                                {&Link::afterpulse, 0, 0.03, 0.5}}};

bool lie_apart(double one, double other) {
  return std::abs(one - other) > 0.1 * std::max(std::abs(one), std::abs(other)) + least_change;
}

// A link, the shift of its pulses' centre, and its log-likelihood.
struct Shape {
  Link link;
  double shift = 0, fit = 0;
};

Shape refined(WindowFit& fit, Shape shape, const Link& given) {
  for (int round = 0; round < shape_rounds; ++round) {
    const double before = shape.fit;
    shape.shift = calibrate::find_peak([&](double shift) { return fit(shape.link, shift); },
                                       shape.shift, 0.03 * model::pulse_width(shape.link), {-1, 1})
                      .value;
    for (const ShapePart& part : shape_parts) {
      double& value = shape.link.*part.field;
      if (value == given.*part.field || value * part.most < 0) continue;
      // A sharp pulse's start is known better than its centre, so hold that in every other round.
      const double start = shape.shift - centre_of(shape.link);
      const auto with = [&](double own) {
        value = own;
        if (round % 2 == 1) shape.shift = start + centre_of(shape.link);
        return fit(shape.link, shape.shift);
      };
      with(calibrate::find_peak(with, value, std::abs(value) / 8,
                                {std::min(part.none, part.most), std::max(part.none, part.most)})
               .value);
    }
    if (shape.link.afterpulse != given.afterpulse) {
      const auto with = [&](double log_delay) {
        shape.link.afterpulse_delay = std::exp(log_delay);
        return fit(shape.link, shape.shift);
      };
      const model::Range limits{std::log(afterpulse_delays.low), std::log(afterpulse_delays.high)};
      shape.link.afterpulse_delay = std::exp(
          calibrate::find_peak(with, std::log(shape.link.afterpulse_delay), 0.5, limits).value);
    }
    shape.fit = fit(shape.link, shape.shift);
    if (shape.fit < before + 1 && (round > 0 || shape.link.duty == given.duty)) break;
  }
  return shape;
}

// Tries one parameter in geometric steps. Returns `from` unless that fits clearly better.
Shape with_part(WindowFit& fit, const Shape& from, const ShapePart& part, const Link& given) {
  const double step = part.most / part.least > 1 ? 1.6 : 0.7;
  Shape best = from, tried = from;
  const auto rungs = static_cast<int>(std::log(part.most / part.least) / std::log(step));
  for (int rung = 0; rung <= rungs; ++rung) {
    tried.link.*part.field = part.least * std::pow(step, rung);
    tried.fit = fit(tried.link, tried.shift);
    if (tried.fit < best.fit - 2) break;
    if (tried.fit > best.fit) best = tried;
  }
  if (best.fit <= from.fit + tuning::sure_nats / 4) return from;
  best = refined(fit, best, given);
  return std::abs(best.link.*part.field - part.none) > least_change ? best : from;
}

Shape with_afterpulses(WindowFit& fit, const Shape& from, const ShapePart& part,
                       const Link& given) {
  Shape start = from, tried = from;
  tried.link.afterpulse = part.least;
  double most = -HUGE_VAL;
  for (const double delay : {0.1, 0.4, 1.6}) {
    tried.link.afterpulse_delay = delay;
    if (const double own = fit(tried.link, tried.shift); own > most)
      std::tie(most, start.link.afterpulse_delay) = std::pair(own, delay);
  }
  if (most < from.fit) return from;
  const Shape found = with_part(fit, start, part, given);
  // Light that fades or flickers bunches the counts too, and short pulses bunch them far more.
  const bool shows =
      found.link.afterpulse > 0 && found.link.afterpulse < part.most &&
      found.link.afterpulse_delay < afterpulse_delays.high &&
      fit(found.link, found.shift, false) > fit(from.link, from.shift, false) + tuning::sure_nats;
  return shows ? found : from;
}

// The photons fix the variance of a pulse far better than its division among jitter, spread and
// duty, on which the start depends. Moves `shape` to the best division, and returns the RMS
// difference between its start and those of the others.
double weigh_divisions(WindowFit& fit, Shape& shape, const Link& given) {
  const Shape first = shape;
  const Link& link = first.link;
  const auto mean_of = [](const Link& own) { return own.spread + model::pulse_width(own) / 2; };
  std::vector<std::pair<double, double>> others{{first.fit, mean_of(link)}};
  for (const auto& [field, per_unit] : {std::pair(&Link::spread, 1.0), {&Link::duty, 1.0 / 12}}) {
    const double value = link.*field;
    const double variance = link.jitter * link.jitter + per_unit * value * value;
    const bool is_new = value == given.*field;
    const bool is_free = given.jitter == 0 && given.response.weights.empty() &&
                         (field == &Link::duty ? !is_new && given.duty == 1 : given.spread == 0);
    if (!is_free || variance == 0) continue;
    const bool adds_part = is_new || link.jitter == 0;
    for (const double share : {0.01, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97}) {
      Shape tried = first;
      tried.link.*field = std::min(std::sqrt(share * variance / per_unit), std::max(value, 0.99));
      tried.link.jitter = std::sqrt((1 - share) * variance);
      tried.shift += mean_of(link) - centre_of(link) - mean_of(tried.link) + centre_of(tried.link);
      tried.fit = fit(tried.link, tried.shift);
      const bool is_mixed = share > 0.01 && share < 0.97;
      others.emplace_back(tried.fit - (adds_part && is_mixed ? calibrate::against_each_term : 0),
                          mean_of(tried.link));
      if (!adds_part && tried.fit > shape.fit) shape = tried;
    }
  }
  const double top = std::max_element(others.begin(), others.end())->first;
  double weights = 0, squares = 0;
  for (const auto& [log, mean] : others) {
    weights += std::exp(log - top);
    squares += std::exp(log - top) * std::pow(mean - mean_of(shape.link), 2);
  }
  return std::sqrt(squares / weights);
}

}  // namespace

// The parameters can partly mimic each other, so add the one that gains most first.
LearnedLink learn_shape(WindowFit& fit, const Layout& layout, const Link& given, const Link& link) {
  const bool has_response = !given.response.weights.empty();
  Shape current{link};
  for (const ShapePart& part : shape_parts) current.link.*part.field = given.*part.field;
  current.link.afterpulse_delay = given.afterpulse_delay;
  current.fit = fit(current.link);
  current = refined(fit, current, given);
  for (std::size_t added = 0; added < shape_parts.size(); ++added) {
    Shape best = current;
    for (const ShapePart& part : shape_parts) {
      const bool is_afterpulse = part.field == &Link::afterpulse;
      const bool is_width = part.field == &Link::duty || part.field == &Link::duty_distortion;
      if (current.link.*part.field != part.none || (has_response && !is_afterpulse) ||
          (is_width && model::pulse_width(current.link) != 1))
        continue;
      // Negative distortion differs from a short duty only where pulses can adjoin.
      if (part.most < 0 && layout.slots > layout.order) continue;
      // Afterpulses would outscore a short pulse until the clock is tracked with its width.
      if (is_afterpulse && lie_apart(model::pulse_width(best.link), model::pulse_width(link)))
        continue;
      const Shape tried = (is_afterpulse ? with_afterpulses : with_part)(fit, current, part, given);
      // Where few pulses adjoin, it fits as well as a short duty, which is the commoner.
      if (tried.fit > best.fit + (part.most < 0 ? tuning::sure_nats / 4 : 0)) best = tried;
    }
    if (best.fit < current.fit + tuning::sure_nats) break;
    current = best;
  }
  // Adding one part at a time can miss the shape that the clock was tracked with.
  const auto merit = [&](const Shape& shape) {
    double sum = shape.fit;
    for (const ShapePart& part : shape_parts) {
      const double value = shape.link.*part.field;
      sum -= value != given.*part.field && value * part.most > 0 ? tuning::sure_nats : 0;
    }
    return sum;
  };
  if (const Shape known{link, 0, fit(link)}; merit(known) > merit(current))
    current = refined(fit, known, given);
  const double divided = weigh_divisions(fit, current, given);
  // A link is kept until it is off by as much as differ_enough() allows.
  const Link& found = current.link;
  const bool has_width = model::pulse_width(found) != model::pulse_width(given);
  const double kept = std::hypot(0.05 * (found.spread - given.spread),
                                 has_width ? 0.01 * model::pulse_width(found) : 0);
  // Bins hide the width of a pulse that need not fill one.
  const double bin = fit.raw().bin;
  const double hidden = has_width && model::pulse_width(found) < 2 * bin ? bin / 4 : 0;
  const double doubted =
      found.spread != given.spread ? calibrate::bias_from_spread(found.spread, bin) : 0;
  return {found, std::hypot(std::hypot(divided, kept), hidden, doubted)};
}

bool differ_enough(const Link& one, const Link& other) {
  bool differ = model::effects_of(one) != model::effects_of(other) ||
                one.detectors.size() != other.detectors.size();
  // A pulse that is taken to be a little too short loses those photons altogether.
  differ = differ || std::abs(model::pulse_width(one) / model::pulse_width(other) - 1) > 0.03;
  for (const ShapePart& part : shape_parts)
    differ = differ || lie_apart(one.*part.field, other.*part.field);
  for (std::size_t place = 0; !differ && place < one.detectors.size(); ++place)
    differ = std::abs(one.detectors[place].delay - other.detectors[place].delay) >
             0.03 * std::min(3 * model::pulse_width(one), 1.0);
  return differ;
}

}  // namespace photonsync::pulses
