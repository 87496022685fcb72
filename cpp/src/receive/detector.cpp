// The receiver's stages, wired together:
//
//   input → scanner → finder → repeat finder, if there is a period → (wait for the payload)
//   → frame reader
#include "photonsync/detector.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "receive/acquire/finder.hpp"
#include "receive/acquire/repeat/repeat_finder.hpp"
#include "receive/acquire/score/scanner.hpp"
#include "receive/acquire/score/threshold.hpp"
#include "receive/frame_reader.hpp"
#include "receive/input/count_input.hpp"
#include "receive/input/tag_input.hpp"
#include "receive/snapshot/snapshot.hpp"

namespace photonsync {
namespace {

using Poll = std::function<void()>;

// A shorter payload tells less about the clock than a few preambles do.
constexpr std::int64_t least_payload_to_follow_clock = 256;

DetectorSettings checked(const DetectorSettings& settings, const Link& link) {
  link.validate();
  require(settings.chips >= 1 && settings.chips <= 1e5, "chips", settings.chips,
          "from 1 to 100000 a symbol");
  require(settings.ticks == 0 || (settings.ticks >= 1 && settings.ticks <= 1e18),
          "the number of ticks in a symbol", settings.ticks,
          "from 1 to 1e18; check the unit and the symbol rate");
  require(std::isfinite(settings.tick_phase), "tick_phase", settings.tick_phase, "finite");
  require(settings.payload >= 0 && settings.payload <= 10'000'000, "payload", settings.payload,
          "from 0 to 10000000 symbols");
  require(settings.period >= 0, "period", settings.period, "a number of symbols, or 0 for none");
  return settings;
}

std::int64_t whole_groups(std::int64_t cells) { return cells / cells_per_group * cells_per_group; }

}  // namespace

struct Detector::State {
  State(const Preamble& bits, const DetectorSettings& wanted, const Link& assumed)
      : preamble(bits),
        slots(model::slots_of(bits)),
        settings(checked(wanted, assumed)),
        link(assumed),
        rule(score_rule(slots, settings, link)),
        reader(preamble, settings, link),
        scanner(make_scanner()),
        finder(slots, rule, ends(), settings.remember_idle),
        repeats(repeat_finder()),
        counts(settings.chips, link.period()),
        tags(std::max(settings.ticks, 1.0), settings.tick_phase, link.period(), gap(),
             link.detectors.size()) {
    if (!repeats && !reachable(slots, rule)) refuse_false_alarm(slots, settings, link);
  }

  Scanner make_scanner() const {
    if (settings.period > 0)
      return {slots, RepeatFinder::range(settings), RepeatFinder::lane_spacing(slots)};
    // Rates this far apart leave the ends of a frame at most a quarter of a symbol out of line.
    return {slots, rule.stretch_range(), 1.0 / slots.length()};
  }
  Examiner::Ends ends() const {
    return {std::llround((0.5 + reader.path_delay()) * cells_per_symbol), takes_tags()};
  }
  std::optional<RepeatFinder> repeat_finder() const {
    if (settings.period == 0) return std::nullopt;
    return RepeatFinder(slots, settings,
                        {rule.threshold, finder.delay() + finder.doubt(), reader.preamble_reach(),
                         ends(), feigned_drift()},
                        scanner);
  }
  // A path's tail delays an edge by more after a run of ones, which can look like a slow drift.
  double feigned_drift() const { return std::abs(reader.path_delay()) / (2 * preamble.length()); }

  bool takes_tags() const { return settings.ticks > 0; }
  std::int64_t span() const { return cells_per_symbol * preamble.length(); }
  std::int64_t scanned() const { return scanner.cells_seen(); }
  Setup setup() const { return {preamble.bits(), settings, link.clock_ppm}; }

  // A frame is out before this many cells have followed its lag.
  std::int64_t delay() const {
    const std::int64_t sighted = repeats ? repeats->delay() : finder.delay() + finder.doubt();
    return std::max(sighted + scanner.overhang(), reader.after() + cells_per_group);
  }
  // Darkness longer than this, between tags, can be skipped.
  std::int64_t gap() const {
    return std::max(delay() + reader.before(), repeats ? repeats->memory() : 0) + cells_per_group;
  }
  // The first cell of input that a stage may still read. A restored detector scans again from a
  // whole group, and a tick or a slot reaches a few cells back.
  std::int64_t first_needed() const {
    const std::int64_t lag = waiting.empty() ? finder.earliest_lag() : waiting.front().lag;
    std::int64_t searched = finder.first_needed();
    if (repeats) searched = std::min(searched, repeats->first_needed());
    return std::min(searched - 3 * cells_per_group - scanner.overhang(), lag - reader.before());
  }

  void expect(bool tagged) const {
    if (finished) throw std::invalid_argument("the detector has finished; reset it to take more");
    require(tagged == takes_tags(), "the input", tagged ? "time tags" : "counts",
            tagged ? "counts, which this detector was made for"
                   : "time tags, which this detector was made for");
  }

  template <typename Use>
  void with_input(const Use& use) {
    if (takes_tags()) {
      use(tags);
    } else {
      use(counts);
    }
  }

  // Takes the next block of cells, or those up to `cell`, through the search.
  void search(std::int64_t cell) {
    const std::int64_t size = std::min(cell - scanned(), Scanner::block);
    with_input([&](auto& input) {
      input.fill(scanned(), size, scanner.cells());
      scanner.scan(size);
      if (repeats) repeats->feed(scanner);
      finder.feed(scanner, input, repeats ? repeats->position.alone : waiting);
    });
    scanner.forget_before(finder.first_needed() - cells_per_group);
    totals.photons += scanner.photons();
    totals.saturated |= scanner.saturated();
  }

  void read_frames(const Poll& poll) {
    with_input([&](auto& input) {
      if (repeats) {
        const auto timer = [&](std::int64_t lag, double stretch) {
          return reader.middle(input, lag, stretch);
        };
        repeats->decide(input, finder.position.extent, timer, poll, waiting);
      }
      while (!waiting.empty() && (finished || scanned() >= waiting[0].lag + reader.after())) {
        frames.push_back(reader.read(input, waiting.front(), poll, checks));
        waiting.erase(waiting.begin());
        ++totals.frames;
      }
      kept_from = std::max(kept_from, first_needed());
      input.forget_before(kept_from);
    });
  }

  void run_until(std::int64_t cell, const Poll& poll) {
    if (repeats) read_frames(poll);  // those that an interruption left
    for (cell = whole_groups(cell); scanned() < cell; poll()) {
      search(cell);
      read_frames(poll);
    }
  }

  // Runs on through darkness, to `cell` and then until every frame is out.
  void drain(std::int64_t cell, const Poll& poll) {
    run_until(cell, poll);
    const auto blocks_left = [&] {
      return repeats && finished && !repeats->finished(finder.position.extent);
    };
    while (!finder.settled() || !waiting.empty() || blocks_left()) {
      run_until(scanned() + cells_per_group, poll);
    }
  }

  void open_run(std::int64_t tag, const Poll& poll) {
    if (!tags.empty()) {
      tags.advance(tag);  // so that no earlier tag can follow an interruption
      // The new run must lie clear of the light that the search looks back on. Other rates and
      // blocks of periods count from cell 0, so for them it must not depend on how far advance()
      // has run into the gap.
      const std::int64_t dark = settings.rate_tolerance > 0 || repeats ? gap() : finder.delay();
      drain(tags.last_cell() + dark + cells_per_group, poll);
    }
    finder.position.jump_cell = scanned();
    finder.position.jump_position = tags.open_run(tag, scanned());
    if (tags.empty()) finder.position.extent.begin = tags.opening_cell();
  }

  Snapshot snapshot() {
    Snapshot saved;
    saved.setup = setup();
    saved.scanned = scanned();
    saved.finished = finished;
    saved.search = finder.position;
    saved.totals = totals;
    saved.search_totals = finder.totals;
    if (repeats) saved.repeats = repeats->position;
    saved.checks = checks;
    saved.reader = reader.memory;
    saved.waiting = waiting;
    saved.unreturned = frames;
    saved.kept_from = kept_from;
    saved.counts = counts.recent();
    saved.tags = tags.recent();
    return saved;
  }

  // Of a new State.
  void restore(const Snapshot& saved) {
    counts.restore(saved.counts);
    tags.restore(saved.tags);
    finished = saved.finished;
    if (finished) tags.close();
    kept_from = std::max(saved.kept_from, takes_tags() ? saved.kept_from : counts.first_cell());
    finder.position = saved.search;
    waiting = saved.waiting;
    frames = saved.unreturned;

    const std::int64_t first = whole_groups(std::max<std::int64_t>(finder.first_needed(), 0));
    const bool tags_can_follow = tags.empty() || finished || tags.in_gap();
    require_intact(saved.scanned - first <= 3 * finder.delay() + scanner.overhang() &&
                   (tags_can_follow || saved.scanned <= tags.cells_ready()));
    // The reader asks for three symbols more than it needs.
    const std::int64_t lag = waiting.empty() ? saved.search.decided : waiting.front().lag;
    require(kept_from <= std::max<std::int64_t>(lag - reader.before() + 3 * cells_per_symbol, 0),
            "the saved detector", "of a link that looks back less far than this one",
            "restored with the link that it was made with");

    std::int64_t from = std::max<std::int64_t>(first - 2 * cells_per_group, 0);
    if (repeats) from = repeats->restore(saved.repeats, from, saved.scanned);
    scanner.seek(from);
    if (repeats) repeats->seek(scanner);
    tags.seek(from);
    while (scanned() < saved.scanned) search(saved.scanned);
    totals = saved.totals;
    finder.totals = saved.search_totals;
    checks = saved.checks;
    reader.memory = saved.reader;
  }

  State& idle() {
    require(!busy, "the detector", "in the middle of a call",
            "left alone by signal handlers and progress functions until that call returns");
    return *this;
  }

  // Runs one call, and returns the frames that are ready.
  template <typename Work>
  std::vector<Frame> call(const Work& work) {
    struct Turn {
      State& state;
      ~Turn() {
        state.counts.keep();
        state.busy = false;
      }
    };
    idle().busy = true;
    const Turn turn{*this};
    work();
    return std::exchange(frames, {});
  }

  Preamble preamble;
  model::Slots slots;
  DetectorSettings settings;
  Link link;
  ScoreRule rule;
  FrameReader reader;
  Scanner scanner;
  Finder finder;
  std::optional<RepeatFinder> repeats;
  CountInput counts;
  TagInput tags;
  std::int64_t kept_from = 0;
  std::vector<Sighting> waiting;  // for the light of their payload
  std::vector<Frame> frames;      // not yet returned
  DetectorTotals totals;
  FrameChecks checks;
  bool finished = false;
  bool busy = false;
};

Detector::Detector(const Preamble& preamble, const DetectorSettings& settings, const Link& link)
    : state_(std::make_unique<State>(preamble, settings, link)) {}

Detector::Detector(const Detector& other) : state_(std::make_unique<State>(other.state_->idle())) {}

Detector& Detector::operator=(const Detector& other) {
  state_->idle();
  if (this != &other) state_ = std::make_unique<State>(other.state_->idle());
  return *this;
}

Detector::~Detector() = default;

template <typename Count>
std::vector<Frame> Detector::push(const Count* counts, std::size_t size, const Progress& progress) {
  State& state = *state_;
  // About a block of cells at a time, so that the counts are summed while still in the cache.
  const auto chunk_size = static_cast<std::size_t>(
      std::min(state.settings.chips * Scanner::block / cells_per_symbol, 65536.0));
  std::size_t done = 0;
  const Poll poll = [&] { report(progress, done, size); };
  return state.call([&] {
    state.expect(false);
    while (done < size) {
      const std::size_t first = std::exchange(done, std::min(done + chunk_size, size));
      state.counts.append(counts, size, first, done);
      state.run_until(state.counts.cells_ready(), poll);
    }
  });
}

template std::vector<Frame> Detector::push(const std::uint8_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint16_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint32_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint64_t*, std::size_t, const Progress&);

std::vector<Frame> Detector::push_tags(const std::int64_t* tags, const std::uint8_t* channels,
                                       std::size_t size, const Progress& progress) {
  State& state = *state_;
  std::size_t done = 0;
  const Poll poll = [&] { report(progress, done, size); };
  return state.call([&] {
    state.expect(true);
    state.tags.check_order(tags, size);
    while (done < size) {
      if (state.tags.opens_run(tags[done])) state.open_run(tags[done], poll);
      done += state.tags.append(tags + done, channels ? channels + done : nullptr, size - done);
      state.run_until(state.tags.cells_ready(), poll);
    }
  });
}

std::vector<Frame> Detector::advance(std::int64_t tick, const Progress& progress) {
  State& state = *state_;
  return state.call([&] {
    state.expect(true);
    state.tags.advance(tick);
    state.run_until(state.tags.cells_ready(), [&] { report(progress, 0, 0); });
  });
}

std::vector<Frame> Detector::finish(const Progress& progress) {
  State& state = *state_;
  const Poll poll = [&] { report(progress, 0, 0); };
  return state.call([&] {
    const std::int64_t end =
        state.takes_tags() ? state.tags.cells_ready() : state.counts.cells_ready();
    state.run_until(end, poll);
    state.finished = true;
    state.finder.position.extent.end = end;
    state.tags.close();
    state.drain(end + 2 * state.span() + state.scanner.overhang() + 3 * cells_per_group, poll);
  });
}

void Detector::reset() {
  const State& state = state_->idle();
  state_ = std::make_unique<State>(state.preamble, state.settings, state.link);
}

double Detector::threshold() const { return state_->rule.threshold; }

double Detector::delay() const {
  const State& state = *state_;
  const auto cells = static_cast<double>(state.delay());
  return std::ceil(cells / cells_per_symbol * state.link.period() + state.reader.path_delay() + 3);
}

DetectorSummary Detector::summary() const {
  const State& state = state_->idle();
  const SearchTotals& search = state.finder.totals;
  DetectorSummary summary;
  summary.symbols = state.takes_tags() ? state.tags.symbols() : state.counts.symbols();
  summary.photons = state.takes_tags() ? state.tags.photons() : state.totals.photons;
  summary.frames = state.totals.frames;
  summary.expected_false_frames = state.settings.false_alarm * summary.symbols +
                                  (state.repeats ? state.repeats->position.doubt : 0);
  summary.cut = search.cut;
  summary.rejected = search.rejected;
  summary.saturated = state.totals.saturated;
  summary.link_mismatch = state.checks.contradict(state.link);
  summary.unmatched_channels = state.tags.unmatched_channels();
  for (const float square : search.trace.values) {
    summary.trace.push_back(std::sqrt(square));
    summary.best_score = std::max(summary.best_score, std::sqrt(static_cast<double>(square)));
  }
  summary.trace_step = search.trace.step / cells_per_symbol * state.link.period();
  summary.first_preamble = state.checks.first_preamble;

  Miswiring miswiring = search.check.miswiring();
  if (state.repeats) {
    const RepeatPosition& trains = state.repeats->position;
    if (miswiring == miswirings && trains.frames_in_trains == 0) {
      miswiring = static_cast<Miswiring>(trains.miswiring);
    }
    summary.best_score = std::max(summary.best_score, trains.best_score);
    summary.off_period = state.repeats->off_period(state.finder.position.extent) ||
                         state.reader.memory.spacing.plain();
  }
  summary.inverted_bits = miswiring == inverted_bits || miswiring == inverted_and_reversed_bits;
  summary.reversed_bits = miswiring == reversed_bits || miswiring == inverted_and_reversed_bits;
  const DetectorSettings& settings = state.settings;
  const bool clock_is_followed =
      settings.payload >= least_payload_to_follow_clock || settings.period > 0;
  const double stretch =
      search.check.better_stretch(clock_is_followed, state.rule.stretch_range(),
                                  state.feigned_drift(), state.preamble.length());
  if (stretch != 1) summary.better_clock_ppm = (stretch * state.link.period() - 1) * 1e6;
  return summary;
}

std::string Detector::save() const { return write_snapshot(state_->idle().snapshot()); }

void Detector::restore(std::string_view saved) {
  const State& old = state_->idle();
  auto state = std::make_unique<State>(old.preamble, old.settings, old.link);
  state->restore(read_snapshot(saved, state->setup()));
  state_ = std::move(state);
}

}  // namespace photonsync
