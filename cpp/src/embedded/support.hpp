// The little that the embedded receiver would otherwise take from a library.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "photonsync/embedded.h"

// Below -O3, GCC would keep a block's sums in memory.
#if defined(__GNUC__) && (__GNUC__ >= 8 || defined(__clang__))
#define PHOTONSYNC_UNROLL _Pragma("GCC unroll 4")
#else
#define PHOTONSYNC_UNROLL
#endif

// One copy of what several loops call, and small code for what seldom runs, keep the library small
// at any level of optimization.
#if defined(__GNUC__)
#define PHOTONSYNC_ONE_COPY __attribute__((noinline))
#define PHOTONSYNC_SELDOM __attribute__((noinline, cold))
#else
#define PHOTONSYNC_ONE_COPY
#define PHOTONSYNC_SELDOM
#endif

namespace photonsync::embedded {

// The first argument sets the type, since int32_t is long on some processors.
template <typename T>
constexpr T lesser(T one, decltype(one) other) {
  return other < one ? other : one;
}
template <typename T>
constexpr T greater(T one, decltype(one) other) {
  return other > one ? other : one;
}
constexpr int32_t within(int32_t value, int32_t limit) {
  return greater(-limit, lesser(value, limit));
}

/// Takes an array from the front of the caller's memory.
template <typename T>
T* take(unsigned char*& memory, size_t count) {
  T* const array = reinterpret_cast<T*>(memory);
  memory += count * sizeof(T);
  return array;
}

inline bool is_on(const uint8_t* bits, uint32_t slot) {
  return (bits[slot / 8] >> (7 - slot % 8) & 1) != 0;
}

/// The chip count of a stream that has not ended.
constexpr int64_t unfinished = INT64_MAX / 4;

/// Where a push sends its frames.
struct FrameSink {
  photonsync_embedded_callback on_frame;
  void* user;

  void operator()(const photonsync_embedded_frame& frame) const {
    if (on_frame != nullptr) on_frame(user, &frame);
  }
};

/// Whether a preamble lies in the stream, to within half a slot. `last_lag` is the latest chip at
/// which it could begin.
inline bool is_whole(const photonsync_embedded_frame& frame, uint32_t chips, int64_t last_lag) {
  const int64_t slack = chips;
  return frame.start_half_chips >= -slack && frame.start_half_chips <= 2 * last_lag + slack;
}

}  // namespace photonsync::embedded
