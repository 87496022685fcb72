// The public face of the receivers: one call at a time, and nothing lost if it throws.
#include "photonsync/detector.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>
#include <variant>

#include "base/require.hpp"
#include "receive/diagnostics/summary.hpp"
#include "receive/pulses/pulse_receiver.hpp"
#include "receive/receiver.hpp"

namespace photonsync {

// The receiver for on-off keying, with the verbs of that for pulses.
struct OnOffReceiver : Receiver {
  using Receiver::Receiver;

  template <typename Count>
  void push(const Count* values, std::size_t size, std::size_t& done, const Poll& poll) {
    struct Loan {
      CountInput& input;
      ~Loan() { input.keep(); }
    };
    const Loan loan{counts};
    // About a block of cells at a time, so that the counts are summed while still in the cache.
    const auto chunk_size = static_cast<std::size_t>(
        std::min(settings.chips * Scanner::block / cells_per_symbol, 65536.0));
    while (done < size) {
      const std::size_t first = std::exchange(done, std::min(done + chunk_size, size));
      counts.append(values, size, first, done);
      catch_up(poll);
    }
  }
  void push_tags(const std::int64_t* ticks, const std::uint8_t* channels, std::size_t size,
                 std::size_t& done, const Poll& poll) {
    tags.check_order(ticks, size);
    while (done < size) {
      done += take_tags(ticks + done, channels ? channels + done : nullptr, size - done, poll);
      catch_up(poll);
    }
  }
  void advance(std::int64_t tick, const Poll& poll) {
    tags.advance(tick);
    catch_up(poll);
  }
  void learn_from(const OnOffReceiver& other) {
    learn::Learner::Memory memory;
    memory.lesson = other.learner.lesson();
    memory.finished = true;
    adopt(memory);
  }

  double threshold() const { return rule.threshold; }
  double delay() const {
    const auto cells = static_cast<double>(stages.delay());
    return std::ceil(cells / cells_per_symbol * given.period() +
                     std::abs(stages.reader.path_delay()) + tags.map().longest_delay + 3);
  }
  DetectorSummary summary() const { return summarize(*this); }
  DetectorStatus status_since_last() { return take_status(*this); }
  std::string save() const { return write_snapshot(snapshot()); }
  void load(std::string_view saved) { restore(read_snapshot(saved, setup())); }
};

using AnyReceiver = std::variant<OnOffReceiver, pulses::Receiver>;

namespace {

AnyReceiver receiver_for(const Preamble& preamble, const DetectorSettings& settings,
                         const Link& link) {
  if (preamble.modulation().is_on_off())
    return AnyReceiver(std::in_place_type<OnOffReceiver>, preamble, settings, link);
  return AnyReceiver(std::in_place_type<pulses::Receiver>, preamble, settings, link);
}

}  // namespace

struct Detector::State {
  State(const Preamble& preamble, const DetectorSettings& settings, const Link& link)
      : receiver(receiver_for(preamble, settings, link)) {}

  State& idle() {
    require(!busy, "the detector", "in the middle of a call",
            "left alone by signal handlers and progress functions until that call returns");
    return *this;
  }
  template <typename Use>
  auto with(const Use& use) {
    return std::visit(use, receiver);
  }
  // One made with the same arguments.
  std::unique_ptr<State> fresh() {
    return idle().with([](const auto& own) {
      return std::make_unique<State>(own.preamble, own.settings, own.given);
    });
  }

  // Runs one call, and returns the frames that are ready.
  template <typename Work>
  std::vector<Frame> call(const Work& work) {
    struct Turn {
      State& state;
      ~Turn() { state.busy = false; }
    };
    idle().busy = true;
    const Turn turn{*this};
    return with([&](auto& own) {
      work(own);
      return std::exchange(own.frames, {});
    });
  }
  template <typename Work>
  std::vector<Frame> take(bool tagged, const Work& work) {
    return call([&](auto& own) {
      if (own.finished)
        throw std::invalid_argument("the detector has finished; reset it to take more");
      require(tagged == own.takes_tags(), "the input", tagged ? "time tags" : "counts",
              tagged ? "counts, which this detector was made for"
                     : "time tags, which this detector was made for");
      work(own);
    });
  }

  AnyReceiver receiver;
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
  std::size_t done = 0;
  const Receiver::Poll poll = [&] { report(progress, done, size); };
  return state_->take(false, [&](auto& own) {
    own.blocks.trim();
    own.push(counts, size, done, poll);
  });
}

template std::vector<Frame> Detector::push(const std::uint8_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint16_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint32_t*, std::size_t, const Progress&);
template std::vector<Frame> Detector::push(const std::uint64_t*, std::size_t, const Progress&);

std::vector<Frame> Detector::push_tags(const std::int64_t* tags, const std::uint8_t* channels,
                                       std::size_t size, const Progress& progress) {
  std::size_t done = 0;
  const Receiver::Poll poll = [&] { report(progress, done, size); };
  return state_->take(true, [&](auto& own) {
    own.blocks.trim();
    own.push_tags(tags, channels, size, done, poll);
  });
}

std::vector<Frame> Detector::advance(std::int64_t tick, const Progress& progress) {
  return state_->take(true, [&](auto& own) { own.advance(tick, [&] { report(progress, 0, 0); }); });
}

std::vector<Frame> Detector::finish(const Progress& progress) {
  return state_->call([&](auto& own) { own.finish([&] { report(progress, 0, 0); }); });
}

std::vector<BitBlock> Detector::take_bits() {
  return state_->idle().with([](auto& own) { return own.blocks.take(); });
}

DetectorStatus Detector::status() {
  return state_->idle().with([](auto& own) { return own.status_since_last(); });
}

void Detector::reset() { state_ = state_->fresh(); }

void Detector::restart() {
  std::unique_ptr<State> next = state_->fresh();
  state_->with([&](const auto& old) {
    auto& own = std::get<std::decay_t<decltype(old)>>(next->receiver);
    own.learn_from(old);
    own.blocks.wanted = old.blocks.wanted;
  });
  state_ = std::move(next);
}

double Detector::threshold() const {
  return state_->with([](const auto& own) { return own.threshold(); });
}

double Detector::delay() const {
  return state_->with([](const auto& own) {
    return own.settings.open_ended ? std::numeric_limits<double>::infinity() : own.delay();
  });
}

DetectorSummary Detector::summary() const {
  return state_->idle().with([](const auto& own) { return own.summary(); });
}

std::string Detector::save() const {
  return state_->idle().with([](const auto& own) { return own.save(); });
}

void Detector::restore(std::string_view saved) {
  std::unique_ptr<State> next = state_->fresh();
  next->with([&](auto& own) { own.load(saved); });
  state_ = std::move(next);
}

}  // namespace photonsync
