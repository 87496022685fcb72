#pragma once

#include <array>
#include <cstdint>

#include "model/slots.hpp"
#include "receive/acquire/aligner.hpp"
#include "receive/acquire/rivals.hpp"
#include "receive/acquire/sighting.hpp"

namespace photonsync {

/// What a nominee turned out to be.
struct Finding {
  enum class Kind {
    noise,     ///< far below the threshold
    faint,     ///< just below it
    misfit,    ///< above it, but idle or payload explains it better
    miswired,  ///< the preamble, with its bits clearly inverted or reversed
    cut,       ///< the preamble, hanging over an end of the input
    frame,
  };
  Kind kind = Kind::noise;
  Alignment at;
  double score = 0;
  std::array<double, miswiring_kinds> miswired_lead{};  ///< see Rivals::Verdict
  /// Whether the window holds idle, and whether it would be rejected on a link that sends idle.
  bool idle = false;
  bool fails_if_idle = false;
  /// The symbol length measured from the frame's edges, over the link's, and its variance.
  double edge_stretch = 1;
  double edge_stretch_variance = 0;
  /// Whether that is significantly outside the range searched, and whether `at` now uses it.
  bool off_rate = false;
  bool realigned = false;

  /// Whether a preamble is here, so that no frame can overlap it.
  bool occupies() const { return kind >= Kind::miswired; }
};

/// Decides what one nominee is, from the light around it alone.
class Examiner {
 public:
  struct Ends {
    /// A frame still counts as whole if it passes an end of the input by this many cells.
    std::int64_t overhang;
    /// Whether the recording may be longer than its extent, as it is with time tags.
    bool open;

    /// Whether a preamble on the cells from `first` to before `last` was recorded whole.
    bool hold(const model::Slots& preamble, const Extent& extent, std::int64_t first,
              std::int64_t last, const model::Levels& levels) const;
  };

  Examiner(const model::Slots& preamble, const ScoreRule& rule, const Ends& ends);

  Finding examine(const RecentLight& light, const Nominee& nominee);
  Sighting sighting(const Finding& finding) const;

  /// The most by which a finding's start can differ from its nominee's lag, in cells.
  std::int64_t lag_error() const { return lag_error_; }
  /// How many cells before that lag, and after it, the light is read.
  std::int64_t look_back() const { return lag_error_ + longest_span_; }
  std::int64_t look_ahead() const { return lag_error_ + 2 * longest_span_; }

 private:
  Finding examine_as_counted(const RecentLight& light, const Nominee& nominee);
  Rivals::Verdict judge_best_shift(const RecentLight& light, Alignment& at);
  void measure_rate(const RecentLight& light, Rivals::Verdict& verdict, Finding& finding);
  bool whole(const Extent& extent, const Alignment& at, const model::Levels& levels) const;

  model::Slots preamble_;
  ScoreRule rule_;
  Ends ends_;
  std::int64_t most_shift_;  // in symbols
  std::int64_t lag_error_;
  std::int64_t longest_span_;
  Aligner aligner_;
  Rivals rivals_;
};

}  // namespace photonsync
