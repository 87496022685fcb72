#include "photonsync/search.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "search/m_sequence.hpp"
#include "search/methods.hpp"
#include "theory/exposure.hpp"

namespace photonsync {
namespace search {
namespace {

constexpr double least_budget = 1e-200;

class Search {
 public:
  Search(int length, const SearchOptions& options, const Progress& progress)
      : length_(length), options_(options), progress_(progress) {}

  SearchResult run(const Link& link) {
    const Link steady = model::poisson_stand_in(link);
    Judge judge = link.fading > 0 ? through_fading(link)
                                  : on_poisson_link(steady, options_.max_slip, options_.quick);
    if (theory::rectangular(steady) || (options_.quick && judge.satisfied())) return judge.result();
    // Under smear the proxy is rough, so the obvious rivals are judged as well.
    if (!options_.quick) {
      Link ideal;
      ideal.signal = link.signal;
      ideal.background = link.background;
      ideal.chips = link.chips;
      judge.offer(on_poisson_link(ideal, options_.max_slip, false).best());
    }
    Bits cycled = nearest_m_sequence(length_);
    const std::size_t period = cycled.size();
    cycled.resize(static_cast<std::size_t>(length_));
    for (std::size_t i = period; i < cycled.size(); ++i) cycled[i] = cycled[i - period];
    if (admissible(cycled, options_.max_run)) judge.offer(cycled);
    return judge.result();
  }

 private:
  // While a judge calculates, the search's own progress is repeated.
  Progress tick() {
    return [this](std::uint64_t, std::uint64_t) { report(progress_, done_, total_); };
  }

  Judge on_poisson_link(const Link& link, double max_slip, bool quick) {
    constexpr int longest_enumerated = 16;
    const bool rectangular = theory::rectangular(link);
    const bool exhaustive = rectangular && length_ <= longest_enumerated;
    // Ties on the lattice of counts move the peak's MSE by a few parts in a thousand. That is not
    // worth an edge, from which the Bayes estimator gains more.
    Judge judge(link, max_slip, rectangular && !exhaustive ? 0.005 : 0, tick());
    SearchOptions options = options_;
    options.max_slip = max_slip;
    options.quick = quick;
    const Progress noted = [this](std::uint64_t done, std::uint64_t total) {
      report(progress_, done_ = done, total_ = total);
    };
    (exhaustive ? enumerate : anneal)(length_, link, options, judge, noted);
    return judge;
  }

  // Searches at the gain where most slips happen, with the part of the budget that is left there.
  // Both depend on the bits, so quick searches settle them first.
  Judge through_fading(const Link& link) {
    constexpr int quick_rounds = 5;
    Judge judge(link, options_.max_slip, 0, tick());
    judge.be_thorough();
    Link faded = model::poisson_stand_in(link);
    double budget = options_.max_slip;
    std::vector<Bits> tried;
    for (int round = 1;; ++round) {
      const Bits found = on_poisson_link(faded, budget, true).best();
      if (round == quick_rounds) {
        judge.offer(found);
        break;
      }
      if (std::find(tried.begin(), tried.end(), found) != tried.end()) break;
      const double bound = judge.enter(tried.emplace_back(found));
      const theory::SlipPart& fade = judge.deciding_fade();
      if (fade.risk.bound == 0) break;
      faded = fade.link;
      // The margin allows for the next preamble's slips being spread a little differently.
      budget = std::clamp(0.8 * options_.max_slip * (fade.risk.bound / bound) / fade.share,
                          least_budget, 1.0);
    }
    if (!options_.quick) judge.offer(on_poisson_link(faded, budget, false).best());
    return judge;
  }

  int length_;
  const SearchOptions& options_;
  const Progress& progress_;
  std::uint64_t done_ = 0;
  std::uint64_t total_ = 0;
};

}  // namespace
}  // namespace search

SearchResult search_preamble(int length, const Link& link, const SearchOptions& options,
                             const Progress& progress) {
  model::require_contrast(link);
  require(length >= Preamble::min_length && length <= SearchOptions::max_length, "length", length,
          "from 2 to 4096 for a search");
  require(options.max_slip >= search::least_budget, "max_slip", options.max_slip,
          "at least 1e-200");
  require(options.max_run >= 1, "max_run", options.max_run, "at least 1");
  return search::Search(length, options, progress).run(link);
}

}  // namespace photonsync
