#include "receive/pulses/pulse_nominator.hpp"

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "receive/pulses/pulse_kernels.hpp"
#include "receive/tuning.hpp"

namespace photonsync::pulses {
namespace {

constexpr std::size_t box_cells = 4;
constexpr std::size_t parts_in_window = 4;
// A preamble that repeats itself has side peaks, of which a few may outvote the true one.
constexpr std::size_t most_peaks_in_part = 4;
constexpr double most_lanes = 2001;

}  // namespace

Nominator::Nominator(const Layout& layout, model::Range gate, double period, double range)
    : layout_(layout) {
  // A crystal's error moves the ends of a long preamble. A wider box allows for that more cheaply
  // than more lanes, and adds little background, since such a preamble has few pulses.
  const double drift = std::min(tuning::crystal_range * layout.span / 2, gate.width() / 2);
  const double box = gate.width() + (drift > gate.width() / 4 ? 2 * drift : 0);
  cell_ = box / box_cells;
  const double allowed = (box - gate.width()) / 2 + gate.width() / 4;
  const double lanes = 2 * std::ceil(range * layout.span / 2 / allowed / 2 - 0.5) + 1;
  require(lanes <= most_lanes, "rate_tolerance", range,
          "smaller for so long a preamble, or the search would be too slow; give a closer symbol "
          "rate");
  period_reach_ = period * range / lanes;
  const double half = period * (1 + range) * layout.span / 2 + box;
  first_ = gate.middle() - box / 2 - half;
  part_ = static_cast<std::size_t>(std::ceil(2 * half / cell_ / parts_in_window / group_size)) *
          group_size;
  reach_ = half + std::abs(gate.middle()) + 2 * box;
  for (int lane = 0; lane < lanes; ++lane) {
    periods_.push_back(period + (2 * lane + 1 - lanes) * period_reach_);
    std::vector<std::size_t>& taps = taps_.emplace_back();
    for (int symbol = 0; symbol < layout.symbols(); ++symbol) {
      taps.push_back(static_cast<std::size_t>(
          std::lround((half + layout.lever(symbol) * periods_.back()) / cell_)));
    }
  }
}

void Nominator::fill_boxes(const std::vector<model::Event>& events) {
  const std::size_t size = lags_ + parts_in_window * part_;
  cells_.resize(size + 2 * group_size);
  groups_.resize(events.size() + 1);
  std::size_t groups = 0;
  const double per_cell = 1 / cell_;
  std::size_t listed = 0;  // the cells before this are in groups
  for (const model::Event& event : events) {
    const double place = (event.time - first_) * per_cell;
    if (place < box_cells || place >= static_cast<double>(size)) continue;
    const auto cell = static_cast<std::size_t>(static_cast<std::int64_t>(place));
    cells_[cell] += static_cast<float>(event.count);
    // No branch here, since it would be unpredictable.
    const std::size_t is_new = cell >= listed ? 1 : 0;
    const std::size_t group = groups_[groups] = std::max(listed, cell + 1 - box_cells);
    groups += is_new;
    listed += (group + group_size - listed) & (0 - is_new);
  }
  groups_.resize(groups);
  group_counts_.resize(groups_.size() * group_size);
  float* counts = group_counts_.data();
  float brightest = 1;
  for (const std::size_t group : groups_) {
    const float* own = &cells_[group];
    float sums[group_size];
    for (std::size_t box = 0; box < group_size; ++box)
      sums[box] = (own[box] + own[box + 1]) + (own[box + 2] + own[box + 3]);
    std::copy_n(sums, group_size, counts);
    brightest = std::max({brightest, sums[0], sums[box_cells], sums[group_size - 1]});
    std::fill_n(&cells_[group], group_size, 0.0F);
    counts += group_size;
  }
  // No box is over twice the brightest seen, so the votes of a lag stay within 31 bits.
  scale_ = std::min(1024.0, 0x1p30 / layout_.symbols() / std::sqrt(static_cast<double>(brightest)));
  group_votes_.resize(group_counts_.size());
  std::transform(group_counts_.begin(), group_counts_.end(), group_votes_.begin(),
                 [scale = static_cast<float>(scale_)](float count) {
                   return static_cast<std::int32_t>(scale * std::sqrt(count));
                 });

  moments_.assign(size / part_ + 2, {});
  std::size_t part = 0;
  for (std::size_t group = 0; group < groups_.size(); ++group) {
    while (groups_[group] >= (part + 1) * part_) ++part;
    // Boxes that do not overlap say as much as all of them.
    for (const std::size_t box : {group * group_size, group * group_size + box_cells}) {
      const double votes = group_votes_[box + (box_cells - groups_[group] % box_cells) % box_cells];
      moments_[part].sum += votes;
      moments_[part].squares += votes * votes;
    }
  }
}

double Nominator::least_votes(std::size_t part, double deviations) const {
  Moments all;
  for (std::size_t each = part; each < part + parts_in_window; ++each) {
    all.sum += moments_[each].sum;
    all.squares += moments_[each].squares;
  }
  if (all.sum == 0) return scale_;
  const double boxes = static_cast<double>(parts_in_window * part_) / box_cells;
  const double mean = all.sum / boxes;
  const double pulses = layout_.symbols();
  const double variance = std::max(all.squares / boxes - mean * mean, 0.0);
  // Sparse light has a long upper tail. This is Cornish and Fisher's term for two levels.
  const double skew = std::max(all.squares / all.sum - 2 * mean, 0.0);
  return pulses * mean + deviations * std::sqrt(pulses * variance) +
         skew * std::max(deviations * deviations - 1, 0.0) / 6;
}

void Nominator::vote(std::size_t lane) {
  const std::size_t margin = parts_in_window * part_;
  votes_.resize(lags_ + 2 * margin + 2 * group_size);
  std::fill(votes_.begin(), votes_.end(), 0);
  for (const std::size_t tap : taps_[lane]) {
    PHOTONSYNC_KERNEL(add_votes)(groups_.data(), group_votes_.data(), groups_.size(),
                                 votes_.data() + margin - tap);
  }
}

void Nominator::keep_peaks(std::size_t lane, std::size_t part, std::int32_t least) {
  const std::int32_t* votes = votes_.data() + parts_in_window * part_;
  const std::size_t first = part * part_;
  const std::size_t last = std::min(first + part_, lags_);
  std::int32_t signs = 0;
  for (std::size_t lag = first; lag < last; ++lag) signs |= least - votes[lag];
  std::vector<Peak>& peaks = peaks_[part];
  for (std::size_t lag = first; signs < 0 && lag < last; ++lag) {
    if (votes[lag] <= least || votes[lag] < votes[lag + 1] || votes[lag] <= (votes + lag)[-1])
      continue;
    const Peak peak{votes[lag], lag, lane};
    auto rival = std::find_if(peaks.begin(), peaks.end(), [&](const Peak& other) {
      return std::max(other.lag, lag) - std::min(other.lag, lag) < box_cells;
    });
    if (rival == peaks.end() && peaks.size() < most_peaks_in_part) {
      peaks.push_back(peak);
      continue;
    }
    if (rival == peaks.end()) {
      rival = std::min_element(peaks.begin(), peaks.end(),
                               [](const Peak& a, const Peak& b) { return a.votes < b.votes; });
    }
    if (peak.votes > rival->votes) *rival = peak;
  }
}

const std::vector<Guess>& Nominator::nominate(const std::vector<model::Event>& events,
                                              double length, double nats) {
  lags_ = static_cast<std::size_t>(std::ceil(length / cell_));
  fill_boxes(events);
  const std::size_t parts = (lags_ + part_ - 1) / part_;
  // The last factor allows for the pulse's own share in the mean of its symbol.
  const double deviations =
      tuning::nominated_share * std::sqrt(2 * nats * (1 - 1.0 / layout_.order));
  least_.resize(parts);
  peaks_.resize(parts);
  for (std::size_t part = 0; part < parts; ++part) {
    least_[part] = static_cast<std::int32_t>(
        std::min({least_votes(part, deviations), least_votes(part + 1, deviations), 2e9}));
    peaks_[part].clear();
  }
  for (std::size_t lane = 0; lane < lanes() && !groups_.empty(); ++lane) {
    vote(lane);
    for (std::size_t part = 0; part < parts; ++part) keep_peaks(lane, part, least_[part]);
  }
  guesses_.clear();
  for (std::vector<Peak>& peaks : peaks_) {
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Peak& a, const Peak& b) { return a.lag < b.lag; });
    for (const Peak& peak : peaks) {
      guesses_.push_back({static_cast<double>(peak.lag) * cell_, 2 * cell_, periods_[peak.lane],
                          period_reach_ * (lanes() > 1 ? 3 : 1)});
    }
  }
  return guesses_;
}

}  // namespace photonsync::pulses
