#include <algorithm>
#include <cmath>

#include "base/quadrature.hpp"
#include "base/require.hpp"
#include "model/fading.hpp"
#include "model/on_off.hpp"
#include "photonsync/analyze.hpp"
#include "theory/exposure.hpp"
#include "theory/offsets.hpp"

namespace photonsync {
namespace theory {
namespace {

struct Moments {
  double mean = 0;
  double reference_mean = 0;
  double variance = 0;
  double covariance = 0;
};

Moments poisson_moments(const Exposure& exposure) {
  Moments sum;
  for (int reference = -1; reference <= 1; ++reference) {
    for (int weight = -1; weight <= 1; ++weight) {
      const double photons = exposure[cell(reference, weight)];
      sum.mean += weight * photons;
      sum.reference_mean += reference * photons;
      sum.variance += weight * weight * photons;
      sum.covariance += reference * weight * photons;
    }
  }
  return sum;
}

Moments moments_of(const Split& split) {
  Moments sum = poisson_moments(split.certain);
  for (const Split::Payload& group : split.payload) {
    const Moments on = poisson_moments(group.exposure);
    const double half = group.count / 2.0;
    sum.mean += half * on.mean;
    sum.reference_mean += half * on.reference_mean;
    sum.variance += half * (on.variance + on.mean * on.mean / 2);
    sum.covariance += half * (on.covariance + on.mean * on.reference_mean / 2);
  }
  return sum;
}

// Offsets in chips. For rectangles the moments are quadratic on each side of 0.
std::vector<QuadratureNode> offsets_to_average(const Link& link, std::optional<double> offset) {
  if (offset) {
    require(std::abs(*offset) * link.chips <= 0.5 + 1e-9, "offset", *offset,
            "within half a chip of 0");
    return {{*offset * link.chips, 1}};
  }
  std::vector<QuadratureNode> nodes;
  const int order = rectangular(link) ? 2 : link.chips < 20 ? 12 : 4;
  for (const double centre : {-0.25, 0.25}) {
    for (const QuadratureNode& node : gauss_legendre(order)) {
      nodes.push_back({centre + node.position / 4, node.weight / 2});
    }
  }
  return nodes;
}

}  // namespace
}  // namespace theory

CorrelationMoments correlation_moments(const Preamble& preamble, const Link& link,
                                       const std::vector<std::int64_t>& lags,
                                       std::int64_t reference, std::optional<double> offset,
                                       const Progress& progress) {
  model::require_on_off(preamble);
  theory::require_poisson(link);
  std::int64_t farthest = 0;
  const auto include = [&](std::int64_t lag) {
    const std::int64_t limit = std::int64_t{Preamble::max_length} * link.chips;
    require(lag >= -limit && lag <= limit, "a lag", lag, "within 65536 symbols of the start");
    farthest = std::max(farthest, std::abs(lag));
  };
  include(reference);
  std::for_each(lags.begin(), lags.end(), include);
  const std::vector<model::Fade> fades = model::two_moment_fades(link);
  Link faded = link;
  faded.fading = 0;
  const std::vector<QuadratureNode> nodes = theory::offsets_to_average(faded, offset);

  const std::vector<double> zeros(lags.size());
  CorrelationMoments result{zeros, zeros, zeros};
  std::vector<double> reference_mean = zeros;
  double weight = 0;
  std::uint64_t done = 0;
  for (const model::Fade& fade : fades) {
    faded.signal = link.signal * fade.gain;
    const auto light = theory::make_exposure(preamble, faded, reference, farthest);
    for (const QuadratureNode& node : nodes) {
      weight += fade.share * node.weight;
      const double share = fade.share * node.weight / weight;
      for (std::size_t row = 0; row < lags.size(); ++row) {
        report(progress, done++, fades.size() * nodes.size() * lags.size());
        const theory::Moments at =
            theory::moments_of(light->split(lags[row], reference, node.position));
        // The laws of total variance and covariance, one gain and offset at a time.
        const double step = at.mean - result.mean[row];
        const double reference_step = at.reference_mean - reference_mean[row];
        result.mean[row] += share * step;
        reference_mean[row] += share * reference_step;
        result.variance[row] +=
            share * (at.variance - result.variance[row] + (1 - share) * step * step);
        result.covariance[row] +=
            share * (at.covariance - result.covariance[row] + (1 - share) * step * reference_step);
      }
    }
  }
  return result;
}

}  // namespace photonsync
