// Operations on 32-bit lanes that the simulator's *.kernel.cpp files share.
#pragma once

#include <cstdint>

#if defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES > 0
#include <immintrin.h>
#endif

#include "base/vector.hpp"

namespace photonsync::PHOTONSYNC_ISA {

using Words = Vector<std::uint32_t>;
using Integers = Vector<std::int32_t>;
using Floats = Vector<float>;
using WordPairs = Vector<std::uint64_t>;

constexpr std::size_t word_lanes = lanes<std::uint32_t>;
constexpr std::uint64_t low_half = 0xFFFFFFFF;

/// The same bits as another type.
template <typename To, typename From>
inline To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

#if PHOTONSYNC_VECTOR_BYTES > 0
inline Floats to_float(Integers x) { return __builtin_convertvector(x, Floats); }
/// Rounds toward 0.
inline Integers to_integer(Floats x) { return __builtin_convertvector(x, Integers); }
#else
inline float to_float(std::int32_t x) { return static_cast<float>(x); }
inline std::int32_t to_integer(float x) { return static_cast<std::int32_t>(x); }
#endif

/// Compilers do not find the one x86 instruction that does this.
inline WordPairs multiply_low_halves(WordPairs pairs, std::uint64_t factor) {
#if defined(__AVX512F__) && PHOTONSYNC_VECTOR_BYTES == 64
  return WordPairs(_mm512_maskz_mul_epu32(0xFF, __m512i(pairs), __m512i(WordPairs{} + factor)));
#elif defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
  return WordPairs(_mm256_mul_epu32(__m256i(pairs), __m256i(WordPairs{} + factor)));
#else
  return (pairs & low_half) * factor;
#endif
}

/// The high half of each product.
inline Words multiply_high(Words words, std::uint32_t factor) {
#if defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
  // Shuffles in place of shifts, for which AMD's processors have only one unit.
  const auto swapped = [](WordPairs pairs) { return _mm256_shuffle_epi32(__m256i(pairs), 0xB1); };
  const WordPairs even = multiply_low_halves(WordPairs(words), factor);
  const WordPairs odd = multiply_low_halves(WordPairs(swapped(WordPairs(words))), factor);
  return Words(_mm256_blend_epi32(swapped(even), __m256i(odd), 0xAA));
#elif PHOTONSYNC_VECTOR_BYTES > 0
  const auto pairs = WordPairs(words);
  return Words((multiply_low_halves(pairs, factor) >> 32) |
               (multiply_low_halves(pairs >> 32, factor) & ~low_half));
#else
  return static_cast<std::uint32_t>(multiply_low_halves(words, factor) >> 32);
#endif
}

/// Lane i has its top bit set if `at + i` is below `end`.
inline Words is_before(std::size_t at, std::size_t end) {
  constexpr std::uint32_t places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(places) + static_cast<std::uint32_t>(at - end);
}

/// Bit i is the top bit of lane i.
inline std::uint32_t top_bits(Words words) {
#if defined(__AVX512F__) && PHOTONSYNC_VECTOR_BYTES == 64
  return _mm512_movepi32_mask(__m512i(words));
#elif defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
  return static_cast<std::uint32_t>(_mm256_movemask_ps(__m256(words)));
#elif PHOTONSYNC_VECTOR_BYTES > 0
  std::uint32_t bits = 0;
  for (std::size_t lane = 0; lane < word_lanes; ++lane) bits |= words[lane] >> 31 << lane;
  return bits;
#else
  return words >> 31;
#endif
}

/// Calls `step(place)` for each vector, from place 0 to at least `count`. It takes `Group` words
/// at a time, which unrolls the loop and makes its length easier to predict.
template <std::size_t Group = 32, typename Step>
inline void each_vector(std::size_t count, Step step) {
  for (std::size_t group = 0; group < count; group += Group) {
    for (std::size_t v = 0; v < Group / word_lanes; ++v) step(group + v * word_lanes);
  }
}

#if defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
// For each choice among 8 lanes, the chosen lanes in order.
struct Choices {
  std::uint8_t chosen[256][8] = {};

  constexpr Choices() {
    for (int choice = 0; choice < 256; ++choice) {
      int count = 0;
      for (std::uint8_t lane = 0; lane < 8; ++lane) {
        if ((choice >> lane & 1) != 0) chosen[choice][count++] = lane;
      }
    }
  }
};
inline constexpr Choices choices;
#endif

/// Appends the values whose `kept` has its top bit set, and gives their end. It may write a whole
/// vector.
inline std::uint32_t* append_kept(std::uint32_t* to, Words values, Words kept) {
#if defined(__AVX512F__) && PHOTONSYNC_VECTOR_BYTES == 64
  const __mmask16 choice = _mm512_movepi32_mask(__m512i(kept));
  store(to, Words(_mm512_maskz_compress_epi32(choice, __m512i(values))));
  return to + __builtin_popcount(choice);
#elif defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
  const auto choice = static_cast<unsigned>(_mm256_movemask_ps(__m256(kept)));
  const __m256i order = _mm256_cvtepu8_epi32(_mm_loadu_si64(choices.chosen[choice]));
  store(to, Words(_mm256_permutevar8x32_epi32(__m256i(values), order)));
  return to + __builtin_popcountll(choice);
#elif PHOTONSYNC_VECTOR_BYTES > 0
  for (std::size_t lane = 0; lane < word_lanes; ++lane) {
    *to = values[lane];
    to += kept[lane] >> 31;
  }
  return to;
#else
  *to = values;
  return to + (kept >> 31);
#endif
}

/// Copies the values for which `marks(place)` has the top bit set, and gives how many. `to` may be
/// `values`.
template <typename Marks>
inline std::size_t copy_marked(const std::uint32_t* values, std::size_t count, std::uint32_t* to,
                               Marks marks) {
  std::uint32_t* end = to;
  std::size_t at = 0;
  const auto copy_vector = [&] {
    end = append_kept(end, load(values + at), marks(at));
    at += word_lanes;
  };
  constexpr std::size_t together = 4;
  while (at + together * word_lanes <= count) {
    for (std::size_t turn = 0; turn < together; ++turn) copy_vector();
  }
  while (at + word_lanes <= count) copy_vector();
  end = append_kept(end, load(values + at), marks(at) & is_before(at, count));
  return static_cast<std::size_t>(end - to);
}

/// Replaces the top byte of each word by that entry of the table, which must have 256. Only the
/// first `used` are looked at.
template <std::size_t Count>
inline void look_up_top_bytes(Words (&words)[Count], const std::uint8_t* table,
                              [[maybe_unused]] std::size_t used) {
#if defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES >= 32
  // One instruction looks among 16 entries, for every byte of a vector. So the top bytes of four
  // vectors are gathered in one.
  static_assert(Count % 4 == 0);
  using Bytes = Vector<std::uint8_t>;
  constexpr std::uint32_t top = 0xFF000000;
  Bytes indices[Count / 4];
  Words found[Count / 4] = {};
  for (std::size_t four = 0; four < Count / 4; ++four) {
    const Words* const own = words + 4 * four;
    indices[four] =
        Bytes((own[0] & top) | (own[1] & top) >> 8 | (own[2] & top) >> 16 | own[3] >> 24);
  }
  for (std::size_t first = 0; first < used; first += 16) {
    const __m128i part = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table + first));
    for (std::size_t four = 0; four < Count / 4; ++four) {
      // An index from 16 up gets its top bit set, and then finds 0.
#if PHOTONSYNC_VECTOR_BYTES == 64
      found[four] |= Words(
          _mm512_shuffle_epi8(_mm512_maskz_broadcast_i32x4(0xFFFF, part),
                              _mm512_adds_epu8(__m512i(indices[four]), _mm512_set1_epi8(0x70))));
#else
      found[four] |= Words(
          _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(part),
                              _mm256_adds_epu8(__m256i(indices[four]), _mm256_set1_epi8(0x70))));
#endif
      indices[four] -= 16;
    }
  }
  for (std::size_t v = 0; v < Count; ++v) {
    words[v] = (words[v] & ~top) | (found[v / 4] << (8 * (v % 4)) & top);
  }
#else
  std::uint32_t each[Count * word_lanes];
  std::memcpy(each, words, sizeof each);
  for (std::uint32_t& word : each)
    word = (word & 0xFFFFFF) | std::uint32_t{table[word >> 24]} << 24;
  std::memcpy(words, each, sizeof each);
#endif
}

/// Eight words, of which each lane can read any.
class WordTable {
 public:
  explicit WordTable(const std::uint32_t* words) { std::memcpy(words_, words, sizeof words_); }

  /// Indices wrap around.
  Words operator[](Words index) const {
#if defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES >= 32
    const __m256i table = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(words_));
#endif
#if defined(__AVX512F__) && PHOTONSYNC_VECTOR_BYTES == 64
    const __m512i twice = _mm512_maskz_broadcast_i64x4(0xFF, table);
    return Words(_mm512_maskz_permutexvar_epi32(0xFFFF, __m512i(index), twice));
#elif defined(__AVX2__) && PHOTONSYNC_VECTOR_BYTES == 32
    return Words(_mm256_permutevar8x32_epi32(table, __m256i(index)));
#elif PHOTONSYNC_VECTOR_BYTES > 0
    for (std::size_t lane = 0; lane < word_lanes; ++lane) index[lane] = words_[index[lane] % 8];
    return index;
#else
    return words_[index % 8];
#endif
  }

 private:
  std::uint32_t words_[8];
};

}  // namespace photonsync::PHOTONSYNC_ISA
