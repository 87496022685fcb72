#include "receive/sync/start/edge_steps.hpp"

#include "base/vector.hpp"

namespace photonsync::PHOTONSYNC_ISA {

void weigh_edges(const std::uint8_t* counts, const std::int64_t* offsets,
                 const std::int16_t* weights, std::size_t edges, std::size_t size,
                 std::int64_t* steps) {
  // Each 16-bit lane reads two counts, which are then summed apart.
  using Pairs = Vector<std::uint16_t>;
  constexpr std::size_t width = lanes<std::uint16_t>;
  constexpr std::size_t safe_edges = 64;  // 64 * 2 * 255 fits in 16 bits
  const std::uint8_t probe[2] = {0, 1};
  std::uint16_t order = 0;
  std::memcpy(&order, probe, sizeof order);
  const std::size_t low_byte = order & 1U;

  for (std::size_t lag = 0; lag < size; lag += 2 * width) {
    std::int32_t total[2][width] = {};
    for (std::size_t first = 0; first < edges; first += safe_edges) {
      const std::size_t last = edges - first < safe_edges ? edges : first + safe_edges;
      Pairs parts[2] = {};
      for (std::size_t edge = first; edge < last; ++edge) {
        Pairs pairs;
        std::memcpy(&pairs, counts + offsets[edge] + lag, sizeof pairs);
        const auto weight = static_cast<std::uint16_t>(weights[edge]);
        parts[0] += static_cast<Pairs>((pairs & 0xFF) * weight);
        parts[1] += static_cast<Pairs>((pairs >> 8) * weight);
      }
      std::int16_t part[2][width];
      std::memcpy(part, parts, sizeof part);
      for (std::size_t byte = 0; byte < 2; ++byte) {
        for (std::size_t k = 0; k < width; ++k) total[byte][k] += part[byte][k];
      }
    }
    for (std::size_t k = 0; k < width; ++k) {
      steps[lag + 2 * k] = total[low_byte][k];
      steps[lag + 2 * k + 1] = total[1 - low_byte][k];
    }
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA
