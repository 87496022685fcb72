#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <mutex>

#include "base/require.hpp"
#include "base/workers.hpp"
#include "photonsync/simulate_receiver.hpp"
#include "simulate/receiver_run.hpp"

namespace photonsync {
namespace {

void add(const Reception& frame, ReceiverTally& tally) {
  if (std::isnan(frame.error)) {
    ++tally.lost;
  } else {
    tally.timing.add(frame.error, frame.std);
  }
  tally.false_frames += frame.false_frames;
  tally.bits += frame.bits;
  tally.bit_errors += frame.bit_errors;
  tally.bit_error_squares.add(static_cast<double>(frame.bit_errors * frame.bit_errors));
  tally.perfect_clock_errors += frame.perfect_clock_errors;
}

}  // namespace

ReceiverTally& ReceiverTally::operator+=(const ReceiverTally& other) {
  timing += other.timing;
  lost += other.lost;
  false_frames += other.false_frames;
  bits += other.bits;
  bit_errors += other.bit_errors;
  bit_error_squares += other.bit_error_squares;
  perfect_clock_errors += other.perfect_clock_errors;
  return *this;
}

ReceiverSimulation simulate_receiver(const ReceiverExperiment& experiment, const Trials& trials,
                                     const Progress& progress) {
  require(trials.count <= 1'000'000'000'000'000, "trials", trials.count, "at most 1e15");
  require(trials.threads >= 1 && trials.threads <= 4096, "threads", trials.threads,
          "from 1 to 4096");
  require(trials.bins >= 0, "bins", trials.bins, "0 or more");
  require(!trials.moments && !trials.correlations, "moments or correlations", "set",
          "left out: the receiver keeps no correlation");

  const ReceiverRun blank(experiment);
  ReceiverSimulation result;
  result.histogram.resize(static_cast<std::size_t>(trials.bins));
  result.errors.resize(trials.errors ? static_cast<std::size_t>(trials.count) : 0);
  const auto bits =
      static_cast<std::size_t>(experiment.payload * experiment.preamble.modulation().bits());
  if (experiment.data) result.llr.resize(static_cast<std::size_t>(trials.count) * bits);
  if (trials.count == 0) return result;

  const std::uint64_t size = experiment.frames_per_run();
  const std::uint64_t end = trials.first + trials.count;
  const std::uint64_t end_run = (end + size - 1) / size;
  std::atomic<std::uint64_t> next_run{trials.first / size};
  std::atomic<std::uint64_t> done{0};
  std::mutex merging;
  const auto merge = [&](std::uint64_t first, const std::vector<Reception>& frames) {
    ReceiverTally part;
    const std::lock_guard<std::mutex> lock(merging);
    for (std::uint64_t trial = std::max(first, trials.first); trial < std::min(first + size, end);
         ++trial) {
      const Reception& frame = frames[static_cast<std::size_t>(trial - first)];
      add(frame, part);
      if (trials.errors)
        result.errors[static_cast<std::size_t>(trial - trials.first)] = frame.error;
      if (experiment.data) {
        std::copy(frame.llr.begin(), frame.llr.end(),
                  result.llr.data() + static_cast<std::size_t>(trial - trials.first) * bits);
      }
      if (trials.bins > 0 && frame.found()) {
        const auto bin = static_cast<int>((frame.error + 0.5) * trials.bins);
        ++result.histogram[static_cast<std::size_t>(std::min(bin, trials.bins - 1))];
      }
    }
    result.tally += part;
    done += part.trials();
  };
  run_on_threads(
      std::min(end_run - next_run, static_cast<std::uint64_t>(trials.threads)),
      [&](const Progress& poll) {
        ReceiverRun runner = blank;
        for (std::uint64_t run = 0; (run = next_run++) < end_run;) {
          merge(run * size, runner.run(run, poll));
        }
      },
      [&] { report(progress, done, trials.count); });
  return result;
}

}  // namespace photonsync
