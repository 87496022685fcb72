#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/acquire/score/scanner.hpp"
#include "receive/input/tape.hpp"

namespace photonsync::repeat {

/// The recent scores of one of the scanner's lanes, by where the stretched preamble starts.
/// Positions are in cells, and need not be whole.
class Lane {
 public:
  struct Peak {
    double position;
    float score;
  };

  /// It is dark before `first_lag`.
  Lane(double stretch, std::int64_t span, std::int64_t first_lag)
      : stretch_(stretch),
        lead_((stretch - 1) * static_cast<double>(span) / 2),
        squares_(first_lag - 2 * span - 2 * cells_per_group) {
    const std::int64_t dark = first_lag - squares_.end();
    std::fill_n(squares_.extend(dark), dark, 0);
  }

  double stretch() const { return stretch_; }
  void append(const float* squares, std::int64_t size) {
    std::transform(squares, squares + size, squares_.extend(size), [](float square) {
      return static_cast<std::int16_t>(
          std::clamp(static_cast<std::int32_t>(square * per_unit), -32767, 32767));
    });
  }
  void forget_before(std::int64_t cell) {
    squares_.forget_before(index(static_cast<double>(cell)) - 1);
  }

  /// At the nearest lag.
  float score(double position) const { return root(squares_[index(position)]); }
  /// The first of the highest scores from one position to another.
  Peak highest(double first, double last) const {
    const std::int16_t* begin = squares_.at(index(first));
    const std::int16_t* end = squares_.at(index(last) + 1);
    std::int16_t top = *begin;
    for (const std::int16_t* square = begin; square < end; ++square) top = std::max(top, *square);
    return {static_cast<double>(index(first) + (std::find(begin, end, top) - begin)) - lead_,
            root(top)};
  }

 private:
  /// Squared scores are stored as multiples of 1/16, which holds scores up to 45.
  static constexpr float per_unit = 16;

  static float root(float square) {
    return std::copysign(std::sqrt(std::abs(square) / per_unit), square);
  }
  std::int64_t index(double position) const {
    // Positions are above -2^40, so this rounds to the nearest without a call to floor.
    constexpr std::int64_t lift = std::int64_t{1} << 40;
    return static_cast<std::int64_t>(position + lead_ + (lift + 0.5)) - lift;
  }

  double stretch_;
  double lead_;
  Tape<std::int16_t> squares_;
};

/// All the lanes of a scanner, from its next lag on.
class Scores {
 public:
  Scores(const Scanner& scanner, std::int64_t span)
      : end_(scanner.cells_seen() - scanner.overhang()) {
    for (const Scanner::Lane& lane : scanner.lanes())
      lanes_.emplace_back(lane.stretch(), span, scanner.next_lag());
  }

  void append(const Scanner& scanner) {
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      lanes_[lane].append(scanner.lanes()[lane].squares(), scanner.last_size());
    }
    end_ += scanner.last_size();
  }
  void forget_before(std::int64_t cell) {
    for (Lane& lane : lanes_) lane.forget_before(cell);
  }
  /// Of the last window scored.
  std::int64_t end() const { return end_; }

  const std::vector<Lane>& lanes() const { return lanes_; }
  const Lane& nearest_lane(double stretch) const {
    return *std::partition_point(lanes_.begin(), lanes_.end() - 1, [stretch](const Lane& lane) {
      return lane.stretch() + (&lane)[1].stretch() < 2 * stretch;
    });
  }

 private:
  std::int64_t end_;
  std::vector<Lane> lanes_;
};

}  // namespace photonsync::repeat
