#include "receive/pulses/train.hpp"

#include <algorithm>
#include <cmath>

#include "receive/tuning.hpp"

namespace photonsync::pulses {
namespace {

constexpr int most_periods_between_seeds = 4;
constexpr std::size_t places_ahead = 3;  // that a decision waits for
constexpr std::size_t most_places = 16;
constexpr double anchor_nats = 5;    // nats, for a frame to steer the train
constexpr double start_error = 0.2;  // slots, at most, between two such frames
// The rate of a crystal that warms up changes by less than this in a period.
constexpr double rate_change = 2e-6;

}  // namespace

Train::Train(const Layout& layout, double period, double slot, double range, double steps,
             double sure)
    : span_(layout.span),
      slots_(layout.slots),
      period_(period),
      slot_(slot),
      range_(range),
      steps_(steps),
      sure_(sure) {}

void Train::add(Marker seed, const Look& look) {
  const double nominal = period_ * slot_;
  std::vector<Marker>& seeds = memory.seeds;
  seeds.erase(seeds.begin(), std::find_if(seeds.begin(), seeds.end(), [&](const Marker& each) {
                return slots_between(each, seed, steps_) <
                       (most_periods_between_seeds + 0.5) * nominal;
              }));
  seed.train_evidence = seed.evidence;
  for (const Marker& earlier : seeds) {
    const double apart = slots_between(earlier, seed, steps_);
    const double periods = std::round(apart / nominal);
    const double reach = periods * nominal * range_ + 1;
    if (periods < 1 || std::abs(apart - periods * nominal) > reach) continue;
    // Correct the evidence for the number of alignments and periods that were tried.
    const double tried = std::max(2 * reach / slots_, 1.0) * periods * (periods + 1);
    const double together = earlier.train_evidence + seed.evidence - std::log(tried);
    if (together <= seed.train_evidence) continue;
    seed.train_evidence = together;
    seed.spacing = apart / periods;
  }
  seeds.push_back(seed);
  if (seed.spacing == 0 || seed.train_evidence < sure_) return;
  if (!is_steady()) begin(seed, look);
}

Marker Train::look_at(const Marker& anchor, std::int64_t periods, const Look& look) const {
  const double ahead = anchor.middle + static_cast<double>(periods) * anchor.spacing;
  const std::int64_t ticks = std::llround(ahead * steps_);
  const double reach =
      0.5 + std::abs(static_cast<double>(periods)) * (0.25 + rate_change * period_);
  const double slot = anchor.spacing / period_;
  Marker place =
      look(anchor.tick + ticks,
           {ahead - static_cast<double>(ticks) / steps_, std::min(reach, span_ / 4.0), slot, 0},
           {anchor.lit, anchor.dark});
  place.train_evidence -= std::log(2 * reach);
  place.period_std = std::min(std::max(start_error / period_, rate_change), range_);
  return place;
}

bool Train::move_anchor(Marker& anchor, const Marker& place, std::int64_t periods) {
  if (place.train_evidence < anchor_nats) return false;
  // The mean of the frames so far, and later of about the last four.
  const double gain = 1.0 / static_cast<double>(std::min<std::int64_t>(++memory.anchors, 4));
  const double spacing = slots_between(anchor, place, steps_) / static_cast<double>(periods);
  anchor.spacing += gain * (spacing - anchor.spacing);
  anchor.lit += gain * (place.lit - anchor.lit);
  anchor.dark += gain * (place.dark - anchor.dark);
  anchor.tick = place.tick;
  anchor.middle = place.middle;
  return true;
}

void Train::begin(const Marker& seed, const Look& look) {
  memory.anchors = 1;
  memory.decided = memory.since_anchor = 0;
  memory.places = {look_at(seed, 0, look)};
  Marker anchor = seed;
  for (std::int64_t back = 1, since = 1; back <= look_back; ++back, ++since) {
    memory.places.insert(memory.places.begin(), look_at(anchor, -since, look));
    if (move_anchor(anchor, memory.places.front(), -since)) since = 0;
  }
  anchor.tick = seed.tick;
  anchor.middle = seed.middle;
  memory.anchor = anchor;
}

// The forward-backward algorithm, on two states: the train runs or does not.
std::vector<double> Train::chances() const {
  const std::size_t size = memory.places.size();
  const double change = tuning::train_stops;
  const auto step = [&](double odds) {
    return (odds * (1 - change) + change) / (odds * change + 1 - change);
  };
  std::vector<double> with_frame(size), running(size), found(size);
  double odds = 0;
  for (std::size_t place = 0; place < size; ++place) {
    with_frame[place] =
        (1 - tuning::train_gaps) * std::exp(std::min(memory.places[place].train_evidence, 100.0));
    running[place] = odds = step(odds) * (with_frame[place] + tuning::train_gaps);
  }
  double later = 1;
  for (std::size_t place = size; place-- > 0;) {
    const double own = with_frame[place] + tuning::train_gaps;
    odds = running[place] * later;
    found[place] = odds / (1 + odds) * with_frame[place] / own;
    later = step(later * own);
  }
  return found;
}

void Train::decide(std::size_t places, std::vector<Marker>& frames) {
  const std::vector<double> found = chances();
  for (; static_cast<std::size_t>(memory.decided) < places; ++memory.decided) {
    const auto place = static_cast<std::size_t>(memory.decided);
    if (found[place] < tuning::sure_of_frame) continue;
    frames.push_back(memory.places[place]);
    frames.back().spacing = memory.anchor.spacing;
    memory.false_frames += 1 - found[place];
  }
}

void Train::follow(const Marker& now, bool last, const Look& look, std::vector<Marker>& frames) {
  std::vector<Marker>& places = memory.places;
  while (running()) {
    if (places.size() > places_ahead) decide(places.size() - places_ahead, frames);
    const std::int64_t periods = memory.since_anchor + 1;
    const bool is_due = slots_between(memory.anchor, now, steps_) >
                        static_cast<double>(periods) * memory.anchor.spacing;
    if (periods > look_back || (last && !is_due)) {
      decide(places.size(), frames);
      places.clear();
    }
    if (!is_due || !running()) return;
    places.push_back(look_at(memory.anchor, periods, look));
    memory.since_anchor = move_anchor(memory.anchor, places.back(), periods) ? 0 : periods;
    if (places.size() <= most_places) continue;
    places.erase(places.begin());
    --memory.decided;
  }
}

}  // namespace photonsync::pulses
