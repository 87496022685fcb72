#include "receive/acquire/repeat/lock.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <utility>

#include "model/flashes.hpp"
#include "receive/demod/mismatches.hpp"

namespace photonsync::repeat {
namespace {

// Trains take this share of the false-alarm level, which single frames leave unused.
constexpr double share_of_level = 0.1;
// A joint score from the coarse lags can be this far under the exact one.
constexpr double coarse_shortfall = 1.5;

// The false frames in a symbol of input, if every line that can be tried were accepted.
double false_frames_tried(const Schedule& schedule, double slots) {
  const double phases = cells_per_symbol / cells_per_offset;
  const double steps = 1 + (2 * schedule.range * schedule.period + 1) * slots / cells_per_offset;
  // A run may have any length, and gives that many false frames.
  return phases * steps * slots * slots / 2;
}

// The light of a train's frames, laid on top of each other so that they all start at cell 0.
class Fold final : public Input {
 public:
  Fold(const std::vector<double>& positions, double stretch, Input& input)
      : positions_(positions), stretch_(stretch), input_(input) {}

  void count(const SlotRun& slots, std::uint32_t* photons) override {
    std::vector<std::uint32_t> own(static_cast<std::size_t>(slots.size));
    std::fill_n(photons, own.size(), 0);
    for (const double position : positions_) {
      input_.count(
          slots_from(position + slots.offset * stretch_, slots.width * stretch_, slots.size),
          own.data());
      model::Flashes::in(own, static_cast<int>(slots.size / 2)).dim(own);
      for (std::size_t slot = 0; slot < own.size(); ++slot)
        photons[slot] += std::min(own[slot], brightest_symbol);
    }
  }

 private:
  const std::vector<double>& positions_;
  double stretch_;
  Input& input_;
};

}  // namespace

Lock::Lock(const model::Slots& preamble, const Schedule& schedule, int slots, double false_alarm,
           double least_score)
    : preamble_(preamble),
      rivals_(preamble, false_alarm * share_of_level, 0),
      drift_(preamble),
      schedule_(schedule),
      threshold_(std::max(normal_deviate(std::log(false_alarm * share_of_level /
                                                  false_frames_tried(schedule, slots))),
                          least_score)),
      best_deviate_(normal_deviate(-log_choose(preamble.length(), preamble.ones()))) {}

Trains Lock::trains(const Scores& scores, Input& input, const Interval& window,
                    const Interval& seeds, const Interval& wanted,
                    const std::function<void()>& poll) {
  std::vector<Line> lines =
      find_lines(scores, schedule_, window, seeds, threshold_ - coarse_shortfall, poll);
  Trains found;
  // Lines that overlap the best one compete for its frames, so their slots are numbered alike.
  while (!lines.empty()) {
    const Line best = lines.front();
    std::vector<Line> bundle;
    std::vector<Line> others;
    for (Line line : lines) {
      const int middle = (line.first + line.last) / 2;
      const int shift = best.nearest_slot(line.at(middle)) - middle;
      line = {line.at(-shift), line.step, line.first + shift, line.last + shift, line.merit};
      const double apart = std::abs(line.at(middle + shift) - best.at(middle + shift));
      // A line that keeps near one already taken adds no offset of use.
      const auto covers = [&](const Line& other) {
        return std::abs(other.at(middle + shift) - line.at(middle + shift)) <=
                   offsets_each_way * cells_per_offset / 2 &&
               std::abs(other.step - line.step) < cells_per_offset / 2;
      };
      if (std::any_of(bundle.begin(), bundle.end(), covers)) continue;
      (apart < schedule_.span ? bundle : others).push_back(line);
    }
    follow_bundle({scores, input, window, wanted}, std::move(bundle), found);
    lines = std::move(others);
  }
  return found;
}

void Lock::follow_bundle(const Light& light, std::vector<Line> lines, Trains& trains) {
  const Line best = lines.front();
  const auto first = static_cast<int>(std::ceil((light.window.first - best.origin) / best.step));
  const auto last = static_cast<int>(std::floor((light.window.last - best.origin) / best.step));
  std::vector<Evidence> scales;
  std::vector<std::vector<SlotEvidence>> evidence;
  for (const Line& line : lines) {
    scales.emplace_back(preamble_, light.scores, light.input, schedule_, line);
    evidence.emplace_back();
    for (int slot = first; slot <= last; ++slot) {
      const bool seen = light.window.holds(line.at(slot));
      evidence.back().push_back(seen ? scales.back().weigh(slot) : SlotEvidence::no_frame());
    }
  }

  const std::vector<Member> members = follow(lines, first, evidence);
  for (std::size_t index = 0; index < lines.size(); ++index) {
    Train train{lines[index], {}, 0};
    bool wanted = false;
    for (const Member& member : members) {
      if (member.line != index) continue;
      train.members.push_back(member);
      wanted = wanted || light.wanted.holds(member.position);
    }
    if (!wanted) continue;
    if (!matches_preamble(train, light.input, trains) || !is_significant(train, scales[index]))
      continue;
    const double half_symbol = train.line.step / schedule_.period * cells_per_symbol / 2;
    for (Member& member : train.members) {
      if (!light.wanted.holds(member.position)) continue;
      member.drift = drift_(scales[index].symbols(member.position + half_symbol), member.levels);
    }
    trains.found.push_back(std::move(train));
  }
}

bool Lock::matches_preamble(const Train& train, Input& input, Trains& trains) {
  std::vector<double> positions, lateness;
  for (const Member& member : train.members)
    lateness.push_back(member.position - train.line.at(member.slot));
  std::sort(lateness.begin(), lateness.end());
  Fold fold(positions, train.line.step / schedule_.period, input);
  const RecentLight light{nullptr, fold, {-Extent().end}, preamble_.length()};
  // Each frame's position was fitted to the preamble, so test other bits on the straight line.
  for (const Member& member : train.members)
    positions.push_back(train.line.at(member.slot) + lateness[lateness.size() / 2]);
  Rivals::Verdict verdict = rivals_.judge(light, {});
  const auto miswired =
      std::max_element(verdict.miswired_lead.begin(), verdict.miswired_lead.end());
  if (*miswired > std::max(tuning::sure_nats, verdict.shift_lead + tuning::settled_nats)) {
    trains.miswiring = std::min(trains.miswiring,
                                static_cast<Miswiring>(miswired - verdict.miswired_lead.begin()));
  }
  if (*miswired > tuning::settled_nats) return false;
  if (lateness.back() - lateness.front() > 1) {
    std::transform(train.members.begin(), train.members.end(), positions.begin(),
                   [](const Member& member) { return member.position; });
    verdict = rivals_.judge(light, {});
  }
  if (verdict.idle_link_margin < 0 ||
      std::max(*miswired, verdict.shift_lead) > tuning::settled_nats)
    return false;
  // Another repeating word may be much like the preamble. Allow one wrong slot at most.
  if (rivals_.lead_of_near_miss() > tuning::settled_nats) return false;
  SymbolCounts counts;
  light.count({}, 0, preamble_.length(), counts);
  return demod::count_mismatches(preamble_, counts) < 2;
}

bool Lock::is_significant(Train& train, Evidence& evidence) {
  // If the phase has jumped, no one line suits all the frames, but one suits the first or the last.
  const std::size_t all = train.members.size();
  const std::size_t third = (all + 2) / 3;
  for (const auto& [first, size] :
       {std::pair<std::size_t, std::size_t>{0, all}, {0, third}, {all - third, third}}) {
    double offset = 0;
    for (std::size_t index = first; index < first + size; ++index) {
      offset += train.members[index].position - train.line.at(train.members[index].slot);
    }
    train.score = joint_score(train, offset / static_cast<double>(size), evidence);
    if (train.score > threshold_) return true;
  }
  return false;
}

// The score of the best run of slots. All slots on a straight line count, since the threshold does
// not allow for picking them by their light.
double Lock::joint_score(const Train& train, double offset, Evidence& evidence) {
  double best = 0;
  std::vector<double> sums{0};
  auto member = train.members.begin();
  for (int slot = member->slot; member != train.members.end(); ++slot) {
    const double own = deviate(evidence.symbols(train.line.at(slot) + offset));
    const bool is_member = member->slot == slot;
    sums.push_back(sums.back() + (is_member ? own : std::min(own, 0.0)));
    if (is_member) ++member;
    for (std::size_t begin = 0; begin + 2 < sums.size(); ++begin) {
      const auto slots = static_cast<double>(sums.size() - 1 - begin);
      best = std::max(best, (sums.back() - sums[begin]) / std::sqrt(slots));
    }
  }
  return best;
}

double Lock::deviate(const std::vector<std::uint32_t>& counts) {
  std::uint64_t on = 0;
  std::uint64_t off = 0;
  for (std::size_t symbol = 0; symbol < counts.size(); ++symbol) {
    (preamble_.values()[symbol] != 0 ? on : off) += counts[symbol];
  }
  // A single frame is seldom far into the tail, so the saddlepoint approximation is enough.
  const auto tail = [&](int chosen, std::uint64_t sum) {
    const double smooth = std::numeric_limits<double>::infinity();
    return std::min(tail_.deviate(counts, chosen, sum, smooth), best_deviate_);
  };
  const int ones = preamble_.ones();
  return tail(ones, on) - tail(preamble_.length() - ones, off);
}

}  // namespace photonsync::repeat
