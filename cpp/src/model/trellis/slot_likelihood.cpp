#include "model/trellis/slot_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/effects.hpp"

namespace photonsync::model {
namespace {

// Blurs are rounded to powers of √2, so that their tables can be reused.
double rounded_blur(double blur) {
  return blur > 0 ? std::exp2(std::round(2 * std::log2(std::min(blur, 0.15))) / 2) : 0;
}

}  // namespace

SlotLikelihood::SlotLikelihood(const Link& link, bool fast_forms)
    : light_(link),
      paralysable_(link.paralysable),
      sharp_(fast_forms &&
             (effects_of(link) & (effect::smear | effect::afterpulse | effect::shape)) == 0) {
  // Fading needs no term, because the levels are the caller's.
  require_only(link, effect::received, "the receiver has no model of it");
  reach_ = {light_.span(1e-4).low - detector_memory(link, 16),
            light_.span(1e-3).high - light_.width};
}

void SlotLikelihood::add_blind(Range windows, std::size_t channel, double share,
                               const SlotConditions& slots) {
  const auto cells = static_cast<double>(1 << cell_bits_);
  const double end = std::min(windows.high, static_cast<double>(slots.level.size()));
  for (double from = std::max(windows.low, 0.0); from < end;) {
    const auto window = static_cast<std::uint32_t>(static_cast<std::int32_t>(from));
    const double to = std::min(window + 1.0, end);
    const std::int32_t exposure = tables_.of(slots.level[window], channel).exposure;
    const auto add_up_to = [&](double place, double weight) {
      const double at = (place - window) * cells;
      const auto cell = static_cast<std::int32_t>(std::min(at, cells - 1));
      const std::int32_t entry = exposure + cell * tables_.cell_stride();
      const double later = weight * (at - cell);
      blind_terms_.push_back({window, {entry, static_cast<float>(weight - later)}});
      blind_terms_.push_back({window, {entry + tables_.cell_stride(), static_cast<float>(later)}});
    };
    add_up_to(to, share);
    add_up_to(from, -share);
    from = to;
  }
}

void SlotLikelihood::sort_terms() {
  std::vector<std::uint32_t> next(ends_.size());
  for (const auto& each : blind_terms_) ++next[each.first];
  sorted_.resize(ends_.back() + blind_terms_.size());
  for (std::uint32_t window = 0, from = 0, to = 0; window < ends_.size(); ++window) {
    while (from < ends_[window]) sorted_[to++] = terms_[from++];
    ends_[window] = to + next[window];
    next[window] = std::exchange(to, ends_[window]);
  }
  for (const auto& [window, term] : blind_terms_) sorted_[next[window]++] = term;
  terms_.swap(sorted_);
}

WindowTerms SlotLikelihood::terms(const PlacedPhotons& photons, const SlotConditions& slots,
                                  Detail detail, RateTables::Rows rows,
                                  const LevelVariant* variant) {
  const FramePhotons& light = *photons.light;
  const double paralysis = paralysable_ ? light.longest_dead_time : 0;
  if (light.bin != bin_ || paralysis != paralysis_) patterns_.clear();
  bin_ = light.bin;
  paralysis_ = paralysis;
  const Patterns& patterns =
      patterns_.try_emplace(detail, light_, bin_, paralysis, detail).first->second;
  cell_bits_ = detail.cell_bits;
  tables_.reset(patterns, std::size_t{1} << cell_bits_, rows, slots.levels, light.channels,
                variant);

  // A row of clocks reads on from a photon's cell, into those that earlier clocks would give it.
  const int lead = detail.extra_cells > 0 ? detail.extra_cells - on_axis : 0;
  const double begin = patterns.begin() - std::ldexp(lead, -cell_bits_);
  const auto offset = static_cast<std::int32_t>(begin * PlacedPhotons::one);
  const std::size_t windows = photons.size;
  const std::size_t channels = light.channels.size();
  const std::int32_t stride = tables_.cell_stride();
  const std::int32_t* places = photons.places.data();
  const auto first_from = [&](double place) { return photons.between({place, place}).first; };

  // Each window has its exposures first, and then its photons.
  terms_.resize(std::max(terms_.size(), windows * channels + photons.places.size()));
  ends_.assign(windows, 0);
  blind_terms_.clear();
  std::uint32_t counted = 0;
  const auto add_photons = [&](std::size_t event, std::size_t end) {
    for (; event < end; ++event) {
      const Event& own = light.events[event];
      const auto place = static_cast<std::uint32_t>(places[event] - offset);
      const std::uint32_t window = place >> PlacedPhotons::bits;
      const auto cell =
          static_cast<std::int32_t>((place & 0xFFFF) >> (PlacedPhotons::bits - cell_bits_));
      RateTables::Places& tables = tables_.of(slots.level[window], own.channel);
      const std::int32_t logs =
          own.afterpulses > 0 ? tables_.log_rates_with(own.afterpulses, tables) : tables.log_rates;
      terms_[(window + 1) * channels + counted] = {
          logs + cell * stride, static_cast<float>(own.count * light.primary_share)};
      ends_[window] = ++counted;
    }
  };
  const auto add_dead_times = [&](std::size_t event, std::size_t end) {
    for (; event < end; ++event) {
      const Event& own = light.events[event];
      const double place = places[event] / PlacedPhotons::one - begin;
      const Range dead = light.dead_span(own);
      add_blind({place + dead.low / photons.period, place + dead.high / photons.period},
                own.channel, light.channels[own.channel].blinded, slots);
    }
  };
  const std::size_t first = first_from(begin);
  const std::size_t last = first_from(begin + static_cast<double>(windows));
  double place = -PlacedPhotons::most_slots;
  std::size_t event = 0;
  const auto skip = [&](Range gap) {
    gap = {std::max(gap.low, place), std::max(gap.high, place)};
    const std::size_t end = std::clamp(first_from(gap.low), event, last);
    add_photons(std::max(event, first), end);
    if (light.goes_dead()) add_dead_times(event, end);
    for (std::size_t channel = 0; channel < channels; ++channel) {
      add_blind({gap.low - begin, gap.high - begin}, channel, 1, slots);
    }
    place = gap.high;
    event = std::min(first_from(place), last);
  };
  // A tag at the very beginning of its recording must not be lost to rounding.
  skip({-PlacedPhotons::most_slots, photons.seen.low - 1 / PlacedPhotons::one});
  for (const Range& gap : slots.erased) {
    if (gap.low < photons.seen.high) skip(gap);
  }
  skip({photons.seen.high, PlacedPhotons::most_slots});

  std::uint32_t end = 0;
  counted = 0;
  for (std::size_t window = 0; window < windows; ++window) {
    for (std::size_t channel = 0; channel < channels; ++channel) {
      terms_[end + channel] = {tables_.of(slots.level[window], channel).window, -1};
    }
    counted = std::max(counted, ends_[window]);
    ends_[window] = end = counted + static_cast<std::uint32_t>((window + 1) * channels);
  }
  if (!blind_terms_.empty()) sort_terms();
  return {tables_.entries(), terms_.data(),     ends_.data(),
          windows,           patterns.memory(), tables_.pattern_stride()};
}

void SlotLikelihood::over_clocks(const PlacedPhotons& photons, const SlotConditions& slots,
                                 int cell_bits, std::vector<float>& rows) {
  rows.resize((((photons.size - 1) >> photons.block_bits) + 1) * row_size);
  if (is_sharp(*photons.light, slots)) {
    return sharp_slots_.over_clocks(photons, slots, cell_bits, rows.data());
  }
  const Detail detail{cell_bits, row_size - 1, 4, cell_bits > 4 ? 0.02 : 0.15, 0};
  PHOTONSYNC_KERNEL(sum_over_patterns)(terms(photons, slots, detail, RateTables::Rows::clocks),
                                       slots.on_chance.data(), photons.block_bits, rows.data());
}

std::array<double, row_size> SlotLikelihood::over_levels(const PlacedPhotons& photons,
                                                         const SlotConditions& slots, double blur,
                                                         const LevelVariant& variant) {
  const Detail detail{5, 0, most_row_memory, 2e-3, rounded_blur(blur)};
  constexpr int block_bits = 6;  // a longer sum of floats would lose digits
  rows_.resize((((photons.size - 1) >> block_bits) + 1) * row_size);
  PHOTONSYNC_KERNEL(sum_over_patterns)(
      terms(photons, slots, detail, RateTables::Rows::levels, &variant), slots.on_chance.data(),
      block_bits, rows_.data());
  std::array<double, row_size> sums{};
  for (std::size_t entry = 0; entry < rows_.size(); ++entry) sums[entry % row_size] += rows_[entry];
  return sums;
}

int SlotLikelihood::of_patterns(const PlacedPhotons& photons, const SlotConditions& slots,
                                double blur, std::vector<float>& logs) {
  if (is_sharp(*photons.light, slots) && blur < 0.05) {
    logs.resize(4 * photons.size);
    sharp_slots_.of_patterns(photons, slots, blur, logs.data());
    return 2;
  }
  // Cells need be no finer than the edges.
  const double width = std::max({light_.edge.deviation(), photons.light->bin / 2, 2 * blur});
  const int cell_bits = width > 1.0 / 16 ? 6 : width > 1.0 / 64 ? 7 : 8;
  const Detail detail{cell_bits, 0, 7, 1e-4, rounded_blur(blur)};
  const WindowTerms windows = terms(photons, slots, detail, RateTables::Rows::patterns);
  logs.resize((photons.size << windows.memory) + row_size);
  PHOTONSYNC_KERNEL(weigh_patterns)(windows, logs.data());
  return windows.memory;
}

}  // namespace photonsync::model
