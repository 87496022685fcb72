// How well each phase of the symbol boundaries explains the photons, block by block.
//
// As a boundary moves later, it hands each photon that it passes from the symbol after it to the
// symbol before. What that does to the log-likelihood depends only on the photons within a symbol
// of that one. So each photon gets one weight, and a block's log-likelihood at every phase is a
// running sum of the weights in order of phase.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/payload/kernels.hpp"
#include "receive/payload/level_follower.hpp"
#include "receive/payload/photon_window.hpp"

namespace photonsync::payload {

/// The phases that are tried. Cell j is the phase j / `phase_cells` − 1/2.
constexpr std::size_t phase_cells = max_row;

/// The symbols of a window: some known bits, and then unknown ones.
struct WindowSymbols {
  const std::uint8_t* known;
  std::size_t known_size;
  std::size_t size;  ///< of both kinds
  const CountLaw& law;
  const Patterns& patterns;
  Levels known_levels;
  const std::vector<BlockLevels>& levels;  ///< of the unknown ones
};

class PhaseLikelihood {
 public:
  /// A row holds its cells twice over, so that it can be read round the circle from any of them.
  static constexpr std::size_t stride = 2 * phase_cells;

  /// `blur` is the standard deviation of an edge, from smear and bins. `start_deviation` is that of
  /// a prior about phase 0 for the first block, or 0 for none.
  void fold(const PhotonWindow& window, const WindowSymbols& symbols, int block_bits, double blur,
            double start_deviation);

  std::size_t blocks() const { return blocks_; }
  int block_bits() const { return block_bits_; }
  const float* row(std::size_t block) const { return &rows_[block * stride]; }

 private:
  void weigh_unknown(const PhotonWindow& window, const WindowSymbols& symbols, double temper);
  void weigh_known(const PhotonWindow& window, const WindowSymbols& symbols, double temper);

  std::size_t blocks_ = 0;
  int block_bits_ = 0;
  std::vector<float> ahead_, behind_, weights_;
  std::vector<float> rises_;  // of each row, from phase −1/2 to 1/2
  std::vector<float> rows_;
};

}  // namespace photonsync::payload
