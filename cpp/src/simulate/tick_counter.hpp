// The law of channel/counter.hpp, dead time and afterpulses, for whole arrays of times in ticks.
// It spends no branch on a lost photon, and no random number on a count without an afterpulse.
#pragma once

#include <cstdint>
#include <vector>

#include "base/aligned_vector.hpp"
#include "photonsync/link.hpp"
#include "photonsync/random.hpp"

namespace photonsync {

class TickCounter {
 public:
  TickCounter(const Link& link, const Photodetector& detector);

  /// Begins with a live detector and no afterpulse to come.
  void restart(Random& random);
  /// Takes all the arrivals up to `end` that it has not had, in order. Writes the counts to the
  /// front of `counts`, which it lengthens as needed, and gives how many there are.
  std::size_t count(const std::uint32_t* arrivals, std::size_t size, std::uint32_t end,
                    Random& random, AlignedVector<std::uint32_t>& counts);
  /// From now on, times count from `origin`, which the arrivals have reached.
  void move_origin(std::uint32_t origin);

 private:
  template <bool Paralysable>
  std::size_t count_as(const std::uint32_t* arrivals, std::size_t size, std::uint32_t end,
                       Random& random, AlignedVector<std::uint32_t>& counts);
  std::uint64_t counts_until_afterpulse(Random& random) const;
  std::uint64_t next_afterpulse() const;

  std::uint64_t dead_time_;
  bool paralysable_;
  double afterpulse_delay_;
  double afterpulse_gap_;    // the scale of the geometric gaps between the counts that cause one
  std::uint64_t ready_ = 0;  // when the dead time ends
  std::uint64_t until_afterpulse_ = 0;      // counts, up to the next that causes one
  std::vector<std::uint64_t> afterpulses_;  // a heap, earliest first
};

}  // namespace photonsync
