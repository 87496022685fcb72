#include "receive/sync/start/paralysed.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photonsync::timing {
namespace {

constexpr std::size_t unknown_slots =
    6;  // on each side, so that every start explains all the light
constexpr std::size_t most_timed_slots = 4096;
constexpr double middle_lane = (model::row_size - 1) / 2.0;

// The mean lane under a row of log-likelihoods, its deviation, and the logarithm of their sum.
std::array<double, 3> lane_moments(const std::array<double, model::row_size>& row) {
  const double top = *std::max_element(row.begin(), row.end());
  std::array<double, 3> sums{};
  double lane = 0;
  for (const double log : row) {
    const double weight = std::exp(log - top);
    sums = {sums[0] + weight, sums[1] + weight * lane, sums[2] + weight * lane * lane};
    lane += 1;
  }
  const double mean = sums[1] / sums[0];
  return {mean, std::sqrt(std::max(sums[2] / sums[0] - mean * mean, 0.0)), top + std::log(sums[0])};
}

}  // namespace

ParalysedTimer::ParalysedTimer(const model::Slots& preamble, const Link& link)
    : period_(link.period()),
      stated_{link.signal + link.background, model::steady_rate(link)},
      paralysable_(link.paralysable),
      length_(static_cast<double>(std::min(preamble.values().size(), most_timed_slots))),
      ones_(length_ * preamble.ones() / preamble.length()),
      likelihood_(link) {
  const auto length = static_cast<std::size_t>(length_);
  slots_.reset(length + 2 * unknown_slots, stated_);
  std::copy_n(preamble.values().data(), length, slots_.on_chance.data() + unknown_slots);
}

bool ParalysedTimer::is_needed(const FramePhotons& light, const Estimate& other) const {
  if (!paralysable_ || !light.goes_dead() || light.bin >= 0.3) return false;
  // The count rate peaks at one arrival in a dead time. Brighter light looks fainter than it is:
  // two arrivals look like 0.4.
  const double on = std::max(stated_.on, other.levels.on);
  return light.arrivals_in_dead_time(on) > most_unparalysed_load ||
         other.levels.on < 0.6 * stated_.on || counts_crowd(light, other.levels);
}

bool ParalysedTimer::counts_crowd(const FramePhotons& light, Levels levels) const {
  constexpr std::size_t steps = 64;
  std::array<double, 2 * steps> folded{};
  for (const Event& event : light.events) {
    const double place = event.time / period_ * steps;
    if (place < 0 || place >= length_ * steps) continue;
    const auto step = static_cast<std::size_t>(static_cast<std::int64_t>(place)) % steps;
    folded[step + steps] = folded[step] += event.count;
  }
  const double dead_time = light.arrivals_in_dead_time(light.duty);
  const auto width = static_cast<std::size_t>(
      limited(std::max(dead_time / 2, light.bin) * steps + 1, 1, steps / 4.0));
  double most = 0;
  for (std::size_t first = 0; first < steps; ++first)
    most = std::max(most, std::accumulate(&folded[first], &folded[first] + width, 0.0));
  // No slot gives more counts than it has arrivals.
  const double arrivals = ones_ * (levels.on - levels.off) / light.duty + length_ * levels.off;
  const double expected = arrivals * (static_cast<double>(width) / steps + light.bin);
  return most > expected + 3 * std::sqrt(expected) + 1;
}

void ParalysedTimer::place(const FramePhotons& light, double start) {
  model::Axis axis{slots_.level.size(), 6, {}};
  for (std::size_t slot = 0; slot < axis.size; slot += std::size_t{1} << axis.block_bits) {
    axis.blocks.push_back({start + (static_cast<double>(slot) - unknown_slots) * period_, period_});
  }
  placed_.place(light, axis);
}

ParalysedTimer::Fit ParalysedTimer::fit_start(const FramePhotons& light, double start,
                                              int cell_bits) {
  place(light, start);
  likelihood_.over_clocks(placed_, slots_, cell_bits, rows_);
  Row row{};
  for (std::size_t entry = 0; entry < rows_.size(); ++entry)
    row[entry % row.size()] += rows_[entry];
  const auto [lane, deviation, log] = lane_moments(row);
  const double cell = std::ldexp(period_, -cell_bits);
  return {start + (model::SlotLikelihood::on_axis - lane) * cell, std::hypot(deviation, 0.5) * cell,
          log};
}

void ParalysedTimer::fit_level(double factor, double blur, bool on) {
  const auto variant = [&](double lane, Levels own) {
    const double scale = std::pow(factor, lane / middle_lane - 1);
    const double off = on ? own.off : own.off * scale;
    return Levels{off + (own.on - own.off) * (on ? scale : 1), off};
  };
  const Row row = likelihood_.over_levels(placed_, slots_, blur, [&](std::size_t lane, Levels own) {
    return variant(static_cast<double>(lane), own);
  });
  slots_.levels[0] = variant(lane_moments(row)[0], slots_.levels[0]);
}

Estimate ParalysedTimer::time(FramePhotons& light, double reach, const Estimate& other) {
  light.seen = {std::max(light.seen.low, -reach - 1),
                std::min(light.seen.high, length_ * period_ + reach)};
  // A background that is too low costs the true start far more than one that is too high.
  const double off =
      std::max({other.levels.off, std::min(stated_.off, other.levels.on), 1 / length_});
  const double saturating = 1 / light.arrivals_in_dead_time(1);
  Fit best{0, 0, -HUGE_VAL};
  Levels best_levels;
  const auto try_signal = [&](double signal) {
    slots_.levels[0] = {off + signal, off};
    // The correlator peaks early, since the counts crowd at the start of their slots.
    for (const double centre : {0.0, reach - 0.5}) {
      const Fit fit = fit_start(light, centre, 4);
      if (fit.log > best.log) std::tie(best, best_levels) = std::pair(fit, slots_.levels[0]);
    }
  };
  // With a brief dead time, rates below and above saturation fit alike, so favour the stated one.
  try_signal(stated_.on - stated_.off);
  best.log += 5;
  try_signal(std::max(other.levels.on - off, off / 4));
  for (const double load : {1.5, 3.0, 8.0, 30.0}) try_signal(load * saturating);

  slots_.levels[0] = best_levels;
  for (const int cell_bits : {4, 7, 10}) {
    if (cell_bits > 4 && std::ldexp(best.deviation, cell_bits) > 5) break;
    if (cell_bits < 10) {
      place(light, best.start);
      fit_level(cell_bits == 4 ? 2.2 : 1.8, best.deviation, true);
      fit_level(cell_bits == 4 ? 8 : 2.5, best.deviation, false);
    }
    best = fit_start(light, best.start, cell_bits);
  }
  place(light, best.start);
  fit_level(1.8, best.deviation, true);
  return {best.start, best.deviation, slots_.levels[0], 0, best.start};
}

}  // namespace photonsync::timing
