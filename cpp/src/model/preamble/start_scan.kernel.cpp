#include "model/preamble/start_scan.hpp"

#include "base/vector_math.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

constexpr std::size_t starts_at_once = lanes<float>;
constexpr std::size_t starts = model::starts_per_scan;
constexpr std::size_t vectors = starts / starts_at_once;

}  // namespace

void find_table_places(const model::TableIndex& index, const double* times, std::size_t size,
                       std::int32_t* places) {
  const auto [origin, scale, row_bits, phase_stride, rows] = index;
  for (std::size_t i = 0; i < size; ++i) {
    places[i] = static_cast<std::int32_t>((times[i] - origin) * scale);
  }
  for (std::size_t i = 0; i < size; ++i) {
    const std::int32_t sample = places[i] & ((1 << row_bits) - 1);
    const std::int32_t phase = sample & ((1 << model::phase_bits) - 1);
    places[i] = rows[places[i] >> row_bits] + phase * phase_stride + (sample >> model::phase_bits);
  }
}

void add_log_rates(const model::ScannedPhotons& photons, const float* table, double* logs) {
  Floats products[vectors];
  Words exponents[vectors] = {};
  for (Floats& product : products) product = Floats{} + 1.0F;
  std::uint32_t bias = 0;
  for (std::size_t i = 0; i < photons.size; bias += 127) {
    const std::size_t left = photons.size - i;
    for (const std::size_t end = i + (left < photons.safe_factors ? left : photons.safe_factors);
         i < end; ++i) {
      const float* samples = table + photons.places[i];
      const float steady = 1 + photons.per_off * photons.others[i];
      for (std::size_t v = 0; v < vectors; ++v) {
        products[v] *= load(samples + v * starts_at_once) * photons.contrast + steady;
      }
    }
    for (std::size_t v = 0; v < vectors; ++v) normalize(products[v], exponents[v]);
  }
  float rests[starts];
  std::int32_t powers[starts];
  for (std::size_t v = 0; v < vectors; ++v) {
    store(rests + v * starts_at_once, logarithm(products[v]));
    const Words power = exponents[v] - bias;
    std::memcpy(powers + v * starts_at_once, &power, sizeof power);
  }
  constexpr double ln_2 = 0.6931471805599453;
  for (std::size_t start = 0; start < starts; ++start) {
    logs[start] += rests[start] + ln_2 * powers[start];
  }
}

void add_samples(const model::ScannedPhotons& photons, const float* table, double weight,
                 double* sums) {
  constexpr std::size_t precise_terms = 64;  // a longer sum of floats would lose digits
  for (std::size_t i = 0; i < photons.size;) {
    Floats parts[vectors] = {};
    const std::size_t left = photons.size - i;
    for (const std::size_t end = i + (left < precise_terms ? left : precise_terms); i < end; ++i) {
      const float* samples = table + photons.places[i];
      for (std::size_t v = 0; v < vectors; ++v) parts[v] += load(samples + v * starts_at_once);
    }
    float part[starts];
    for (std::size_t v = 0; v < vectors; ++v) store(part + v * starts_at_once, parts[v]);
    for (std::size_t start = 0; start < starts; ++start) sums[start] += weight * part[start];
  }
}

model::LevelSums sum_level_shares(const float* lit, const float* others, std::size_t size, float on,
                                  float off) {
  // Each place in a block has sums of its own, so that the vectors' width changes no rounding.
  constexpr std::size_t block = model::level_block;
  float parts[5][block];
  for (std::size_t lane = 0; lane < block; lane += starts_at_once) {
    Floats sums[5] = {};
    for (std::size_t i = lane; i < size; i += block) {
      const Floats from_on = load(lit + i) * on;
      const Floats from_off = (1.0F - load(lit + i)) * off;
      const Floats inverse = 1.0F / (from_on + from_off + load(others + i));
      const Floats on_share = from_on * inverse;
      const Floats off_share = from_off * inverse;
      sums[0] += on_share;
      sums[1] += off_share;
      sums[2] += on_share * on_share;
      sums[3] += on_share * off_share;
      sums[4] += off_share * off_share;
    }
    for (std::size_t sum = 0; sum < 5; ++sum) store(parts[sum] + lane, sums[sum]);
  }
  double totals[5] = {};
  for (std::size_t lane = 0; lane < block; ++lane) {
    for (std::size_t sum = 0; sum < 5; ++sum) totals[sum] += parts[sum][lane];
  }
  return {totals[0], totals[1], totals[2], totals[3], totals[4]};
}

}  // namespace photonsync::PHOTONSYNC_ISA
