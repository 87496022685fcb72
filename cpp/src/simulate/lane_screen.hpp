// Rules out most lanes of a wide search, in time that grows with the lanes plus the photons and not
// with their product. The phases are cut into stretches. In every lane, the upward and downward
// steps of C within a stretch follow from the photons per symbol and the preamble's few repeated
// bits, and they give a ceiling on C. It begins with one stretch, and halves the stretches for the
// lanes whose ceilings are still too high.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/aligned_vector.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "simulate/search_kernels.hpp"

namespace photonsync {

class LaneScreen {
 public:
  /// Roughly, in processor cycles.
  static double cost(const Preamble& preamble, double lanes, double photons);

  /// In lane 0 the preamble begins at symbol `first_symbol`. `lane_cost` is what ruling out a lane
  /// saves, in processor cycles.
  LaneScreen(const Preamble& preamble, int chips, std::uint32_t first_symbol, std::size_t lanes,
             double lane_cost);

  /// Begins a trial. `places` is scratch, as long as the photons.
  void count(PhotonArrays photons, std::uint32_t* places, const Progress& progress);
  /// C where the lane begins.
  std::int32_t start(std::size_t lane) const;
  /// Narrows `lanes` to those in which C may reach `floor`, which C takes somewhere.
  LaneRange narrow(LaneRange lanes, std::int32_t floor, const Progress& progress);
  /// Of a lane that narrow() has kept.
  std::int32_t ceiling(std::size_t lane) const;

 private:
  template <typename Count>
  struct Tables {
    AlignedVector<Count> rows;
    AlignedVector<Count> starts;
    AlignedVector<Count> ceilings;
  };

  template <typename Count>
  void count_in(Tables<Count>& tables, PhotonArrays photons, std::uint32_t* places,
                const Progress& progress);
  template <typename Count>
  LaneRange narrow_in(Tables<Count>& tables, LaneRange lanes, std::int32_t floor,
                      const Progress& progress);
  template <typename Count>
  void count_steps(Count* row, LaneRange lanes, Count* correlations,
                   const Progress& progress) const;

  int chips_;
  std::uint32_t first_symbol_;
  std::size_t lanes_;
  std::size_t stride_;  // the lanes, and room for a group to pass their end
  std::size_t row_size_;
  std::size_t stretches_ = 2;
  std::vector<std::int16_t> weights_;
  std::vector<std::uint32_t> repeated_ons_;
  std::vector<std::uint32_t> repeated_offs_;
  bool wide_ = false;  // whether this trial has too many photons for 16 bits
  Tables<std::uint16_t> narrow_tables_;
  Tables<std::uint32_t> wide_tables_;
};

}  // namespace photonsync
