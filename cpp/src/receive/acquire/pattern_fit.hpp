#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/score/scanner.hpp"

namespace photonsync {

/// The cells that the input covers. The end is unknown until the input has finished.
struct Extent {
  std::int64_t begin = 0;
  std::int64_t end = std::numeric_limits<std::int64_t>::max() / 2;
};

/// Tells a preamble from the other things that score highly: a stretch of idle 1010..., payload
/// that matches most bits, and a side peak of a preamble that an end of the input cuts.
///
/// Each is a rival explanation of the same symbols. All are measured by their log-likelihood over
/// that of random bits, at the two levels of light that the window shows.
class PatternFit {
 public:
  struct Verdict {
    bool fits = false;
    double on = 0;  ///< photons in an on symbol
    double off = 0;
  };

  explicit PatternFit(const Preamble& preamble);

  /// Needs the slots from one preamble's length before the window to one after it.
  Verdict judge(const Scanner& scanner, std::int64_t lag, const Extent& extent);

  template <typename Archive>
  void archive(Archive& archive) {
    archive(cut_lag_, cut_gain_);
  }

 private:
  /// The gain of calling a symbol off and of calling it on, in fixed point.
  struct Gains {
    std::int32_t off;
    std::int32_t on;
  };

  Verdict levels(std::int64_t first, std::int64_t last) const;
  void read(const Scanner& scanner, std::int64_t lag, std::int64_t first, std::int64_t last);
  void weigh(const Verdict& levels);
  std::int32_t best_idle_gain() const;
  bool lost_in_idle(const Scanner& scanner, std::int64_t lag, std::int64_t begin, std::int64_t end);
  bool shadows_cut_preamble(const Scanner& scanner, std::int64_t lag, std::int64_t begin,
                            std::int64_t end, const Verdict& levels, std::int32_t own_gain,
                            bool at_start);

  std::vector<std::int32_t> bits_;
  std::int64_t ones_;
  std::vector<Gains> gain_table_;
  std::vector<std::int32_t> slots_;
  std::vector<Gains> gains_;
  // The last cut preamble found, so that its many side peaks need no search of their own.
  std::int64_t cut_lag_ = 0;
  std::int32_t cut_gain_ = std::numeric_limits<std::int32_t>::min();
};

}  // namespace photonsync
