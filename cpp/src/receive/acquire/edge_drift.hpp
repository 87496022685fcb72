#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/rates.hpp"
#include "model/slots.hpp"

namespace photonsync {

/// How much longer a frame's symbols are than they were taken to be, as a share.
struct Drift {
  double value = 0;
  double variance = 0;  ///< 0 if the preamble has too few edges to tell
};

/// Measures a frame's symbol rate from how early or late each of the preamble's inner edges is.
class EdgeDrift {
 public:
  explicit EdgeDrift(const model::Slots& preamble);

  /// `straddling[k]` holds the photons from the middle of symbol k to the middle of the next.
  Drift operator()(const std::vector<std::uint32_t>& straddling, const model::Levels& levels) const;

 private:
  struct Edge {
    std::size_t symbol;  // the one before it
    double sign;         // 1 for a rise
    double place;        // in symbols from the mean of the edges of its sign
  };

  double length_;
  std::vector<Edge> edges_;
  double spread_of_edges_ = 0;  // the sum of their squared places
};

}  // namespace photonsync
