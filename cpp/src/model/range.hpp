#pragma once

namespace photonsync::model {

struct Range {
  double low = 0;
  double high = 0;

  double width() const { return high - low; }
  double middle() const { return (low + high) / 2; }
  Range widened(double margin) const { return {low - margin, high + margin}; }
};

/// The midpoints of equal cells that fill a range.
struct Grid {
  Range range;
  int points = 1;

  double step() const { return range.width() / points; }
  double at(int point) const { return range.low + (point + 0.5) * step(); }
};

}  // namespace photonsync::model
