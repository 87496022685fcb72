#include "receive/acquire/finder.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace photonsync {
namespace {

// Two scores this close can be in the wrong order because the cells are out of line with the frame.
constexpr double close_scores = 0.6;

}  // namespace

Finder::Finder(const Preamble& preamble, const Rules& rules)
    : preamble_(preamble),
      rules_(rules),
      span_(cells_per_symbol * preamble.length()),
      reach_(span_ - cells_per_symbol),
      horizon_(span_ * 5 / 2),
      scanner_(preamble),
      fit_(preamble) {}

void Finder::feed(std::int64_t size, std::vector<Sighting>& sightings) {
  const std::int64_t first_lag = scanner_.next_lag();
  scanner_.scan(size);
  const auto level = static_cast<float>(rules_.threshold * rules_.threshold);
  for (std::int64_t done = 0; done < size; done += cells_per_group) {
    const std::int64_t lag = first_lag + done;
    const float highest = scanner_.highest()[done / cells_per_group];
    if (highest > 0) {
      const std::int64_t middle = std::min(lag + cells_per_group / 2, extent_.end);
      trace_.add(std::max(0.0, jump_position_ + static_cast<double>(middle - jump_cell_)), highest);
    }
    if (highest > level) collect(lag, scanner_.squares() + done);
    const std::int64_t now = lag + cells_per_group;
    if (!settled() && now >= peaks_[decided_].lag + horizon_) settle(now, sightings);
  }
  scanner_.forget_before(earliest_lag() - span_ - cells_per_symbol);
}

void Finder::jump_to(double position) {
  jump_cell_ = scanner_.cells_seen();
  jump_position_ = position;
  peaks_.clear();
  decided_ = 0;
  last_rejected_ = long_ago;
}

std::int64_t Finder::earliest_lag() const {
  return (settled() ? scanner_.next_lag() : peaks_[decided_].lag) - doubt();
}

// Lags within a symbol of each other are one peak.
void Finder::collect(std::int64_t first_lag, const float* squares) {
  const auto level = static_cast<float>(rules_.threshold * rules_.threshold);
  for (std::int64_t cell = 0; cell < cells_per_group; ++cell) {
    if (!(squares[cell] > level)) continue;
    const Peak peak{first_lag + cell, squares[cell], Fit::untested};
    if (settled() || peak.lag - peaks_.back().lag >= cells_per_symbol) {
      peaks_.push_back(peak);
    } else if (peak.square > peaks_.back().square) {
      peaks_.back() = peak;
    }
  }
}

// Decides the peaks that are old enough for all that overlaps their rivals to have been seen.
void Finder::settle(std::int64_t now, std::vector<Sighting>& sightings) {
  const std::int64_t oldest_open = now - span_ * 9 / 4;
  const std::vector<std::size_t> chosen = choose(now);
  auto next = chosen.begin();
  for (; !settled(); ++decided_) {
    const Peak& peak = peaks_[decided_];
    const bool follows_frame = overlap(peak.lag, last_frame_);
    if (peak.lag >= oldest_open && !follows_frame) break;
    if (next != chosen.end() && *next == decided_) {
      ++next;
      if (peak.fit == Fit::cut) {
        ++cut_;
      } else {
        sightings.push_back(sight(decided_, next == chosen.end() ? -long_ago : peaks_[*next].lag));
      }
      last_frame_ = peak.lag;
    } else if (peak.fit == Fit::bad && !follows_frame) {
      if (!overlap(peak.lag, last_rejected_)) ++rejected_;
      last_rejected_ = peak.lag;
    }
  }
  const std::int64_t earliest = settled() ? oldest_open : peaks_[decided_].lag - doubt();
  const auto kept = std::partition_point(peaks_.begin(), peaks_.end(),
                                         [&](const Peak& peak) { return peak.lag < earliest; });
  decided_ -= static_cast<std::size_t>(kept - peaks_.begin());
  peaks_.erase(peaks_.begin(), kept);
}

// The open peaks that would be frames if the input ended now, in order.
std::vector<std::size_t> Finder::choose(std::int64_t now) {
  std::vector<std::size_t> chosen;
  std::vector<std::size_t> open(peaks_.size() - decided_);
  std::iota(open.begin(), open.end(), decided_);
  const auto lower = [&](std::size_t a, std::size_t b) { return below(a, b); };
  const auto drop_around = [&](std::int64_t lag, std::int64_t reach) {
    const auto hidden = [&](std::size_t index) {
      return std::abs(peaks_[index].lag - lag) < reach;
    };
    open.erase(std::remove_if(open.begin(), open.end(), hidden), open.end());
    std::make_heap(open.begin(), open.end(), lower);
  };
  drop_around(last_frame_, reach_);
  while (!open.empty()) {
    std::pop_heap(open.begin(), open.end(), lower);
    const std::size_t index = open.back();
    open.pop_back();
    // The newest peaks may yet prove to be side peaks, so they are not worth testing.
    Peak& peak = peaks_[index];
    if (peak.lag + span_ <= now && fit_of(peak) == Fit::bad) {
      // A frame this near would have outscored it, and idle has a peak at every other symbol.
      drop_around(peak.lag, span_ / 16);
      continue;
    }
    chosen.push_back(index);
    drop_around(peak.lag, reach_);
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

Finder::Fit Finder::fit_of(Peak& peak) {
  if (peak.fit == Fit::untested) {
    const PatternFit::Verdict verdict = fit_.judge(scanner_, peak.lag, extent_);
    peak.fit = !verdict.fits ? Fit::bad : whole(peak.lag, verdict) ? Fit::whole : Fit::cut;
  }
  return peak.fit;
}

bool Finder::whole(std::int64_t lag, const PatternFit::Verdict& levels) const {
  const std::int64_t before = std::min(extent_.begin - lag - rules_.overhang, span_);
  const std::int64_t after = std::min(lag + span_ - extent_.end - rules_.overhang, span_);
  if (before <= 0 && after <= 0) return true;
  if (!rules_.open_ended) return false;
  const auto expected = [&](std::int64_t first, std::int64_t last) {
    double photons = 0;
    for (std::int64_t cell = first; cell < last; ++cell) {
      photons += preamble_.on(cell / cells_per_symbol) ? levels.on : levels.off;
    }
    return photons / cells_per_symbol;
  };
  return expected(0, before) < min_expected_photons &&
         expected(span_ - after, span_) < min_expected_photons;
}

Sighting Finder::sight(std::size_t index, std::int64_t next_frame) {
  const Peak best = peaks_[index];
  Sighting sighting{{best.lag}, 1, std::sqrt(static_cast<double>(best.square))};
  const double least = std::max(sighting.score - close_scores, 0.0);
  std::vector<std::size_t> close;
  for (std::size_t other = 0; other < peaks_.size(); ++other) {
    const Peak& peak = peaks_[other];
    if (other != index && peak.square >= least * least &&
        std::abs(peak.lag - best.lag) <= doubt() && !overlap(peak.lag, last_frame_) &&
        !overlap(peak.lag, next_frame)) {
      close.push_back(other);
    }
  }
  std::sort(close.begin(), close.end(), [&](std::size_t a, std::size_t b) { return below(b, a); });
  close.resize(std::min(close.size(), sighting.lags.size() - 1));
  for (const std::size_t other : close) {
    if (fit_of(peaks_[other]) != Fit::whole) continue;
    sighting.lags[static_cast<std::size_t>(sighting.size++)] = peaks_[other].lag;
  }
  return sighting;
}

}  // namespace photonsync
