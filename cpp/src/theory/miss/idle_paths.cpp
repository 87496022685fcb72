#include "theory/miss/idle_paths.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace photonsync::theory::miss {
namespace {

// The penalties for a new stretch in the other phase, for one in the same phase, and for each
// symbol from there to a doubled one. They differ from the receiver's 5, 10 and 0 so that poor
// readings do not swamp the sum. They change the estimate's variance, but not its mean.
constexpr double reversal_nats = 3.6;
constexpr double restart_nats = 6;
constexpr double distance_nats = 0.2;

}  // namespace

IdlePaths::IdlePaths(const Preamble& preamble)
    : doubled_(preamble.slots().size()), nearness_(doubled_.size()), forward_(doubled_.size()) {
  const double fall = std::exp(-distance_nats);
  for (std::size_t symbol = 1; symbol < doubled_.size(); ++symbol) {
    doubled_[symbol] = preamble.slots()[symbol] == preamble.slots()[symbol - 1];
    nearness_[symbol] = doubled_[symbol] ? 1 : std::max(nearness_[symbol - 1] * fall, 1e-9);
  }
  for (std::size_t symbol = doubled_.size() - 1; symbol-- > 0;) {
    nearness_[symbol] = std::max(nearness_[symbol], nearness_[symbol + 1] * fall);
  }
}

IdlePaths::Penalties::Penalties(double strength)
    : reversal(std::exp(-strength * reversal_nats)),
      restart(std::exp(-strength * restart_nats)),
      random_bit(std::exp2(-strength)) {}

IdlePaths::Weights IdlePaths::step(Weights last, std::size_t symbol,
                                   const Penalties& penalties) const {
  if (doubled_[symbol]) {
    std::swap(last[agreeing], last[opposing]);
    std::swap(last[after_agreeing], last[after_opposing]);
  }
  const double reversal = penalties.reversal * nearness_[symbol];
  const double restart = penalties.restart * nearness_[symbol];
  const double was_agreeing = last[agreeing] + last[after_agreeing];
  const double was_opposing = last[opposing] + last[after_opposing];
  return {last[before] * penalties.random_bit,
          last[before] + last[agreeing] + reversal * was_opposing + restart * last[after_agreeing],
          last[before] + last[opposing] + reversal * was_agreeing + restart * last[after_opposing],
          was_agreeing * penalties.random_bit, was_opposing * penalties.random_bit};
}

double IdlePaths::log_total(const std::vector<Fit>& fits, double strength) {
  const Penalties penalties(strength);
  Weights last{1};
  double total = 1;
  double log_scale = 0;
  for (std::size_t symbol = 0; symbol < fits.size(); ++symbol) {
    last = step(last, symbol, penalties);
    last[opposing] *= fits[symbol].opposed;
    for (const State state : {before, after_agreeing, after_opposing}) {
      last[state] *= fits[symbol].randomized;
    }
    total = std::accumulate(last.begin(), last.end(), 0.0);
    if (total > 1e100 || total < 1e-100) {
      for (double& weight : last) weight /= total;
      log_scale += std::log(std::exchange(total, 1));
    }
    if (last[before] < 1e-150 * total) last[before] = 0;  // subnormal numbers are slow
    forward_[symbol] = last;
  }
  return log_scale + std::log(total);
}

void IdlePaths::draw(const std::vector<Fit>& fits, Hazard& hazard, Random& random) {
  log_total(fits, hazard.strength);
  const Penalties penalties(hazard.strength);
  hazard.randomized.clear();
  hazard.opposed.clear();
  std::size_t state = before;
  for (std::size_t symbol = fits.size(); symbol-- > 0;) {
    // Each state's share in the one drawn for the next symbol.
    Weights shares = forward_[symbol];
    for (std::size_t from = 0; symbol + 1 < fits.size() && from < shares.size(); ++from) {
      Weights alone{};
      alone[from] = shares[from];
      shares[from] = step(alone, symbol + 1, penalties)[state];
    }
    std::partial_sum(shares.begin(), shares.end(), shares.begin());
    const double drawn = random.uniform() * shares.back();
    for (state = 0; state + 1 < shares.size() && drawn >= shares[state];) ++state;
    if (state != agreeing) {
      (state == opposing ? hazard.opposed : hazard.randomized).push_back(static_cast<int>(symbol));
    }
  }
}

}  // namespace photonsync::theory::miss
