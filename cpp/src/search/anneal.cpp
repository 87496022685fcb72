// Annealing under a ceiling: the chain lowers the slip risk among candidates whose cost is below a
// ceiling, and whenever it meets the budget the ceiling drops below the present cost.

#include <algorithm>
#include <cmath>
#include <limits>

#include "search/methods.hpp"
#include "search/proxy.hpp"
#include "search/proxy_budget.hpp"
#include "theory/exposure.hpp"

namespace photonsync::search {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
// Short rounds that teach the proxy its error and find a first answer, then the long ones.
constexpr int most_probes = 5;
constexpr std::uint64_t probes_per_round = 3;

// From 80 symbols down, the hardest case at the paper's settings, there is ever less to explore.
std::uint64_t round_work(std::uint64_t length) {
  return std::min<std::uint64_t>(10'000 * length * length, 60'000'000) + 400'000 * length;
}

struct Candidate {
  Bits bits;
  double cost = unlimited;
  double risk = unlimited;
};

struct Round {
  Candidate within_budget;  // the last that met the goal
  Candidate safest;         // under the last ceiling
  double last_risk;
};

class Annealer {
 public:
  Annealer(int length, const Link& link, const SearchOptions& options, Judge& judge,
           const Progress& progress)
      : length_(length),
        smeared_(!theory::rectangular(link)),
        options_(options),
        judge_(judge),
        progress_(progress),
        proxy_(length, link),
        random_(options.seed, 0),
        work_per_round_((smeared_ ? 2 : 1) * round_work(std::uint64_t(length))),
        budget_(options.max_slip) {}

  void run() {
    start_ = best_wave();
    submit(start_);
    for (int probe = 0; probe < most_probes; ++probe) {
      const double safest = improve(work_per_round_ / probes_per_round);
      if ((judge_.satisfied() && probe > 0) || safest > 100 * budget_.value()) break;
    }
    // Under smear the proxy can underrate a long wave's risk by more than a probe mends. It has
    // learnt its error by now, and so picks a wave with more disorder.
    for (int retry = 0; smeared_ && retry < most_probes && !judge_.satisfied(); ++retry) {
      const Candidate wave = best_wave();
      if (wave.risk > budget_.value()) break;
      submit(start_ = wave);
    }
    if (options_.quick) return;
    judge_.be_thorough();
    for (std::uint64_t round = 1; round < rounds() && !settled(); ++round) improve(work_per_round_);
    // At the MSE that was reached, leave as much of the budget unspent as possible.
    const Candidate best = judge_.satisfied() ? rate(judge_.best()) : start_;
    const double ceiling = judge_.satisfied() ? best.cost : unlimited;
    // Where the rounds settled early, cooling finds its way quickly.
    const Candidate safest = cool(best, ceiling, 0, work_per_round_ / (settled() ? 3 : 1)).safest;
    const bool gained = !judge_.satisfied() || safest.risk < 0.99 * best.risk;
    if (!safest.bits.empty() && gained) submit(safest);
  }

 private:
  // One round, whose finds go to the judge. Returns the least risk that it saw.
  double improve(std::uint64_t work) {
    const double ceiling = judge_.satisfied() ? just_below(rate(judge_.best()).cost) : unlimited;
    const auto [within_budget, safest, last_risk] = cool(start_, ceiling, budget_.value(), work);
    if (!within_budget.bits.empty()) submit(within_budget);
    // A near miss may pass all the same, since the proxy is only an estimate.
    const double near_miss = judge_.satisfied() ? 1.25 : 5;
    const bool worth_trying = safest.risk < near_miss * budget_.value();
    if (!safest.bits.empty() && worth_trying) submit(safest);
    const bool gained = !within_budget.bits.empty() || safest.risk < 0.99 * start_.risk;
    repeats_ = gained ? 0 : repeats_ + (last_risk < 1.01 * safest.risk ? 1 : 0);
    stalled_ = !gained && work == work_per_round_;
    start_ = safest.bits.empty() ? rate(judge_.best()) : safest;
    return std::min(within_budget.risk, safest.risk);
  }

  // More rounds would not lower the MSE if the safest candidate below it stays far over the budget,
  // since late rounds gain tens of per cent at most; or if cooling keeps ending at that candidate.
  bool settled() const {
    return judge_.satisfied() && stalled_ && (start_.risk > 3 * budget_.value() || repeats_ >= 2);
  }

  // Under smear, judging a round's find costs more than the round.
  std::uint64_t rounds() const { return smeared_ ? 5 : 8; }

  double just_below(double cost) const { return cost * (1 - (smeared_ ? 0.05 / length_ : 1e-10)); }

  Candidate rate(const Bits& bits) {
    const double cost = proxy_.load(bits);
    return {bits, cost, proxy_.risk(length_, unlimited)};
  }

  void submit(const Candidate& candidate) {
    const double bound = judge_.enter(candidate.bits);
    budget_.learn(rate(candidate.bits).risk, bound);
  }

  // The best among square waves of several periods and degrees of disorder.
  Candidate best_wave() {
    Candidate best;
    const std::vector<double> runs =
        smeared_ ? std::vector<double>{1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 9} : std::vector<double>{1};
    for (const double run : runs) {
      for (int rung = 0; std::pow(1.1, rung) < length_; ++rung) {
        report(progress_, 0, 0);
        const double doubling = 0.6 * std::pow(1.1, -rung);
        Candidate wave{stuttering_wave(random_, length_, run, doubling, options_.max_run)};
        wave.cost = proxy_.load(wave.bits);
        if (best.risk <= budget_.value() && wave.cost >= best.cost) continue;
        const double limit = std::max(budget_.value(), best.risk);
        wave.risk = proxy_.risk(length_, limit);
        if (wave.risk <= limit) best = std::move(wave);
      }
    }
    return best;
  }

  // What one doubled symbol is worth in the logarithm of the risk, roughly.
  static double natural_temperature(const Candidate& candidate) {
    double doubled = 2;
    for (std::size_t index = 1; index < candidate.bits.size(); ++index) {
      doubled += candidate.bits[index] == candidate.bits[index - 1] ? 1 : 0;
    }
    return std::max(-std::log(candidate.risk), 3.0) / doubled;
  }

  Round cool(Candidate current, double ceiling, double goal, std::uint64_t work) {
    Candidate within_budget;
    Candidate safest;
    Candidate next;
    const double scale = natural_temperature(current);
    const std::uint64_t begun = proxy_.work();
    std::uint64_t refreshed = 0;  // the work by which all lags are next looked at
    int lags = length_;
    for (std::uint64_t moves = 0;; ++moves) {
      const std::uint64_t done = proxy_.work() - begun + 100 * moves;
      if (done >= work) break;
      if (moves % 16 == 0) report(progress_, spent_ + done, total_work());
      const double heat = std::pow(0.02, static_cast<double>(done) / static_cast<double>(work));

      const bool allowed = current.cost <= ceiling;
      if (allowed && (done >= refreshed || current.risk <= goal || current.risk == unlimited)) {
        const std::uint64_t before = proxy_.work();
        current = rate(current.bits);
        lags = proxy_.lags_that_mattered() + 8;
        refreshed = done + 8 * (proxy_.work() - before);
        if (current.risk <= goal) {
          within_budget = current;
          safest = {};
          ceiling = just_below(current.cost);
          continue;
        }
      }
      if (allowed && current.risk < safest.risk) {
        Candidate checked = rate(current.bits);
        if (checked.risk < safest.risk) safest = checked;
        current = std::move(checked);
      }

      next.bits = current.bits;
      mutate(random_, next.bits);
      if (!admissible(next.bits, options_.max_run)) continue;
      next.cost = proxy_.load(next.bits);
      const double luck = heat * random_.exponential();
      if (allowed) {
        if (next.cost > ceiling) continue;
        const double limit = current.risk * std::exp(0.1 * scale * luck);
        next.risk = proxy_.risk(lags, limit);
        if (next.risk > limit) continue;
      } else {  // above the ceiling, only the cost counts
        if (next.cost >= current.cost * (1 + (smeared_ ? 0.2 * luck / length_ : 0))) continue;
        next.risk = unlimited;
      }
      std::swap(current, next);
    }
    spent_ += work;
    return {within_budget, safest, current.risk};
  }

  std::uint64_t total_work() const {
    const std::uint64_t probing = most_probes * (work_per_round_ / probes_per_round);
    return probing + (options_.quick ? 0 : rounds() * work_per_round_);
  }

  int length_;
  bool smeared_;
  const SearchOptions& options_;
  Judge& judge_;
  const Progress& progress_;
  Proxy proxy_;
  Random random_;
  Candidate start_;       // of the next round
  bool stalled_ = false;  // whether the latest round was a full one, and gained nothing
  int repeats_ = 0;       // the rounds since the last gain that ended as safe as `start_`
  std::uint64_t work_per_round_;
  std::uint64_t spent_ = 0;
  ProxyBudget budget_;
};

}  // namespace

void anneal(int length, const Link& link, const SearchOptions& options, Judge& judge,
            const Progress& progress) {
  Annealer(length, link, options, judge, progress).run();
}

}  // namespace photonsync::search
