// The search for a preamble's bits. docs/design.md describes it.
#pragma once

#include <cstdint>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"

namespace photonsync {

struct SearchOptions {
  static constexpr int max_length = 4096;

  double max_slip = 1e-8;    ///< the budget for slip_risk(), under both surrounds
  int max_run = max_length;  ///< the most equal bits in a row
  std::uint64_t seed = 0;
  /// Only probe whether the budget can be met. If it can, a full search meets it too.
  bool quick = false;
};

struct SearchResult {
  Preamble preamble;
  double slip_bound;  ///< the larger of the two surrounds'
};

/// The preamble with the least MSE, under `middle` ties, that the search finds within the budget.
/// If it finds none, the one with the least bound. With dead time or afterpulses both figures
/// are estimates: see AnalysisOptions::estimate.
SearchResult search_preamble(int length, const Link& link, const SearchOptions& options = {},
                             const Progress& progress = {});

}  // namespace photonsync
