#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "photonsync/estimator.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "photonsync/ties.hpp"

namespace photonsync {

struct DetectorSettings {
  /// Chips a slot, from 1 to 100,000 and not necessarily whole. On time tags, only the
  /// `correlation` estimator uses them.
  double chips = 100;
  /// Ticks of the tagger in a symbol, 1 or more, to take time tags; 0 to take chip counts.
  double ticks = 0;
  /// Ticks from a symbol boundary of the capture's clock to tag 0. Chips are laid from there.
  double tick_phase = 0;
  Estimator estimator = Estimator::bayes;
  /// The tie rule of the `correlation` estimator.
  Ties ties = Ties::middle;
  /// An upper limit on the chance of a false frame in a symbol of input.
  double false_alarm = 1e-9;
  /// How many symbols after each preamble to follow the clock through and turn into bits. A payload
  /// stops sooner at the next frame.
  std::int64_t payload = 0;
  /// How far the symbol rate may be from the link's, as a share of it: from 0 to 0.05.
  double rate_tolerance = 0;
  /// Symbols from one frame's start to the next, if frames repeat; otherwise 0. Frames are then
  /// found together, however faint each is, and come out up to about 25 periods late.
  double period = 0;
  /// Whether idle 1010... that was seen lately makes a frame need more light. Without that,
  /// `false_alarm` does not hold where short runs of idle alternate with data.
  bool remember_idle = true;
  /// Whether to learn, from the first frames, the impairments that the link leaves out. Only the
  /// `bayes` estimator does.
  bool learn = true;
  /// Whether a payload ends with its light or at the next frame, however long that takes. `payload`
  /// is then the most symbols that a frame holds, and Detector::take_bits() gives them all.
  bool open_ended = false;
  /// Whether each payload was scrambled. The sequence is then taken off its bits and soft bits.
  bool scramble = false;
  /// For a test pattern, whose next bits serve as the preamble. The only frame then begins about so
  /// many symbols after the first tag or count, and none is searched for. It cannot be saved.
  std::optional<double> known_start{};
  /// The share of a payload's on-off symbols that are lit. The levels are fitted by it.
  double lit_share = 0.5;
  /// With 2 or more, two threads share the work of a long push, and give the same frames.
  /// It does not apply to pulse position, or with a `period`.
  int threads = 1;
};

/// A frame starts `offset` symbols after chip or tick `reference`. The two are kept apart because
/// one double cannot hold a long capture's clock to a fraction of a symbol.
struct Frame {
  std::int64_t reference = 0;
  double offset = 0;
  double start = 0;  ///< the two together, in symbols from the first count or from tick 0
  double std = 0;    ///< the standard deviation of the start, in symbols
  double signal = 0;
  double background = 0;
  double score = 0;
  /// Photons in each symbol after the preamble, between the tracked boundaries; fewer than asked
  /// for if the input ended or the next frame began first.
  std::vector<std::uint64_t> payload;
  /// How much longer the frame's symbols are than those of the settings, in parts per million, and
  /// the standard deviation of that. Both are NaN where the clock was not measured.
  double clock_ppm = std::numeric_limits<double>::quiet_NaN();
  double clock_ppm_std = std::numeric_limits<double>::quiet_NaN();
  /// Whether the symbol boundaries were lost in the payload, so that its bits may have slipped.
  bool clock_lost = false;
  /// The soft bit ln P(0)/P(1), and the likelier bit, of each symbol in `payload`.
  std::vector<float> llr{};
  std::vector<std::uint8_t> bits{};
  /// How many symbols later the tracked boundaries lie than a clock without error would put them,
  /// at up to 1,025 evenly spaced places from the beginning of `payload` to its end.
  std::vector<float> clock_phase{};
  /// How many of the preamble's symbols the light surely contradicts, flashes aside. It is 0 for
  /// nearly every true frame, and more for payload that merely resembles the preamble.
  std::int64_t mismatches = 0;
  /// How many more symbols an open-ended payload had than the frame holds.
  std::int64_t overflow = 0;
  /// With pulse position: the likeliest slot of each symbol in `payload`, and a row for each with
  /// ln P(light | dark)/P(light | pulse) of its signal slots. `llr` and `bits` then have an entry
  /// for each of a symbol's bits.
  std::vector<std::uint8_t> symbols{};
  std::vector<float> slot_llr{};
};

/// Soft bits in a row, from one payload.
struct BitBlock {
  std::uint64_t frame = 0;  ///< which frame's, counted from 0
  std::int64_t offset = 0;  ///< how many bits of its payload came before
  std::vector<float> llr;
  /// Those in each on-off symbol, after a `known_start`. Otherwise it is empty.
  std::vector<std::uint64_t> photons{};
};

/// The latest stretch of input alone. What it did not show is NaN.
struct DetectorStatus {
  double symbols = 0;
  std::uint64_t photons = 0;
  std::uint64_t frames = 0;
  bool locked = false;  ///< whether it had a frame, or light in a payload
  double signal = 0;
  double background = 0;
  double clock_ppm = 0;
  double clock_ppm_std = 0;
  double ber = 0;  ///< the share of the payloads' bits that are wrong, by their soft values
};

/// What a detector has seen so far.
struct DetectorSummary {
  double symbols = 0;  ///< of input; for tags, from the first one
  std::uint64_t photons = 0;
  std::uint64_t frames = 0;
  std::uint64_t cut = 0;       ///< preambles left out because an end of the input cuts them
  std::uint64_t rejected = 0;  ///< stretches that scored highly but do not fit the preamble's bits
  /// Peaks of on-off keying that took a close look, which is slow. It is not saved.
  std::uint64_t weighed = 0;
  /// How many of the frames may be false, on average: `false_alarm` for each symbol, and with a
  /// period, the frames that may stand in an empty place of a train, or beside their true one.
  double expected_false_frames = 0;
  double best_score = 0;
  bool saturated = false;           ///< a symbol held more photons than the search can weigh
  bool link_mismatch = false;       ///< the frames plainly do not fit the link (`bayes` only)
  bool unmatched_channels = false;  ///< channel numbers could not be paired with Link::detectors
  /// The highest score in each stretch of `trace_step` symbols; at most 2,048 of them.
  std::vector<float> trace;
  double trace_step = 0;
  /// Photons in each symbol of the first frame's preamble.
  std::vector<std::uint64_t> first_preamble;
  /// Whether the light plainly fits the preamble better with its bits inverted, reversed, or both.
  /// A frame that shows this by itself is left out, and counts as rejected.
  bool inverted_bits = false;
  bool reversed_bits = false;
  /// The clock error that the preambles plainly show, if it is outside what the settings allow for
  /// and large enough to bias the starts. Otherwise NaN.
  double better_clock_ppm = std::numeric_limits<double>::quiet_NaN();
  /// Whether most frames are not the settings' `period` apart, and so were only found one by one.
  bool off_period = false;
  /// The link that frames are read on: the one given, with what has been learned. If anything has,
  /// its rates and its clock error are measured too.
  Link link;
  bool learned = false;
  bool revised = false;   ///< whether any frame was read on another link
  bool learning = false;  ///< whether more frames may still change it
  /// Channels that have tags, but no signal or no detector in the link, and so are left out.
  std::vector<int> unused_channels;
  std::uint64_t bits = 0;          ///< of all payloads
  std::uint64_t dropped_bits = 0;  ///< those that were gone before take_bits() was first called
};

/// The streaming receiver: finds each frame in endless input, once, and times it. The frames do not
/// depend on how the input is cut into pushes, and memory does not grow with the input.
///
/// Bad input throws std::invalid_argument and leaves the detector as it was. A throw from
/// `progress` leaves it having taken only part of the push; frames found meanwhile come with the
/// next call. A `progress` that itself uses the detector is refused.
class Detector {
 public:
  /// Of `link`, only the impairments are used: the rates come from each frame. Those that it leaves
  /// out are learned.
  explicit Detector(const Preamble& preamble, const DetectorSettings& settings = {},
                    const Link& link = {});
  Detector(const Detector& other);
  Detector& operator=(const Detector& other);
  ~Detector();

  /// Takes the next counts, of an unsigned type of 8 to 64 bits, and returns the frames that are
  /// now certain, in order.
  template <typename Count>
  std::vector<Frame> push(const Count* counts, std::size_t size, const Progress& progress = {});
  /// Likewise for time tags, which must never fall. `channels` may be null.
  std::vector<Frame> push_tags(const std::int64_t* tags, const std::uint8_t* channels,
                               std::size_t size, const Progress& progress = {});
  /// Says that no more tags will come before `tick`, so that frames need not wait for one.
  std::vector<Frame> advance(std::int64_t tick, const Progress& progress = {});
  /// Ends the input and returns the remaining frames. Only reset() lets the detector take more.
  std::vector<Frame> finish(const Progress& progress = {});
  /// The soft bits that were decided since the last call, in order. They do not wait for the end of
  /// their payload. Before the first call, a push keeps only the latest million or so of the
  /// earlier ones.
  std::vector<BitBlock> take_bits();
  /// What has come and been read since the last call.
  DetectorStatus status();
  void reset();
  /// Like reset(), but keeps what has been learned of the link, and learns no more. It serves to
  /// read a recording again, so that its first frames gain too.
  void restart();

  /// The score that a frame must pass.
  double threshold() const;
  /// A frame is returned before the input has run this many symbols past its start. That is
  /// infinite for open-ended payloads.
  double delay() const;
  DetectorSummary summary() const;

  /// The state in mid-stream, for a detector made with the same arguments, in this or any later
  /// release. restore() refuses other bytes, and then leaves the detector as it was.
  std::string save() const;
  void restore(std::string_view saved);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The score that keeps false frames under `false_alarm` a symbol. No light can score above
/// sqrt(length - 1), so a threshold at or over that cannot be reached.
double score_threshold(const Preamble& preamble, double false_alarm);
/// The least `false_alarm` at which `score` passes, or infinity if it passes at none up to 1.
double least_false_alarm(const Preamble& preamble, double score);

}  // namespace photonsync
