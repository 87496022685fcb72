// Seeded random settings and light through the Detector. The sanitizers find what goes wrong in
// memory; this file checks that the frames are sane and do not depend on the cuts.
//
// PHOTONSYNC_FUZZ_CASES runs more cases than the usual few dozen.
#include <array>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <stdexcept>

#include "photonsync/detector.hpp"
#include "photonsync/random.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

template <typename T>
T one_of(Random& random, std::initializer_list<T> values) {
  return values.begin()[random.below(values.size())];
}

struct FuzzCase {
  Preamble preamble{bits_b};
  Link sent;
  Link assumed;
  DetectorSettings settings;
  std::vector<std::int64_t> values;  // tags or counts
  std::vector<std::uint8_t> channels;
};

Link random_link(Random& random) {
  Link link = link_of(one_of(random, {1.0, 3.0, 6.0, 20.0, 70.0}),
                      one_of(random, {0.0, 1e-3, 0.1, 1.0, 8.0}), 1,
                      one_of(random, {Surround::dark, Surround::payload}));
  if (random.below(2) == 0) return link;
  link.jitter = one_of(random, {0.0, 0.0, 0.03, 0.3});
  link.spread = one_of(random, {0.0, 0.0, 0.1, 1.5});
  link.dead_time = one_of(random, {0.0, 0.0, 0.01, 0.3, 1.0, 3.0});
  link.paralysable = random.below(3) == 0;
  link.afterpulse = one_of(random, {0.0, 0.0, 0.2});
  link.afterpulse_delay = one_of(random, {0.0, 0.5});
  link.fading = one_of(random, {0.0, 0.0, 0.7});
  if (random.below(4) == 0) {
    const Photodetector half{link.signal / 2, link.background / 2, link.dead_time};
    link.detectors = {half, half};
  }
  return link;
}

FuzzCase random_case(Random& random) {
  FuzzCase made;
  made.preamble = Preamble(one_of(random, {bits_a, bits_b, bits_b.substr(20, 64),
                                           std::string("00011010110011111111110000011101")}));
  made.sent = made.assumed = random_link(random);
  if (random.below(3) == 0) made.assumed = Link{};
  made.sent.clock_ppm = one_of(random, {0.0, 60.0, -200.0, 1000.0, 3000.0, -3000.0, 9000.0});
  if (random.below(4) == 0) made.assumed.clock_ppm = made.sent.clock_ppm;

  const bool repeats = random.below(4) == 0;
  const int payload = one_of(random, {0, 1, 40, 200, 700});
  const int frames = repeats ? 20 : one_of(random, {1, 4, 9});
  Generator generator(made.preamble, made.sent,
                      traffic_of(frames, repeats ? payload % 100 : payload,
                                 repeats ? 0 : one_of(random, {0, 1, 900}), random.next()));

  DetectorSettings& settings = made.settings;
  settings.estimator = one_of(random, {Estimator::bayes, Estimator::correlation});
  settings.false_alarm = one_of(random, {1e-9, 1e-6, 1e-3});
  settings.payload = repeats ? payload % 100 : one_of(random, {0, payload, payload + 300});
  settings.rate_tolerance = one_of(random, {0.0, 0.0, 0.0, 3e-4, 0.02});
  if (repeats) settings.period = made.preamble.length() + payload % 100;
  const double steps = one_of(random, {1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 12.5, 100.0});
  const bool tagged = random.below(2) == 0;
  (tagged ? settings.ticks : settings.chips) = tagged && random.below(3) == 0 ? 1e6 : steps;

  for (const Photon& photon : all_photons(generator)) {
    const auto step = static_cast<std::int64_t>(photon.time * (tagged ? settings.ticks : steps));
    // Now and then a flash, or the recorder's own garbage.
    const std::int64_t photons = random.below(4000) == 0 ? 500 : 1;
    if (tagged) {
      made.values.insert(made.values.end(), static_cast<std::size_t>(photons), step);
      made.channels.resize(made.values.size(), photon.detector);
    } else {
      made.values.resize(static_cast<std::size_t>(step) + 1);
      made.values.back() += photons;
    }
  }
  // The recording may stop anywhere.
  if (random.below(3) == 0) made.values.resize(random.below(made.values.size() + 1));
  return made;
}

// With `cuts`, the light comes in pieces, and the detector is saved and restored between them.
std::vector<Frame> receive(const FuzzCase& made, const Detector& fresh, Random* cuts) {
  Detector detector = fresh;
  std::vector<Frame> frames;
  const auto keep = [&](const std::vector<Frame>& more) {
    frames.insert(frames.end(), more.begin(), more.end());
  };
  for (std::size_t done = 0, size = made.values.size(); done < size;) {
    const std::size_t piece = cuts ? std::min(1 + cuts->below(size / 2 + 1), size - done) : size;
    const std::int64_t* values = made.values.data() + done;
    if (made.settings.ticks > 0) {
      keep(detector.push_tags(values, made.channels.data() + done, piece));
    } else {
      const std::vector<std::uint32_t> counts(values, values + piece);
      keep(detector.push(counts.data(), piece));
    }
    done += piece;
    if (cuts == nullptr) continue;
    const std::string saved = detector.save();
    detector = fresh;
    detector.restore(saved);
  }
  keep(detector.finish());
  return frames;
}

bool is_sane(const Frame& frame, std::int64_t payload) {
  const auto finite = [](double value) { return std::isfinite(value); };
  return finite(frame.start) && finite(frame.std) && frame.std > 0 && finite(frame.signal) &&
         finite(frame.background) && static_cast<std::int64_t>(frame.llr.size()) <= payload &&
         frame.bits.size() == frame.llr.size() && frame.payload.size() == frame.llr.size() &&
         std::all_of(frame.llr.begin(), frame.llr.end(), finite);
}

bool same(const Frame& one, const Frame& other) {
  return one.start == other.start && one.std == other.std && one.llr == other.llr &&
         one.clock_lost == other.clock_lost;
}

}  // namespace

TEST_CASE("any light and settings give sane frames, however the input is cut") {
  const char* wanted = std::getenv("PHOTONSYNC_FUZZ_CASES");
  const std::uint64_t cases = wanted ? std::strtoull(wanted, nullptr, 10) : 60;
  std::size_t found = 0;
  for (std::uint64_t number = 0; number < cases; ++number) {
    CAPTURE(number);
    Random random(0, number);
    const FuzzCase made = random_case(random);
    std::optional<Detector> fresh;
    try {
      fresh.emplace(made.preamble, made.settings, made.assumed);
    } catch (const std::invalid_argument&) {
      continue;  // the preamble is too short for this level
    }
    const std::vector<Frame> whole = receive(made, *fresh, nullptr);
    const std::vector<Frame> cut = receive(made, *fresh, &random);
    CHECK(std::equal(whole.begin(), whole.end(), cut.begin(), cut.end(), same));
    for (const Frame& frame : whole) CHECK(is_sane(frame, made.settings.payload));
    found += whole.size();
  }
  CHECK(found > cases);
}

TEST_CASE("a tagger with few steps a symbol gives every frame") {
  for (const double ticks : {2.0, 4.0, 5.0}) {
    CAPTURE(ticks);
    Link link = link_of(20, 1, 1);
    link.clock_ppm = 3000;
    Generator generator(Preamble(bits_a), link, traffic_of(30, 200, 20, 1));
    std::vector<std::int64_t> tags;
    for (const Photon& photon : all_photons(generator)) {
      tags.push_back(static_cast<std::int64_t>(photon.time * ticks));
    }
    DetectorSettings settings;
    settings.ticks = ticks;
    Detector detector(Preamble(bits_a), settings);
    const std::size_t early = detector.push_tags(tags.data(), nullptr, tags.size()).size();
    CHECK(early + detector.finish().size() == 30);
  }
}
