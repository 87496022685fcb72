#include "model/trellis/rate_tables.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync::model {

void RateTables::reset(const Patterns& patterns, std::size_t window_cells, Rows rows,
                       const std::vector<Levels>& levels, const std::vector<Channel>& channels,
                       const LevelVariant* variant) {
  patterns_ = &patterns;
  window_cells_ = window_cells;
  levels_ = &levels;
  channels_ = &channels;
  variant_ = variant;
  variants_ = rows == Rows::levels ? row_size : 1;
  const std::size_t cells = patterns.cells() + 1;
  cell_stride_ = rows == Rows::patterns ? patterns.size() : variants_;
  pattern_stride_ = rows == Rows::patterns ? 1 : cells * variants_;
  table_size_ = cells * patterns.size() * variants_;
  used_ = 0;
  places_.assign(levels.size() * channels.size(), {});
  rates_.resize(cells);
}

std::int32_t RateTables::add_table() {
  used_ += table_size_;
  if (entries_.size() < used_) entries_.resize(2 * used_);
  return static_cast<std::int32_t>(used_ - table_size_);
}

void RateTables::make(std::size_t level, std::size_t index, Places& places) {
  const Channel& channel = (*channels_)[index];
  const Levels own = (*levels_)[level];
  places.steady = channel.of(own).off;
  places.rates = add_table();
  places.exposure = add_table();
  places.window = add_table();
  const std::size_t cells = patterns_->cells();
  const double width = 1 / static_cast<double>(window_cells_);
  for (std::size_t lane = 0; lane < variants_; ++lane) {
    const Levels levels = channel.of(variant_ ? (*variant_)(lane, own) : own);
    for (std::size_t pattern = 0; pattern < patterns_->size(); ++pattern) {
      patterns_->rates(pattern, levels, channel, rates_.data());
      float* first = entries_.data() + pattern * pattern_stride_ + lane;
      double sum = 0;
      for (std::size_t cell = 0; cell <= cells; ++cell) {
        float* entry = first + cell * cell_stride_;
        entry[places.exposure] = static_cast<float>(sum);
        entry[places.rates] = static_cast<float>(rates_[cell]);
        sum += (rates_[cell] - places.steady) * width;
      }
      const float* exposure = first + places.exposure;
      for (std::size_t cell = 0; cell + window_cells_ <= cells; ++cell) {
        first[static_cast<std::size_t>(places.window) + cell * cell_stride_] =
            exposure[(cell + window_cells_) * cell_stride_] - exposure[cell * cell_stride_];
      }
    }
  }
  places.log_rates = add_log_rates(places, 0);
}

std::int32_t RateTables::add_log_rates(const Places& places, double afterpulses) {
  const std::int32_t table = add_table();
  const double scale = 1 / (places.steady + afterpulses);
  for (std::size_t line = 0; line < variants_ * patterns_->size(); ++line) {
    float* entry = entries_.data() + line / variants_ * pattern_stride_ + line % variants_;
    // Away from the edges a rate does not change, and one logarithm serves many cells.
    float rate = -1;
    float log = 0;
    for (std::size_t cell = 0; cell < patterns_->cells(); ++cell, entry += cell_stride_) {
      if (entry[places.rates] != rate) {
        rate = entry[places.rates];
        log = static_cast<float>(std::log((rate + afterpulses) * scale));
      }
      entry[table] = log;
    }
  }
  return table;
}

std::int32_t RateTables::log_rates_with(double afterpulses, Places& places) {
  int power = 0;
  std::frexp(16 * afterpulses / places.steady, &power);
  if (power <= 0) return places.log_rates;
  const auto index = static_cast<std::size_t>(power);
  if (places.with_afterpulses.size() <= index) places.with_afterpulses.resize(index + 1, -1);
  std::int32_t& table = places.with_afterpulses[index];
  if (table < 0)
    table = add_log_rates(places, std::ldexp(places.steady / 16, power) / std::sqrt(2));
  return table;
}

}  // namespace photonsync::model
