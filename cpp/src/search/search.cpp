#include "photonsync/search.hpp"

#include "base/require.hpp"
#include "search/methods.hpp"
#include "theory/exposure.hpp"

namespace photonsync {

SearchResult search_preamble(int length, const Link& link, const SearchOptions& options,
                             const Progress& progress) {
  constexpr int longest_enumerated = 16;
  theory::require_poisson(link);
  require(length >= Preamble::min_length && length <= SearchOptions::max_length, "length", length,
          "from 2 to 4096 for a search");
  require(options.max_slip >= 1e-200, "max_slip", options.max_slip, "at least 1e-200");
  require(options.max_run >= 1, "max_run", options.max_run, "at least 1");

  // While the judge calculates, the search's own progress is repeated.
  std::pair<std::uint64_t, std::uint64_t> latest{0, 0};
  const Progress noted = [&](std::uint64_t done, std::uint64_t total) {
    latest = {done, total};
    report(progress, done, total);
  };
  const bool rectangular = theory::rectangular(link);
  const bool exhaustive = rectangular && length <= longest_enumerated;
  // Ties on the lattice of counts move the peak's MSE by a few parts in a thousand. That is not
  // worth an edge, from which the Bayes estimator gains more.
  const double slack = rectangular && !exhaustive ? 0.005 : 0;
  search::Judge judge(link, options.max_slip, slack, [&](std::uint64_t, std::uint64_t) {
    report(progress, latest.first, latest.second);
  });
  if (exhaustive) {
    search::enumerate(length, link, options, judge, noted);
  } else {
    search::anneal(length, link, options, judge, noted);
  }
  return judge.result();
}

}  // namespace photonsync
