#include "receive/acquire/finder.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace photonsync {

Finder::Finder(const model::Slots& preamble, const ScoreRule& rule, const Examiner::Ends& ends,
               bool remembers_idle)
    : span_(cells_per_symbol * preamble.length()),
      rule_(rule),
      idle_memory_(remembers_idle ? tuning::idle_memory * span_ : 0),
      examiner_(preamble, rule, ends),
      examine_delay_(examiner_.look_ahead() - span_),
      // A peak is decided only after all that overlap it have been examined.
      horizon_(span_ * 5 / 4 + examine_delay_) {}

void Finder::feed(const Scanner& scanner, Input& input, std::vector<Sighting>& sightings) {
  add_nominees(scanner);
  const RecentLight light{&scanner, input, position.extent, span_ / cells_per_symbol,
                          scanner.gated()};
  const std::int64_t first_lag = scanner.next_lag() - scanner.last_size();
  for (std::int64_t done = 0; done < scanner.last_size(); done += cells_per_group) {
    trace(first_lag + done + cells_per_group / 2,
          scanner.nominal_lane().highest()[done / cells_per_group]);
    // Decide one group at a time, and only peaks that are sure to be listed by then. The result
    // then does not depend on how many groups were scanned at once.
    const std::int64_t now = first_lag + done + cells_per_group - cells_per_symbol;
    if (!settled() && now >= peaks_.front().lag + horizon_) settle(light, now, sightings);
  }
  const std::int64_t listed = scanner.next_lag() - cells_per_symbol;
  position.decided =
      std::max(position.decided, settled() ? listed : std::min(listed, peaks_.front().lag));
}

void Finder::add_nominees(const Scanner& scanner) {
  const auto add = [&](const Nominee& nominee, const std::optional<Finding>& finding = {}) {
    if (nominee.lag < position.decided) return;
    auto place = peaks_.end();
    while (place != peaks_.begin() && nominee.lag < place[-1].lag) --place;
    peaks_.insert(place, Peak{nominee, finding});
  };
  // Idle counts as the lowest of peaks, so that a frame which overlaps it takes its place.
  Finding idle;
  idle.idle = true;
  for (const std::int64_t lag : scanner.idle_lags()) add({lag}, idle);
  // With a period, the scanner may have more rates than are searched for single frames.
  const double reach =
      rule_.stretch_range() + 1.0 / static_cast<double>(span_) * (rule_.stretch_steps > 0);
  for (const Scanner::Lane& lane : scanner.lanes()) {
    if (std::abs(lane.stretch() - 1) <= reach) nominate(scanner, lane, rule_.nominate, add);
  }
}

void Finder::trace(std::int64_t lag, float square) {
  if (!(square > 0)) return;
  const auto cells = static_cast<double>(std::min(lag, position.extent.end) - position.jump_cell);
  totals.trace.add(std::max(0.0, position.jump_position + cells), square);
}

// Decides the peaks that are old enough for all that overlaps them to have been examined.
void Finder::settle(const RecentLight& light, std::int64_t now, std::vector<Sighting>& sightings) {
  choose(light, now);
  for (const Peak& peak : peaks_) {
    if (peak.examined && peak.finding && peak.finding->idle)
      position.last_idle = std::max(position.last_idle, peak.lag);
  }
  const std::int64_t oldest_open = now - span_ - examine_delay_;
  std::size_t decided = 0;
  for (; decided < peaks_.size(); ++decided) {
    const Peak& peak = peaks_[decided];
    // Peaks at one lag but different rates are decided together.
    const bool new_lag = decided == 0 || peak.lag != peaks_[decided - 1].lag;
    if (new_lag && peak.lag >= std::max(oldest_open, std::min(position.occupied, now))) break;
    if (peak.examined) record(peak, sightings);
  }
  peaks_.erase(peaks_.begin(), peaks_.begin() + static_cast<std::ptrdiff_t>(decided));
}

void Finder::record(const Peak& peak, std::vector<Sighting>& sightings) {
  if (!peak.finding) return;
  const Finding& finding = *peak.finding;
  trace(peak.lag, static_cast<float>(finding.score * finding.score));
  if (peak.chosen) {
    position.occupied = lag_of(peak) + reach_of(peak);
    const bool idles = std::abs(peak.lag - position.last_idle) < idle_memory_;
    if (idles && finding.fails_if_idle) {
      ++totals.rejected;
      return;
    }
    totals.check.add(finding);
    if (finding.kind == Finding::Kind::frame) sightings.push_back(examiner_.sighting(finding));
    if (finding.kind == Finding::Kind::cut) ++totals.cut;
    if (finding.kind == Finding::Kind::miswired) ++totals.rejected;
  } else if (finding.kind == Finding::Kind::misfit && peak.lag >= position.occupied) {
    if (peak.lag - position.last_rejected >= span_ - cells_per_symbol) ++totals.rejected;
    position.last_rejected = peak.lag;
  }
}

std::int64_t Finder::lag_of(const Peak& peak) const {
  return peak.examined && peak.finding ? peak.lag + peak.finding->at.steps / steps_per_cell
                                       : peak.lag;
}

// The next frame lies at least this far on. A symbol is allowed for the error in each lag.
std::int64_t Finder::reach_of(const Peak& peak) const {
  const double stretch = peak.examined && peak.finding ? peak.finding->at.stretch : peak.stretch;
  return std::llround(static_cast<double>(span_) * stretch) - cells_per_symbol;
}

// Marks the open peaks that would be frames if the input ended now.
void Finder::choose(const RecentLight& light, std::int64_t now) {
  open_.clear();
  chosen_.clear();
  for (std::size_t index = 0; index < peaks_.size(); ++index) {
    Peak& peak = peaks_[index];
    peak.examined = peak.chosen = false;
    if (peak.lag >= position.occupied && peak.lag < now) open_.push_back(index);
  }
  const auto drop_around = [&](std::int64_t lag, std::int64_t reach) {
    const auto hidden = [&](std::size_t index) {
      return std::abs(peaks_[index].lag - lag) < reach;
    };
    open_.erase(std::remove_if(open_.begin(), open_.end(), hidden), open_.end());
  };
  while (!open_.empty()) {
    // Of two equals, the earlier is taken.
    const auto highest = std::max_element(open_.begin(), open_.end(), [&](auto a, auto b) {
      return peaks_[a].square < peaks_[b].square;
    });
    const std::size_t index = *highest;
    open_.erase(highest);
    Peak& peak = peaks_[index];
    // The newest peaks cannot be examined yet, and are taken to be frames meanwhile.
    peak.examined = peak.lag + examine_delay_ <= now;
    if (peak.examined) {
      if (!peak.finding) {
        peak.finding = examiner_.examine(light, peak);
        totals.weighed += peak.finding->kind == Finding::Kind::noise ? 0 : 1;
      }
      if (peak.finding->kind == Finding::Kind::faint) continue;
      if (!peak.finding->occupies()) {
        // A frame this near would have scored higher. Skipping saves time, as idle has many peaks.
        drop_around(peak.lag, span_ / 16);
        continue;
      }
    }
    const std::int64_t lag = lag_of(peak);
    const auto overlaps = [&](std::size_t other) {
      return std::abs(lag_of(peaks_[other]) - lag) < reach_of(peaks_[other]);
    };
    if (lag < position.occupied || std::any_of(chosen_.begin(), chosen_.end(), overlaps)) continue;
    peak.chosen = true;
    chosen_.push_back(index);
    drop_around(lag, reach_of(peak));
  }
}

}  // namespace photonsync
