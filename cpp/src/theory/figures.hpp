// The figures of analyze.hpp in their parts: one for each fading gain, at which photons are
// Poisson.
#pragma once

#include <vector>

#include "photonsync/analyze.hpp"

namespace photonsync::theory {

// These three take a link with Poisson photons and no fading.
TimingError poisson_timing_error(const Preamble& preamble, const Link& link,
                                 const AnalysisOptions& options, const Progress& progress);
SlipRisk poisson_slip_risk(const Preamble& preamble, const Link& link,
                           const AnalysisOptions& options, const Progress& progress);
SlipEstimate sample_poisson_slips(const Preamble& preamble, const Link& link, std::uint64_t trials,
                                  std::uint64_t seed, const AnalysisOptions& options,
                                  const Progress& progress);

/// What the frames of about one gain add to the slip bound.
struct SlipPart {
  Link link;         ///< at that gain, with Poisson photons
  double share = 1;  ///< of all frames
  SlipRisk risk;     ///< with that share counted in
};

/// They add up to slip_risk(). Without fading there is one.
std::vector<SlipPart> slip_parts(const Preamble& preamble, const Link& link,
                                 const AnalysisOptions& options, const Progress& progress);

}  // namespace photonsync::theory
