#include "model/trellis/patterns.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "model/pulse.hpp"

namespace photonsync::model {
namespace {

// A paralysable dead time is followed in steps of this, if it spans two or more.
constexpr double paralysis_step = 1.0 / 64;

// The sums of some values up to any place, where value i fills the places from i to i + 1. The
// first and the last go on for ever.
class RunningSum {
 public:
  explicit RunningSum(const std::vector<double>& values) : sums_(values.size() + 1) {
    std::partial_sum(values.begin(), values.end(), sums_.begin() + 1);
  }
  double between(double from, double to) const { return up_to(to) - up_to(from); }

 private:
  double up_to(double place) const {
    const auto low = static_cast<std::size_t>(
        static_cast<int>(limited(place, 0, static_cast<double>(sums_.size() - 2))));
    return sums_[low] + (sums_[low + 1] - sums_[low]) * (place - static_cast<double>(low));
  }
  std::vector<double> sums_;
};

}  // namespace

SlotLight::SlotLight(const Link& link)
    : edge(link, 0),
      period(link.period()),
      duty(link.duty),
      width(is_pulsed(link) ? pulse_width(link) : 1),
      distortion(is_pulsed(link) ? 0 : link.duty_distortion) {}

Patterns::Patterns(const SlotLight& light, double bin, double paralysis, const Detail& detail)
    : bin_(bin),
      blur_(detail.blur),
      paralysable_(paralysis > 0),
      follows_paralysis_(paralysis >= 2 * paralysis_step),
      cells_((std::size_t{1} << detail.cell_bits) + static_cast<std::size_t>(detail.extra_cells)) {
  const double cell = std::ldexp(1.0, -detail.cell_bits);
  const double extra = detail.extra_cells * cell;
  // Whether a detector is paralysed shows in the light of one dead time, and whether it has just
  // counted in that of two.
  const double history = follows_paralysis_ ? 2 * paralysis : 0;
  for (double leftover = detail.leftover;; leftover *= 1.5) {
    const double reach = bin * (0.5 - leftover) - blur_ * std::log(2 * leftover) / std::sqrt(2.0);
    const Range span = light.span(leftover).widened(reach);
    begin_ = cell * std::floor(span.low / cell + 0.5);
    memory_ = static_cast<int>(std::ceil(span.high - begin_ + extra + history));
    if (memory_ <= detail.most_memory || leftover > 0.1) break;
  }
  memory_ = std::clamp(memory_, 2, detail.most_memory);

  // Steps must resolve the bins and the blur, or the light that those move would be lost in a cell.
  step_ = follows_paralysis_ ? std::min(cell, paralysis_step) : cell;
  const double finest = std::max({bin / 4, blur_ / 2, light.edge.deviation() / 2, 1.0 / 1024});
  while (bin + blur_ > 1e-4 && step_ > finest * (follows_paralysis_ ? 4 : 1)) step_ /= 2;
  steps_per_cell_ = static_cast<std::size_t>(cell / step_);
  const double margin = bin / 2 + 8 * blur_ + step_;
  steps_before_ = static_cast<std::size_t>((margin + std::min(history, 8.0)) / step_);
  const std::size_t steps =
      steps_before_ + cells_ * steps_per_cell_ + static_cast<std::size_t>(margin / step_);
  const double first = begin_ - extra - step_ * static_cast<double>(steps_before_);

  // The rate that `arrived` gives in each cell or step, for the slot that is `age` slots old.
  const auto rate_of = [&](int age, auto arrived) {
    std::vector<double> rate(steps);
    double before = (light.*arrived)(first + age);
    for (std::size_t index = 0; index < steps; ++index) {
      const double by = (light.*arrived)(first + age + step_ * static_cast<double>(index + 1));
      rate[index] = (by - std::exchange(before, by)) / step_;
    }
    if (follows_paralysis_) return rate;
    smooth(rate);
    for (std::size_t index = 0; index < cells_; ++index) {
      const double* own = &rate[steps_before_ + index * steps_per_cell_];
      rate[index] = std::accumulate(own, own + steps_per_cell_, 0.0) * step_ / cell;
    }
    rate.resize(cells_);
    return rate;
  };
  const auto add = [](double weight, const std::vector<double>& rate, std::vector<double>& lit) {
    for (std::size_t index = 0; index < lit.size(); ++index) lit[index] += weight * rate[index];
  };
  // All slots begin half lit. Each of the latest then adds its pulse to the patterns that have it
  // lit, and takes it from the others.
  lit_.assign(1,
              std::vector<double>(follows_paralysis_ ? steps : cells_, light.duty < 1 ? 0 : 0.5));
  const int oldest = std::min(static_cast<int>(light.span(1e-4).high - first), 64) + 1;
  for (int age = -2; light.duty < 1 && age <= oldest; ++age)
    add(0.5, rate_of(age, &SlotLight::arrived), lit_[0]);
  for (int age = 0; age < memory_; ++age) {
    const std::vector<double> pulse = rate_of(age, &SlotLight::arrived);
    const std::size_t known = lit_.size();
    lit_.resize(2 * known);
    for (std::size_t pattern = 0; pattern < known; ++pattern) {
      add(0.5, pulse, lit_[known + pattern] = lit_[pattern]);
      add(-0.5, pulse, lit_[pattern]);
    }
  }
  for (int age = 0; light.distortion != 0 && age + 1 < memory_; ++age) {
    const std::vector<double> overrun = rate_of(age, &SlotLight::overrun);
    for (std::size_t pattern = 0; pattern < lit_.size(); ++pattern) {
      if ((pattern >> age & 3) == 2) add(1, overrun, lit_[pattern]);
    }
  }
}

void Patterns::smooth(std::vector<double>& values) const {
  if (const double half = bin_ / step_ / 2; half > 0.5) {
    const RunningSum sum(values);
    double middle = 0.5;
    for (double& value : values) {
      value = sum.between(middle - half, middle + half) / (2 * half);
      middle += 1;
    }
  }
  if (blur_ == 0) return;
  // The error of a clock that sharp edges have set falls off exponentially on both sides. A filter
  // that keeps this share of its last value, run both ways, has the blur's variance.
  const double variance = blur_ * blur_ / (step_ * step_);
  const double kept = variance / (variance + 1 + std::sqrt(2 * variance + 1));
  for (std::size_t index = 1; index < values.size(); ++index) {
    values[index] += kept * (values[index - 1] - values[index]);
  }
  for (std::size_t index = values.size() - 1; index-- > 0;) {
    values[index] += kept * (values[index + 1] - values[index]);
  }
}

void Patterns::rates(std::size_t pattern, Levels levels, const Channel& channel,
                     double* rates) const {
  if (follows_paralysis_) return paralysed_rates(pattern, levels, channel, rates);
  // Raise the dark level, since any clock error spills light from a bright bin into a dark one.
  levels.off = std::max(levels.off, 4e-3 * (levels.on * bin_ - 10));
  const double* lit = lit_[pattern].data();
  for (std::size_t cell = 0; cell < cells_; ++cell) {
    rates[cell] = levels.off + (levels.on - levels.off) * std::max(lit[cell], 0.0);
  }
  const double dead_time = channel.dead_time * channel.blinded;
  for (std::size_t cell = 0; paralysable_ && cell < cells_; ++cell) {
    const double recorded = recorded_rate(rates[cell], dead_time, true);
    rates[cell] = std::max(recorded / (1 - recorded * dead_time), least_rate);
  }
}

// A photon counts if none arrived in the dead time before it. Given that the detector has not
// counted in that time, its rate is that of all counts over the chance that it has not.
void Patterns::paralysed_rates(std::size_t pattern, Levels levels, const Channel& channel,
                               double* rates) const {
  std::vector<double> counts = lit_[pattern];
  for (double& each : counts) {
    each = (levels.off + (levels.on - levels.off) * std::max(each, 0.0)) * step_ * channel.blinded;
  }
  const double dead_steps = channel.dead_time / step_;
  const RunningSum arrivals(counts);
  double place = 0;
  for (double& each : counts) {
    const double before = arrivals.between(place - dead_steps, place);
    const double after = arrivals.between(place + 1 - dead_steps, place + 1);
    const double change = std::abs(after - before);
    each *= std::exp(-std::min(before, after)) * (change > 0 ? -std::expm1(-change) / change : 1);
    place += 1;
  }
  smooth(counts);

  const RunningSum counted(counts);
  const double blind_steps = seen_dead_time(channel.dead_time, bin_) / step_;
  std::fill_n(rates, cells_, least_rate);
  for (std::size_t step = 0; step < cells_ * steps_per_cell_; ++step) {
    const auto now = static_cast<double>(steps_before_ + step);
    const double live = std::max(1 - counted.between(now + 0.5 - blind_steps, now), 1e-4);
    const double chance = std::min(counts[steps_before_ + step] / live, 0.99);
    rates[step / steps_per_cell_] -=
        std::log1p(-chance) / (step_ * static_cast<double>(steps_per_cell_) * channel.blinded);
  }
}

SlotGate::SlotGate(const SlotLight& light)
    : delay((light.width + light.distortion - 1) / 2), pulsed(light.width < 0.8) {
  const auto caught = [&](double from) {
    return (light.arrived(from + 1) - light.arrived(from)) * light.duty / light.width;
  };
  if (light.edge.deviation() > 1e-9) {
    Grid grid{{light.span(0).low + light.width - 1, light.span(0).high - light.width}, 64};
    for (int zoom = 0; zoom < 3; ++zoom) {
      for (int point = 1; point < grid.points; ++point) {
        if (caught(grid.at(point)) > caught(delay) + 1e-6) delay = grid.at(point);
      }
      grid.range = Range{delay, delay}.widened(grid.step());
    }
  }
  own = std::max(caught(delay), 1e-3);
  before = caught(delay + 1);
  after = caught(delay - 1);
  overrun_in = light.overrun(delay + 1) - light.overrun(delay);
  overrun_out = light.overrun(delay) - light.overrun(delay - 1);
  for (int away = 2; away <= 8; ++away) {
    further += std::pow(caught(delay + away), 2) + std::pow(caught(delay - away), 2);
  }
}

SlotGate SlotGate::blurred(double bin, double blur) const {
  if (pulsed) return *this;
  if (bin <= widest_bin_left_out) bin = 0;
  // A bin that is divided between two slots gives each, on average, a sixth of its width of the
  // other's light. An error of the clock gives 0.4 of its deviation.
  const double mixed = std::min(bin / 6 + 0.4 * blur, 0.25) * std::max(own - before - after, 0.0);
  SlotGate gate = *this;
  gate.own -= 2 * mixed;
  gate.before += mixed;
  gate.after += mixed;
  return gate;
}

}  // namespace photonsync::model
