#pragma once

#include <vector>

#include "model/range.hpp"

namespace photonsync::model {

/// The likelihood of the start, with everything else integrated out.
class StartLikelihood {
 public:
  /// Sets `logs` to the log-likelihood at each point.
  virtual void evaluate(const Grid& grid, std::vector<double>& logs) = 0;

 protected:
  ~StartLikelihood() = default;
};

}  // namespace photonsync::model
