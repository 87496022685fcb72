#include "receive/acquire/repeat/search.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <tuple>

namespace photonsync::repeat {
namespace {

constexpr std::size_t seeds_per_period = 6;
constexpr std::size_t most_lines = 8;
// A run ends once its merit has fallen this far from its best: about four empty slots.
constexpr double hopeless_fall = 5;
// Steps are first tried over this many slots each way, so far apart that the furthest slot is
// within a cell of its place.
constexpr int near_slots = 5;
constexpr double coarse_step = 1.0 / 3;
constexpr int every_slot = 1000;

class LineSearch {
 public:
  LineSearch(const Scores& scores, const Schedule& schedule, const Interval& window)
      : scores_(scores), schedule_(schedule), window_(window) {}

  // The highest scores in one period, no two from one preamble's length.
  std::vector<Lane::Peak> seeds(const Lane& lane, const Interval& period) const {
    std::vector<Lane::Peak> peaks;
    const auto parts = static_cast<int>(std::ceil((period.last - period.first) / schedule_.span));
    for (int part = 0; part < parts; ++part) {
      const double first = period.first + part * schedule_.span;
      const Lane::Peak peak =
          lane.highest(first, std::min(first + schedule_.span - 1, period.last));
      if (peak.score > least_useful_score) peaks.push_back(peak);
    }
    const auto kept = static_cast<std::ptrdiff_t>(std::min(peaks.size(), seeds_per_period));
    std::partial_sort(peaks.begin(), peaks.begin() + kept, peaks.end(), [](auto a, auto b) {
      return a.score != b.score ? a.score > b.score : a.position < b.position;
    });
    peaks.erase(peaks.begin() + kept, peaks.end());
    return peaks;
  }

  Line best_through(const Lane& lane, double position) const {
    const double half = schedule_.range / static_cast<double>(scores_.lanes().size());
    const double low = std::max(lane.stretch() - half, 1 - schedule_.range) * schedule_.period;
    const double high = std::min(lane.stretch() + half, 1 + schedule_.range) * schedule_.period;
    const int steps = std::max(static_cast<int>(std::ceil((high - low) / coarse_step)), 1);
    Line best = run(lane, position, low, near_slots);
    for (int step = 1; step <= steps; ++step) {
      keep_better(best, run(lane, position, low + (high - low) * step / steps, near_slots));
    }
    const double rough = best.step;
    for (int quarters = -3; quarters <= 3; ++quarters) {
      keep_better(best, run(lane, position, rough + quarters * coarse_step / 4, every_slot));
    }
    return best;
  }

  // Removes the error of a line's seed, by shifting and turning the line about its run's middle.
  Line refined(const Line& line) const {
    const Lane& lane = lane_of(line);
    const double middle = line.at((line.first + line.last) / 2);
    const double turn = 1.0 / (line.last - line.first + 1);
    Line best = line;
    for (const int halves : {0, -1, 1, -2, 2}) {
      for (const int turns : {0, -1, 1, -2, 2, -3, 3}) {
        keep_better(best, run(lane, middle + halves / 2.0, line.step + turns * turn, every_slot));
      }
    }
    return best;
  }

  // Whether a line clearly beats, over some of its slots, all the lines that overlap it there. A
  // side peak never does, and the line after a jump in phase does.
  bool adds_to(const std::vector<Line>& lines, const Line& line) const {
    constexpr double followed = 2;  // cells about a line in which its frames are surely followed
    constexpr double clear_lead = 2.5;
    double lead = 0;
    for (int slot = line.first; slot <= line.last; ++slot) {
      const double position = line.at(slot);
      double rival = least_useful_score;
      for (const Line& other : lines) {
        const double place = other.at(other.nearest_slot(position));
        if (std::abs(place - position) < schedule_.span && window_.holds(place)) {
          rival = std::max<double>(
              rival, lane_of(other).highest(place - followed, place + followed).score);
        }
      }
      lead = std::max(lead + lane_of(line).score(position) - rival, 0.0);
      if (lead > clear_lead) return true;
    }
    return false;
  }

 private:
  static void keep_better(Line& best, const Line& other) {
    if (other.merit > best.merit) best = other;
  }

  const Lane& lane_of(const Line& line) const {
    return scores_.nearest_lane(line.step / schedule_.period);
  }

  // The best run about slot 0, of at most `reach` slots each way.
  Line run(const Lane& lane, double origin, double step, int reach) const {
    Line line{origin, step, 0, 0, lane.score(origin) - least_useful_score};
    for (const int way : {-1, 1}) {
      double sum = 0;
      double best = 0;
      for (int slot = way; slot * way <= reach && sum > best - hopeless_fall; slot += way) {
        if (!window_.holds(line.at(slot))) break;
        sum += lane.score(line.at(slot)) - least_useful_score;
        if (sum > best) {
          best = sum;
          (way < 0 ? line.first : line.last) = slot;
        }
      }
      line.merit += best;
    }
    return line;
  }

  const Scores& scores_;
  Schedule schedule_;
  Interval window_;
};

double coarse_joint_score(const Line& line) {
  const double slots = line.last - line.first + 1;
  return (line.merit + slots * least_useful_score) / std::sqrt(slots);
}

}  // namespace

int Line::nearest_slot(double position) const {
  return static_cast<int>(std::lround((position - origin) / step));
}

std::vector<Line> find_lines(const Scores& scores, const Schedule& schedule, const Interval& window,
                             const Interval& seeds, double least_score,
                             const std::function<void()>& poll) {
  const LineSearch search(scores, schedule, window);
  std::vector<Line> nominated;
  const auto periods = static_cast<int>(std::ceil((seeds.last - seeds.first) / schedule.period));
  for (const Lane& lane : scores.lanes()) {
    for (int period = 0; period < periods; ++period) {
      poll();
      const double first = seeds.first + period * schedule.period;
      const double last = std::min(first + schedule.period, seeds.last);
      for (const Lane::Peak& seed : search.seeds(lane, {first, last})) {
        const Line line = search.best_through(lane, seed.position);
        if (line.first < line.last && coarse_joint_score(line) > least_score)
          nominated.push_back(line);
      }
    }
  }
  std::sort(nominated.begin(), nominated.end(), [](const Line& a, const Line& b) {
    return std::tie(b.merit, a.origin, a.step) < std::tie(a.merit, b.origin, b.step);
  });
  std::vector<Line> lines;
  for (const Line& line : nominated) {
    if (lines.size() < most_lines && search.adds_to(lines, line)) {
      lines.push_back(search.refined(line));
    }
  }
  return lines;
}

}  // namespace photonsync::repeat
