#include "receive/sync/start/sharp.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/softplus.hpp"
#include "model/effects.hpp"
#include "model/preamble/misfit.hpp"
#include "model/rates.hpp"

namespace photonsync::timing {
namespace {

/// Whether the detectors agree in their ratio of signal to background, so that labels say nothing.
bool alike(const Link& link) {
  return std::all_of(link.detectors.begin(), link.detectors.end(), [&](const Photodetector& each) {
    const double gap = each.signal * link.background - each.background * link.signal;
    return std::abs(gap) <= 1e-9 * link.signal * link.background;
  });
}

Levels with_prior(Levels photons, Levels time) {
  const double prior_time = 0.5 * (time.on + time.off) / (photons.on + photons.off + 1);
  return {(photons.on + 0.5) / (time.on + prior_time),
          (photons.off + 0.5) / (time.off + prior_time)};
}

}  // namespace

SharpTimer::SharpTimer(const model::Slots& preamble, const Link& link)
    : length_(preamble.length()), period_(link.period()) {
  for (int k = 0; k <= length_; ++k) {
    kinds_.push_back(static_cast<Kind>((preamble.on(k - 1) ? 2 : 0) + (preamble.on(k) ? 1 : 0)));
    if (k == 0 || k == length_) continue;
    inner_[kinds_.back()] += 1;
    boundaries_[kinds_.back()].push_back(k);
  }
  blind_time_ = model::pooled_dead_time(link, std::numeric_limits<double>::infinity());
  ends_[0].outward = -1;
  ends_[0].on = preamble.on(0);
  ends_[1].outward = 1;
  ends_[1].on = preamble.on(length_ - 1);
  using namespace model::effect;
  applies_ = model::has_only(link, rectangular | clock_error | fading | dead_time | paralysis) &&
             alike(link) && inner_[rise] + inner_[fall] >= least_inner_edges &&
             std::abs(period_ - 1) * length_ < 0.25;
}

void SharpTimer::count_outside(std::size_t first, std::size_t last, Levels& photons,
                               Levels& time) const {
  const std::vector<std::uint64_t>& rises = fold_.rises;
  const std::vector<std::uint64_t>& falls = fold_.falls;
  photons = {fold_.steady.on + static_cast<double>(falls[first] + rises.back() - rises[last]),
             fold_.steady.off + static_cast<double>(rises[first] + falls.back() - falls[last])};
  const double all = fold_.width * static_cast<double>(fold_.bins);
  const double early = fold_.width * static_cast<double>(first);
  const double late = all - fold_.width * static_cast<double>(last);
  time = {inner_[lit] * all + inner_[fall] * early + inner_[rise] * late,
          inner_[dark] * all + inner_[rise] * early + inner_[fall] * late};
}

SharpTimer::Place SharpTimer::locate() const {
  // The photons in on symbols, less a constant, for a start at each boundary between bins.
  const auto score = [&](std::size_t i) {
    return static_cast<std::int64_t>(fold_.falls[i] - fold_.rises[i]);
  };
  std::size_t best = 0;
  std::int64_t top = 0;
  for (std::size_t i = 1; i <= fold_.bins; ++i) {
    best = score(i) > top ? i : best;
    top = std::max(top, score(i));
  }
  Levels photons;
  Levels time;
  count_outside(best, best, photons, time);
  const Levels rough = with_prior(photons, time);
  Place place{0, fold_.bins, best};
  if (rough.on <= rough.off) return place;

  // The margin of 2 allows for the outer edges and for the light in the window, both left out.
  const double least =
      static_cast<double>(top) - (negligible_log + 2) / std::log(rough.on / rough.off);
  while (static_cast<double>(score(place.first)) < least) ++place.first;
  while (static_cast<double>(score(place.last)) < least) --place.last;
  const std::size_t margin = fold_.aligned ? 1 : 2;
  return {place.first - std::min(place.first, margin), std::min(place.last + margin, fold_.bins),
          best};
}

bool SharpTimer::set_levels(Place place, Levels& unbiased) {
  Levels photons;
  Levels time;
  count_outside(place.first, place.last, photons, time);
  if (photons.on < least_on_photons || 5 * (place.last - place.first) > 2 * fold_.bins)
    return false;
  levels_ = with_prior(photons, time);
  log_ratio_ = std::log(levels_.on / levels_.off);
  photons_ = photons.on;
  unbiased = {photons.on / (time.on - photons.on * blind_time_),
              photons.off / (time.off - photons.off * blind_time_)};
  constexpr double most_lost = 0.01;
  return log_ratio_ > 0 && levels_.on * blind_time_ < most_lost;
}

double SharpTimer::blur() const {
  const double width = model::blur_width(levels_, inner_[rise] + inner_[fall], bin_);
  return bin_ > 0 ? bin_ * std::round(width / bin_) : width;
}

void SharpTimer::add_crossings(const std::vector<Near>& photons, const Grid& grid, double* sums) {
  const double step = grid.step();
  const double per_step = 1 / step;
  const double zero = grid.range.low - step / 2;
  const double points = grid.points;
  const auto first_after = [&](double time) {
    return static_cast<int>(limited((time - zero) * per_step, 0, points));
  };
  steps_.assign(static_cast<std::size_t>(grid.points) + 1, 0);
  double* steps = steps_.data();
  if (8 * bin_ < step) {
    for (const Near& near : photons) steps[first_after(near.time)] -= near.count;
  } else {
    const double half = bin_ / 2;
    const double per_bin = 1 / bin_;
    const double dimming = levels_.off / levels_.on - 1;
    const double brightening = levels_.on / levels_.off - 1;
    for (const Near& near : photons) {
      const int passed = first_after(near.time + half);
      steps[passed] -= near.count;
      // These starts put the edge inside the photons' bin.
      const double change = near.count > 0 ? dimming : brightening;
      const double offset = zero + step - near.time + half;
      for (int point = first_after(near.time - half); point < passed; ++point) {
        const double part = limited((offset + point * step) * per_bin, 0, 1);
        sums[point] += std::abs(near.count) * std::log(1 + change * part);
      }
    }
  }
  const double log_ratio = log_ratio_;
  double crossed = 0;
  for (int point = 0; point < grid.points; ++point) {
    crossed += steps[point];
    sums[point] += crossed * log_ratio;
  }
}

void SharpTimer::add_end(const End& end, const Grid& grid, double* logs) {
  // The log-likelihood of a neighbour unlike the outer symbol, over that of one like it.
  const double brighter = end.on ? -1 : 1;
  const double contrast = levels_.on - levels_.off;
  double photons = end.beyond;
  if (end.outward > 0) {
    for (const Near& near : end.photons) photons += std::abs(near.count);
  }
  const double first =
      brighter * (photons * log_ratio_ - contrast * end.outward * (end.far - grid.at(0)));
  const double slope = brighter * contrast * end.outward * grid.step();
  if (end.photons.empty() && contrast * grid.range.width() < 0.5) {  // Linear is close enough.
    const double tilt = (softplus(first + slope * grid.points) - softplus(first)) / grid.points;
    for (int point = 0; point < grid.points; ++point) logs[point] += tilt * point;
    return;
  }
  ratios_.assign(static_cast<std::size_t>(grid.points), first);
  double* ratios = ratios_.data();
  add_crossings(end.photons, grid, ratios);
  for (int point = 0; point < grid.points; ++point) {
    logs[point] += softplus(ratios[point] + slope * point);
  }
}

void SharpTimer::evaluate(const Grid& grid, std::vector<double>& logs) {
  logs.resize(static_cast<std::size_t>(grid.points));
  double* values = logs.data();
  const double tilt = (levels_.on - levels_.off) * (inner_[rise] - inner_[fall]) * grid.step();
  for (int point = 0; point < grid.points; ++point) values[point] = tilt * point;
  add_crossings(near_, grid, values);
  for (const End& end : ends_) add_end(end, grid, values);
}

double SharpTimer::misfit(double start) const {
  // Whole bins on the off side of an edge count against the link, and those on the on side for it.
  const double width = blur();
  Levels photons;
  for (const Near& near : near_) {
    const double time = near.time - start;
    const double distance = std::abs(time) - bin_ / 2;
    const int is_near = static_cast<int>(distance >= 0) & static_cast<int>(distance < width);
    const double count = std::abs(near.count) * is_near;
    const double on = count * static_cast<int>(time * near.count > 0);
    photons.on += on;
    photons.off += count - on;
  }
  const double time = (inner_[rise] + inner_[fall]) * width;
  return model::standard_score(photons.off / levels_.off - photons.on / levels_.on,
                               time / levels_.off + time / levels_.on);
}

Estimate SharpTimer::integrate(Range range) {
  // Bins make the likelihood continuous, so fewer points are enough.
  posterior_.close_in(*this, {range, bin_ * 10 > range.width() ? 32 : 80});
  const double drawn = posterior_.draw(photons_);
  return {posterior_.mean(), posterior_.deviation(), {}, misfit(drawn), drawn};
}

}  // namespace photonsync::timing
