#include "receive/input/binning.hpp"

#include <cstring>

#if PHOTONSYNC_VECTOR_BYTES >= 32
#include <immintrin.h>
#endif

namespace photonsync::PHOTONSYNC_ISA {
namespace {

// Only AVX-512 converts 64-bit integers. Each half is exact as the low bits of a large double, so
// the sum is rounded once, as a conversion would be.
inline double ticks_from(std::int64_t earlier, std::int64_t later) {
  const std::uint64_t ticks =
      static_cast<std::uint64_t>(later) - static_cast<std::uint64_t>(earlier);
  const std::uint64_t halves[2] = {ticks >> 32 | 0x4530000000000000,
                                   (ticks & 0xFFFFFFFF) | 0x4330000000000000};
  double high, low;
  std::memcpy(&high, &halves[0], sizeof high);
  std::memcpy(&low, &halves[1], sizeof low);
  return (high - (0x1p84 + 0x1p52)) + low;
}

inline std::uint32_t sum_chips(const std::uint8_t* counts, std::size_t size) {
  std::uint32_t sum = 0;
  for (std::size_t chip = 0; chip < size; ++chip) sum += counts[chip];
  return sum;
}

#if PHOTONSYNC_VECTOR_BYTES >= 32
// Portable vector types do not give the instruction that adds eight bytes at once.
inline __m256i partial_sums(const std::uint8_t* counts, std::size_t size) {
  alignas(64) static constexpr std::int64_t masks[8] = {-1, -1, -1, -1, 0, 0, 0, 0};
  const auto read = [](const void* from) {
    return _mm256_loadu_si256(static_cast<const __m256i*>(from));
  };
  const __m256i zero = _mm256_setzero_si256();
  const std::size_t whole = size <= 32 ? 0 : (size - 1) / 32 * 32;
  const __m256i mask = read(reinterpret_cast<const char*>(masks) + 32 - (size - whole));
  __m256i sums = _mm256_sad_epu8(read(counts + whole) & mask, zero);
  for (std::size_t chip = 0; chip < whole; chip += 32) {
    sums += _mm256_sad_epu8(read(counts + chip), zero);
  }
  return sums;
}

// The processor's own prefetch stops at each page, and while the cells are scored.
inline void fetch_ahead(const std::uint8_t* counts) {
  const std::uintptr_t ahead =
      reinterpret_cast<std::uintptr_t>(counts) + 4096;       // perhaps past them
  __builtin_prefetch(reinterpret_cast<const void*>(ahead));  // NOLINT(performance-no-int-to-ptr)
}

inline void store_four(__m256i a, __m256i b, __m256i c, __m256i d, std::uint32_t* sums) {
  const __m256i ab = a | _mm256_slli_epi64(b, 32);
  const __m256i cd = c | _mm256_slli_epi64(d, 32);
  const __m256i halves = _mm256_unpacklo_epi64(ab, cd) + _mm256_unpackhi_epi64(ab, cd);
  const __m128i four = _mm256_castsi256_si128(halves) + _mm256_extracti128_si256(halves, 1);
  _mm_storeu_si128(reinterpret_cast<__m128i*>(sums), four);
}
#endif

}  // namespace

void sum_slots(const std::uint8_t* counts, std::uint64_t phase, std::uint64_t slot_width,
               std::size_t size, std::uint32_t* sums) {
  std::size_t slot = 0;
#if PHOTONSYNC_VECTOR_BYTES >= 32
  const auto edges = [&](std::uint64_t index) { return (phase + index * slot_width) >> 32; };
  const auto four_slots = [&](std::size_t a, std::size_t b, std::size_t c, std::size_t d) {
    store_four(partial_sums(counts, a), partial_sums(counts + a, b - a),
               partial_sums(counts + b, c - b), partial_sums(counts + c, d - c), sums + slot);
    counts += d;
    slot += 4;
  };
  if (const std::size_t a = edges(1), b = edges(2), c = edges(3), d = edges(4);
      (4 * slot_width & 0xFFFFFFFF) == 0 && slot_width <= std::uint64_t{32} << 32 && a <= 32 &&
      b - a <= 32 && c - b <= 32 && d - c <= 32) {
    // The usual case: every symbol is cut alike, and a cell is one load.
    while (slot + 4 <= size) {
      fetch_ahead(counts);
      fetch_ahead(counts + 64);
      four_slots(a, b, c, d);
    }
  }
  while (slot + 4 <= size) {
    four_slots(edges(1), edges(2), edges(3), edges(4));
    phase = (phase + 4 * slot_width) & 0xFFFFFFFF;
  }
#endif
  for (; slot < size; ++slot) {
    phase += slot_width;
    const auto chips = static_cast<std::size_t>(phase >> 32);
    sums[slot] = sum_chips(counts, chips);
    counts += chips;
    phase &= 0xFFFFFFFF;
  }
}

bool never_fall(const std::int64_t* tags, std::size_t size) {
  std::int64_t falls = 0;
  for (std::size_t tag = 1; tag < size; ++tag) falls += tags[tag] < tags[tag - 1] ? 1 : 0;
  return falls == 0;
}

void scale_tags(const std::int64_t* tags, std::size_t size, std::int64_t zero, double scale,
                double* times) {
  for (std::size_t tag = 0; tag < size; ++tag) times[tag] = ticks_from(zero, tags[tag]) * scale;
}

void bin_tags(const std::int64_t* tags, std::size_t size, std::int64_t zero, double scale,
              double lead, std::int64_t first_cell, std::uint32_t* cells) {
  constexpr std::size_t batch = 256;
  std::int32_t places[batch];
  const auto first = static_cast<double>(first_cell);
  for (std::size_t done = 0; done < size; done += batch) {
    const std::size_t count = size - done < batch ? size - done : batch;
    for (std::size_t tag = 0; tag < count; ++tag) {
      const double middle = ticks_from(zero, tags[done + tag]) * scale + lead + scale / 2;
      places[tag] = static_cast<std::int32_t>(middle - first);
    }
    // Interleave the tags: neighbours often share a cell, and would wait for each other's stores.
    const std::size_t quarter = count / 4;
    for (std::size_t tag = 0; tag < quarter; ++tag) {
      for (std::size_t part = 0; part < 4; ++part) ++cells[places[part * quarter + tag]];
    }
    for (std::size_t tag = 4 * quarter; tag < count; ++tag) ++cells[places[tag]];
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA
