// The hot loops of TabulatedTimer. Each gives the same bits on every instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {
namespace model {

/// The starts that one pass over the photons tries.
constexpr int starts_per_scan = 32;
/// A table holds this many samples for each step between two starts.
constexpr int phase_bits = 3;

/// How a time finds its sample in a WaveTable.
struct TableIndex {
  double origin;  ///< the time of the first sample of row 0, less half a sample
  double samples_per_time;
  int row_bits;              ///< a row's symbol has 2^this samples
  int phase_stride;          ///< from the samples of one phase to those of the next
  const std::int32_t* rows;  ///< where each symbol's row begins
};

/// Photons whose rate, in units of the off level, is 1 + `contrast` × sample + `per_off` × other.
struct ScannedPhotons {
  const std::int32_t* places;
  const float* others;
  std::size_t size;
  float contrast;
  float per_off;
  std::size_t safe_factors;  ///< so many rates multiply without overflow
};

/// Sums over photons of the shares of each one's rate that the on and off levels give.
struct LevelSums {
  double on = 0, off = 0, on_on = 0, on_off = 0, off_off = 0;
};

/// sum_level_shares() reads whole blocks of this many photons.
constexpr std::size_t level_block = 16;

}  // namespace model

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  void find_table_places(const model::TableIndex& index, const double* times, std::size_t size,
                         std::int32_t* places);
  /// For each of `starts_per_scan` samples in a row from each photon's place, adds the logarithm of
  /// the rate to `logs`.
  void add_log_rates(const model::ScannedPhotons& photons, const float* table, double* logs);
  /// Likewise adds `weight` times the sample itself.
  void add_samples(const model::ScannedPhotons& photons, const float* table, double weight,
                   double* sums);
  /// For rates of `on` × lit + `off` × (1 - lit) + other.
  model::LevelSums sum_level_shares(const float* lit, const float* others, std::size_t size,
                                     float on, float off);
)
// clang-format on

}  // namespace photonsync
