#include "model/edge.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/pulse.hpp"

namespace photonsync::model {
namespace {

constexpr Tails tails{5, 14};  // less than a millionth of the light lies beyond
// A double cannot tell such an edge from a sharp one, thousands of symbols into a frame.
constexpr double negligible_width = 1e-12;

double path_span(const Link& link) { return reach_of(link, tails).path; }

double table_step(const Link& link, double span) {
  const auto bins = static_cast<double>(link.response.weights.size());
  const double step = span / std::clamp(4 * bins, 1024.0, 16384.0);
  if (bins == 0 || step > link.response.step) return step;
  return link.response.step / std::ceil(link.response.step / step);  // nodes on the corners
}

/// The path's CDF at 0, `step`, 2 `step` and so on, up to where it is 1.
std::vector<double> path_levels(const Link& link, double step) {
  if (path_span(link) < step) return {0.5 - path_span(link) / (tails.spread_means * step), 1};
  const std::vector<double>& weights = link.response.weights;
  std::vector<double> below(weights.size() + 1);
  std::partial_sum(weights.begin(), weights.end(), below.begin() + 1);
  std::vector<double> levels(static_cast<std::size_t>(std::ceil(path_span(link) / step)) + 1, 1.0);
  for (std::size_t i = 0; i + 1 < levels.size(); ++i) {
    const double time = step * static_cast<double>(i);
    if (weights.empty()) {
      levels[i] = -std::expm1(-time / link.spread);
    } else {
      const double place = time / link.response.step;
      const std::size_t bin = std::min(static_cast<std::size_t>(place), weights.size() - 1);
      levels[i] = std::min(1.0, below[bin] + weights[bin] * (place - static_cast<double>(bin)));
    }
  }
  return levels;
}

/// A centred Gaussian whose standard deviation is `width` taps.
std::vector<double> gaussian_taps(double width) {
  if (width == 0) return {1};
  if (width < 0.7) return {width * width / 2, 1 - width * width, width * width / 2};
  const double reach = std::ceil(tails.jitter_deviations * width);
  std::vector<double> taps(2 * static_cast<std::size_t>(reach) + 1);
  for (std::size_t i = 0; i < taps.size(); ++i) {
    const double z = (static_cast<double>(i) - reach) / width;
    taps[i] = std::exp(-z * z / 2);
  }
  const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
  for (double& tap : taps) tap /= sum;
  return taps;
}

std::vector<double> convolve_cdf(const std::vector<double>& levels,
                                 const std::vector<double>& taps) {
  std::vector<double> result(levels.size() + taps.size() - 1);
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double mass = levels[i] - (i > 0 ? levels[i - 1] : 0);
    for (std::size_t j = 0; j < taps.size(); ++j) result[i + j] += mass * taps[j];
  }
  std::partial_sum(result.begin(), result.end(), result.begin());
  return result;
}

}  // namespace

Edge::Edge(const Link& link, double bin) {
  const double smear = path_span(link) + 2 * reach_of(link, tails).jitter;
  if (smear < negligible_width) {
    const double width = std::max(bin, negligible_width);
    tabulate(-width / 2, width, {0, 1});
    return;
  }
  const double step = table_step(link, smear + bin);
  const std::vector<double> taps = gaussian_taps(link.jitter / step);
  std::vector<double> levels = convolve_cdf(path_levels(link, step), taps);
  levels.insert(levels.begin(), 0.0);
  tabulate(-step * static_cast<double>(taps.size() + 1) / 2, step, levels);
  if (bin < step / 100) return;

  const double margin = std::ceil(bin / (2 * step));
  const double first = first_ - margin * step;
  levels.resize(levels.size() + 2 * static_cast<std::size_t>(margin));
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double time = first + step * static_cast<double>(i);
    levels[i] = (area(time + bin / 2) - area(time - bin / 2)) / bin;
  }
  tabulate(first, step, levels);
}

void Edge::tabulate(double first, double step, const std::vector<double>& levels) {
  const std::size_t cells = levels.size() - 1;
  first_ = first;
  last_ = first + step * static_cast<double>(cells);
  cells_ = static_cast<double>(cells);
  step_ = step;
  per_step_ = 1 / step;
  nodes_.clear();
  Node node{0, 0, 0};
  double square = step * step / 12;
  for (std::size_t i = 0; i < cells; ++i) {
    const double next = i + 1 < cells ? std::clamp(levels[i + 1], node.level, 1.0) : 1;
    node.rise = next - node.level;
    nodes_.push_back(node);
    square += node.rise * std::pow(first + step * (static_cast<double>(i) + 0.5), 2);
    node = {next, 0, node.area + step * (node.level + next) / 2};
  }
  nodes_.push_back(node);
  mean_ = last_ - node.area;
  deviation_ = std::sqrt(std::max(square - mean_ * mean_, 0.0));
}

double Edge::quantile(double share) const {
  const auto node = std::partition_point(nodes_.begin(), nodes_.end(), [&](const Node& each) {
    return each.level + each.rise < share;
  });
  if (node == nodes_.end()) return last_;
  const double part = node->rise > 0 ? (share - node->level) / node->rise : 0;
  return first_ + step_ * (static_cast<double>(node - nodes_.begin()) + part);
}

}  // namespace photonsync::model
