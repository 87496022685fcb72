#pragma once

#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "photonsync/ties.hpp"
#include "receive/input/excerpt.hpp"

namespace photonsync {

/// The `correlation` estimator: the paper's C, exactly, at every chip boundary within a symbol of a
/// guess. Where a symbol is not a whole number of chips, each edge goes to the nearest boundary.
class CorrelationTimer {
 public:
  struct Result {
    double start;  ///< in symbols of the excerpt
    std::int64_t correlation;
    double signal;
    double background;
  };

  CorrelationTimer(const model::Slots& preamble, double chips, Ties ties);

  template <typename Span>
  Result time(const Excerpt<Span>& excerpt, double guess);

 private:
  // steps_[t] = C(first_lag + t + 1) - C(first_lag + t)
  template <typename Count>
  void find_steps(const Excerpt<CountSpan<Count>>& excerpt, std::int64_t first_lag);
  void find_steps(const Excerpt<TagSpan>& excerpt, std::int64_t first_lag);

  model::Slots preamble_;
  double chips_;
  Ties ties_;
  std::int64_t reach_;               // in chips, to either side of the guess
  std::vector<std::int64_t> edges_;  // in chips after the start
  std::vector<std::int16_t> weights_;
  double rounding_ = 0;  // how late the rounded edges lie on average, in chips
  std::vector<std::int64_t> steps_;
};

}  // namespace photonsync
