#include "simulate/lane_search.hpp"

#include <algorithm>
#include <limits>

#include "base/lowest_bit.hpp"

namespace photonsync {
namespace {

constexpr std::size_t group_lanes = counting_lane;  // that hold lags
// A byte holds the steps of 63 photons. With this many in a segment on average, all but about one
// segment in 1,000 fit, and otherwise the group is summed again in 16 bits, which hold 16,383.
constexpr std::size_t usual_narrow_photons = 42;
constexpr std::size_t usual_wide_photons = 4000;
constexpr std::int32_t lowest_value = std::numeric_limits<std::int32_t>::min();

std::size_t lanes_for(std::int64_t reach, int chips) {
  return 2 * static_cast<std::size_t>((reach + chips - 1) / chips);
}

// In processor cycles.
double group_cost(int chips, double photons) {
  const double bins = std::min<double>(chips, most_bins);
  return (photons > usual_narrow_photons * bins ? 3 : 2) * photons + 4 * bins + 100;
}

double unscreened_cost(std::size_t lanes, int chips, double photons) {
  const std::size_t groups = (lanes + group_lanes - 1) / group_lanes;
  return static_cast<double>(groups) * group_cost(chips, photons);
}

// A screen seldom leaves more than the middle group.
double screened_cost(const Preamble& preamble, std::size_t lanes, int chips, double photons) {
  return LaneScreen::cost(preamble, static_cast<double>(lanes), photons) +
         1.5 * group_cost(chips, photons);
}

}  // namespace

double LaneSearch::cost(const Preamble& preamble, int chips, std::int64_t reach, double photons) {
  const std::size_t lanes = lanes_for(reach, chips);
  return std::min(unscreened_cost(lanes, chips, photons),
                  screened_cost(preamble, lanes, chips, photons));
}

LaneSearch::LaneSearch(const Preamble& preamble, int chips, std::size_t boundary,
                       std::int64_t reach, double photons)
    : preamble_(preamble),
      chips_(chips),
      reach_(reach),
      lanes_(lanes_for(reach, chips)),
      first_symbol_(static_cast<std::uint32_t>(boundary - lanes_ / 2)),
      shift_(0) {
  const auto last_phase = static_cast<std::size_t>(chips - 1);
  while ((last_phase >> shift_) >= most_bins) ++shift_;
  bins_ = (last_phase >> shift_) + 1;
  if (screened_cost(preamble, lanes_, chips, photons) < unscreened_cost(lanes_, chips, photons)) {
    screen_.emplace(preamble, chips, first_symbol_, lanes_,
                    group_cost(chips, photons) / group_lanes);
  }
}

std::optional<TrialPeak> LaneSearch::peak(const BinnedPhotons& photons, const Progress& progress) {
  photons_ = {photons.symbols.data(), photons.phases.data(), photons.size};
  if (places_.size() < photons.size + overrun) places_.resize(photons.size + overrun);
  best_ = lowest_value;
  maxima_.clear();
  if (screen_) {
    if (!search_screened(*screen_, progress)) return std::nullopt;
  } else {
    std::int32_t value = 0;
    for (std::size_t lane = 0; lane < lanes_; lane += group_lanes) {
      if (lane > 0) report(progress, 0, 0);
      if (!search_group(lane, lanes_, value)) return std::nullopt;
    }
  }

  TrialPeak found = TrialPeak::at(reach_, best_);
  for (const Lags& lags : maxima_) found.last = found.first = std::min(found.first, lags.first);
  const std::int64_t latest = found.first + chips_ / 2;
  for (const Lags& lags : maxima_) {
    if (lags.first <= latest) found.last = std::max(found.last, std::min(lags.last, latest));
  }
  return found;
}

// The middle group nearly always holds the peak, and so gives the screen the highest floor.
bool LaneSearch::search_screened(LaneScreen& screen, const Progress& progress) {
  const auto search_from = [&](std::size_t lane, std::size_t end) {
    std::int32_t value = screen.start(lane);
    return search_group(lane, end, value);
  };
  screen.count(photons_, places_.data(), progress);
  const std::size_t middle = (lanes_ - group_lanes) / 2;
  if (!search_from(middle, lanes_)) return false;
  for (const LaneRange side : {LaneRange{0, middle}, LaneRange{middle + group_lanes, lanes_}}) {
    const LaneRange open = screen.narrow(side, best_, progress);
    for (std::size_t lane = open.first; lane < open.end; ++lane) {
      if (screen.ceiling(lane) < best_) continue;
      report(progress, 0, 0);
      if (!search_from(lane, open.end)) return false;
      lane += group_lanes - 1;
    }
  }
  return true;
}

// Takes one group of lanes, or those before `end_lane` if they are fewer. `value` is C where they
// begin, and is left as C where they end. False if a bin has too many photons.
bool LaneSearch::search_group(std::size_t first_lane, std::size_t end_lane, std::int32_t& value) {
  const LaneRange lanes{first_lane, std::min(first_lane + group_lanes, end_lane)};
  // A group near the middle sees the photons of the preamble, which are most of a trial's.
  const auto length = static_cast<std::size_t>(preamble_.length());
  const std::size_t seen =
      photons_.size * (4 * length + group_lanes) / (4 * length + std::max(lanes_, group_lanes));
  const auto segment_bins = [&](std::size_t usual_photons) {
    std::size_t bins = most_segment_bins;
    while (bins > 0 && bins * seen > usual_photons * bins_) bins /= 2;
    return bins;
  };
  const std::size_t narrow = segment_bins(usual_narrow_photons);
  return (narrow > 0 && search_group(narrow_tables_, lanes, narrow, value)) ||
         search_group(wide_tables_, lanes,
                      std::max<std::size_t>(segment_bins(usual_wide_photons), 1), value);
}

template <typename Tap>
bool LaneSearch::search_group(Tables<Tap>& tables, LaneRange lanes, std::size_t segment_bins,
                              std::int32_t& value) {
  if (tables.taps.empty()) fill(tables);
  const std::size_t count = lanes.end - lanes.first;
  const TapRows<Tap> rows{
      tables.taps.data(), static_cast<std::uint32_t>(first_symbol_ + lanes.first),
      static_cast<std::uint32_t>(preamble_.length()) + static_cast<std::uint32_t>(count),
      lanes_ > 2 * group_lanes};
  const std::size_t segments = (bins_ + segment_bins - 1) / segment_bins;
  tables.steps.swap(tables.spare_steps);
  const LaneSums<Tap> sums{shift_,
                           segment_bins,
                           segments,
                           tables.steps.data(),
                           tables.spare_steps.data(),
                           tables.ends.data(),
                           tables.tops.data()};
  const auto sum_lanes = PHOTONSYNC_KERNEL(sum_lanes<Tap>);
  if (!sum_lanes(photons_, rows, sums, places_.data())) return false;

  // Lane m holds the lags after lane_lag(m), up to that of the next. The window may cut the first
  // and the last short, or it may hold the lag before the first.
  const bool cut = lane_lag(0) < -reach_;
  const std::size_t first_whole = cut && lanes.first == 0 ? 1 : 0;
  const std::size_t end_whole = cut && lanes.end == lanes_ ? count - 1 : count;
  const auto* const rises = sums.ends + segments * lane_group;
  const auto* const tops = sums.tops + segments * lane_group;
  LaneLevels levels;
  const auto chain_lanes = PHOTONSYNC_KERNEL(chain_lanes<SumOf<Tap>>);
  const std::int32_t floor =
      std::max(best_, chain_lanes(rises, tops, value, {first_whole, end_whole}, levels));
  if (lanes.first == 0 && value >= floor) offer({lane_lag(0), lane_lag(0)}, value);
  value = levels.starts[count];

  // Steps are at most 2, so within a bin C passes its value at the end by at most twice the
  // photons.
  std::int32_t slack = 0;
  for (std::size_t bin = 0; shift_ > 0 && bin < bins_; ++bin) {
    slack = std::max<std::int32_t>(slack, sums.steps[bin * lane_group + counting_lane]);
  }
  const std::int32_t needed = std::max(floor, lowest_value + slack) - slack;
  std::uint32_t open = PHOTONSYNC_KERNEL(lanes_reaching)(levels, needed) & ((1U << count) - 1);
  for (; open != 0; open &= open - 1) {
    const auto at = static_cast<std::size_t>(lowest_bit(open));
    search_lane(sums, {lanes.first + at, at, levels.starts[at]}, floor, slack);
  }
  return true;
}

template <typename Tap>
void LaneSearch::fill(Tables<Tap>& tables) const {
  const auto rows = static_cast<std::size_t>(preamble_.length()) + lane_group;
  tables.taps.resize(rows * lane_group);
  tables.steps.resize(most_bins * lane_group);
  tables.spare_steps.resize(most_bins * lane_group);
  tables.ends.resize((bins_ + 1) * lane_group);
  tables.tops.resize((bins_ + 1) * lane_group);
  Tap* next = tables.taps.data();
  for (std::int64_t row = 0; row < static_cast<std::int64_t>(rows); ++row) {
    for (int lane = 0; lane < int{group_lanes}; ++lane) *next++ = static_cast<Tap>(tap(row - lane));
    *next++ = 2;
  }
}

template <typename Tap>
void LaneSearch::search_lane(const LaneSums<Tap>& sums, Lane lane, std::int32_t floor,
                             std::int32_t slack) {
  const std::int64_t first_lag = lane_lag(lane.number) + 1;
  std::size_t first_open = 0;
  std::size_t end_open = 0;
  std::int32_t open_start = 0;
  // The segments that may hold the peak are listed first, which avoids a branch for each.
  std::uint8_t listed[most_bins];
  std::size_t count = 0;
  for (std::size_t segment = 0; segment < sums.segments; ++segment) {
    listed[count] = static_cast<std::uint8_t>(segment);
    count += lane.start + sums.tops[segment * lane_group + lane.in_group] + slack >= floor ? 1 : 0;
  }
  for (std::size_t at = 0; at < count; ++at) {
    const std::size_t segment = listed[at];
    std::int32_t value = lane.start + sums.ends[segment * lane_group + lane.in_group];
    const std::size_t end = std::min(bins_, (segment + 1) * sums.segment_bins);
    for (std::size_t bin = segment * sums.segment_bins; bin < end; ++bin) {
      const Tap* const steps = sums.steps + bin * lane_group;
      const std::int32_t before = value;
      value += steps[lane.in_group];
      if (shift_ == 0) {
        const std::int64_t lag = first_lag + static_cast<std::int64_t>(bin);
        if (value >= floor) offer({lag, lag}, value);
      } else if ((before + value + steps[counting_lane]) / 2 >= floor) {
        // That is C if all the bin's photons stepped by 2, and the upward ones came first.
        if (end_open == 0) {
          first_open = bin;
          open_start = before;
        }
        end_open = bin + 1;
      }
    }
  }
  if (end_open > 0)
    search_photons({lane.number, lane.in_group, open_start}, first_open, end_open, floor);
}

// Here the lane's start is C where the first bin begins.
void LaneSearch::search_photons(Lane lane, std::size_t first_bin, std::size_t end_bin,
                                std::int32_t floor) {
  const auto first_phase = static_cast<std::uint32_t>(first_bin << shift_);
  const auto end_phase =
      static_cast<std::uint32_t>(std::min(end_bin << shift_, static_cast<std::size_t>(chips_)));
  std::uint32_t* const found = places_.data();
  const std::size_t count = PHOTONSYNC_KERNEL(find_phases)(photons_, first_phase, end_phase, found);
  // Each becomes its phase, and below that its step plus 2.
  constexpr std::uint32_t step_values = 8;
  for (std::size_t at = 0; at < count; ++at) {
    const auto symbol = static_cast<std::int32_t>(photons_.symbols[found[at]] - first_symbol_);
    found[at] =
        photons_.phases[found[at]] * step_values +
        static_cast<std::uint32_t>(tap(symbol - static_cast<std::int64_t>(lane.number)) + 2);
  }
  std::sort(found, found + count);
  const std::int64_t before = lane_lag(lane.number);
  std::int32_t value = lane.start;
  std::int64_t lag = before + first_phase + 1;
  for (std::size_t at = 0; at < count; ++at) {
    const std::int64_t last = before + found[at] / step_values;
    if (value >= floor) offer({lag, last}, value);
    value += static_cast<std::int32_t>(found[at] % step_values) - 2;
    lag = last + 1;
  }
  offer({lag, before + end_phase}, value);
}

void LaneSearch::offer(Lags lags, std::int32_t value) {
  lags = {std::max(lags.first, -reach_), std::min(lags.last, reach_)};
  if (value < best_ || lags.first > lags.last) return;
  if (value > best_) maxima_.clear();
  best_ = value;
  if (!maxima_.empty() && maxima_.back().last + 1 == lags.first) {
    maxima_.back().last = lags.last;
  } else {
    maxima_.push_back(lags);
  }
}

std::int64_t LaneSearch::lane_lag(std::size_t lane) const {
  return (static_cast<std::int64_t>(lane) - static_cast<std::int64_t>(lanes_ / 2)) * chips_;
}

// The step of C as a photon passes from this symbol of the preamble to the one before.
int LaneSearch::tap(std::int64_t symbol) const {
  return preamble_.weight(symbol - 1) - preamble_.weight(symbol);
}

}  // namespace photonsync
