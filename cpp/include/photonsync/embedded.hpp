// The freestanding receiver of embedded.h, for C++. That header describes each call.
#pragma once

#include "photonsync/embedded.h"

namespace photonsync::embedded {

using Config = photonsync_embedded_config;
using Bit = photonsync_embedded_bit;
using Frame = photonsync_embedded_frame;

/// The bytes that a Detector needs.
constexpr size_t memory_size(uint32_t length, uint32_t chips) {
  return PHOTONSYNC_EMBEDDED_SIZE(length, chips);
}

/// A detector in the caller's memory, which must outlive it. `on_frame` is anything that can be
/// called with a `const Frame&`; it must not throw.
class Detector {
 public:
  Detector(void* memory, size_t size, const Config& config)
      : error_(photonsync_embedded_check(memory, size, &config)),
        state_(photonsync_embedded_init(memory, size, &config)) {}
  Detector(const Detector&) = delete;
  Detector& operator=(const Detector&) = delete;

  /// Null if the detector is ready. Otherwise it says what was wrong, and no other call may be
  /// made.
  const char* error() const { return error_; }

  /// `handler` is called with each `const Bit&`, and must outlive the pushes.
  template <typename OnBit>
  uint32_t on_bit(OnBit& handler) {
    const auto call_handler = [](void* user, const Bit* bit) {
      (*static_cast<OnBit*>(user))(*bit);
    };
    return photonsync_embedded_on_bit(state_, call_handler,
                                      const_cast<void*>(static_cast<const void*>(&handler)));
  }

  template <typename OnFrame>
  void push(const uint8_t* counts, size_t size, OnFrame on_frame) {
    photonsync_embedded_push_u8(state_, counts, size, call<OnFrame>, &on_frame);
  }
  template <typename OnFrame>
  void push(const uint16_t* counts, size_t size, OnFrame on_frame) {
    photonsync_embedded_push_u16(state_, counts, size, call<OnFrame>, &on_frame);
  }
  template <typename OnFrame>
  void finish(OnFrame on_frame) {
    photonsync_embedded_finish(state_, call<OnFrame>, &on_frame);
  }
  void reset() { photonsync_embedded_reset(state_); }
  uint64_t clipped() const { return photonsync_embedded_clipped(state_); }

 private:
  template <typename OnFrame>
  static void call(void* on_frame, const Frame* frame) {
    (*static_cast<OnFrame*>(on_frame))(*frame);
  }

  const char* error_;
  photonsync_embedded* state_;
};

}  // namespace photonsync::embedded
