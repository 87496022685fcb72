// An adaptive mixture for importance sampling. It learns to favour the parts that give misses.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "photonsync/random.hpp"

namespace photonsync::theory::miss {

class Mixture {
 public:
  /// What one trial says of the mixture.
  struct Evidence {
    double weight = 1;                   ///< the true density of the trial over the mixture's
    std::vector<double> responsibility;  ///< the chance that each part drew it
  };

  /// The shares need not sum to 1.
  explicit Mixture(std::vector<double> shares)
      : first_(normalized(std::move(shares))), shares_(first_), miss_weights_(first_.size()) {}

  std::size_t size() const { return shares_.size(); }

  std::size_t draw(Random& random) const {
    std::size_t part = 0;
    for (double left = random.uniform(); part + 1 < size() && left >= shares_[part]; ++part) {
      left -= shares_[part];
    }
    return part;
  }

  /// `log_ratio(part)` is the logarithm of that part's density at the trial, over the true one.
  template <typename LogRatio>
  Evidence weigh(const LogRatio& log_ratio) const {
    std::vector<double> terms(size());
    for (std::size_t part = 0; part < size(); ++part) terms[part] = log_ratio(part);
    const double highest = *std::max_element(terms.begin(), terms.end());
    for (std::size_t part = 0; part < size(); ++part) {
      terms[part] = shares_[part] * std::exp(terms[part] - highest);
    }
    const double weight = std::exp(-highest) / std::accumulate(terms.begin(), terms.end(), 0.0);
    return {weight, normalized(std::move(terms))};
  }

  /// Notes a missed frame, with its whole weight.
  void learn(const Evidence& evidence, double weight) {
    for (std::size_t part = 0; part < size(); ++part)
      miss_weights_[part] += weight * evidence.responsibility[part];
  }

  /// Moves the shares to where the misses came from. Each keeps a part of its first share, so that
  /// a kind of miss that has not yet been seen still can be.
  void adapt() {
    constexpr double kept = 0.3;
    const double total = std::accumulate(miss_weights_.begin(), miss_weights_.end(), 0.0);
    if (!(total > 0)) return;
    for (std::size_t part = 0; part < size(); ++part) {
      shares_[part] = kept * first_[part] + (1 - kept) * miss_weights_[part] / total;
    }
  }

 private:
  static std::vector<double> normalized(std::vector<double> values) {
    const double total = std::accumulate(values.begin(), values.end(), 0.0);
    for (double& value : values) value /= total;
    return values;
  }

  std::vector<double> first_;
  std::vector<double> shares_;
  std::vector<double> miss_weights_;
};

}  // namespace photonsync::theory::miss
