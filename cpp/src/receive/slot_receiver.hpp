// The receiver for on-off keying. It runs the input through the stages, and again through new ones
// when more is learned of the link.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "receive/input/count_input.hpp"
#include "receive/input/tag_input.hpp"
#include "receive/learn/channel_searches.hpp"
#include "receive/receiver.hpp"
#include "receive/snapshot/snapshot.hpp"
#include "receive/stages.hpp"

namespace photonsync {

inline std::int64_t whole_groups(std::int64_t cells) {
  return std::max<std::int64_t>(cells, 0) / cells_per_group * cells_per_group;
}

/// Positions are in cells.
class SlotReceiver final : public Receiver {
 public:
  SlotReceiver(const Preamble& bits, const DetectorSettings& wanted, const Link& assumed);
  std::unique_ptr<Receiver> copy() const override { return std::make_unique<SlotReceiver>(*this); }

  void push(Counts values, std::size_t size, std::size_t& done, const Poll& poll) override;
  void push_tags(const std::int64_t* ticks, const std::uint8_t* channels, std::size_t size,
                 std::size_t& done, const Poll& poll) override;
  void advance(std::int64_t tick, const Poll& poll) override;
  void finish(const Poll& poll) override;

  double threshold() const override { return rule.threshold; }
  double delay() const override;
  std::string save() const override;
  void load(std::string_view bytes) override;

 private:
  /// Two threads meet after so many cells, which are about a millisecond's work.
  static constexpr std::int64_t shared_cells = 1 << 16;

  Taken taken() const override;
  void describe(DetectorSummary& summary) const override;
  const learn::Learner::Memory& learned() const override { return learner.memory; }
  void adopt(const learn::Learner::Memory& memory) override;

  std::int64_t scanned() const { return stages.scanner.cells_seen(); }
  Setup setup() const { return setup_of(preamble, settings, given); }
  /// Works through the input as far as it is known.
  void catch_up(const Poll& poll);
  /// The same within a push. While more follows, two threads may lag behind it.
  void keep_up(bool more_follows, const Poll& poll);
  /// Takes some of the tags, at least one, and returns how many.
  std::size_t take_tags(const std::int64_t* ticks, const std::uint8_t* channels, std::size_t size,
                        const Poll& poll);
  template <typename Use>
  auto with_input(const Use& use) {
    if (takes_tags()) return use(tags);
    return use(counts);
  }
  std::int64_t cells_ready() const {
    return takes_tags() ? tags.cells_ready() : counts.cells_ready();
  }
  /// search() is scan() and then hand_on(). scan() searches the next block of cells, up to `cell`,
  /// and may run beside read_waiting(). hand_on() passes its results to the reader.
  void search(std::int64_t cell);
  void scan(std::int64_t cell);
  void hand_on();
  /// Whether the search and the reader are now independent, so that they can run in parallel.
  bool can_share_work() const {
    return settings.threads > 1 && learner.memory.finished && !learner.memory.due &&
           by_channel.empty() && !stages.repeats && !settings.known_start;
  }
  /// Searches up to `cell` on another thread, while this one reads the frames found before. The
  /// other thread then reads every second one of them, if they have payloads of one window.
  void search_while_reading(std::int64_t cell, const Poll& poll);
  /// Queues the frame at the settings' `known_start`, if they have one.
  void expect_frame(double at_cell_0);
  void read_frames(const Poll& poll);
  /// Returns false if the link has changed meanwhile.
  bool read_waiting(const Poll& poll);
  void forget();
  /// The waiting frames from number `first` on that begin before `cell`. It returns nothing until
  /// all of them are known and their light has arrived.
  std::optional<std::vector<Sighting>> frames_before(std::int64_t cell, std::size_t first) const;
  /// Makes the first waiting frame the open one.
  void take_frame(OpenFrame opened, const Activity& activity);
  /// Gives out what is certain of the open frame.
  void give();
  void step(std::int64_t cell, const Poll& poll);
  /// Runs on through darkness, to `cell` and then until every frame is out.
  void drain(std::int64_t cell, const Poll& poll);
  /// The first cell of input that a stage may still read.
  std::int64_t first_needed() const;

  void search_channels(std::int64_t cell);
  void feed_learner(const Sighting& sighting, const Frame* frame);
  /// Fits the link if that is due, and returns whether it changed. If so, the search goes back to
  /// the last frame that the learner took.
  bool update_link(const Poll& poll);
  std::int64_t replayed_from(std::int64_t lag) const;

  ScoreRule rule;
  Stages stages;
  learn::Learner learner;
  learn::ChannelSearches by_channel;
  CountInput counts;
  TagInput tags;
  std::int64_t kept_from = 0;
  std::vector<Sighting> sighted;  ///< found by scan(), and kept until hand_on()
  /// At the last hand_on(): the cells scanned, and the earliest lag of any later sighting.
  std::int64_t handed_cells = 0, handed_lag = 0;
  std::vector<Sighting> waiting;  ///< for the light of their payload
  std::optional<OpenFrame> open;  ///< the frame before those
  DetectorTotals totals;
  FrameChecks checks;
  bool revised = false;  ///< whether the link has changed since it was made or restored
};

}  // namespace photonsync
