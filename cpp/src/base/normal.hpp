// The standard normal distribution.
#pragma once

#include <cmath>

namespace photonsync {

inline double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }
/// The factor is 1 / sqrt(2 pi).
inline double normal_density(double z) { return 0.3989422804014327 * std::exp(-z * z / 2); }

}  // namespace photonsync
