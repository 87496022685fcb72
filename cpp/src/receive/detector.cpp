#include "photonsync/detector.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "receive/acquire/finder.hpp"
#include "receive/frame_reader.hpp"
#include "receive/input/count_input.hpp"
#include "receive/input/tag_input.hpp"
#include "receive/snapshot/archive.hpp"

namespace photonsync {
namespace {

constexpr int saved_format = 1;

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
  return settings;
}

double reachable_threshold(const Preamble& preamble, double false_alarm) {
  const double threshold = score_threshold(preamble, false_alarm);
  const double perfect = std::sqrt(preamble.length() - 1) * (1 - 1e-3);
  if (threshold < perfect) return threshold;
  const double level = least_false_alarm(preamble, perfect);
  std::ostringstream message;
  message << "false_alarm is " << false_alarm << ", but this preamble of " << preamble.length()
          << " symbols is too short or too plain to be told from other light that surely. ";
  if (std::isfinite(level)) {
    message << "The lowest level that it can reach, in bright light, is " << level
            << "; raise false_alarm to that or more, or use a longer preamble";
  } else {
    message << "It can reach no level; use a longer preamble with both on and off symbols";
  }
  throw std::invalid_argument(message.str());
}

std::int64_t whole_groups(std::int64_t cells) { return cells / cells_per_group * cells_per_group; }

// Tells whether a saved state belongs to a detector like this one.
std::uint64_t identify(const Preamble& preamble, const DetectorSettings& settings,
                       const Link& link) {
  Archive<false> fields;
  fields(saved_format, settings.chips, settings.ticks, settings.tick_phase, settings.false_alarm,
         link.clock_ppm, settings.payload, settings.estimator, settings.ties);
  for (const int bit : preamble.bits()) fields(bit);
  return checksum(fields.bytes());
}

}  // namespace

struct Detector::State {
  State(const Preamble& bits, const DetectorSettings& wanted, const Link& assumed)
      : preamble(bits),
        settings(checked(wanted, assumed)),
        link(assumed),
        threshold(reachable_threshold(preamble, settings.false_alarm)),
        reader(preamble, settings, link),
        finder(preamble, {threshold, std::llround((0.5 + reader.path_delay()) * cells_per_symbol),
                          takes_tags()}),
        counts(settings.chips, link.period()),
        tags(std::max(settings.ticks, 1.0), settings.tick_phase, link.period(),
             delay() + reader.before() + cells_per_group, link.detectors.size()) {}

  bool takes_tags() const { return settings.ticks > 0; }
  std::int64_t span() const { return cells_per_symbol * preamble.length(); }
  std::int64_t fed() const { return finder.scanner().cells_seen(); }

  // In cells after a frame's lag.
  std::int64_t delay() const {
    return std::max(finder.delay(), finder.doubt() + reader.after() + cells_per_group);
  }

  void expect(bool tagged) const {
    if (finished) throw std::invalid_argument("the detector has finished; reset it to take more");
    require(tagged == takes_tags(), "the input", tagged ? "time tags" : "counts",
            tagged ? "counts, which this detector was made for"
                   : "time tags, which this detector was made for");
  }

  template <typename Input>
  void feed(Input& input, std::int64_t size) {
    input.fill(fed(), size, finder.cells());
    finder.feed(size, sightings);
    auto waiting = sightings.begin();
    for (; waiting != sightings.end(); ++waiting) {
      if (!finished && fed() < waiting->lags[0] + finder.doubt() + reader.after()) break;
      frames.push_back(reader.read(input, *waiting));
      ++frames_found;
    }
    sightings.erase(sightings.begin(), waiting);
    const std::int64_t earliest =
        sightings.empty() ? finder.earliest_lag() : sightings.front().lags[0] - finder.doubt();
    input.forget_before(earliest - reader.before());
  }

  template <typename Input, typename Report>
  void feed_until(Input& input, std::int64_t cell, const Report& report) {
    for (cell = whole_groups(cell); fed() < cell; report()) {
      feed(input, std::min(cell - fed(), Scanner::block));
    }
  }

  // Feeds darkness until every frame that has light before `cell` is out.
  template <typename Input, typename Report>
  void drain(Input& input, std::int64_t cell, const Report& report) {
    feed_until(input, cell + span() + 2 * cells_per_symbol + cells_per_group, report);
    while (!finder.settled() || !sightings.empty()) {
      feed_until(input, fed() + cells_per_group, report);
    }
  }

  template <typename Report>
  void open_run(std::int64_t tag, const Report& report) {
    // The new run must also lie clear of where the input's beginning affects the search.
    if (!tags.empty()) drain(tags, std::max(tags.last_cell(), span() + cells_per_symbol), report);
    finder.jump_to(tags.open_run(tag, fed()));
    if (tags.empty()) finder.extent().begin = tags.opening_cell();
  }

  std::vector<Frame> take_frames() { return std::exchange(frames, {}); }

  template <typename Archive>
  void archive(Archive& archive) {
    archive(reader, finder, counts, tags, sightings, frames_found, finished);
    std::uint64_t unreturned = frames.size();
    archive(unreturned);
    frames.resize(static_cast<std::size_t>(unreturned));
    for (Frame& frame : frames) {
      archive(frame.reference, frame.offset, frame.start, frame.std, frame.signal, frame.background,
              frame.score, frame.payload);
    }
  }

  Preamble preamble;
  DetectorSettings settings;
  Link link;
  double threshold;
  FrameReader reader;
  Finder finder;
  CountInput counts;
  TagInput tags;
  std::vector<Sighting> sightings;  // waiting for the light of their payload
  std::vector<Frame> frames;        // not yet returned
  std::uint64_t frames_found = 0;
  bool finished = false;
};

Detector::Detector(const Preamble& preamble, const DetectorSettings& settings, const Link& link)
    : state_(std::make_unique<State>(preamble, settings, link)) {}

Detector::Detector(const Detector& other) : state_(std::make_unique<State>(*other.state_)) {}

Detector& Detector::operator=(const Detector& other) {
  if (this != &other) state_ = std::make_unique<State>(*other.state_);
  return *this;
}

Detector::~Detector() = default;

template <typename Count>
std::vector<Frame> Detector::push(const Count* counts, std::size_t size, const Progress& progress) {
  State& state = *state_;
  state.expect(false);
  // About a block of cells at a time, so that the counts are summed while still in the cache.
  const auto helping = static_cast<std::size_t>(
      std::min(state.settings.chips * Scanner::block / cells_per_symbol, 65536.0));
  try {
    for (std::size_t done = 0; done < size;) {
      const std::size_t first = std::exchange(done, std::min(done + helping, size));
      state.counts.append(counts, size, first, done);
      state.feed_until(state.counts, state.counts.cells_ready(),
                       [&] { report(progress, done, size); });
    }
  } catch (...) {
    state.counts.keep();
    throw;
  }
  state.counts.keep();
  return state.take_frames();
}

template std::vector<Frame> Detector::push(const std::uint8_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint16_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint32_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint64_t*, std::size_t, const Progress&);

std::vector<Frame> Detector::push_tags(const std::int64_t* tags, const std::uint8_t* channels,
                                       std::size_t size, const Progress& progress) {
  State& state = *state_;
  state.expect(true);
  state.tags.check_order(tags, size);
  std::size_t done = 0;
  const auto tell = [&] { report(progress, done, size); };
  while (done < size) {
    if (state.tags.opens_run(tags[done])) state.open_run(tags[done], tell);
    done += state.tags.append(tags + done, channels ? channels + done : nullptr, size - done);
    state.feed_until(state.tags, state.tags.cells_ready(), tell);
  }
  return state.take_frames();
}

std::vector<Frame> Detector::advance(std::int64_t tick, const Progress& progress) {
  State& state = *state_;
  state.expect(true);
  state.tags.advance(tick);
  state.feed_until(state.tags, state.tags.cells_ready(), [&] { report(progress, 0, 0); });
  return state.take_frames();
}

std::vector<Frame> Detector::finish(const Progress& progress) {
  State& state = *state_;
  const auto close = [&](auto& input) {
    const auto tell = [&] { report(progress, 0, 0); };
    const std::int64_t end = input.cells_ready();
    state.feed_until(input, end, tell);
    state.finished = true;
    state.finder.extent().end = end;
    state.tags.close();
    state.drain(input, end, tell);
  };
  if (state.takes_tags()) {
    close(state.tags);
  } else {
    close(state.counts);
  }
  return state.take_frames();
}

void Detector::reset() {
  state_ = std::make_unique<State>(state_->preamble, state_->settings, state_->link);
}

double Detector::threshold() const { return state_->threshold; }

double Detector::delay() const {
  const State& state = *state_;
  const double cells = static_cast<double>(state.delay() + state.finder.doubt());
  return std::ceil(cells / cells_per_symbol * state.link.period() + state.reader.path_delay() + 3);
}

DetectorSummary Detector::summary() const {
  const State& state = *state_;
  DetectorSummary summary;
  summary.symbols = state.takes_tags() ? state.tags.symbols() : state.counts.symbols();
  summary.photons = state.takes_tags() ? state.tags.photons() : state.finder.scanner().photons();
  summary.frames = state.frames_found;
  summary.cut = state.finder.cut();
  summary.rejected = state.finder.rejected();
  summary.saturated = state.finder.scanner().saturated();
  summary.link_mismatch = state.reader.link_mismatch();
  summary.unmatched_channels = state.tags.unmatched_channels();
  for (const float square : state.finder.trace().values()) {
    summary.trace.push_back(std::sqrt(square));
    summary.best_score = std::max(summary.best_score, std::sqrt(static_cast<double>(square)));
  }
  summary.trace_step = state.finder.trace().step() / cells_per_symbol * state.link.period();
  summary.first_preamble = state.reader.first_preamble();
  return summary;
}

std::string Detector::save() const {
  Archive<false> body;
  body(*state_);
  std::uint64_t seal =
      identify(state_->preamble, state_->settings, state_->link) ^ checksum(body.bytes());
  body(seal);
  return body.bytes();
}

void Detector::restore(std::string_view saved) {
  std::uint64_t seal = 0;
  const std::string_view body = saved.substr(0, saved.size() - std::min(saved.size(), sizeof seal));
  Archive<true>(saved.substr(body.size()))(seal);
  require(seal == (identify(state_->preamble, state_->settings, state_->link) ^ checksum(body)),
          "the saved detector", "damaged or of another kind",
          "one with the same settings, saved by this or an earlier release");
  auto state = std::make_unique<State>(state_->preamble, state_->settings, state_->link);
  Archive<true>{body}(*state);
  state_ = std::move(state);
}

}  // namespace photonsync
