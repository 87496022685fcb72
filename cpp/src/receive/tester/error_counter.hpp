// Counts the errors in a stream of soft bits that should hold a test pattern.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/test_pattern.hpp"
#include "receive/framing/run_end.hpp"
#include "receive/tester/pattern_match.hpp"

namespace photonsync::tester {

/// A bit is counted once the pattern is seen to go on after it. Where it does not, its phase is
/// sought again. A new phase is one slip, and the bits between the two are left out. So are those
/// of a long stretch without the pattern, while a short one counts as errors.
class ErrorCounter {
 public:
  /// Bits in a row that were counted. `first` is how many were taken before them.
  struct Span {
    std::int64_t first, bits, errors;
  };

  explicit ErrorCounter(model::TestPattern pattern);

  /// The photons in some slots.
  struct Light {
    double photons = 0, slots = 0;
  };

  /// `photons` has those of each bit's slot, or is always null. `last` says that no more will come.
  std::vector<Span> take(const float* llr, const std::uint64_t* photons, std::size_t size,
                         bool last);

  bool locked() const { return locked_; }
  bool inverted() const { return phase_ && phase_->inverted; }
  std::int64_t slips() const { return slips_; }
  /// The number of errors that the counted bits' soft values predict.
  double expected_errors() const { return expected_errors_; }
  /// The light of the counted 0s and 1s between two like them, which smear does not bias.
  const std::array<Light, 2>& light() const { return light_; }

 private:
  /// These return whether the lock has changed.
  bool follow(bool last, std::vector<Span>& spans);
  bool search(bool last, std::vector<Span>& spans);
  void lock(const PatternMatch& match, std::vector<Span>& spans);
  void count(std::size_t size, std::vector<Span>& spans);
  void drop(std::size_t size);
  std::size_t waiting() const { return llr_.size() - used_; }

  model::TestPattern pattern_;
  std::vector<float> llr_;
  std::vector<std::uint64_t> photons_;
  std::size_t used_ = 0;    // the bits before this one are counted or left out
  std::int64_t first_ = 0;  // its number in the stream
  std::optional<model::TestPattern::Phase> phase_;  // there, by the last lock
  bool locked_ = false;
  framing::RunEnd run_;
  double surest_ = 1;
  std::int64_t counted_until_ = 0;
  std::size_t searched_ = 0;
  std::vector<std::uint8_t> bits_;
  std::int64_t slips_ = 0;
  double expected_errors_ = 0;
  std::array<Light, 2> light_{};
};

}  // namespace photonsync::tester
