#include "theory/figures.hpp"

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "model/effects.hpp"
#include "model/fading.hpp"
#include "model/on_off.hpp"
#include "model/rates.hpp"
#include "photonsync/random.hpp"
#include "theory/exposure.hpp"
#include "theory/offsets.hpp"

namespace photonsync {
namespace {

// Gains that add less than this share of the slip bound are left out.
constexpr double negligible_part = 1e-4;

void require_figures(const Link& link, const AnalysisOptions& options) {
  using namespace model::effect;
  if (!options.estimate) return theory::require_poisson(link);
  model::require_only(link, poisson | fading | memory,
                      "design does not allow for it; design without it, and check the preamble "
                      "with simulate --receiver");
}

// Adds `terms`, whose first entry has the place `shift` in `sum`. Returns how many places it had to
// put before the first entry of `sum`.
int add_shifted(std::vector<double>& sum, std::vector<double> terms, int shift, double scale) {
  std::vector<double>& later = shift < 0 ? sum : terms;
  later.insert(later.begin(), static_cast<std::size_t>(std::abs(shift)), 0);
  theory::add_scaled(sum, terms, scale);
  return std::max(-shift, 0);
}

}  // namespace

std::vector<theory::SlipPart> theory::slip_parts(const Preamble& preamble, const Link& link,
                                                 const AnalysisOptions& options,
                                                 const Progress& progress) {
  require_figures(link, options);
  std::vector<SlipPart> parts;
  double total = 0;
  // Slips come from the deep fades. Below 38 deviations no share fits in a double.
  for (const auto [gain, share] : model::fades(link, -38, 3, 0.5)) {
    if (share <= negligible_part * total) break;  // even certain slips would add nothing
    const Link faded = model::poisson_stand_in(link, gain);
    SlipRisk risk = poisson_slip_risk(preamble, faded, options, progress);
    // No more than all the frames of one gain can slip.
    const double scale = link.fading > 0 ? share / std::max(risk.bound, 1.0) : 1;
    risk.bound *= scale;
    for (double& term : risk.by_symbol) term *= scale;
    total += risk.bound;
    parts.push_back({faded, share, std::move(risk)});
  }
  return parts;
}

TimingError timing_error(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
                         const Progress& progress) {
  model::require_on_off(preamble);
  require_figures(link, options);
  TimingError mean;
  // The MSE is smooth in ln(gain) on a scale of 1, and is largest in the fades.
  for (const auto [gain, share] : model::fades(link, -5, 4, link.fading > 1 ? 0.5 : 1)) {
    const TimingError at = theory::poisson_timing_error(
        preamble, model::poisson_stand_in(link, gain), options, progress);
    if (mean.probabilities.empty()) mean = {0, 0, at.first_edge, at.bin_width, {}};
    mean.mse += share * at.mse;
    mean.bias += share * at.bias;
    const auto shift =
        static_cast<int>(std::lround((at.first_edge - mean.first_edge) / at.bin_width));
    if (add_shifted(mean.probabilities, at.probabilities, shift, share) > 0) {
      mean.first_edge = at.first_edge;
    }
  }
  return mean;
}

SlipRisk slip_risk(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
                   const Progress& progress) {
  model::require_on_off(preamble);
  SlipRisk sum;
  for (const theory::SlipPart& part : theory::slip_parts(preamble, link, options, progress)) {
    const SlipRisk& at = part.risk;
    if (sum.by_symbol.empty()) sum.first_symbol = at.first_symbol;
    sum.bound += at.bound;
    sum.first_symbol -=
        add_shifted(sum.by_symbol, at.by_symbol, at.first_symbol - sum.first_symbol, 1);
  }
  return sum;
}

Analysis analyze(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
                 const Progress& progress) {
  return {timing_error(preamble, link, options, progress),
          slip_risk(preamble, link, options, progress)};
}

SlipEstimate sample_slips(const Preamble& preamble, const Link& link, std::uint64_t trials,
                          std::uint64_t seed, const AnalysisOptions& options,
                          const Progress& progress) {
  model::require_on_off(preamble);
  require(trials >= 2, "the number of slip trials", trials, "at least 2");
  theory::require_poisson(link);
  if (link.fading == 0) {
    return theory::sample_poisson_slips(preamble, link, trials, seed, options, progress);
  }
  // Each gain has trials in proportion to its part of the bound, and a seed of its own.
  const std::vector<theory::SlipPart> parts = theory::slip_parts(preamble, link, options, progress);
  double bound = 0;
  for (const theory::SlipPart& part : parts) bound += part.risk.bound;
  SlipEstimate sum;
  Random seeds(seed, 0);
  for (const auto& [faded, share, risk] : parts) {
    if (risk.bound <= negligible_part * bound) continue;
    const double own_trials =
        std::max(std::round(risk.bound / bound * static_cast<double>(trials)), 2.0);
    const SlipEstimate at = theory::sample_poisson_slips(
        preamble, faded, static_cast<std::uint64_t>(own_trials), seeds.next(), options, progress);
    sum.probability += share * at.probability;
    sum.standard_error = std::hypot(sum.standard_error, share * at.standard_error);
    sum.slips += at.slips;
  }
  return sum;
}

}  // namespace photonsync
