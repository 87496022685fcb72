#include "receive/acquire/edge_drift.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync {

EdgeDrift::EdgeDrift(const model::Slots& preamble) : length_(preamble.length()) {
  // Rises and falls have separate means. Otherwise pulses that are all too wide or too narrow, from
  // dead time or an error in the levels, would look like drift.
  for (const bool rises : {true, false}) {
    const std::size_t first = edges_.size();
    double sum = 0;
    for (int symbol = 1; symbol < preamble.length(); ++symbol) {
      if (preamble.on(symbol) != rises || preamble.on(symbol - 1) == rises) continue;
      edges_.push_back({static_cast<std::size_t>(symbol - 1), rises ? 1.0 : -1.0, 1.0 * symbol});
      sum += symbol;
    }
    for (std::size_t index = first; index < edges_.size(); ++index) {
      edges_[index].place -= sum / static_cast<double>(edges_.size() - first);
      spread_of_edges_ += edges_[index].place * edges_[index].place;
    }
  }
}

// A symbol-long slot centred on an edge holds the mean of the two levels if the edge is on time.
// Each symbol of timing error adds or removes the difference of the levels.
Drift EdgeDrift::operator()(const std::vector<std::uint32_t>& straddling,
                            const model::Levels& levels) const {
  const auto edges = static_cast<double>(edges_.size());
  if (edges < 8) return {};
  const double middle = (levels.on + levels.off) / 2;
  double sum = 0;
  double moment = 0;
  double squares = 0;
  for (const Edge& edge : edges_) {
    const double late = edge.sign * (middle - straddling[edge.symbol]);
    sum += late;
    moment += late * edge.place;
    squares += late * late;
  }
  const double slope = moment / spread_of_edges_;
  // Misalignment lowered the measured contrast by twice the edges' mean error, so add that back.
  const double contrast =
      levels.on - levels.off + 2 * std::hypot(sum / edges, slope * length_ / 4) * edges / length_;
  // The scatter is measured, since real light need not be Poisson. It is at least that of rounding.
  const double scatter =
      std::max((squares - sum * sum / edges - slope * moment) / (edges - 2), 0.1);
  return {slope / contrast, scatter / spread_of_edges_ / (contrast * contrast)};
}

}  // namespace photonsync
