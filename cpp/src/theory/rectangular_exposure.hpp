#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "theory/exposure.hpp"
#include "theory/packed_bits.hpp"

namespace photonsync::theory {

/// Rectangular pulses with lag 0 as the reference. Symbols are counted once for each whole symbol
/// of lag, after which a split takes the same time at any length.
class RectangularExposure final : public ExposureSource {
 public:
  RectangularExposure(const Preamble& preamble, const Link& link);

  const Split& split(std::int64_t lag, std::int64_t reference, double offset) override;

 private:
  using Counts = std::array<int, 9>;  // placed by cell()

  /// Symbols by their weights in a reference template and in one at some whole shift.
  struct ShiftCounts {
    bool known = false;
    Counts all{};
    std::array<Counts, 3> lit{};  // on symbols alone, with the reference shifted by -1, 0 and 1
  };

  /// A part of every symbol throughout which each template has one whole shift.
  struct Piece {
    double width;
    std::int64_t reference_shift;
    std::int64_t shift;
  };

  const ShiftCounts& counts_at(std::int64_t shift);
  void add_payload(const std::array<Piece, 3>& pieces, std::int64_t shift, double fraction);

  Preamble preamble_;
  Link link_;
  PackedBits on_;
  PackedBits off_;
  std::array<std::array<PackedBits, 3>, 3> lit_;  // by the reference's shift and its weight
  std::vector<Counts> pairs_before_;              // running counts of neighbouring weights
  std::vector<ShiftCounts> by_shift_;
  Split split_;
};

}  // namespace photonsync::theory
