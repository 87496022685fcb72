// Vector types for *.kernel.cpp files. In the plain build a vector is a single value.
#pragma once

#include <cstddef>
#include <cstring>

namespace photonsync::PHOTONSYNC_ISA {

#if PHOTONSYNC_VECTOR_BYTES > 0
template <typename T>
struct VectorOf {
  typedef T type __attribute__((vector_size(PHOTONSYNC_VECTOR_BYTES)));
};
#else
template <typename T>
struct VectorOf {
  using type = T;
};
#endif

template <typename T>
using Vector = typename VectorOf<T>::type;

template <typename T>
constexpr std::size_t lanes = PHOTONSYNC_VECTOR_BYTES > 0 ? PHOTONSYNC_VECTOR_BYTES / sizeof(T) : 1;

template <typename T>
inline Vector<T> load(const T* from) {
  Vector<T> value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
inline void store(T* to, Vector<T> value) {
  std::memcpy(to, &value, sizeof value);
}

template <typename T>
inline T larger(T a, T b) {
  return a > b ? a : b;
}

template <typename T>
inline T smaller(T a, T b) {
  return a < b ? a : b;
}

}  // namespace photonsync::PHOTONSYNC_ISA
