// The public interface of the receivers: one call at a time, and nothing lost if it throws.
#include "photonsync/detector.hpp"

#include <limits>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "receive/pulses/pulse_receiver.hpp"
#include "receive/slot_receiver.hpp"

namespace photonsync {

namespace {

std::unique_ptr<Receiver> receiver_for(const Preamble& preamble, const DetectorSettings& settings,
                                       const Link& link) {
  if (preamble.modulation().is_on_off())
    return std::make_unique<SlotReceiver>(preamble, settings, link);
  return std::make_unique<pulses::PulseReceiver>(preamble, settings, link);
}

}  // namespace

struct Detector::State {
  explicit State(std::unique_ptr<Receiver> active) : receiver(std::move(active)) {}

  Receiver& idle() const {
    require(!busy, "the detector", "in the middle of a call",
            "left alone by signal handlers and progress functions until that call returns");
    return *receiver;
  }
  // A new receiver with the same arguments.
  std::unique_ptr<Receiver> fresh() const {
    const Receiver& active = idle();
    return receiver_for(active.preamble, active.settings, active.given);
  }

  // Runs one call, and returns the frames that are ready.
  template <typename Work>
  std::vector<Frame> call(const Work& work) {
    struct Turn {
      State& state;
      ~Turn() { state.busy = false; }
    };
    Receiver& active = idle();
    busy = true;
    const Turn turn{*this};
    work(active);
    return std::exchange(active.out.frames, {});
  }
  template <typename Work>
  std::vector<Frame> take(bool tagged, const Work& work) {
    return call([&](Receiver& active) {
      if (active.out.finished)
        throw std::invalid_argument("the detector has finished; reset it to take more");
      require(tagged == active.takes_tags(), "the input", tagged ? "time tags" : "counts",
              tagged ? "counts, which this detector was made for"
                     : "time tags, which this detector was made for");
      work(active);
    });
  }

  std::unique_ptr<Receiver> receiver;
  bool busy = false;
};

Detector::Detector(const Preamble& preamble, const DetectorSettings& settings, const Link& link)
    : state_(std::make_unique<State>(receiver_for(preamble, settings, link))) {}

Detector::Detector(const Detector& other)
    : state_(std::make_unique<State>(other.state_->idle().copy())) {}

Detector& Detector::operator=(const Detector& other) {
  state_->idle();
  if (this != &other) state_->receiver = other.state_->idle().copy();
  return *this;
}

Detector::~Detector() = default;

template <typename Count>
std::vector<Frame> Detector::push(const Count* counts, std::size_t size, const Progress& progress) {
  std::size_t done = 0;
  const Receiver::Poll poll = [&] { report(progress, done, size); };
  return state_->take(false, [&](Receiver& active) {
    active.out.blocks.trim();
    active.push(counts, size, done, poll);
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
  return state_->take(true, [&](Receiver& active) {
    active.out.blocks.trim();
    active.push_tags(tags, channels, size, done, poll);
  });
}

std::vector<Frame> Detector::advance(std::int64_t tick, const Progress& progress) {
  return state_->take(
      true, [&](Receiver& active) { active.advance(tick, [&] { report(progress, 0, 0); }); });
}

std::vector<Frame> Detector::finish(const Progress& progress) {
  return state_->call([&](Receiver& active) { active.finish([&] { report(progress, 0, 0); }); });
}

std::vector<BitBlock> Detector::take_bits() { return state_->idle().out.blocks.take(); }

DetectorStatus Detector::status() { return state_->idle().take_status(); }

void Detector::reset() { state_->receiver = state_->fresh(); }

void Detector::restart() {
  std::unique_ptr<Receiver> next = state_->fresh();
  next->learn_from(*state_->receiver);
  next->out.blocks.wanted = state_->receiver->out.blocks.wanted;
  state_->receiver = std::move(next);
}

double Detector::threshold() const { return state_->receiver->threshold(); }

double Detector::delay() const {
  const Receiver& active = *state_->receiver;
  return active.settings.open_ended ? std::numeric_limits<double>::infinity() : active.delay();
}

DetectorSummary Detector::summary() const { return state_->idle().summary(); }

std::string Detector::save() const { return state_->idle().save(); }

void Detector::restore(std::string_view saved) {
  std::unique_ptr<Receiver> next = state_->fresh();
  next->load(saved);
  state_->receiver = std::move(next);
}

}  // namespace photonsync
