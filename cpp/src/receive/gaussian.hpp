#pragma once

namespace photonsync {

/// An estimate and its standard deviation.
struct Gaussian {
  double mean = 0;
  double std = 0;
};

}  // namespace photonsync
