#include <cmath>
#include <stdexcept>

#include "photonsync/detector.hpp"
#include "photonsync/photonsync.h"
#include "photonsync/random.hpp"
#include "receive/snapshot/snapshot.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

constexpr int chips = 4;
constexpr std::int64_t payload = 700;

Preamble marker() { return Preamble("ccsds", Modulation("ppm16", 4)); }

Generator generator_of(double signal) {
  Link link;
  link.signal = signal;
  link.background = 0.02;
  link.chips = chips;
  link.clock_ppm = 150;
  return {marker(), link, traffic_of(4, payload, 0, 5)};
}

DetectorSettings settings_of(double period) {
  DetectorSettings settings;
  settings.chips = chips;
  settings.payload = payload;
  settings.period = period;
  return settings;
}

}  // namespace

TEST_CASE("pulses give the same soft values on every instruction set") {
  Generator generator = generator_of(3);
  const std::vector<std::uint64_t> counts = all_counts(generator);
  const std::vector<float> values = on_every_isa([&] {
    Detector detector(marker(), settings_of(0));
    std::vector<Frame> frames = detector.push(counts.data(), counts.size());
    for (const Frame& frame : detector.finish()) frames.push_back(frame);
    std::vector<float> all;
    for (const Frame& frame : frames)
      all.insert(all.end(), frame.slot_llr.begin(), frame.slot_llr.end());
    return all;
  });
  CHECK(values.size() == 4 * payload * 16);
}

TEST_CASE("the C interface reads pulse position") {
  photonsync_preamble* preamble = nullptr;
  CHECK(photonsync_preamble_modulate("101", "ppm4", 0, &preamble) == PHOTONSYNC_INVALID_ARGUMENT);
  REQUIRE(photonsync_preamble_modulate("ccsds", "ppm16", 4, &preamble) == PHOTONSYNC_OK);
  photonsync_analysis analysis = PHOTONSYNC_ANALYSIS_INIT;
  CHECK(photonsync_analyze(preamble, nullptr, nullptr, &analysis) == PHOTONSYNC_INVALID_ARGUMENT);
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.chips = chips;
  settings.payload = payload;
  photonsync_detector* detector = nullptr;
  REQUIRE(photonsync_detector_create(preamble, nullptr, &settings, &detector) == PHOTONSYNC_OK);

  struct Sent {
    Generator generator = generator_of(30);
    std::int64_t frames = 0;
  } sent;
  const auto check = [](void* user, const photonsync_frame* frame) {
    Sent& own = *static_cast<Sent*>(user);
    const std::vector<std::uint8_t> bits = own.generator.payload(own.frames);
    CHECK(std::abs(frame->start - own.generator.starts()[static_cast<std::size_t>(own.frames++)]) <
          0.01);
    CHECK(std::vector<std::uint8_t>(frame->bits, frame->bits + frame->bits_size) == bits);
    REQUIRE(frame->slot_llr_size == 16 * frame->payload_size);
    CHECK(frame->symbols[0] == 8 * bits[0] + 4 * bits[1] + 2 * bits[2] + bits[3]);
    CHECK(frame->slot_llr[frame->symbols[0]] < 0);
  };
  const std::vector<std::uint64_t> counts = all_counts(sent.generator);
  CHECK(photonsync_detector_push(detector, counts.data(), 8, counts.size(), check, &sent) ==
        PHOTONSYNC_OK);
  CHECK(photonsync_detector_finish(detector, check, &sent) == PHOTONSYNC_OK);
  CHECK(sent.frames == 4);
  photonsync_detector_destroy(detector);
  photonsync_preamble_destroy(preamble);
}

TEST_CASE("a saved receiver of pulses is refused by another modulation, and survives damage") {
  Generator generator = generator_of(3);
  const std::vector<std::uint64_t> counts = all_counts(generator);
  for (const double period : {0.0, 16.0 + payload}) {
    Detector detector(marker(), settings_of(period));
    const std::size_t half = counts.size() * 7 / 10;
    detector.push(counts.data(), half);
    const std::string saved = detector.save();
    Detector other(Preamble(marker().bits(), Modulation("ppm16", 3)), settings_of(period));
    CHECK_THROWS_WITH_AS(other.restore(saved), doctest::Contains("guard"), std::invalid_argument);
    Detector on_off(Preamble(marker().bits()), settings_of(period));
    CHECK_THROWS_WITH_AS(on_off.restore(saved), doctest::Contains("modulation"),
                         std::invalid_argument);

    // The checksum is mended, so that the damage reaches the receiver. Its state lies before the
    // photons.
    Random random(1, 0);
    int refused = 0;
    for (int trial = 0; trial < 60; ++trial) {
      std::string bytes = saved.substr(0, saved.size() - 8);
      bytes[random.below(bytes.find("tape.debuts"))] = static_cast<char>(random.below(256));
      const std::uint64_t seal = checksum(bytes);
      append_little_endian(bytes, &seal, 1, 8);
      try {
        detector.restore(bytes);
        detector.push(counts.data() + half, counts.size() - half);
        detector.finish();
      } catch (const std::invalid_argument&) {
        ++refused;
      }
    }
    CHECK(refused > 0);
  }
}
