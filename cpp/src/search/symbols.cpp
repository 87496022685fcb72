#include "search/symbols.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "base/require.hpp"
#include "photonsync/random.hpp"

namespace photonsync::search {
namespace {

constexpr double most_pair_updates = 1e7;
constexpr double moves_for_symbol = 1000;

// How many pulses a preamble shares with each rival: itself at each shift, and then each slot lit
// in every other symbol. The cost is the sum of the cubes of what is beyond chance, which the few
// nearest rivals rule.
class Likeness {
 public:
  Likeness(int length, const Modulation& modulation)
      : slots_(modulation.slots()),
        span_(length * slots_),
        values_(static_cast<std::size_t>(length), -1) {
    for (int shift = 0; shift < span_; ++shift)
      excess_.push_back(-1.0 * (span_ - shift) / slots_ / slots_);
    excess_.resize(excess_.size() + 2 * static_cast<std::size_t>(slots_),
                   -0.5 * length / modulation.order());
  }

  double cost() const { return cost_; }
  const std::vector<int>& values() const { return values_; }
  void set(std::size_t symbol, int value) {
    if (values_[symbol] >= 0) count(symbol, -1);
    values_[symbol] = value;
    count(symbol, 1);
  }

 private:
  void add(int rival, int change) {
    const auto cube = [](double excess) { return excess > 0 ? excess * excess * excess : 0; };
    double& own = excess_[static_cast<std::size_t>(rival)];
    cost_ += cube(own + change) - cube(own);
    own += change;
  }
  void count(std::size_t symbol, int change) {
    const auto lit = [&](std::size_t each) {
      return static_cast<int>(each) * slots_ + values_[each];
    };
    for (std::size_t other = 0; other < values_.size(); ++other) {
      if (other != symbol && values_[other] >= 0) add(std::abs(lit(other) - lit(symbol)), change);
    }
    add(span_ + lit(symbol) % (2 * slots_), change);
  }

  int slots_, span_;
  std::vector<int> values_;
  std::vector<double> excess_;
  double cost_ = 0;
};

}  // namespace

Preamble search_symbols(int length, const Modulation& modulation, std::uint64_t seed,
                        const Progress& progress) {
  const int most = Preamble::max_length / modulation.slots();
  require(length >= 2 && length <= most, "the preamble's length", length,
          ("from 2 to " + std::to_string(most) + " symbols of " + modulation.name()).c_str());
  const auto size = static_cast<std::size_t>(length);
  Random random(seed, 0);
  const auto any_value = [&] {
    return static_cast<int>(random.below(static_cast<std::uint64_t>(modulation.order())));
  };
  Likeness likeness(length, modulation);
  for (std::size_t symbol = 0; symbol < size; ++symbol)
    likeness.set(symbol, symbol == 0          ? 0
                         : symbol + 1 == size ? modulation.order() - 1
                                              : any_value());

  // Annealing, at a temperature that falls from the cost of a few symbols to a hundredth of that.
  std::vector<int> best = likeness.values();
  double least = likeness.cost();
  const auto moves = static_cast<std::uint64_t>(
      std::min(moves_for_symbol * (length - 2), most_pair_updates / length));
  for (std::uint64_t move = 0; move < moves; ++move) {
    const double cooled = static_cast<double>(move) / static_cast<double>(moves);
    const double before = likeness.cost();
    const double allowed = before / length * std::pow(0.02, cooled) * random.exponential();
    const auto symbol = static_cast<std::size_t>(1 + random.below(size - 2));
    const int old = likeness.values()[symbol];
    likeness.set(symbol, any_value());
    if (likeness.cost() > before + allowed) likeness.set(symbol, old);
    if (likeness.cost() < least - 1e-6) {
      least = likeness.cost();
      best = likeness.values();
    }
    if (move % 1024 == 0) report(progress, move, moves);
  }
  std::vector<std::uint8_t> bits;
  for (const int value : best) {
    for (int bit = modulation.bits(); bit-- > 0;) bits.push_back((value >> bit & 1) != 0 ? 1 : 0);
  }
  return Preamble(bits, modulation);
}

}  // namespace photonsync::search
