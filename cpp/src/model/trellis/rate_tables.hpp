// A Patterns' rates as tables, whose entries add up to a log-likelihood.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <vector>

#include "model/trellis/kernels.hpp"
#include "model/trellis/patterns.hpp"

namespace photonsync::model {

/// The levels that one of `row_size` hypotheses has in place of a slot's own.
using LevelVariant = std::function<Levels(std::size_t lane, Levels own)>;

/// A table is made when it is first asked for. It has an entry for each cell and pattern.
class RateTables {
 public:
  /// What lies in a row: the patterns, the same cell under earlier clocks, or variants of a level.
  enum class Rows { patterns, clocks, levels };

  /// Where the tables of one detector at one level begin.
  struct Places {
    std::int32_t rates = -1;
    std::int32_t log_rates = -1;
    std::int32_t exposure = -1;  ///< the rate's integral up to each cell, and to the last one's end
    std::int32_t window = -1;    ///< its integral over a whole window, in cell 0
    double steady = 0;           ///< a rate subtracted from them all, to keep their precision
    /// In place of `log_rates` where afterpulses add to the rate, by their rate's power of two.
    std::vector<std::int32_t> with_afterpulses;
  };

  /// Forgets all tables. The arguments must last while the new ones are in use.
  void reset(const Patterns& patterns, std::size_t window_cells, Rows rows,
             const std::vector<Levels>& levels, const std::vector<Channel>& channels,
             const LevelVariant* variant);

  Places& of(std::size_t level, std::size_t channel) {
    Places& places = places_[level * channels_->size() + channel];
    if (places.rates < 0) make(level, channel, places);
    return places;
  }
  std::int32_t log_rates_with(double afterpulses, Places& places);

  const float* entries() const { return entries_.data(); }
  std::int32_t cell_stride() const { return static_cast<std::int32_t>(cell_stride_); }
  std::size_t pattern_stride() const { return pattern_stride_; }

 private:
  void make(std::size_t level, std::size_t channel, Places& places);
  std::int32_t add_table();
  std::int32_t add_log_rates(const Places& places, double afterpulses);

  const Patterns* patterns_ = nullptr;
  std::size_t window_cells_ = 0;
  const std::vector<Levels>* levels_ = nullptr;
  const std::vector<Channel>* channels_ = nullptr;
  const LevelVariant* variant_ = nullptr;
  std::size_t variants_ = 1;
  std::size_t cell_stride_ = 0;
  std::size_t pattern_stride_ = 0;
  std::size_t table_size_ = 0;
  std::size_t used_ = 0;
  std::vector<Places> places_;
  std::vector<float> entries_;
  std::vector<double> rates_;
};

}  // namespace photonsync::model
