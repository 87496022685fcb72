// Other traffic, as a hidden Markov chain of darkness, random payload and idle in either phase.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "receive/acquire/slot_odds.hpp"
#include "receive/tuning.hpp"

namespace photonsync {

/// The chain's likelihood of a run of slots. All results are in nats over random slots.
class OtherTraffic {
 public:
  /// For a preamble that lies within `reach` of slots 0 to `length`.
  void weigh(const SlotOdds& odds, std::int64_t length, std::int64_t reach) {
    first_ = odds.first();
    end_ = odds.end();
    run(odds, 1, end_ - first_, before_);
    run(odds, -1, end_ - std::clamp(length - reach, first_, end_), after_);
  }
  /// The log-likelihood of all the slots.
  double alone() const { return before_.back().log(); }
  /// That of the slots before `first` and from `last` on.
  double around(std::int64_t first, std::int64_t last) const {
    const auto at = [](const std::vector<Product>& products, std::int64_t slots) {
      return products[static_cast<std::size_t>(std::clamp<std::int64_t>(
                          slots, 0, static_cast<std::int64_t>(products.size()) - 1))]
          .log();
    };
    return at(before_, first - first_) + at(after_, end_ - last);
  }

 private:
  struct Product {
    double value, log_scale;
    double log() const { return std::log(value) + log_scale; }
  };

  // The forward pass over `slots` slots from one end. The chain is reversible.
  static void run(const SlotOdds& odds, int way, std::int64_t slots,
                  std::vector<Product>& products) {
    constexpr double change = tuning::traffic_change;
    constexpr double stay = 1 - 4 * change;
    double dark = 0.25, payload = 0.25, next_lit = 0.25, next_dark = 0.25;
    Product total{1, 0};
    products.resize(static_cast<std::size_t>(slots) + 1);
    products[0] = total;
    std::int64_t slot = way > 0 ? odds.first() : odds.end() - 1;
    for (std::size_t done = 1; done < products.size(); ++done, slot += way) {
      const double on = 2.0 * odds.on_chance(slot);
      const double begun = change * total.value;
      const double was_lit = (stay * next_lit + begun) * on;
      next_lit = (stay * next_dark + begun) * (2 - on);
      next_dark = was_lit;
      dark = (stay * dark + begun) * (2 - on);
      payload = stay * payload + begun;
      total.value = (dark + payload) + (next_lit + next_dark);
      if (done % 64 == 0) {
        for (double* each : {&dark, &payload, &next_lit, &next_dark}) *each /= total.value;
        total = {1, total.log()};
      }
      products[done] = total;
    }
  }

  std::int64_t first_ = 0, end_ = 0;
  std::vector<Product> before_, after_;
};

}  // namespace photonsync
