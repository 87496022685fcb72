// The C calls of embedded.h. The whole library is this one unit.
#include "embedded/adaptive/receiver.hpp"
#include "embedded/fixed/finder.hpp"
#include "photonsync/embedded.h"

using photonsync::Ties;
using photonsync::embedded::FixedFinder;
using photonsync::embedded::Receiver;
using photonsync::embedded::take;

/// One of the two is null. The other points just past this struct.
struct alignas(8) photonsync_embedded {
  Receiver* adaptive;
  FixedFinder* fixed;
};

namespace {

constexpr size_t alignment = alignof(photonsync_embedded);
constexpr size_t overhead = alignment + sizeof(photonsync_embedded);
static_assert(alignment >= alignof(Receiver) && alignment >= alignof(FixedFinder));
// Some arrays hold one slot more than the preamble.
static_assert(overhead + sizeof(FixedFinder) + FixedFinder::bytes_a_slot <=
              PHOTONSYNC_EMBEDDED_SIZE(0, 0));
static_assert(FixedFinder::bytes_a_slot <=
              PHOTONSYNC_EMBEDDED_SIZE(1, 0) - PHOTONSYNC_EMBEDDED_SIZE(0, 0));
static_assert(overhead + sizeof(Receiver) + 33 * Receiver::bytes_a_slot <=
              PHOTONSYNC_EMBEDDED_SIZE(32, 0));

const char* check_shape(uint32_t length, uint32_t chips) {
  if (length < 2 || length > 65536) return "length must be from 2 to 65536";
  if (chips < 1 || chips > 100000) return "chips must be from 1 to 100000";
  if (uint64_t{length} * chips > PHOTONSYNC_EMBEDDED_MAX_SPAN) {
    return "length times chips must be at most 2^28";
  }
  return nullptr;
}

template <typename Call>
auto dispatch(const photonsync_embedded* detector, Call call) {
  return detector->adaptive != nullptr ? call(*detector->adaptive) : call(*detector->fixed);
}

}  // namespace

size_t photonsync_embedded_size(uint32_t length, uint32_t chips) {
  return check_shape(length, chips) != nullptr ? 0 : PHOTONSYNC_EMBEDDED_SIZE(length, chips);
}

uint16_t photonsync_embedded_count_limit(uint32_t length, uint32_t chips) {
  if (check_shape(length, chips) != nullptr) return 0;
  const uint32_t limit = INT32_MAX / (length * chips);
  return static_cast<uint16_t>(limit < UINT16_MAX ? limit : UINT16_MAX);
}

PHOTONSYNC_SELDOM const char* photonsync_embedded_check(const void* memory, size_t size,
                                                        const photonsync_embedded_config* config) {
  if (config == nullptr || config->bits == nullptr) return "config and its bits must not be NULL";
  if (const char* fault = check_shape(config->length, config->chips)) return fault;
  if (config->ties != PHOTONSYNC_EMBEDDED_TIES_MIDDLE &&
      config->ties != PHOTONSYNC_EMBEDDED_TIES_FIRST) {
    return "ties must be a photonsync_embedded_ties";
  }
  if (memory == nullptr || size < photonsync_embedded_size(config->length, config->chips)) {
    return "memory must hold PHOTONSYNC_EMBEDDED_SIZE(length, chips) bytes";
  }
  if (config->threshold != PHOTONSYNC_EMBEDDED_ADAPTIVE) return nullptr;
  return photonsync::embedded::check_settings(*config);
}

PHOTONSYNC_SELDOM photonsync_embedded* photonsync_embedded_init(
    void* memory, size_t size, const photonsync_embedded_config* config) {
  if (photonsync_embedded_check(memory, size, config) != nullptr) return nullptr;
  auto* unused = static_cast<unsigned char*>(memory);
  unused += (0 - reinterpret_cast<uintptr_t>(unused)) % alignment;
  auto* const detector = take<photonsync_embedded>(unused, 1);
  const bool adaptive = config->threshold == PHOTONSYNC_EMBEDDED_ADAPTIVE;
  detector->adaptive = adaptive ? take<Receiver>(unused, 1) : nullptr;
  detector->fixed = adaptive ? nullptr : take<FixedFinder>(unused, 1);
  const Ties ties = config->ties == PHOTONSYNC_EMBEDDED_TIES_FIRST ? Ties::first : Ties::middle;
  dispatch(detector, [&](auto& chosen) { chosen.init(*config, ties, unused); });
  photonsync_embedded_reset(detector);
  return detector;
}

uint32_t photonsync_embedded_on_bit(photonsync_embedded* detector,
                                    photonsync_embedded_bit_callback on_bit, void* user) {
  return detector->adaptive != nullptr ? detector->adaptive->on_bit(on_bit, user) : 0;
}

void photonsync_embedded_push_u8(photonsync_embedded* detector, const uint8_t* counts, size_t size,
                                 photonsync_embedded_callback on_frame, void* user) {
  dispatch(detector, [&](auto& chosen) { chosen.push(counts, size, {on_frame, user}); });
}

void photonsync_embedded_push_u16(photonsync_embedded* detector, const uint16_t* counts,
                                  size_t size, photonsync_embedded_callback on_frame, void* user) {
  dispatch(detector, [&](auto& chosen) { chosen.push(counts, size, {on_frame, user}); });
}

PHOTONSYNC_SELDOM void photonsync_embedded_finish(photonsync_embedded* detector,
                                                  photonsync_embedded_callback on_frame,
                                                  void* user) {
  dispatch(detector, [&](auto& chosen) { chosen.finish({on_frame, user}); });
}

PHOTONSYNC_SELDOM void photonsync_embedded_reset(photonsync_embedded* detector) {
  dispatch(detector, [](auto& chosen) { chosen.reset(); });
}

uint64_t photonsync_embedded_clipped(const photonsync_embedded* detector) {
  return dispatch(detector, [](const auto& chosen) { return chosen.clipped(); });
}
