#include "simulate/tick_counter.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "simulate/draw_kernels.hpp"

namespace photonsync {
namespace {

constexpr std::uint64_t never = std::uint64_t{1} << 62;

}  // namespace

TickCounter::TickCounter(const Link& link, const Photodetector& detector)
    : dead_time_(static_cast<std::uint64_t>(std::llround(detector.dead_time * ticks_per_symbol))),
      paralysable_(link.paralysable),
      afterpulse_delay_(link.afterpulse_delay * ticks_per_symbol),
      afterpulse_gap_(link.afterpulse > 0 ? -1 / std::log1p(-link.afterpulse) : 0) {}

void TickCounter::restart(Random& random) {
  ready_ = 0;
  afterpulses_.clear();
  until_afterpulse_ = counts_until_afterpulse(random);
}

std::size_t TickCounter::count(const std::uint32_t* arrivals, std::size_t size, std::uint32_t end,
                               Random& random, AlignedVector<std::uint32_t>& counts) {
  return paralysable_ ? count_as<true>(arrivals, size, end, random, counts)
                      : count_as<false>(arrivals, size, end, random, counts);
}

void TickCounter::move_origin(std::uint32_t origin) {
  ready_ -= std::min<std::uint64_t>(ready_, origin);
  for (std::uint64_t& due : afterpulses_) due -= origin;
}

template <bool Paralysable>
std::size_t TickCounter::count_as(const std::uint32_t* arrivals, std::size_t size,
                                  std::uint32_t end, Random& random,
                                  AlignedVector<std::uint32_t>& counts) {
  const std::uint32_t* const last = arrivals + size;
  const std::uint64_t dead_time = dead_time_;
  std::uint64_t ready = ready_;
  std::size_t counted = 0;
  for (;;) {
    const std::size_t room = counted + static_cast<std::size_t>(last - arrivals) + 1 + overrun;
    if (counts.size() < room) counts.resize(2 * room);
    std::uint32_t* const out = counts.data();
    const auto fire = [&](std::uint64_t time) {
      out[counted] = static_cast<std::uint32_t>(time);
      // This adds 1 if time >= ready. Compilers make a branch of a test that is used twice.
      counted += (ready + ~time) >> 63;
      const std::uint64_t next = time + dead_time;
      ready = Paralysable || time >= ready ? next : ready;
    };

    const std::uint64_t due = next_afterpulse();
    const std::uint64_t cause = counted + until_afterpulse_;
    if (due >= end && until_afterpulse_ > size) {
      // No afterpulse can come among these arrivals. The next loop takes the last few.
      for (; last - arrivals >= 4; arrivals += 4) {
        for (int turn = 0; turn < 4; ++turn) fire(arrivals[turn]);
      }
    }
    while (arrivals < last && *arrivals <= due && counted < cause) fire(*arrivals++);
    const bool is_due = counted < cause && due < end;
    if (is_due) {
      std::pop_heap(afterpulses_.begin(), afterpulses_.end(), std::greater<>());
      afterpulses_.pop_back();
      fire(due);
    }
    until_afterpulse_ = cause - counted;
    if (until_afterpulse_ == 0) {
      afterpulses_.push_back(ready +
                             static_cast<std::uint64_t>(afterpulse_delay_ * random.exponential()));
      std::push_heap(afterpulses_.begin(), afterpulses_.end(), std::greater<>());
      until_afterpulse_ = counts_until_afterpulse(random);
    } else if (!is_due) {
      ready_ = ready;
      return counted;
    }
  }
}

std::uint64_t TickCounter::counts_until_afterpulse(Random& random) const {
  if (afterpulse_gap_ == 0) return never;
  const double gap = afterpulse_gap_ * random.exponential();
  return gap < static_cast<double>(never) ? 1 + static_cast<std::uint64_t>(gap) : never;
}

std::uint64_t TickCounter::next_afterpulse() const {
  return afterpulses_.empty() ? never : afterpulses_.front();
}

}  // namespace photonsync
