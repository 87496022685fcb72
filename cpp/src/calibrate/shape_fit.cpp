#include "calibrate/shape_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "calibrate/peak.hpp"

namespace photonsync::calibrate {
namespace {

constexpr Shape lowest{0, 0, 0.001, -0.45, -1e4};
constexpr Shape highest{1, 2, 0.99, 0.45, 1e4};
constexpr Shape neutral{0, 0, 1, 0, 0};
// The standard deviation that each width gives a pulse, for each unit of it.
constexpr std::array<double, 3> deviations{1, 1, 0.28867513459481287};

Shape with(Shape shape, Term term, double value) {
  shape[term] = value;
  return shape;
}

// The diagonal of the inverse of a symmetric matrix, or nothing unless that is positive definite.
std::vector<double> inverse_diagonal(std::vector<std::vector<double>> matrix) {
  const std::size_t size = matrix.size();
  for (std::size_t pivot = 0; pivot < size; ++pivot) {
    const double own = std::exchange(matrix[pivot][pivot], 1);
    if (!(own > 0)) return {};
    for (double& each : matrix[pivot]) each /= own;
    for (std::size_t row = 0; row < size; ++row) {
      const double factor = row == pivot ? 0 : std::exchange(matrix[row][pivot], 0);
      for (std::size_t column = 0; column < size; ++column)
        matrix[row][column] -= factor * matrix[pivot][column];
    }
  }
  std::vector<double> diagonal(size);
  for (std::size_t row = 0; row < size; ++row) diagonal[row] = matrix[row][row];
  return diagonal;
}

}  // namespace

Shape shape_of(const Link& link) {
  return {link.jitter, link.spread, link.duty, link.duty_distortion, link.clock_ppm};
}

Link with_shape(Link link, const Shape& shape) {
  link.jitter = shape[jitter_term];
  link.spread = shape[spread_term];
  link.duty = shape[duty_term];
  link.duty_distortion = shape[distortion_term];
  link.clock_ppm = shape[clock_term];
  return link;
}

ShapeFit::ShapeFit(std::function<double(const Shape&)> evidence, const Link& given, Scales scales)
    : evidence_(std::move(evidence)), given_(shape_of(given)), scales_(scales) {
  const bool fills = scales.shows_width && given.duty == 1 && given.duty_distortion == 0;
  free_ = {given.jitter == 0, given.spread == 0 && given.response.weights.empty(), fills, fills,
           true};
}

double ShapeFit::at(const Shape& shape) {
  const auto known = known_.find(shape);
  return known != known_.end() ? known->second : known_[shape] = evidence_(shape);
}

Shape ShapeFit::offer(const Shape& shape) {
  int fitted = 0;
  for (const Term term : {jitter_term, spread_term, duty_term, distortion_term})
    fitted += is_fitted(shape, term) ? 1 : 0;
  for (const Term term : {spread_term, duty_term, distortion_term}) {
    if (is_fitted(shape, term) && std::abs(shape[term] - neutral[term]) < scales_.dead_time_bias)
      return shape;
  }
  candidates_.push_back({shape, at(shape), fitted});
  return shape;
}

const ShapeFit::Candidate& ShapeFit::best(double spread_penalty) const {
  const auto score = [&](const Candidate& each) {
    return each.evidence - clear_gain * each.fitted -
           (is_fitted(each.shape, spread_term) ? spread_penalty : 0);
  };
  return *std::max_element(candidates_.begin(), candidates_.end(),
                           [&](auto& a, auto& b) { return score(a) < score(b); });
}

Shape ShapeFit::widen(const Shape& shape, Term term, double guess, double factor) {
  const model::Range limits{std::log(std::max(scales_.finest, lowest[term])),
                            std::log(highest[term])};
  const auto made = [&](double log) {
    return with(shape, term, std::max(std::exp(log), lowest[term]));
  };
  return made(find_peak([&](double log) { return at(made(log)); }, std::log(guess),
                        std::log(factor), limits)
                  .value);
}

Shape ShapeFit::slide(const Shape& shape, Term term, double step) {
  const auto along = [&](double value) { return at(with(shape, term, value)); };
  return with(shape, term,
              find_peak(along, shape[term], step, {lowest[term], highest[term]}).value);
}

// A change that blurs the edges a little beside the shape's own width.
double ShapeFit::step_of(const Shape& shape, Term term) const {
  const double width = std::hypot(shape[jitter_term], shape[spread_term]) / 12 + 2 * scales_.finest;
  if (term == clock_term)
    return std::min(width * 1e6 * std::sqrt(12.0) / scales_.length, highest[term] / 4);
  if (term == distortion_term) return 3 * width;
  return term == duty_term ? std::min({3 * width, 0.15 * shape[term], 0.999 - shape[term]})
                           : 0.15 * shape[term];
}

// A clock error or a distortion first shows as jitter, so fit the two in turn.
Shape ShapeFit::jitter_and_clock(Shape shape) {
  // Far below a bin all widths look alike.
  double guess = std::min(std::max(16 * scales_.finest, scales_.bin), 0.25);
  for (int round = 0; round < 5; ++round, guess = shape[jitter_term] / 2) {
    if (free_[jitter_term]) shape = widen(shape, jitter_term, guess, 2);
    const Shape timed = slide(shape, clock_term, step_of(shape, clock_term));
    if (at(timed) < at(shape) + clear_gain / 2) break;
    shape = timed;
  }
  return shape;
}

Shape ShapeFit::mix(Shape shape, Term first, Term second) {
  double total = std::hypot(shape[first] * deviations[first], shape[second] * deviations[second]);
  double share = std::pow(shape[second] * deviations[second] / total, 2);
  const auto made = [&](double log_total, double part) {
    for (const auto& [term, own] : {std::pair(first, 1 - part), std::pair(second, part)}) {
      shape[term] = std::clamp(std::exp(log_total) * std::sqrt(own) / deviations[term],
                               lowest[term], highest[term]);
    }
    return shape;
  };
  for (int round = 0; round < 5; ++round) {
    const double before = at(made(std::log(total), share));
    share = find_peak([&](double part) { return at(made(std::log(total), part)); }, share, 0.1,
                      {0.003, 0.997})
                .value;
    total = std::exp(
        find_peak([&](double log) { return at(made(log, share)); }, std::log(total), 0.07, {-9, 1})
            .value);
    if (at(made(std::log(total), share)) < before + 1) break;
  }
  return made(std::log(total), share);
}

std::pair<Shape, double> ShapeFit::along_ridge(const Shape& shape, Term term, Term width) {
  const auto made = [&](double value) {
    // Begin with the width that keeps the pulse's variance.
    const double deviation = term < deviations.size() ? deviations[term] : 0;
    const double gained = deviation * deviation * (value * value - shape[term] * shape[term]);
    const double variance = shape[width] * shape[width];
    return widen(with(shape, term, value), width,
                 std::sqrt(std::max(variance - gained, variance / 4)), 1.03);
  };
  const Measured found = find_peak([&](double value) { return at(made(value)); }, shape[term],
                                   step_of(shape, term), {lowest[term], highest[term]});
  return {made(found.value), found.error};
}

void ShapeFit::try_smear(const Shape& sharp, const Shape& jittered) {
  offer(sharp);
  offer(jittered);
  if (!free_[spread_term] || (free_[jitter_term] && at(jittered) < at(sharp) + 1)) return;
  const Shape scattered =
      offer(widen(sharp, spread_term, 1.25 * jittered[jitter_term], free_[jitter_term] ? 1.2 : 2));
  if (!free_[jitter_term] || at(scattered) < at(sharp) + clear_gain) return;
  const double pure = std::max(at(jittered), at(scattered));
  for (const double share : {0.3, 0.6, 0.9, 0.98}) {
    const Shape both = with(with(sharp, jitter_term, jittered[jitter_term] * std::sqrt(1 - share)),
                            spread_term, scattered[spread_term] * std::sqrt(share));
    if (at(offer(both)) < pure + clear_gain / 4) continue;
    offer(mix(both, jitter_term, spread_term));
    return;
  }
}

// Under a wide jitter, the frames fix the total width but hardly the pulse's own.
void ShapeFit::try_other_duties(const Shape& blurred) {
  const double total = std::hypot(blurred[jitter_term], blurred[duty_term] * deviations[duty_term]);
  if (blurred[jitter_term] < total * std::sqrt(0.5) || total > highest[jitter_term]) return;
  for (const double share : {0.003, 0.05, 0.15, 0.3}) {
    const double duty = std::clamp(total * std::sqrt(share) / deviations[duty_term],
                                   lowest[duty_term], highest[duty_term]);
    offer(with(with(blurred, duty_term, duty), jitter_term, total * std::sqrt(1 - share)));
  }
}

void ShapeFit::try_pulses(const Shape& probe) {
  Shape blurred = widen(probe, duty_term, probe[duty_term], 1.4);
  blurred = slide(blurred, clock_term, step_of(blurred, clock_term));
  if (free_[jitter_term]) {
    blurred = offer(mix(blurred, duty_term, jitter_term));
    try_other_duties(blurred);
  }
  const Shape sharp = with(blurred, jitter_term, given_[jitter_term]);
  const Shape plain = offer(widen(sharp, duty_term, sharp[duty_term], 1.1));
  if (!free_[spread_term] || (free_[jitter_term] && at(blurred) < at(plain) + 1)) return;
  const Shape scattered =
      offer(mix(with(sharp, spread_term, 1.2 * blurred[jitter_term]), duty_term, spread_term));
  // A little jitter beside the spread would pass for a longer pulse.
  if (!free_[jitter_term] || at(scattered) < at(blurred)) return;
  const double width = scattered[duty_term];
  offer(mix(with(with(scattered, duty_term, 0.9 * width), jitter_term, width / 8), duty_term,
            jitter_term));
}

// Where most lit slots stand alone, a slightly short pulse looks like duty distortion.
void ShapeFit::try_distortion(const Shape& sharp, const Shape& smeared) {
  const auto slid = [&](const Shape& shape) {
    return slide(shape, distortion_term, step_of(shape, distortion_term));
  };
  const Shape distorted =
      slid(with(with(smeared, distortion_term, smeared[duty_term] - 1), duty_term, 1));
  if (at(distorted) < at(smeared) + (smeared[duty_term] < 1 ? 0 : clear_gain / 4)) return;
  Shape blurred = with(sharp, distortion_term, distorted[distortion_term]);
  for (int round = 0; round < 2; ++round) blurred = slid(jitter_and_clock(blurred));
  if (free_[jitter_term] && blurred[jitter_term] > 4 * scales_.finest)
    blurred = along_ridge(blurred, distortion_term, jitter_term).first;
  const Shape unblurred = with(blurred, jitter_term, given_[jitter_term]);
  offer(slid(unblurred));
  try_smear(unblurred, blurred);
  if (const Shape found = best(0).shape;
      is_fitted(found, spread_term) && is_fitted(found, distortion_term))
    offer(along_ridge(found, distortion_term, spread_term).first);
}

Shape ShapeFit::choose(double clock_ppm, double spread_penalty) {
  const auto sharpened = [&](const Shape& shape) {
    return with(shape, jitter_term, given_[jitter_term]);
  };
  const Shape jittered = jitter_and_clock(with(given_, clock_term, clock_ppm));
  const Shape sharp = sharpened(jittered);
  Shape probe = sharp;
  for (const double duty : {0.85, 0.6, 0.3, 0.12, 0.04, 0.01}) {
    if (!free_[duty_term] || duty < scales_.bin / 2) break;
    const Shape own = with(with(sharp, duty_term, duty), jitter_term,
                           free_[jitter_term] ? std::min(duty, 1 - duty) / 6 : given_[jitter_term]);
    if (probe != sharp && at(own) < at(probe)) break;
    probe = own;
  }
  const double smeared_gain = std::max(at(jittered) - at(sharp), 0.0);
  const double pulsed_gain = at(probe) - at(sharp);
  if (pulsed_gain > std::max(smeared_gain / 2, 2.0)) try_pulses(probe);
  if (pulsed_gain < 3 * smeared_gain + 4 * clear_gain) {
    try_smear(sharp, jittered);
  } else {
    offer(sharp);
  }

  const Shape smeared = at(jittered) > best(0).evidence ? jittered : best(0).shape;
  if (free_[distortion_term] && smeared[duty_term] > 0.55) try_distortion(sharp, smeared);
  const Shape chosen = best(spread_penalty).shape;
  return slide(chosen, clock_term, step_of(chosen, clock_term));
}

double ShapeFit::clock_error(Shape shape) {
  const double step = step_of(shape, clock_term);
  const double centre = std::clamp(shape[clock_term], lowest[clock_term] + 1.01 * step,
                                   highest[clock_term] - 1.01 * step);
  const auto along = [&](double ppm) { return at(with(shape, clock_term, ppm)); };
  const double drop = 2 * along(centre) - along(centre + step) - along(centre - step);
  return drop > 0 ? step / std::sqrt(drop) : Measured{}.error;
}

Shape ShapeFit::errors(const Shape& shape) {
  std::vector<Term> fitted;
  for (const Term term : {jitter_term, spread_term, duty_term, distortion_term}) {
    if (is_fitted(shape, term)) fitted.push_back(term);
  }
  const auto drop = [&](Term first, Term second, double sign) {
    double sum = 2 * at(shape);
    for (const double side : {-1, 1}) {
      Shape moved = shape;
      moved[first] += side * step_of(shape, first);
      moved[second] += side * sign * step_of(shape, second);
      moved[duty_term] = std::max(moved[duty_term], lowest[duty_term]);
      moved[distortion_term] = std::clamp(moved[distortion_term], -0.5, 0.5);
      sum -= at(moved);
    }
    return sum;
  };
  std::vector<std::vector<double>> curvature;
  for (const Term row : fitted) {
    curvature.emplace_back();
    for (const Term column : fitted) {
      curvature.back().push_back(
          row == column ? drop(row, row, 0) : (drop(row, column, 1) - drop(row, column, -1)) / 4);
    }
  }
  const std::vector<double> variances = inverse_diagonal(curvature);
  Shape errors;
  errors.fill(Measured{}.error);
  for (std::size_t index = 0; index < variances.size(); ++index) {
    errors[fitted[index]] = step_of(shape, fitted[index]) * std::sqrt(variances[index]);
  }
  // The curvature is lost where the ridge between two terms is narrow and bent.
  if (variances.empty() && fitted.size() > 1 && fitted.front() <= spread_term) {
    const Term width = fitted.front(), term = fitted.back();
    const double error = along_ridge(shape, term, width).second;
    errors[term] = std::isfinite(error) ? error : Measured{}.error;
    if (term < deviations.size())
      errors[width] = std::pow(deviations[term], 2) * shape[term] / shape[width] * errors[term];
  }
  return errors;
}

double ShapeFit::hidden_size(const Shape& shape, Term term) {
  const bool is_width = term == jitter_term || term == spread_term;
  if (!free_[term] || (!is_width && (shape[duty_term] < 1 || shape[distortion_term] != 0)))
    return Measured{}.error;
  const Term other = term == jitter_term ? spread_term : jitter_term;
  const double width = is_width && is_fitted(shape, other) ? shape[other] : 0;
  const auto loss = [&](double size) {
    Shape moved = with(shape, term, term == duty_term ? neutral[term] - size : size);
    if (width > 0) moved[other] = std::sqrt(std::max(width * width - size * size, 0.0));
    return at(shape) - at(moved);
  };
  model::Range size{0, std::max(scales_.finest, width / 4)};
  while (size.high < (is_width ? 1 : 0.5) && loss(size.high) < 2) size = {size.high, 2 * size.high};
  if (size.high >= (is_width ? 1 : 0.5)) return Measured{}.error;
  return (size.middle() + (loss(size.middle()) >= 2 ? size.low : size.high)) / 4;
}

}  // namespace photonsync::calibrate
