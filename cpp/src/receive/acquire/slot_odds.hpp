#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/rates.hpp"

namespace photonsync {

/// How well each pattern explains a run of counts. A pattern's gain is its log-likelihood over that
/// of random slots, in nats.
///
/// A slot's log odds are Poisson's, limited to a ramp that reaches tuning::surest_slot at the two
/// levels. So a smeared slot counts for little, and no flash or dropout can reject a frame.
class SlotOdds {
 public:
  using Pattern = std::vector<std::int16_t>;

  /// Takes `size` counts, of the slots from `first` on.
  void weigh(const std::uint32_t* counts, std::size_t size, std::int64_t first,
             model::Levels levels);
  /// Likewise, with levels of its own for each slot.
  void weigh(const std::uint32_t* counts, std::int64_t first,
             const std::vector<model::Levels>& levels);

  std::int64_t first() const { return first_; }
  std::int64_t end() const { return first_ + static_cast<std::int64_t>(odds_.size()); }
  /// The gain of a pattern that begins at slot `shift`, over the slots that were weighed. It stops
  /// early once the gain is far below 0.
  double gain(const Pattern& pattern, std::int64_t shift = 0) const;
  /// Of 1010... from `first` to before `last`, with the odd or the even slots lit.
  double idle_gain(std::int64_t first, std::int64_t last, bool odd_lit) const;
  /// The chance that a slot is lit, by its own count.
  float on_chance(std::int64_t slot) const { return chances_[odds_[index(slot)]]; }

 private:
  std::size_t index(std::int64_t slot) const { return static_cast<std::size_t>(slot - first_); }
  void add_up(std::int64_t first);

  std::int64_t first_ = 0;
  const float* chances_ = nullptr;
  std::vector<std::int16_t> odds_;      // that each slot is lit, in whole steps
  std::vector<std::int32_t> off_sums_;  // the gain of calling all the slots before each one dark
};

}  // namespace photonsync
