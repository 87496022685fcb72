// Logarithms and exponentials for *.kernel.cpp files. Each gives the same bits on every instruction
// set, which the standard library's do not.
#pragma once

#include <cstdint>

#include "base/vector.hpp"

namespace photonsync::PHOTONSYNC_ISA {

using Floats = Vector<float>;
using Words = Vector<std::uint32_t>;

/// Moves a product's power of two, with a float's bias of 127, to `exponents`.
inline void normalize(Floats& product, Words& exponents) {
  Words bits;
  std::memcpy(&bits, &product, sizeof bits);
  exponents += bits >> 23;
  bits = (bits & 0x007FFFFFU) | 0x3F800000U;
  std::memcpy(&product, &bits, sizeof bits);
}

/// From 1 to 2, to within 2e-6: the series of 2 artanh(z).
inline Floats logarithm(Floats x) {
  const Floats z = (x - 1.0F) / (x + 1.0F);
  const Floats s = z * z;
  return z * (2.0F + s * (2.0F / 3 + s * (2.0F / 5 + s * (2.0F / 7 + s * (2.0F / 9)))));
}

/// exp(x) for x up to 0, with x taken to be -25 at least. The error is under 1e-5 throughout.
inline Floats exponential(Floats x) {
  // exp(x) = exp(x / 32)^32, and the series is short for so small an argument.
  x = larger(x, Floats{} - 25.0F);
  Floats power = 1.0F + x * (1.0F / 32 + x * (1.0F / 2048 + x * (1.0F / 196608)));
  for (int squaring = 0; squaring < 5; ++squaring) power *= power;
  return power;
}

/// The sum of 16 floats, in an order that does not depend on the vectors' width.
inline float sum_of_16(const Floats* values) {
  float all[16];
  std::memcpy(all, values, sizeof all);
  for (std::size_t i = 0; i < 8; ++i) all[i] += all[i + 8];
  for (std::size_t i = 0; i < 4; ++i) all[i] += all[i + 4];
  return (all[0] + all[2]) + (all[1] + all[3]);
}

}  // namespace photonsync::PHOTONSYNC_ISA
