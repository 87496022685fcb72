// How a SlotReceiver shares a long push between two threads.
#include <future>
#include <utility>

#include "receive/slot_receiver.hpp"

namespace photonsync {
namespace {

constexpr double most_shared_chips = 1 << 19;  // more would not stay in the cache

// A frame that is read apart from the receiver, which takes it afterwards.
struct FrameJob {
  Sighting sighting;
  std::vector<Sighting> later;
  OpenFrame opened{};
  FrameChecks checks{};
  Activity activity{};
};

}  // namespace

void SlotReceiver::keep_up(bool more_follows, const Poll& poll) {
  if (!can_share_work()) return catch_up(poll);
  const std::int64_t cell = whole_groups(cells_ready());
  const auto unsearched = static_cast<double>(cell - scanned());
  const bool is_round =
      unsearched >= shared_cells ||
      (!takes_tags() && unsearched * settings.chips >= most_shared_chips * cells_per_symbol);
  const auto next_round = [&] {
    search_while_reading(std::min(cell, scanned() + shared_cells), poll);
  };
  if (is_round) next_round();
  if (more_follows && cell - scanned() < shared_cells) return;
  // Two more rounds empty the pipeline: the first ends the search, and the second reads its frames.
  for (int round = 0; round < 2 && waiting.size() > 2 && settings.payload > 0; ++round)
    next_round();
  catch_up(poll);
}

void SlotReceiver::search_while_reading(std::int64_t cell, const Poll& poll) {
  FrameReader& reader = stages.reader;
  const learn::LinkEstimate& estimate = learner.estimate();
  std::vector<FrameJob> jobs;
  const bool alternates = settings.payload > 0 && reader.has_one_window() && !open &&
                          totals.frames >= tuning::frames_to_learn;
  for (std::size_t index = 0; alternates && index < waiting.size(); ++index) {
    auto later = frames_before(waiting[index].lag + reader.after(), index + 1);
    if (!later) break;
    jobs.push_back({reader.on_clock(waiting[index], {estimate.stretch, estimate.stretch_std}),
                    std::move(*later)});
  }
  std::optional<FrameReader>& second = stages.second_reader;
  if (!second) second = reader;
  second->memory.payload = reader.memory.other_payload;
  const auto read_jobs = [&](FrameReader& own, std::size_t first) {
    for (std::size_t index = first; index < jobs.size(); index += 2) {
      FrameJob& job = jobs[index];
      job.opened = with_input([&](auto& input) {
        return own.open(input, job.sighting, job.later, job.checks, job.activity);
      });
    }
  };

  struct HandOn {
    SlotReceiver& receiver;
    ~HandOn() { receiver.hand_on(); }
  };
  {
    const HandOn at_exit{*this};
    // The future waits for its thread, even if `poll` throws.
    std::future<void> other = std::async(std::launch::async | std::launch::deferred, [&] {
      while (scanned() < cell) scan(cell);
      read_jobs(*second, 1);
    });
    read_jobs(reader, 0);
    if (!alternates) read_waiting(poll);
    other.get();
  }
  // Taking each frame swaps the two, as if it had just been read.
  if (alternates) reader.memory.other_payload = second->memory.payload;
  for (FrameJob& job : jobs) {
    checks.add(job.checks);
    take_frame(std::move(job.opened), job.activity);
  }
  forget();
  poll();
}

}  // namespace photonsync
