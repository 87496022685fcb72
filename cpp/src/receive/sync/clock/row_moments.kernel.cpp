#include "receive/sync/clock/row_moments.hpp"

#include "base/vector_math.hpp"

namespace photonsync::PHOTONSYNC_ISA {

float sum_row_moments(const float* logs, bool circle, tracking::RowMoments& moments) {
  constexpr std::size_t cells = 16;
  float top = logs[0];
  for (std::size_t cell = 1; cell < cells; ++cell) top = larger(top, logs[cell]);
  float values[cells];
  for (std::size_t cell = 0; cell < cells; cell += lanes<float>) {
    store(values + cell, exponential(load(logs + cell) - top));
  }
  float floor = circle ? 1 : 0;
  for (const float value : values) floor = smaller(floor, value);

  const float turn = circle ? cells : 0;
  for (std::size_t first = 0; first < moments.size; first += lanes<float>) {
    const Floats mean = load(moments.mean + first);
    const Floats precision = load(moments.precision + first);
    Floats sums[3] = {};
    for (std::size_t cell = 0; cell < cells; ++cell) {
      Floats distance = static_cast<float>(cell) - mean;
      distance = distance > cells / 2.0F ? distance - turn : distance;
      distance = distance < cells / -2.0F ? distance + turn : distance;
      const Floats square = distance * distance;
      const Floats weight = exponential(-precision * square) * (values[cell] - floor);
      sums[0] += weight;
      sums[1] += weight * distance;
      sums[2] += weight * square;
    }
    for (std::size_t power = 0; power < 3; ++power) store(moments.sums[power] + first, sums[power]);
  }
  return floor;
}

}  // namespace photonsync::PHOTONSYNC_ISA
