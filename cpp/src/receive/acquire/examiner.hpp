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
    miswired,  ///< the preamble, plainly with its bits inverted or reversed
    cut,       ///< the preamble, hanging over an end of the input
    frame,
  };
  Kind kind = Kind::noise;
  Alignment at;
  double score = 0;
  std::array<double, miswirings> miswired_lead{};  ///< see Rivals::Verdict
  /// Whether the window holds idle, and whether the finding would not stand on a link that idles.
  bool idle = false;
  bool doubtful = false;
  /// The length of a frame's symbols over the link's, as its own edges give it, and the variance.
  double own_stretch = 1;
  double own_stretch_variance = 0;
  /// Whether that is plainly outside the range searched, and whether `at` has been moved to it.
  bool off_rate = false;
  bool realigned = false;

  /// Whether a preamble is here, so that no frame can overlap it.
  bool occupies() const { return kind >= Kind::miswired; }
};

/// Decides what one nominee is, from the light around it alone.
class Examiner {
 public:
  struct Ends {
    /// The cells by which a frame may hang over an end of the input and still be whole.
    std::int64_t overhang;
    /// Whether the input may reach further than its extent says, as it does around time tags.
    bool open;

    /// Whether a preamble on the cells from `first` to before `last` was recorded whole.
    bool hold(const model::Slots& preamble, const Extent& extent, std::int64_t first,
              std::int64_t last, const model::Levels& levels) const;
  };

  Examiner(const model::Slots& preamble, const ScoreRule& rule, const Ends& ends);

  Finding examine(const RecentLight& light, const Nominee& nominee);
  Sighting sighting(const Finding& finding) const;

  /// How far a finding's start may lie from its nominee's lag, in cells.
  std::int64_t doubt() const { return doubt_; }
  /// How many cells before that lag, and after it, the light is read.
  std::int64_t look_back() const { return doubt_ + longest_span_; }
  std::int64_t look_ahead() const { return doubt_ + 2 * longest_span_; }

 private:
  Rivals::Verdict judge_best_shift(const RecentLight& light, Alignment& at);
  void measure_rate(const RecentLight& light, Rivals::Verdict& verdict, Finding& finding);
  bool whole(const Extent& extent, const Alignment& at, const model::Levels& levels) const;

  model::Slots preamble_;
  ScoreRule rule_;
  Ends ends_;
  std::int64_t most_shift_;  // in symbols
  std::int64_t doubt_;
  std::int64_t longest_span_;
  Aligner aligner_;
  Rivals rivals_;
};

}  // namespace photonsync
