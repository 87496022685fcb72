#pragma once

#include <map>
#include <tuple>

#include "photonsync/search.hpp"
#include "search/bits.hpp"
#include "theory/figures.hpp"

namespace photonsync::search {

/// The first bit, the last bit and the edges. With rectangular pulses they decide the MSE.
using Family = std::tuple<int, int, int>;
Family family_of(const Bits& bits);

/// Finds candidates' figures on any link, and keeps the best: the least MSE within the budget, then
/// the least slip bound.
class Judge {
 public:
  /// Of two candidates whose MSEs differ by less than the share `slack`, that with more edges
  /// wins. `tick` is called often during every calculation.
  Judge(Link link, double max_slip, double slack, Progress tick);

  /// Enters a candidate, and returns its slip bound under the worse surround. Until be_thorough(),
  /// the payload's bound, which costs more, is skipped where that in the dark is hopeless. Under
  /// smear it costs far more, and is skipped for any candidate that has already lost.
  double enter(const Bits& bits);
  /// Enters a candidate whose bound the caller does not need, unless its MSE has already lost.
  void offer(const Bits& bits);
  void be_thorough();
  double mse(const Bits& bits);
  /// The gain that adds most to the bound of the latest new candidate.
  const theory::SlipPart& deciding_fade() const { return deciding_fade_; }

  bool satisfied() const { return best_bound_ <= max_slip_; }
  const Bits& best() const { return best_; }
  SearchResult result() const { return {Preamble(best_), best_bound_}; }

 private:
  bool beats_best(const Bits& bits, double bound);

  Link link_;
  bool rectangular_;
  double max_slip_;
  bool thorough_ = false;
  double slack_;
  Progress tick_;
  std::map<Bits, double> bounds_;
  std::map<Family, double> family_mses_;
  std::map<Bits, double> mses_;
  theory::SlipPart deciding_fade_;
  Bits best_;
  double best_bound_;
};

}  // namespace photonsync::search
