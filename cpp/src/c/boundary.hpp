// What the functions of the C interface share: exceptions become statuses, and C values C++ ones.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "base/require.hpp"
#include "photonsync/estimator.hpp"
#include "photonsync/link.hpp"
#include "photonsync/photonsync.h"
#include "photonsync/preamble.hpp"
#include "photonsync/ties.hpp"

struct photonsync_preamble {
  photonsync::Preamble value;
};

/// Where a struct ended in the first release that had it: the least size that a caller may state.
#define PHOTONSYNC_SIZE_THROUGH(Struct, field) (offsetof(Struct, field) + sizeof(Struct::field))

namespace photonsync::c {

/// The status of the exception being handled, whose message it keeps for this thread.
photonsync_status status_of_exception() noexcept;

template <typename Body>
photonsync_status guarded(Body body) noexcept {
  try {
    body();
    return PHOTONSYNC_OK;
  } catch (...) {
    return status_of_exception();
  }
}

template <typename T>
T& given(T* pointer, const char* name) {
  if (pointer == nullptr) require(false, name, "NULL", "a valid pointer");
  return *pointer;
}

/// An array may be NULL only if it is empty.
inline void require_array(const void* array, std::size_t size, const char* name) {
  require(array != nullptr || size == 0, name, "NULL", "a valid pointer");
}

/// Stores what `make` returns, or NULL if it fails.
template <typename Handle, typename Make>
photonsync_status create(Handle** handle, Make make) {
  return guarded([&] {
    given(handle, "the place for the handle") = nullptr;
    *handle = new Handle(make());
  });
}

template <typename Struct>
void require_size(const Struct& value, std::size_t least, const char* name) {
  require(value.size >= least && value.size <= sizeof(Struct), name, value.size,
          "as its _INIT macro sets it, in a header no newer than this library");
}

/// The caller's struct, which may be an older and shorter one, over the defaults.
template <typename Struct>
Struct over_defaults(const Struct* value, Struct defaults, std::size_t least, const char* name) {
  if (value != nullptr) {
    require_size(*value, least, name);
    std::memcpy(&defaults, value, value->size);
  }
  return defaults;
}

/// Calls `action` with `counts` as a pointer to the unsigned type of that width.
template <typename Action>
auto with_counts(const void* counts, std::size_t width, std::size_t size, Action action) {
  require_array(counts, size, "counts");
  if (width == 1) return action(static_cast<const std::uint8_t*>(counts));
  if (width == 2) return action(static_cast<const std::uint16_t*>(counts));
  if (width == 4) return action(static_cast<const std::uint32_t*>(counts));
  require(width == 8, "width", width, "1, 2, 4 or 8 bytes");
  return action(static_cast<const std::uint64_t*>(counts));
}

Link to_link(const photonsync_link* link);
/// What the pointers of a photonsync_link point to.
struct LinkArrays {
  std::vector<double> weights, signals, backgrounds, dead_times, delays;
  std::vector<int> channels;
};
photonsync_link from_link(const Link& link, LinkArrays& arrays);
Ties to_ties(int ties);
Estimator to_estimator(int estimator);

}  // namespace photonsync::c
