#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/acquire/score/scanner.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/input/tape.hpp"

namespace photonsync::repeat {

/// The coarse score at every recent lag, for symbols `stretch` times as long as the link's.
/// Positions are in the link's cells, and need not be whole.
class Lane {
 public:
  struct Peak {
    double position;
    float score;
  };

  Lane(const Preamble& preamble, double stretch, std::int64_t first_cell);

  double stretch() const { return stretch_; }
  /// Scores all the windows that `cells` holds, but for less than a group of them.
  void extend(const Tape<std::uint32_t>& cells);
  void forget_before(std::int64_t cell) { squares_.forget_before(index(cell) - 1); }

  /// At the nearest lag.
  float score(double position) const { return root(squares_[index(position)]); }
  /// The first of the highest scores from one position to another.
  Peak highest(double first, double last) const;

 private:
  /// Squares of scores are kept as whole numbers of this many to 1, which holds scores up to 45.
  static constexpr float per_unit = 16;

  static float root(float square) {
    return std::copysign(std::sqrt(std::abs(square) / per_unit), square);
  }
  template <typename Position>
  std::int64_t index(Position position) const {
    // Positions are above -2^40, so this rounds to the nearest without a call to floor.
    constexpr std::int64_t lift = std::int64_t{1} << 40;
    return static_cast<std::int64_t>(static_cast<double>(position) * shrink_ + (lift + 0.5)) - lift;
  }
  void resample(const Tape<std::uint32_t>& cells, std::int64_t size);

  Ruler ruler_;
  double stretch_;
  double shrink_;
  std::int64_t next_;  // of the lane's own cells
  Scanner scanner_;
  Tape<std::int16_t> squares_;
};

/// The recent scores, at enough rates to cover a range of clock errors.
class Scores {
 public:
  /// `range` is the largest clock error, as a share. It is dark before `first_cell`.
  Scores(const Preamble& preamble, double range, std::int64_t first_cell);
  static std::size_t lanes_for(const Preamble& preamble, double range);

  void append(const std::uint32_t* cells, std::int64_t size);
  void forget_before(std::int64_t cell);
  std::int64_t end() const { return cells_.end(); }

  const std::vector<Lane>& lanes() const { return lanes_; }
  /// The difference in stretch from one lane to the next.
  double lane_spacing() const { return spacing_; }
  const Lane& nearest_lane(double stretch) const;

 private:
  double spacing_;
  Tape<std::uint32_t> cells_;  // that some lane has yet to take
  std::vector<Lane> lanes_;
};

}  // namespace photonsync::repeat
