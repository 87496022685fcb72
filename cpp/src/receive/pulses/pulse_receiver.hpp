// The receiver for symbols of one pulse each. It works on the photons, and skips empty slots.
//
//   photon tape → nominator → examiner → train, if there is a period → symbol reader
//
// The search takes whole blocks of ticks, and all else happens between blocks. So the frames do not
// depend on how the input is cut.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "receive/acquire/score/score_trace.hpp"
#include "receive/pulses/photon_tape.hpp"
#include "receive/pulses/pulse_examiner.hpp"
#include "receive/pulses/symbol_payload.hpp"
#include "receive/pulses/train.hpp"
#include "receive/receiver.hpp"

namespace photonsync::pulses {

/// How far the receiver has got. With the tape and the train's memory, it is all of its state.
struct Position {
  std::int64_t block = 0;       ///< the next to be searched
  std::vector<Marker> latest;   ///< the last that was found, while a better one may overlap it
  std::vector<Marker> waiting;  ///< frames, in order
  std::vector<Marker> last;     ///< the last that was opened
  std::vector<OpenPulses> open;
  learn::Learner::Memory learning;  ///< holds no light: each frame is fitted at once
  double fitted_symbols = 0;
  StrayLight stray;

  std::uint64_t frames = 0, in_trains = 0, cut = 0, rejected = 0;
  ScoreTrace trace;  ///< of evidence, by slots
  std::vector<std::uint64_t> first_preamble;
};

class PulseReceiver final : public Receiver {
 public:
  PulseReceiver(const Preamble& bits, const DetectorSettings& wanted, const Link& assumed);
  std::unique_ptr<Receiver> copy() const override { return std::make_unique<PulseReceiver>(*this); }

  void push(Counts counts, std::size_t size, std::size_t& done, const Poll& poll) override;
  void push_tags(const std::int64_t* tags, const std::uint8_t* channels, std::size_t size,
                 std::size_t& done, const Poll& poll) override;
  void advance(std::int64_t tag, const Poll& poll) override;
  void finish(const Poll& poll) override;

  double threshold() const override { return std::sqrt(2 * sure_); }
  double delay() const override;
  std::string save() const override;
  void load(std::string_view bytes) override;

 private:
  static constexpr std::size_t most_at_once = 8192;

  /// The stages that depend on the link, and are rebuilt when it changes.
  struct Stages {
    Stages(const Layout& layout, const Link& own, double bin, double range, double sure);

    Link link;  ///< behind the input
    SymbolReader reader;
    Nominator nominator;
    Examiner examiner;
  };

  Taken taken() const override;
  void describe(DetectorSummary& seen) const override;
  const learn::Learner::Memory& learned() const override { return at_.learning; }
  void adopt(const learn::Learner::Memory& memory) override;

  const Link& link() const { return at_.learning.estimate.link; }
  double steps() const { return tape_.steps(); }
  std::int64_t ticks_in(double slots) const { return std::llround(slots * steps()); }
  /// The search of a block reads this many slots beyond it.
  double search_reach() const;
  /// The tick up to which the search of the blocks before this one has read.
  std::int64_t horizon(std::int64_t block) const;
  /// The most slots by which a frame can be reported after the search has passed it.
  double search_delay() const;
  void use_link(const Link& next);
  void route();
  void catch_up(const Poll& poll);

  void load_for_search(std::int64_t tick, model::Range wanted);
  Marker look(std::int64_t tick, const Guess& guess, model::Levels levels);
  void seek_delays(std::int64_t tick, double length);
  void search();
  void consider(const Marker& found);
  /// Hands on the latest marker and the train's frames, if the search has passed them.
  void settle(const Marker& now, bool last);
  void hand_on_latest();
  void follow_train(const Marker& until, bool last);
  Train::Look train_look();
  void accept(const Marker& marker);
  bool is_cut(const Marker& marker) const;
  void forget();

  Marker examined_again(const Marker& marker, double reach, double period_reach);
  Marker at_own_rate(const Marker& marker);
  /// Reads the windows whose light and later frames are known, or with `last` all.
  void read_frames(bool last, const Poll& poll);
  PayloadLimits limits_of(const Reading& reading) const;
  /// Fits the link to a frame. Returns whether it changed, so that the frame must be read again.
  bool update_link(const Reading& reading, bool is_first, const Poll& poll);
  void begin_frame(OpenPulses& open);
  void give(OpenPulses& open, bool last);

  PhotonTape tape_;
  Layout layout_;
  double range_;  // of the slots' length, as a share
  double sure_;   // nats
  Stages stages_;
  std::optional<Train> train_;
  std::int64_t block_ticks_ = 1;
  Position at_;

  Channels routed_;
  ChannelMap map_;
  std::vector<double> weights_;  // of each detector's photons in the search
  model::FramePhotons light_;
};

}  // namespace photonsync::pulses
