#include "base/quadrature.hpp"

#include <cmath>

#include "base/pi.hpp"

namespace photonsync {
namespace {

struct Legendre {
  double value;
  double slope;
};

Legendre legendre(int order, double x) {
  double before = 1;
  double value = x;
  for (int degree = 2; degree <= order; ++degree) {
    const double next = ((2 * degree - 1) * x * value - (degree - 1) * before) / degree;
    before = value;
    value = next;
  }
  return {value, order * (x * value - before) / (x * x - 1)};
}

}  // namespace

std::vector<QuadratureNode> gauss_legendre(int order) {
  std::vector<QuadratureNode> nodes;
  for (int index = 0; index < order; ++index) {
    double x = -std::cos(pi * (index + 0.75) / (order + 0.5));
    for (int step = 0; step < 6; ++step) {  // Newton's method doubles the digits each time
      const Legendre at = legendre(order, x);
      x -= at.value / at.slope;
    }
    const double slope = legendre(order, x).slope;
    nodes.push_back({x, 1 / ((1 - x * x) * slope * slope)});
  }
  return nodes;
}

}  // namespace photonsync
