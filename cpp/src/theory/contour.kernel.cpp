#include "theory/contour.hpp"

#include <cstdint>

#include "base/vector.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using Reals = Vector<double>;

struct Complex {
  Reals real;
  Reals imag;

  Complex operator*(const Complex& other) const {
    return {real * other.real - imag * other.imag, real * other.imag + imag * other.real};
  }
};

constexpr double two_pi = 6.283185307179586;
constexpr double ln_2 = 0.6931471805599453;
// Adding this rounds a double to a whole number, which is then found in the sum's low bits.
constexpr double rounder = 0x1.8p52;

// For x up to 0, to 1e-13 of itself: a power of two times Taylor's series.
inline Reals exponential(Reals x) {
  x = x > -700 ? x : Reals{} - 700;
  const Reals shifted = x * (1 / ln_2) + rounder;
  const Reals rest = x - (shifted - rounder) * ln_2;
  Reals sum = Reals{} + 1;
  for (int order = 11; order > 0; --order) sum = 1 + sum * (rest * (1.0 / order));
  Vector<std::uint64_t> bits;
  Vector<std::uint64_t> power;
  std::memcpy(&bits, &sum, sizeof bits);
  std::memcpy(&power, &shifted, sizeof power);
  bits += power << 52;
  std::memcpy(&sum, &bits, sizeof sum);
  return sum;
}

// exp(i * angle), from Taylor's series at a quarter of the angle.
inline Complex turned(Reals angle) {
  const Reals turns = (angle * (1 / two_pi) + rounder) - rounder;
  const Reals quarter = (angle - turns * two_pi) / 4;
  const Reals square = quarter * quarter;
  Complex part{Reals{} + 1, Reals{} + 1};
  for (int order = 14; order > 0; order -= 2) {
    part.real = 1 - part.real * (square * (1.0 / (order * (order - 1))));
    part.imag = 1 - part.imag * (square * (1.0 / (order * (order + 1))));
  }
  part.imag *= quarter;
  const Complex half = part * part;
  return half * half;
}

inline Complex exponential(Complex z) {
  const Reals size = exponential(z.real);
  const Complex unit = turned(z.imag);
  return {size * unit.real, size * unit.imag};
}

}  // namespace

std::size_t contour_terms(const theory::Contour& contour, const double* frequencies,
                          double* terms) {
  for (std::size_t first = 0; first < theory::contour_block; first += lanes<double>) {
    const Complex half = turned(load(frequencies + first) / 2);
    const Reals versine = 2 * half.imag * half.imag;  // 1 - cos, which keeps its digits near 0
    const Reals sine = 2 * half.imag * half.real;
    const auto exponent = [&](const theory::TiltedPhotons& p) {
      return Complex{
          -(p.minus_one + p.one) * versine - (p.minus_two + p.two) * 2 * sine * sine,
          (p.one - p.minus_one) * sine + (p.two - p.minus_two) * 2 * sine * (1 - versine)};
    };
    const Complex certain = exponent(contour.certain);
    double logs[lanes<double>];
    store(logs, certain.real);
    std::size_t kept = 0;
    while (kept < lanes<double> && logs[kept] >= -contour.neglected) ++kept;
    if (kept == 0) return first;

    Complex term = exponential(certain);
    for (std::size_t index = 0; index < contour.group_count; ++index) {
      const theory::TiltedGroup& group = contour.groups[index];
      const Complex lit = exponential(exponent(group.photons));
      Complex factor{1 - group.on + group.on * lit.real, group.on * lit.imag};
      for (int left = group.count; left > 0; left /= 2) {
        if (left % 2 == 1) term = term * factor;
        if (left > 1) factor = factor * factor;
      }
    }
    // 1 - exp(-tilt - i * frequency)
    const Complex pole{contour.shrink + (1 - contour.shrink) * versine,
                       (1 - contour.shrink) * sine};
    store(terms + first, (term.real * pole.real + term.imag * pole.imag) /
                             (pole.real * pole.real + pole.imag * pole.imag));
    if (kept < lanes<double>) return first + kept;
  }
  return theory::contour_block;
}

}  // namespace photonsync::PHOTONSYNC_ISA
