#include "c/boundary.hpp"

#include <cstdio>
#include <new>
#include <stdexcept>
#include <vector>

#include "photonsync/version.hpp"

namespace photonsync::c {
namespace {

// A fixed array, because keeping a message must not fail when memory has run out.
thread_local char last_error[512] = "";

photonsync_status fail(photonsync_status status, const char* message) noexcept {
  std::snprintf(last_error, sizeof last_error, "%s", message);
  return status;
}

}  // namespace

photonsync_status status_of_exception() noexcept {
  constexpr const char* too_big = "the job does not fit in memory; use fewer chips or symbols";
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return fail(PHOTONSYNC_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return fail(PHOTONSYNC_OUT_OF_MEMORY, too_big);
  } catch (const std::length_error&) {
    return fail(PHOTONSYNC_OUT_OF_MEMORY, too_big);
  } catch (const std::exception& error) {
    return fail(PHOTONSYNC_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(PHOTONSYNC_INTERNAL_ERROR, "an exception of unknown type");
  }
}

Link to_link(const photonsync_link* link) {
  const auto from = over_defaults<photonsync_link>(
      link, PHOTONSYNC_LINK_INIT, PHOTONSYNC_SIZE_THROUGH(photonsync_link, extinction),
      "the link's size");
  require(from.surround == PHOTONSYNC_SURROUND_DARK || from.surround == PHOTONSYNC_SURROUND_PAYLOAD,
          "surround", from.surround, "PHOTONSYNC_SURROUND_DARK or PHOTONSYNC_SURROUND_PAYLOAD");
  require_array(from.response_weights, from.response_bins, "response_weights");
  require_array(from.detector_signals, from.detectors, "detector_signals");
  require_array(from.detector_backgrounds, from.detectors, "detector_backgrounds");

  Link to;
  to.signal = from.detectors > 0 ? 0 : from.signal;
  to.background = from.detectors > 0 ? 0 : from.background;
  to.chips = from.chips;
  to.surround = from.surround == PHOTONSYNC_SURROUND_DARK ? Surround::dark : Surround::payload;
  to.jitter = from.jitter;
  to.spread = from.spread;
  to.response.step = from.response_step;
  to.response.weights.assign(from.response_weights, from.response_weights + from.response_bins);
  to.dead_time = from.dead_time;
  to.paralysable = from.paralysable != 0;
  to.afterpulse = from.afterpulse;
  to.afterpulse_delay = from.afterpulse_delay;
  to.clock_ppm = from.clock_ppm;
  to.fading = from.fading;
  to.extinction = from.extinction;
  to.duty = from.duty;
  to.duty_distortion = from.duty_distortion;
  to.crosstalk = from.crosstalk;
  for (std::size_t index = 0; index < from.detectors; ++index) {
    to.detectors.push_back(
        {from.detector_signals[index], from.detector_backgrounds[index],
         from.detector_dead_times != nullptr ? from.detector_dead_times[index] : from.dead_time,
         from.detector_delays != nullptr ? from.detector_delays[index] : 0,
         from.detector_channels != nullptr ? from.detector_channels[index] : -1});
    to.signal += from.detector_signals[index];
    to.background += from.detector_backgrounds[index];
  }
  to.validate();
  return to;
}

photonsync_link from_link(const Link& link, LinkArrays& arrays) {
  arrays = {link.response.weights, {}, {}, {}, {}, {}};
  for (const Photodetector& each : link.detectors) {
    arrays.signals.push_back(each.signal);
    arrays.backgrounds.push_back(each.background);
    arrays.dead_times.push_back(each.dead_time);
    arrays.delays.push_back(each.delay);
    arrays.channels.push_back(each.channel);
  }
  const int surround =
      link.surround == Surround::dark ? PHOTONSYNC_SURROUND_DARK : PHOTONSYNC_SURROUND_PAYLOAD;
  return {sizeof(photonsync_link),
          link.signal,
          link.background,
          link.chips,
          surround,
          link.jitter,
          link.spread,
          arrays.weights.data(),
          arrays.weights.size(),
          link.response.step,
          link.dead_time,
          link.paralysable ? 1 : 0,
          link.afterpulse,
          link.afterpulse_delay,
          link.clock_ppm,
          arrays.signals.data(),
          arrays.backgrounds.data(),
          arrays.dead_times.data(),
          link.detectors.size(),
          link.fading,
          link.extinction,
          link.duty,
          link.duty_distortion,
          link.crosstalk,
          arrays.delays.data(),
          arrays.channels.data()};
}

Ties to_ties(int ties) {
  require(ties == PHOTONSYNC_TIES_MIDDLE || ties == PHOTONSYNC_TIES_FIRST, "ties", ties,
          "PHOTONSYNC_TIES_MIDDLE or PHOTONSYNC_TIES_FIRST");
  return ties == PHOTONSYNC_TIES_MIDDLE ? Ties::middle : Ties::first;
}

Estimator to_estimator(int estimator) {
  const bool is_bayes = estimator == PHOTONSYNC_ESTIMATOR_BAYES;
  require(is_bayes || estimator == PHOTONSYNC_ESTIMATOR_CORRELATION, "estimator", estimator,
          "PHOTONSYNC_ESTIMATOR_BAYES or PHOTONSYNC_ESTIMATOR_CORRELATION");
  return is_bayes ? Estimator::bayes : Estimator::correlation;
}

}  // namespace photonsync::c

using namespace photonsync;
using namespace photonsync::c;

const char* photonsync_version() { return version(); }

const char* photonsync_status_message(int status) {
  switch (status) {
    case PHOTONSYNC_OK:
      return "success";
    case PHOTONSYNC_INVALID_ARGUMENT:
      return "invalid argument";
    case PHOTONSYNC_OUT_OF_MEMORY:
      return "out of memory";
    case PHOTONSYNC_INTERNAL_ERROR:
      return "internal error";
    default:
      return "unknown status";
  }
}

const char* photonsync_last_error() { return last_error; }

photonsync_status photonsync_preamble_create(const char* bits, photonsync_preamble** preamble) {
  return create(preamble, [&] { return photonsync_preamble{Preamble(&given(bits, "bits"))}; });
}

photonsync_status photonsync_preamble_modulate(const char* bits, const char* modulation, int guard,
                                               photonsync_preamble** preamble) {
  return create(preamble, [&] {
    const Modulation own(&given(modulation, "modulation"), guard);
    return photonsync_preamble{Preamble(&given(bits, "bits"), own)};
  });
}

photonsync_status photonsync_preamble_unpack(const uint8_t* bytes, size_t length,
                                             photonsync_preamble** preamble) {
  return create(preamble, [&] {
    require_array(bytes, length, "bytes");
    require(length <= Preamble::max_length, "the preamble's length", length, "from 2 to 65536");
    std::vector<std::uint8_t> bits(length);
    for (size_t bit = 0; bit < length; ++bit) bits[bit] = bytes[bit / 8] >> (7 - bit % 8) & 1;
    return photonsync_preamble{Preamble(std::move(bits))};
  });
}

void photonsync_preamble_destroy(photonsync_preamble* preamble) { delete preamble; }
