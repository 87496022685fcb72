// The public face of the Receiver: one call at a time, and nothing lost if it throws.
#include "photonsync/detector.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "receive/diagnostics/summary.hpp"
#include "receive/receiver.hpp"

namespace photonsync {

struct Detector::State : Receiver {
  using Receiver::Receiver;

  void expect(bool tagged) const {
    if (finished) throw std::invalid_argument("the detector has finished; reset it to take more");
    require(tagged == takes_tags(), "the input", tagged ? "time tags" : "counts",
            tagged ? "counts, which this detector was made for"
                   : "time tags, which this detector was made for");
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
  const Receiver::Poll poll = [&] { report(progress, done, size); };
  return state.call([&] {
    state.expect(false);
    state.blocks.trim();
    while (done < size) {
      const std::size_t first = std::exchange(done, std::min(done + chunk_size, size));
      state.counts.append(counts, size, first, done);
      state.catch_up(poll);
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
  const Receiver::Poll poll = [&] { report(progress, done, size); };
  return state.call([&] {
    state.expect(true);
    state.tags.check_order(tags, size);
    state.blocks.trim();
    while (done < size) {
      done += state.take_tags(tags + done, channels ? channels + done : nullptr, size - done, poll);
      state.catch_up(poll);
    }
  });
}

std::vector<Frame> Detector::advance(std::int64_t tick, const Progress& progress) {
  State& state = *state_;
  return state.call([&] {
    state.expect(true);
    state.tags.advance(tick);
    state.catch_up([&] { report(progress, 0, 0); });
  });
}

std::vector<Frame> Detector::finish(const Progress& progress) {
  State& state = *state_;
  return state.call([&] { state.finish([&] { report(progress, 0, 0); }); });
}

std::vector<BitBlock> Detector::take_bits() { return state_->idle().blocks.take(); }

DetectorStatus Detector::status() { return take_status(state_->idle()); }

void Detector::reset() {
  const State& state = state_->idle();
  state_ = std::make_unique<State>(state.preamble, state.settings, state.given);
}

void Detector::restart() {
  learn::Learner::Memory memory;
  memory.lesson = state_->idle().learner.lesson();
  memory.finished = true;
  const bool bits_wanted = state_->blocks.wanted;
  reset();
  state_->adopt(memory);
  state_->blocks.wanted = bits_wanted;
}

double Detector::threshold() const { return state_->rule.threshold; }

double Detector::delay() const {
  const State& state = *state_;
  if (state.settings.open_ended) return std::numeric_limits<double>::infinity();
  const auto cells = static_cast<double>(state.stages.delay());
  return std::ceil(cells / cells_per_symbol * state.given.period() +
                   std::abs(state.stages.reader.path_delay()) + state.tags.map().longest_delay + 3);
}

DetectorSummary Detector::summary() const { return summarize(state_->idle()); }

std::string Detector::save() const { return write_snapshot(state_->idle().snapshot()); }

void Detector::restore(std::string_view saved) {
  const State& old = state_->idle();
  auto state = std::make_unique<State>(old.preamble, old.settings, old.given);
  state->restore(read_snapshot(saved, state->setup()));
  state_ = std::move(state);
}

}  // namespace photonsync
