#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "theory/figures.hpp"
#include "theory/rivals.hpp"

namespace photonsync {
namespace theory {
namespace {

constexpr double log_underflow = -750;
// Terms this many e-folds below the largest are estimated, and those twice as far below are also
// not averaged over the offset.
constexpr double minor = 12;
// How far the logarithm of a term may lie from the parabola that stands in for it.
constexpr double tolerated_misfit = 2e-3;

// One term of the bound.
struct Term {
  std::int64_t lag;
  double log_chance;
};

// The terms strictly between two, if their logarithm is a straight line.
double geometric_sum(const Term& a, const Term& b) {
  const auto steps = static_cast<double>(b.lag - a.lag);
  const double top = std::exp(std::max(a.log_chance, b.log_chance));
  const double decay = -std::abs(a.log_chance - b.log_chance) / steps;
  if (decay == 0) return top * (steps - 1);
  return top * std::exp(decay) * std::expm1(decay * (steps - 1)) / std::expm1(decay);
}

// The same, if their logarithm is a parabola: the line plus bend * (lag - a) * (b - lag).
double parabolic_sum(const Term& a, const Term& b, double bend, int halvings = 3) {
  const std::int64_t steps = b.lag - a.lag;
  if (steps < 2) return 0;
  const auto width = static_cast<double>(steps);
  if (halvings == 0) return geometric_sum(a, b) * std::exp(bend * width * (width + 1) / 6);
  const std::int64_t half = steps / 2;
  const auto along = static_cast<double>(half);
  const double line = a.log_chance + (b.log_chance - a.log_chance) * along / width;
  const Term middle{a.lag + half, line + bend * along * (width - along)};
  return parabolic_sum(a, middle, bend, halvings - 1) + std::exp(middle.log_chance) +
         parabolic_sum(middle, b, bend, halvings - 1);
}

// A first look at the landmarks, with the offset at both ends of its half chip.
struct Survey {
  struct Landmark {
    Term term;      // the larger of the two estimates
    double change;  // how far their logarithms differ
  };

  HalfChip half;
  std::array<std::vector<Landmark>, 2> sides;
};

class UnionBound {
 public:
  UnionBound(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
             const Progress& progress)
      : rivals_(preamble, link, options, progress),
        chips_(link.chips),
        first_symbol_(symbol_of(-rivals_.window())),
        progress_(progress) {}

  SlipRisk sum() {
    std::vector<Survey> surveys;
    // The bound takes both lags of exactly half a symbol, though an offset spares one of them.
    const std::int64_t near = (chips_ - 1) / 2;
    for (const double low : {-0.5, 0.0}) surveys.push_back(survey({low, low + 0.5, -near, near}));
    std::vector<double> sums = no_terms();
    for (const Survey& each : surveys) add_scaled(sums, over(each), 1);
    return {sums[0], static_cast<int>(first_symbol_), {sums.begin() + 1, sums.end()}};
  }

 private:
  std::int64_t symbol_of(std::int64_t lag) const {
    const double symbols = static_cast<double>(lag - rivals_.peak()) / static_cast<double>(chips_);
    return std::llround(symbols);
  }

  // The total, then the terms of each symbol.
  std::vector<double> no_terms() const {
    return std::vector<double>(
        static_cast<std::size_t>(symbol_of(rivals_.window()) - first_symbol_ + 2));
  }

  void add(std::vector<double>& sums, std::int64_t lag, double chance) const {
    sums[0] += chance;
    sums[static_cast<std::size_t>(symbol_of(lag) - first_symbol_ + 1)] += chance;
  }

  Term term(std::int64_t lag, double offset, double exact_above) {
    report(progress_, done_, std::max(planned_, done_ + 1));
    const Contrast contrast = rivals_.contrast(lag, offset);
    const Cumulants saddle = contrast.saddle();
    const double estimate = saddle.log_tail_estimate();
    return {lag, estimate > exact_above ? contrast.log_tail(saddle) : estimate};
  }

  Survey survey(const HalfChip& half) {
    constexpr double never = std::numeric_limits<double>::infinity();
    Survey result{half, {}};
    const auto lags = rivals_.landmarks(half, 2);
    planned_ = 8 * (lags[0].size() + lags[1].size());
    for (std::size_t side = 0; side < 2; ++side) {
      for (const std::int64_t lag : lags[side]) {
        result.sides[side].push_back({term(lag, half.low, never), 0});
        ++done_;
      }
      for (Survey::Landmark& mark : result.sides[side]) {
        const double other = term(mark.term.lag, half.high, never).log_chance;
        mark.change = std::abs(other - mark.term.log_chance);
        mark.term.log_chance = std::max(mark.term.log_chance, other);
        log_largest_ = std::max(log_largest_, mark.term.log_chance);
        ++done_;
      }
    }
    return result;
  }

  // Whether the terms from a landmark to the next need more than the survey.
  bool matters(const std::vector<Survey::Landmark>& side, std::size_t index) const {
    const std::size_t next = std::min(index + 1, side.size() - 1);
    const double top = std::max(side[index].term.log_chance, side[next].term.log_chance);
    return top > std::max(log_largest_ - 2 * minor, log_underflow);
  }

  std::vector<double> over(const Survey& survey) {
    std::vector<double> sums = no_terms();
    double change = 0;
    double stretches = 0;
    double rough_total = 0;
    for (const auto& side : survey.sides) {
      for (std::size_t index = 0; index < side.size(); ++index) {
        const Term& here = side[index].term;
        if (matters(side, index)) {
          if (here.log_chance > log_largest_ - minor) change = std::max(change, side[index].change);
          ++stretches;
          rough_total += std::exp(here.log_chance);
          if (index + 1 < side.size()) rough_total += geometric_sum(here, side[index + 1].term);
          continue;
        }
        add(sums, here.lag, std::exp(here.log_chance) / 2);
        if (index + 1 == side.size()) continue;
        const Term& next = side[index + 1].term;
        add(sums, (here.lag + next.lag) / 2, geometric_sum(here, next) / 2);
      }
    }
    if (stretches == 0) return sums;
    // Where the offset matters much, the survey's largest term says little about the average.
    const int order = chips_ < 8 || change > 12 ? 0 : static_cast<int>(2.7 + change / 2);
    log_typical_ = log_largest_ - std::log(2 + change);
    fair_share_ = std::max(std::exp(log_typical_), rough_total / (2 + change)) / stretches;
    const auto at_offset = [&](double offset) { return at(survey, offset); };
    add_scaled(sums, integrate(survey.half, at_offset, order), 1);
    return sums;
  }

  std::vector<double> at(const Survey& survey, double offset) {
    std::vector<double> sums = no_terms();
    for (const auto& side : survey.sides) {
      Term next{std::numeric_limits<std::int64_t>::min(), 0};
      for (std::size_t index = 0; index < side.size(); ++index) {
        if (!matters(side, index)) continue;
        const std::int64_t lag = side[index].term.lag;
        const Term here = next.lag == lag ? next : careful_term(lag, offset);
        add(sums, lag, std::exp(here.log_chance));
        if (index + 1 == side.size()) continue;
        next = careful_term(side[index + 1].term.lag, offset);
        add(sums, (lag + next.lag) / 2, sum_between(here, next, offset));
        ++done_;
      }
    }
    return sums;
  }

  Term careful_term(std::int64_t lag, double offset) {
    return term(lag, offset, std::max(log_typical_ - minor, log_underflow));
  }

  // The terms strictly between two, halving the stretch until a parabola fits their logarithm.
  // `expected` is the curvature over the enclosing stretch.
  double sum_between(const Term& low, const Term& high, double offset,
                     std::optional<double> expected = {}) {
    const std::int64_t steps = high.lag - low.lag;
    if (steps < 2) return 0;
    const Term middle = careful_term(low.lag + steps / 2, offset);
    const auto before = static_cast<double>(middle.lag - low.lag);
    const auto after = static_cast<double>(high.lag - middle.lag);
    const double bend =
        middle.log_chance - (low.log_chance * after + high.log_chance * before) / (before + after);
    const double curvature = bend / (before * after);
    // A strong bend may match the expected one by chance.
    const double misfit = expected
                              ? std::abs(bend - *expected * before * after) + std::abs(bend) / 16
                              : 1 + std::abs(bend);
    const double top = std::max({low.log_chance, middle.log_chance, high.log_chance});
    const double doubt = (before + after) * std::exp(top + misfit) * -std::expm1(-misfit);
    if (misfit <= tolerated_misfit || doubt <= tolerated_misfit * fair_share_ / 4) {
      return parabolic_sum(low, middle, curvature) + std::exp(middle.log_chance) +
             parabolic_sum(middle, high, curvature);
    }
    return sum_between(low, middle, offset, curvature) + std::exp(middle.log_chance) +
           sum_between(middle, high, offset, curvature);
  }

  Rivals rivals_;
  std::int64_t chips_;
  std::int64_t first_symbol_;
  const Progress& progress_;
  double log_largest_ = -std::numeric_limits<double>::infinity();
  double log_typical_ = 0;  // the largest term, averaged over the offset, roughly
  double fair_share_ = 0;   // the bound, as roughly, divided among the stretches that matter
  std::uint64_t done_ = 0;
  std::uint64_t planned_ = 0;
};

}  // namespace
}  // namespace theory

SlipRisk theory::poisson_slip_risk(const Preamble& preamble, const Link& link,
                                   const AnalysisOptions& options, const Progress& progress) {
  return UnionBound(preamble, link, options, progress).sum();
}

}  // namespace photonsync
