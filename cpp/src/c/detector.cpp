#include "photonsync/detector.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "c/boundary.hpp"

using namespace photonsync;
using namespace photonsync::c;

struct photonsync_detector {
  Detector value;
  LinkArrays shown{};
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
  to.rate_tolerance = from.rate_tolerance;
  to.period = from.period;
  to.learn = from.learn != 0;
  to.open_ended = from.open_ended != 0;
  to.scramble = from.scramble != 0;
  to.threads = static_cast<int>(std::clamp<std::int64_t>(from.threads, 1, 4096));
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
          frame.clock_phase.size(),
          frame.mismatches,
          frame.overflow,
          frame.bits.size(),
          frame.symbols.data(),
          frame.slot_llr.data(),
          frame.slot_llr.size()};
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

photonsync_status photonsync_detector_take_bits(photonsync_detector* detector,
                                                photonsync_bits_callback on_bits, void* user) {
  return guarded([&] {
    auto& callback = given(on_bits, "on_bits");
    for (const BitBlock& own : given(detector, "detector").value.take_bits()) {
      const photonsync_bit_block block{own.frame, own.offset, own.llr.data(), own.llr.size()};
      callback(user, &block);
    }
  });
}

photonsync_status photonsync_detector_status(photonsync_detector* detector,
                                             photonsync_link_status* status) {
  return guarded([&] {
    require_size(given(status, "status"), PHOTONSYNC_SIZE_THROUGH(photonsync_link_status, ber),
                 "the status's size");
    const DetectorStatus seen = given(detector, "detector").value.status();
    const photonsync_link_status all{
        status->size, seen.symbols,    seen.photons,   seen.frames,        seen.locked ? 1U : 0U,
        seen.signal,  seen.background, seen.clock_ppm, seen.clock_ppm_std, seen.ber};
    std::memcpy(status, &all, status->size);
  });
}

photonsync_status photonsync_detector_reset(photonsync_detector* detector) {
  return guarded([&] { given(detector, "detector").value.reset(); });
}

photonsync_status photonsync_detector_delay(const photonsync_detector* detector, double* symbols) {
  return guarded([&] { given(symbols, "symbols") = given(detector, "detector").value.delay(); });
}

photonsync_status photonsync_detector_summary(const photonsync_detector* detector,
                                              photonsync_summary* summary) {
  return guarded([&] {
    require_size(given(summary, "summary"), PHOTONSYNC_SIZE_THROUGH(photonsync_summary, warnings),
                 "the summary's size");
    const Detector& own = given(detector, "detector").value;
    const DetectorSummary seen = own.summary();
    const auto flag = [](bool raised, std::uint64_t warning) { return raised ? warning : 0; };
    const std::uint64_t warnings =
        flag(seen.saturated, PHOTONSYNC_WARNING_SATURATED) |
        flag(seen.link_mismatch, PHOTONSYNC_WARNING_LINK_MISMATCH) |
        flag(seen.unmatched_channels, PHOTONSYNC_WARNING_UNMATCHED_CHANNELS) |
        flag(seen.inverted_bits, PHOTONSYNC_WARNING_INVERTED_BITS) |
        flag(seen.reversed_bits, PHOTONSYNC_WARNING_REVERSED_BITS) |
        flag(!std::isnan(seen.better_clock_ppm), PHOTONSYNC_WARNING_OTHER_RATE) |
        flag(seen.off_period, PHOTONSYNC_WARNING_OFF_PERIOD);
    const photonsync_summary all{summary->size,
                                 seen.symbols,
                                 seen.photons,
                                 seen.frames,
                                 seen.cut,
                                 seen.rejected,
                                 own.threshold(),
                                 seen.best_score,
                                 seen.better_clock_ppm,
                                 warnings,
                                 seen.expected_false_frames,
                                 seen.learned ? 1U : 0U,
                                 seen.dropped_bits};
    std::memcpy(summary, &all, summary->size);
  });
}

photonsync_status photonsync_detector_link(photonsync_detector* detector, photonsync_link* link) {
  return guarded([&] {
    require_size(given(link, "link"), PHOTONSYNC_SIZE_THROUGH(photonsync_link, extinction),
                 "the link's size");
    photonsync_link all =
        from_link(given(detector, "detector").value.summary().link, detector->shown);
    all.size = link->size;
    std::memcpy(link, &all, link->size);
  });
}

const char* photonsync_warning_text(uint64_t warnings) {
  switch (warnings & (0 - warnings)) {
    case PHOTONSYNC_WARNING_SATURATED:
      return "some symbols hold more photons than the search can weigh; check that the values are "
             "photon counts";
    case PHOTONSYNC_WARNING_LINK_MISMATCH:
      return "the frames do not fit the link, so their starts may be biased; calibrate the link";
    case PHOTONSYNC_WARNING_UNMATCHED_CHANNELS:
      return "the channels do not pair up with the link's detectors; give one channel for each";
    case PHOTONSYNC_WARNING_INVERTED_BITS:
      return "the light fits the preamble better with its bits inverted; 1 means light";
    case PHOTONSYNC_WARNING_REVERSED_BITS:
      return "the light fits the preamble better with its bits reversed; the first is sent first";
    case PHOTONSYNC_WARNING_OTHER_RATE:
      return "the frames fit better at another symbol rate; give better_clock_ppm as the link's "
             "clock_ppm, or set rate_tolerance";
    case PHOTONSYNC_WARNING_OFF_PERIOD:
      return "most frames are not a period apart, so faint ones may be missed and starts biased; "
             "check the period";
    default:
      return "";
  }
}

photonsync_status photonsync_detector_save(const photonsync_detector* detector, void* bytes,
                                           size_t capacity, size_t* size) {
  return guarded([&] {
    const std::string saved = given(detector, "detector").value.save();
    given(size, "size") = saved.size();
    if (bytes == nullptr) return;
    require(capacity >= saved.size(), "capacity", capacity, "at least the size that was stored");
    std::memcpy(bytes, saved.data(), saved.size());
  });
}

photonsync_status photonsync_detector_restore(photonsync_detector* detector, const void* bytes,
                                              size_t size) {
  return guarded([&] {
    require_array(bytes, size, "bytes");
    given(detector, "detector").value.restore({static_cast<const char*>(bytes), size});
  });
}
