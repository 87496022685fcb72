#include "photonsync/detector.hpp"

#include "c/boundary.hpp"

using namespace photonsync;
using namespace photonsync::c;

struct photonsync_detector {
  Detector value;
};

namespace {

DetectorSettings to_settings(const photonsync_detector_settings* settings) {
  const auto from = over_defaults<photonsync_detector_settings>(
      settings, PHOTONSYNC_DETECTOR_SETTINGS_INIT,
      PHOTONSYNC_SIZE_THROUGH(photonsync_detector_settings, payload), "the settings' size");
  DetectorSettings to;
  to.chips = from.chips;
  to.ticks = from.ticks;
  to.tick_phase = from.tick_phase;
  to.estimator = to_estimator(from.estimator);
  to.ties = to_ties(from.ties);
  to.false_alarm = from.false_alarm;
  to.payload = from.payload;
  return to;
}

photonsync_frame view_of(const Frame& frame) {
  return {frame.start,
          frame.reference,
          frame.offset,
          frame.std,
          frame.signal,
          frame.background,
          frame.score,
          frame.payload.data(),
          frame.payload.size(),
          frame.clock_ppm,
          frame.clock_ppm_std,
          frame.clock_lost ? 1 : 0,
          frame.llr.data(),
          frame.bits.data(),
          frame.clock_phase.data(),
          frame.clock_phase.size()};
}

/// Hands the caller the frames that `step` gets from the detector.
template <typename Step>
photonsync_status deliver(photonsync_detector* detector, photonsync_frame_callback on_frame,
                          void* user, Step step) {
  return guarded([&] {
    auto& callback = given(on_frame, "on_frame");
    for (const Frame& found : step(given(detector, "detector").value)) {
      const photonsync_frame frame = view_of(found);
      callback(user, &frame);
    }
  });
}

}  // namespace

photonsync_status photonsync_detector_create(const photonsync_preamble* preamble,
                                             const photonsync_link* link,
                                             const photonsync_detector_settings* settings,
                                             photonsync_detector** detector) {
  return create(detector, [&] {
    return photonsync_detector{
        Detector(given(preamble, "preamble").value, to_settings(settings), to_link(link))};
  });
}

photonsync_status photonsync_detector_clone(const photonsync_detector* detector,
                                            photonsync_detector** copy) {
  return create(copy, [&] { return given(detector, "detector"); });
}

void photonsync_detector_destroy(photonsync_detector* detector) { delete detector; }

photonsync_status photonsync_detector_push(photonsync_detector* detector, const void* counts,
                                           size_t width, size_t size,
                                           photonsync_frame_callback on_frame, void* user) {
  return deliver(detector, on_frame, user, [&](Detector& own) {
    return with_counts(counts, width, size, [&](auto typed) { return own.push(typed, size); });
  });
}

photonsync_status photonsync_detector_push_tags(photonsync_detector* detector, const int64_t* tags,
                                                const uint8_t* channels, size_t size,
                                                photonsync_frame_callback on_frame, void* user) {
  return deliver(detector, on_frame, user, [&](Detector& own) {
    require_array(tags, size, "tags");
    return own.push_tags(tags, channels, size);
  });
}

photonsync_status photonsync_detector_advance(photonsync_detector* detector, int64_t tick,
                                              photonsync_frame_callback on_frame, void* user) {
  return deliver(detector, on_frame, user, [&](Detector& own) { return own.advance(tick); });
}

photonsync_status photonsync_detector_finish(photonsync_detector* detector,
                                             photonsync_frame_callback on_frame, void* user) {
  return deliver(detector, on_frame, user, [](Detector& own) { return own.finish(); });
}

photonsync_status photonsync_detector_reset(photonsync_detector* detector) {
  return guarded([&] { given(detector, "detector").value.reset(); });
}

photonsync_status photonsync_detector_delay(const photonsync_detector* detector, double* symbols) {
  return guarded([&] { given(symbols, "symbols") = given(detector, "detector").value.delay(); });
}
