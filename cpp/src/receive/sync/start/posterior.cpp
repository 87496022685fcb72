#include "receive/sync/start/posterior.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace photonsync::timing {
namespace {

constexpr double finest = 1e-11;

/// exp(-x) for x from 0 to below twice `negligible_log`, to within a millionth of itself.
class Decay {
 public:
  Decay() {
    for (std::size_t i = 0; i < table_.size(); ++i) {
      table_[i] = std::exp(-(static_cast<double>(i) + 0.5) / per_unit);
    }
  }
  double operator()(double x) const {
    const int cell = static_cast<int>(x * per_unit);
    const double rest = x - (cell + 0.5) / per_unit;
    return table_[static_cast<std::size_t>(cell)] * (1 - rest * (1 - rest / 2));
  }

 private:
  static constexpr int per_unit = 32;
  std::array<double, static_cast<std::size_t>(2 * negligible_log * per_unit)> table_{};
};

}  // namespace

void Posterior::survey(StartLikelihood& likelihood, const Grid& grid) {
  grid_ = grid;
  likelihood.evaluate(grid, values_);
  double top = values_.front();
  for (const double value : values_) top = value > top ? value : top;
  top_ = top;
  int first = 0;
  int last = grid.points - 1;
  const double* logs = values_.data();
  while (first < last && logs[first] < top_ - negligible_log) ++first;
  while (last > first && logs[last] < top_ - negligible_log) --last;
  kept_ = last - first + 1;
  support_ = {std::max(grid.at(first - 1), grid.range.low),
              std::min(grid.at(last + 1), grid.range.high)};
}

Range Posterior::narrow(StartLikelihood& likelihood, Grid grid, int points) {
  do {
    survey(likelihood, grid);
    grid = {support_, points};
  } while (kept_ < 3 && support_.width() > finest);
  return support_;
}

void Posterior::integrate(StartLikelihood& likelihood, const Grid& grid) {
  survey(likelihood, grid);
  weigh();
}

void Posterior::close_in(StartLikelihood& likelihood, Grid grid) {
  do {
    survey(likelihood, grid);
    grid.range = support_;
  } while (!resolved() && support_.width() > finest);
  weigh();
}

void Posterior::weigh() {
  static const Decay decay;
  const double top = top_;
  double mass = 0;
  double moment = 0;
  double place = 0.5;
  for (double& value : values_) {
    value = top - value < 2 * negligible_log ? decay(top - value) : 0;
    mass += value;
    moment += value * place;
    place += 1;
  }
  mass_ = mass;
  centre_ = moment / mass;
}

double Posterior::deviation() const {
  const auto weight = [&](int cell) {
    return cell >= 0 && cell < grid_.points ? values_[static_cast<std::size_t>(cell)] : 0;
  };
  // The interval grows on both sides, from one boundary between cells to the next.
  int below = static_cast<int>(centre_);
  int above = below;
  double reach = 0;
  for (double missing = 0.95 * mass_; below >= 0 || above < grid_.points;) {
    const double down = centre_ - below;
    const double up = above + 1 - centre_;
    const double density = weight(below) + weight(above);
    const double gained = density * (std::min(down, up) - reach);
    if (gained >= missing) {
      reach += missing / density;
      break;
    }
    missing -= gained;
    reach = std::min(down, up);
    below -= down < up ? 1 : 0;
    above += down < up ? 0 : 1;
  }
  // Spreading each point over its cell adds 1/12 to the variance.
  const double cells = reach / 1.96;
  return grid_.step() * std::sqrt(std::max(cells * cells - 1.0 / 12, cells * cells / 2));
}

double Posterior::log_evidence() const { return top_ + std::log(mass_ * grid_.step()); }

bool Posterior::contained() const { return std::max(values_.front(), values_.back()) < 1e-3; }

void Posterior::fold(double origin, double period, int parts, double* shares) const {
  const double width = std::min(grid_.step() / period, 1.0) * parts;  // of a cell, in parts
  int point = 0;
  for (const double weight : values_) {
    const double turns = (grid_.at(point++) - grid_.step() / 2 - origin) / period;
    const double from = (turns - std::floor(turns)) * parts;
    for (int part = static_cast<int>(from); part < from + width; ++part) {
      const double overlap = std::min(from + width, part + 1.0) - std::max<double>(from, part);
      shares[part % parts] += weight / mass_ * overlap / width;
    }
  }
}

double Posterior::draw(double key) const {
  constexpr double golden = 0.6180339887498949;
  double left = mass_ * (key * golden - std::floor(key * golden));
  int point = 0;
  for (const double weight : values_) {
    if (left < weight) return grid_.at(point) + (left / weight - 0.5) * grid_.step();
    left -= weight;
    ++point;
  }
  return mean();
}

}  // namespace photonsync::timing
