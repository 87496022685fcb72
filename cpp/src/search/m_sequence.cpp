#include "search/m_sequence.hpp"

#include <array>

namespace photonsync::search {

Bits nearest_m_sequence(int length) {
  // By degree, the powers between 0 and the degree in a primitive polynomial; 0 pads a row. They
  // are SciPy's choice.
  constexpr std::array<std::array<std::size_t, 3>, 17> powers{{{},
                                                               {},
                                                               {1},
                                                               {2},
                                                               {3},
                                                               {3},
                                                               {5},
                                                               {6},
                                                               {7, 6, 1},
                                                               {5},
                                                               {7},
                                                               {9},
                                                               {11, 10, 4},
                                                               {12, 11, 8},
                                                               {13, 12, 2},
                                                               {14},
                                                               {15, 13, 4}}};
  std::size_t degree = 2;
  while (degree < 16 && length >= 3 << (degree - 1)) ++degree;
  Bits bits((std::size_t{1} << degree) - 1, 1);
  for (std::size_t first = 0; first + degree < bits.size(); ++first) {
    std::uint8_t next = bits[first];
    for (const std::size_t power : powers[degree]) {
      if (power > 0) next ^= bits[first + power];
    }
    bits[first + degree] = next;
  }
  return bits;
}

}  // namespace photonsync::search
