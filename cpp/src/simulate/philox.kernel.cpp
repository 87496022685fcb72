#include "simulate/philox.hpp"

#include "simulate/vector_ops.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using std::size_t;
using std::uint32_t;
using std::uint64_t;

constexpr size_t batch_blocks = philox_batch_words / 4;

// Each lane holds a 32-bit word in its low half. The high half is ignored.
inline void store_pairs(uint32_t* to, WordPairs first, WordPairs second) {
#if PHOTONSYNC_VECTOR_BYTES > 0 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  store(to, Vector<uint32_t>((first & low_half) | (second << 32)));
#else
  uint64_t parts[2][lanes<uint64_t>];
  store(parts[0], first);
  store(parts[1], second);
  for (size_t word = 0; word < 2 * lanes<uint64_t>; ++word) {
    to[word] = static_cast<uint32_t>(parts[word % 2][word / 2]);
  }
#endif
}

}  // namespace

void philox_batch(uint64_t key, uint64_t stream, uint32_t* words) {
  constexpr size_t rounds = 10;
  constexpr size_t together = 2;  // hides the multiplier's latency
  constexpr uint64_t places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  WordPairs keys[rounds][2];
  for (size_t round = 0; round < rounds; ++round) {
    keys[round][0] = WordPairs{} + ((key & low_half) + round * 0x9E3779B9);
    keys[round][1] = WordPairs{} + ((key >> 32) + round * 0xBB67AE85);
  }
  for (size_t block = 0; block < batch_blocks; block += together * lanes<uint64_t>) {
    WordPairs x[together][4];
    for (size_t v = 0; v < together; ++v) {
      x[v][0] = load(places + block + v * lanes<uint64_t>);
      x[v][1] = WordPairs{};
      x[v][2] = WordPairs{} + stream;
      x[v][3] = WordPairs{} + (stream >> 32);
    }
    for (const auto& round_key : keys) {
      for (auto& state : x) {
        const WordPairs left = multiply_low_halves(state[0], 0xD2511F53);
        const WordPairs right = multiply_low_halves(state[2], 0xCD9E8D57);
        state[0] = (right >> 32) ^ state[1] ^ round_key[0];
        state[1] = right;
        state[2] = (left >> 32) ^ state[3] ^ round_key[1];
        state[3] = left;
      }
    }
    for (size_t v = 0; v < together; ++v) {
      uint32_t* to = words + 2 * (block + v * lanes<uint64_t>);
      store_pairs(to, x[v][0], x[v][1]);
      store_pairs(to + 2 * batch_blocks, x[v][2], x[v][3]);
    }
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA
