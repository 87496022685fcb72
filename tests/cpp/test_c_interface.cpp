#include <cmath>
#include <memory>
#include <numeric>
#include <thread>

#include "photonsync/analyze.hpp"
#include "photonsync/correlate.hpp"
#include "photonsync/detector.hpp"
#include "photonsync/embedded.h"
#include "photonsync/photonsync.h"
#include "photonsync/version.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

constexpr auto ok = PHOTONSYNC_OK;

template <typename Handle, typename Create, typename... Arguments>
std::shared_ptr<Handle> make(Create create, void (*destroy)(Handle*), Arguments... arguments) {
  Handle* handle = nullptr;
  REQUIRE_MESSAGE(create(arguments..., &handle) == ok, std::string(photonsync_last_error()));
  return {handle, destroy};
}

auto make_preamble(const std::string& bits) {
  return make(photonsync_preamble_create, photonsync_preamble_destroy, bits.c_str());
}

bool refused(photonsync_status status, const std::string& words) {
  return status == PHOTONSYNC_INVALID_ARGUMENT &&
         std::string(photonsync_last_error()).find(words) != std::string::npos;
}

using Figures = std::vector<std::vector<double>>;

template <typename AnyFrame>
std::vector<double> figures_of(const AnyFrame& frame, const std::uint64_t* payload, size_t size) {
  std::vector<double> figures(payload, payload + size);
  figures.insert(figures.end(), {frame.start, static_cast<double>(frame.reference), frame.offset,
                                 frame.std, frame.signal, frame.background, frame.score});
  return figures;
}

void keep(void* figures, const photonsync_frame* frame) {
  static_cast<Figures*>(figures)->push_back(
      figures_of(*frame, frame->payload, frame->payload_size));
}

std::vector<std::uint64_t> counts_of(const std::string& bits, const Link& link, int frames) {
  Generator generator(Preamble(bits), link, traffic_of(frames, 20, 40, 5));
  return all_counts(generator);
}

auto make_detector(const std::string& bits, const photonsync_detector_settings* settings) {
  return make(photonsync_detector_create, photonsync_detector_destroy, make_preamble(bits).get(),
              nullptr, settings);
}

// Pushes the counts from `first` on, and ends the input.
void drain(photonsync_detector* detector, const std::vector<std::uint64_t>& counts, size_t first,
           Figures& found) {
  REQUIRE(photonsync_detector_push(detector, &counts[first], 8, counts.size() - first, keep,
                                   &found) == ok);
  REQUIRE(photonsync_detector_finish(detector, keep, &found) == ok);
}

// Of a detector that expects `bits_a` on the ideal link, and learns no other.
photonsync_summary summary_after(const std::vector<std::uint64_t>& counts) {
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.learn = 0;
  const auto detector = make_detector(bits_a, &settings);
  Figures found;
  drain(detector.get(), counts, 0, found);
  photonsync_summary summary = PHOTONSYNC_SUMMARY_INIT;
  REQUIRE(photonsync_detector_summary(detector.get(), &summary) == ok);
  CHECK(summary.frames == found.size());
  return summary;
}

}  // namespace

TEST_CASE("every field of the link and the traffic reaches the generator") {
  const double signals[] = {8, 4}, backgrounds[] = {0.5, 0.5}, dead_times[] = {0.01, 0.02};
  const double weights[] = {0.75, 0.25};
  Link link = real_link();
  link.surround = Surround::payload;
  link.paralysable = true;
  link.spread = 0;
  link.response = {0.04, {0.75, 0.25}};
  const photonsync_link c_link = {
      sizeof c_link, 0,           0,          21,   PHOTONSYNC_SURROUND_PAYLOAD,
      0.02,          0,           weights,    2,    0.04,
      0.01,          1,           0.02,       0.05, 100,
      signals,       backgrounds, dead_times, 2,    0.1,
      0.02,          1,           0,          0,    nullptr,
      nullptr};
  const photonsync_traffic c_traffic = {sizeof c_traffic, 3, 17, 5, 150, 999, 1, 0.25, 2};
  Traffic traffic = traffic_of(3, 17, 5, 2);
  traffic.duration = 999;
  traffic.offset = 0.25;
  Generator expected(Preamble(bits_a), link, traffic);
  const auto photons = all_photons(expected);

  const auto generator = make(photonsync_generator_create, photonsync_generator_destroy,
                              make_preamble(bits_a).get(), &c_link, &c_traffic);
  const double* starts = nullptr;
  size_t size = 0;
  CHECK(photonsync_generator_starts(generator.get(), &starts, &size) == ok);
  CHECK((std::vector<double>(starts, starts + size) == expected.starts()));
  Guarded<double> times(101);
  Guarded<std::uint8_t> detectors(101);
  size_t same = 0;
  do {
    REQUIRE(photonsync_generator_read_photons(generator.get(), times.data(), detectors.data(), 101,
                                              &size) == ok);
    for (size_t index = 0; index < size; ++index) {
      const Photon& photon = photons.at(same);
      same += times.data()[index] == photon.time && detectors.data()[index] == photon.detector;
    }
  } while (size > 0);
  CHECK(same == photons.size());
  CHECK((times.intact() && detectors.intact()));
  CHECK(refused(photonsync_generator_read_counts(generator.get(), nullptr, 0, &size), "photons"));
}

TEST_CASE("the defaults, the correlator and the detector give what C++ gives") {
  const auto preamble = make_preamble(bits_b);
  const auto generator = make(photonsync_generator_create, photonsync_generator_destroy,
                              preamble.get(), nullptr, nullptr);
  std::vector<std::uint64_t> counts(50000);
  size_t size = 0;
  CHECK(photonsync_generator_read_counts(generator.get(), counts.data(), 50000, &size) == ok);
  counts.resize(size);
  Traffic traffic;
  traffic.gap = traffic.margin = 128;
  Generator same(Preamble(bits_b), {}, traffic);
  CHECK((counts == all_counts(same)));
  const std::vector<std::uint16_t> narrow(counts.begin(), counts.end());

  const auto correlator =
      make(photonsync_correlator_create, photonsync_correlator_destroy, preamble.get(), 100);
  std::vector<std::int64_t> values(size), expected(size);
  size_t lags = 0;
  double start = 0;
  CHECK(photonsync_correlator_correlate(correlator.get(), narrow.data(), 2, size, values.data(),
                                        size, &lags) == ok);
  Correlator(Preamble(bits_b), 100).correlate(counts.data(), size, expected.data());
  CHECK((lags == size - 12799 && values == expected));
  CHECK(refused(photonsync_correlator_correlate(correlator.get(), narrow.data(), 2, size,
                                                values.data(), lags - 1, &lags),
                "capacity"));
  CHECK(photonsync_correlator_synchronize(correlator.get(), counts.data(), 8, size,
                                          PHOTONSYNC_TIES_MIDDLE, &start) == ok);
  CHECK(std::abs(start - same.starts()[0]) < 0.05);

  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.payload = 9;
  const auto first = make(photonsync_detector_create, photonsync_detector_destroy, preamble.get(),
                          nullptr, &settings);
  Figures found;
  CHECK(photonsync_detector_push(first.get(), narrow.data(), 2, 20001, keep, &found) == ok);
  const auto second = make(photonsync_detector_clone, photonsync_detector_destroy, first.get());
  CHECK(photonsync_detector_reset(first.get()) == ok);
  CHECK(photonsync_detector_push(second.get(), &counts[20001], 8, size - 20001, keep, &found) ==
        ok);
  CHECK(photonsync_detector_finish(second.get(), keep, &found) == ok);

  DetectorSettings own;
  own.payload = 9;
  Detector detector(Preamble(bits_b), own);
  auto frames = detector.push(counts.data(), size);
  if (frames.empty()) frames = detector.finish();
  const Frame& frame = frames.at(0);
  CHECK((found == Figures{figures_of(frame, frame.payload.data(), 9)}));
  double delay = 0;
  CHECK(photonsync_detector_delay(first.get(), &delay) == ok);
  CHECK(delay == detector.delay());
}

TEST_CASE("the detector tells the link that it has learned") {
  Link truth = link_of(12, 0.2, 20);
  truth.spread = 0.2;
  const std::vector<std::uint64_t> counts = counts_of(bits_a, truth, 1);
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.chips = 20;
  for (const int learn : {0, 1}) {
    settings.learn = learn;
    const auto detector = make_detector(bits_a, &settings);
    Figures found;
    drain(detector.get(), counts, 0, found);
    photonsync_link link = PHOTONSYNC_LINK_INIT;
    REQUIRE(photonsync_detector_link(detector.get(), &link) == ok);
    CHECK(std::abs(link.spread - 0.2 * learn) < 0.06);
  }
}

TEST_CASE("the detector takes time tags") {
  Generator generator(Preamble(bits_b), {}, traffic_of(2, 0, 40, 3));
  std::vector<std::int64_t> tags;
  for (const Photon& photon : all_photons(generator))
    tags.push_back(std::llround(photon.time * 1e6));
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.ticks = 1e6;
  const auto detector = make(photonsync_detector_create, photonsync_detector_destroy,
                             make_preamble(bits_b).get(), nullptr, &settings);
  Figures found;
  CHECK(photonsync_detector_push_tags(detector.get(), tags.data(), nullptr, tags.size(), keep,
                                      &found) == ok);
  CHECK(photonsync_detector_advance(detector.get(), tags.back() * 4, keep, &found) == ok);
  REQUIRE(found.size() == 2);
  CHECK(std::abs(found[1][0] - generator.starts()[1]) < 0.05);
}

TEST_CASE("the summary counts what the detector saw") {
  auto counts = counts_of(bits_a, {}, 3);
  const photonsync_summary summary = summary_after(counts);
  CHECK(summary.symbols == static_cast<double>(counts.size()) / 100);
  CHECK(summary.photons == std::accumulate(counts.begin(), counts.end(), std::uint64_t{0}));
  CHECK((summary.frames == 3 && summary.cut == 0 && summary.warnings == 0));
  CHECK(summary.threshold == Detector(Preamble(bits_a)).threshold());
  CHECK(summary.best_score > summary.threshold);
  CHECK(std::isnan(summary.better_clock_ppm));

  const Generator same(Preamble(bits_a), {}, traffic_of(3, 20, 40, 5));
  counts.resize(static_cast<size_t>((same.starts().back() + 120) * 100));
  const photonsync_summary shortened = summary_after(counts);
  CHECK((shortened.frames == 2 && shortened.cut == 1));

  photonsync_summary unsized{};
  CHECK(refused(photonsync_detector_summary(make_detector(bits_a, nullptr).get(), &unsized),
                "_INIT"));
}

TEST_CASE("each mistake raises its own warning, whose text names it") {
  const auto says = [](std::uint64_t warnings, const char* words) {
    return std::string(photonsync_warning_text(warnings)).find(words) != std::string::npos;
  };
  const auto check = [&](const std::vector<std::uint64_t>& counts, std::uint64_t warning,
                         const char* words) {
    CAPTURE(warning);
    const photonsync_summary summary = summary_after(counts);
    CHECK((summary.warnings & warning) == warning);
    CHECK(says(warning, words));
    return summary;
  };
  std::string inverted = bits_a;
  for (char& bit : inverted) bit = bit == '1' ? '0' : '1';
  check(counts_of(inverted, {}, 8), PHOTONSYNC_WARNING_INVERTED_BITS, "inverted");
  check(counts_of({bits_a.rbegin(), bits_a.rend()}, {}, 8), PHOTONSYNC_WARNING_REVERSED_BITS,
        "reversed");
  check(std::vector<std::uint64_t>(30000, 4'000'000'000), PHOTONSYNC_WARNING_SATURATED,
        "photon counts");
  Link jittered;
  jittered.jitter = 0.1;
  check(counts_of(bits_a, jittered, 20), PHOTONSYNC_WARNING_LINK_MISMATCH, "calibrate");
  Link slow;
  slow.clock_ppm = 3000;
  const photonsync_summary summary =
      check(counts_of(bits_a, slow, 20), PHOTONSYNC_WARNING_OTHER_RATE, "symbol rate");
  CHECK(summary.better_clock_ppm == near(slow.clock_ppm, 0.25));

  CHECK(says(PHOTONSYNC_WARNING_UNMATCHED_CHANNELS | PHOTONSYNC_WARNING_OTHER_RATE, "channels"));
  CHECK(std::string(photonsync_warning_text(0)).empty());
}

TEST_CASE("a saved detector carries on in another, and a refused state changes nothing") {
  const auto counts = counts_of(bits_b, {}, 5);
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.payload = 20;
  Figures whole;
  drain(make_detector(bits_b, &settings).get(), counts, 0, whole);
  REQUIRE(whole.size() == 5);

  for (const double past_start : {64.37, 138.5}) {  // in a preamble, and in a payload
    const auto cut = static_cast<size_t>((whole[4][20] + past_start) * 100);
    Figures found;
    const auto first = make_detector(bits_b, &settings);
    REQUIRE(photonsync_detector_push(first.get(), counts.data(), 8, cut, keep, &found) == ok);
    REQUIRE(!found.empty());
    size_t size = 0;
    REQUIRE(photonsync_detector_save(first.get(), nullptr, 0, &size) == ok);
    Guarded<unsigned char> bytes(size);
    CHECK(
        refused(photonsync_detector_save(first.get(), bytes.data(), size - 1, &size), "capacity"));
    REQUIRE(photonsync_detector_save(first.get(), bytes.data(), size, &size) == ok);
    CHECK((size == bytes.size() && bytes.intact()));

    const auto restore = [&](const auto& detector, size_t length) {
      return photonsync_detector_restore(detector.get(), bytes.data(), length);
    };
    CHECK(restore(make_detector(bits_a, &settings), size) == PHOTONSYNC_INVALID_ARGUMENT);
    CHECK(restore(make_detector(bits_b, nullptr), size) == PHOTONSYNC_INVALID_ARGUMENT);
    const auto second = make_detector(bits_b, &settings);
    REQUIRE(restore(second, size) == ok);
    CHECK(restore(second, size / 2) == PHOTONSYNC_INVALID_ARGUMENT);
    CHECK(refused(photonsync_detector_restore(second.get(), nullptr, size), "bytes is NULL"));
    drain(second.get(), counts, cut, found);
    CHECK((found == whole));
    photonsync_summary summary = PHOTONSYNC_SUMMARY_INIT;
    REQUIRE(photonsync_detector_summary(second.get(), &summary) == ok);
    CHECK(summary.frames == 5);
  }
}

TEST_CASE("a period makes a 32-bit marker usable") {
  const std::string marker = "00011010110011111111110000011101";
  Generator generator(Preamble(marker), {}, traffic_of(30, 168, 0, 3));
  const std::vector<std::uint64_t> counts = all_counts(generator);
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.period = 200;
  const auto detector = make(photonsync_detector_create, photonsync_detector_destroy,
                             make_preamble(marker).get(), nullptr, &settings);
  Figures found;
  CHECK(photonsync_detector_push(detector.get(), counts.data(), 8, counts.size(), keep, &found) ==
        ok);
  CHECK(photonsync_detector_finish(detector.get(), keep, &found) == ok);
  REQUIRE(found.size() == 30);
  for (std::size_t frame = 0; frame < 30; ++frame) {
    CHECK(std::abs(found[frame][0] - generator.starts()[frame]) < 0.1);
  }
}

TEST_CASE("twice the period gives every frame and a warning") {
  Generator generator(Preamble(bits_b), {}, traffic_of(20, 72, 0, 3));
  const std::vector<std::uint64_t> counts = all_counts(generator);
  for (const double period : {200, 400}) {
    photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
    settings.period = period;
    settings.payload = 72;
    settings.rate_tolerance = 0.01;
    const auto detector = make_detector(bits_b, &settings);
    Figures found;
    drain(detector.get(), counts, 0, found);
    CHECK(found.size() == 20);
    photonsync_summary summary = PHOTONSYNC_SUMMARY_INIT;
    REQUIRE(photonsync_detector_summary(detector.get(), &summary) == ok);
    CHECK(summary.warnings == (period == 200 ? 0U : unsigned{PHOTONSYNC_WARNING_OFF_PERIOD}));
  }
}

TEST_CASE("theory gives what C++ gives") {
  double bound = 0;
  CHECK(photonsync_ensemble_mse_bound(128, 0.719, nullptr, &bound) == ok);
  CHECK(bound == near(9.595669e-05, 1e-6));
  CHECK(photonsync_ensemble_slip_bound(128, 0.719, nullptr, &bound) == ok);
  CHECK(bound == near(2.070949e-08, 1e-6));

  const std::uint8_t barker[] = {0xE2, 0x40};
  const auto preamble = make(photonsync_preamble_unpack, photonsync_preamble_destroy, barker, 11);
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  link.chips = 9;
  const photonsync_analysis_settings settings = {sizeof settings, PHOTONSYNC_TIES_FIRST, 3};
  photonsync_analysis found = PHOTONSYNC_ANALYSIS_INIT;
  CHECK(photonsync_analyze(preamble.get(), &link, &settings, &found) == ok);
  const Analysis expected = analyze(Preamble("11100010010"), link_of(5, 1, 9), {Ties::first, 3});
  CHECK(found.mse == expected.error.mse);
  CHECK(found.bias == expected.error.bias);
  CHECK(found.slip_bound == expected.slips.bound);
}

TEST_CASE("the predicted miss rate is what the detector misses") {
  constexpr int frames = 300;
  const auto preamble = make_preamble(bits_a);
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  link.signal = 1.8;
  link.chips = 8;
  link.surround = PHOTONSYNC_SURROUND_PAYLOAD;
  photonsync_misses misses = PHOTONSYNC_MISSES_INIT;
  CHECK(refused(photonsync_predict_misses(preamble.get(), &link, 2, 0, &misses), "false_alarm"));
  REQUIRE(photonsync_predict_misses(preamble.get(), &link, 1e-9, 0, &misses) == ok);
  CHECK(misses.detectable == 1);

  Link same = link_of(link.signal, link.background, link.chips);
  same.surround = Surround::payload;
  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.chips = link.chips;
  Figures found;
  drain(make_detector(bits_a, &settings).get(), counts_of(bits_a, same, frames), 0, found);
  const double missed = 1 - static_cast<double>(found.size()) / frames;
  const double counting = std::sqrt(missed * (1 - missed) / frames);
  CHECK(std::abs(misses.miss_rate - missed) < 4 * std::hypot(counting, misses.miss_rate_stderr));

  REQUIRE(photonsync_predict_misses(make_preamble("1110010").get(), nullptr, 1e-9, 0, &misses) ==
          ok);
  CHECK(misses.detectable == 0);
  CHECK(misses.miss_rate == 1);
}

TEST_CASE("a firmware tool designs, checks and exports a preamble that its detector finds") {
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  link.signal = 30;
  link.chips = 10;
  link.fading = 0.1;
  photonsync_search_settings search = PHOTONSYNC_SEARCH_SETTINGS_INIT;
  photonsync_preamble* none = nullptr;
  CHECK(refused(photonsync_search(4, &link, &search, &none), "the best slip bound found"));
  search.max_slip = 0.01;
  const auto preamble = make(photonsync_search, photonsync_preamble_destroy, 20, &link, &search);

  photonsync_analysis analysis = PHOTONSYNC_ANALYSIS_INIT;
  photonsync_simulation simulation = PHOTONSYNC_SIMULATION_INIT;
  REQUIRE(photonsync_analyze(preamble.get(), &link, nullptr, &analysis) == ok);
  REQUIRE(photonsync_simulate(preamble.get(), &link, nullptr, &simulation) == ok);
  CHECK(analysis.slip_bound <= search.max_slip);
  CHECK(std::abs(simulation.mse - analysis.mse) < 4 * simulation.mse_stderr);
  CHECK(std::isnan(simulation.coverage));

  photonsync_threshold threshold = PHOTONSYNC_THRESHOLD_INIT;
  CHECK(
      refused(photonsync_firmware_threshold(preamble.get(), &link, 0, &threshold), "false_alarm"));
  REQUIRE(photonsync_firmware_threshold(preamble.get(), &link, 1e-9, &threshold) == ok);
  CHECK(std::string(threshold.warning).find("darkness only") != std::string::npos);
  std::uint8_t bytes[3];
  size_t length = 0;
  CHECK(refused(photonsync_preamble_pack(preamble.get(), bytes, 2, &length), "capacity"));
  CHECK(length == 20);
  REQUIRE(photonsync_preamble_pack(preamble.get(), bytes, 3, &length) == ok);

  const photonsync_embedded_config config{bytes, 20, 10, threshold.value,
                                          PHOTONSYNC_EMBEDDED_TIES_MIDDLE};
  std::vector<unsigned char> memory(PHOTONSYNC_EMBEDDED_SIZE(20, 10));
  photonsync_embedded* detector = photonsync_embedded_init(memory.data(), memory.size(), &config);
  const auto generator = make(photonsync_generator_create, photonsync_generator_destroy,
                              preamble.get(), &link, nullptr);
  std::vector<std::uint64_t> wide(2000);
  size_t size = 0;
  REQUIRE(photonsync_generator_read_counts(generator.get(), wide.data(), wide.size(), &size) == ok);
  const std::vector<std::uint16_t> counts(wide.data(), wide.data() + size);
  std::vector<double> found;
  const auto note = [](void* starts, const photonsync_embedded_frame* frame) {
    static_cast<std::vector<double>*>(starts)->push_back(
        static_cast<double>(frame->start_half_chips) / 20);
  };
  photonsync_embedded_push_u16(detector, counts.data(), counts.size(), note, &found);
  photonsync_embedded_finish(detector, note, &found);
  const double* starts = nullptr;
  REQUIRE(photonsync_generator_starts(generator.get(), &starts, &size) == ok);
  REQUIRE(found.size() == 1);
  CHECK(std::abs(found[0] - starts[0]) < 0.1);
}

TEST_CASE("failures are statuses, with a message for each thread") {
  CHECK(std::string(photonsync_version()) == version());
  CHECK(std::string(photonsync_status_message(PHOTONSYNC_OUT_OF_MEMORY)) == "out of memory");
  const auto good = make_preamble(bits_a);
  photonsync_preamble* preamble = good.get();
  CHECK(refused(photonsync_preamble_create("10x", &preamble), "0 or 1"));
  CHECK(preamble == nullptr);
  CHECK(refused(photonsync_preamble_create(nullptr, &preamble), "bits is NULL"));
  CHECK(refused(photonsync_detector_finish(nullptr, keep, nullptr), "detector is NULL"));

  double bound = 0;
  photonsync_link link = PHOTONSYNC_LINK_INIT;
  for (const size_t size : {size_t{0}, sizeof link + 8}) {
    link.size = size;
    CHECK(refused(photonsync_ensemble_mse_bound(128, 0.5, &link, &bound), "_INIT"));
  }
  link.size = sizeof link;
  link.signal = -1;
  const photonsync_status status = photonsync_ensemble_mse_bound(128, 0.5, &link, &bound);
  std::thread([&] { photonsync_preamble_create("", &preamble); }).join();
  CHECK(refused(status, "signal is -1"));
}

TEST_CASE("C gives an open-ended payload's soft bits as they come, and the latest status") {
  const std::string bits = "1111110000010000110001010011110100011100100101101110110011010101";
  Link link;
  link.signal = 30;
  link.background = 0.05;
  link.chips = 8;
  Traffic traffic = traffic_of(1, 30'000, 0, 5);
  traffic.scramble = true;
  traffic.data = std::make_shared<std::vector<std::uint8_t>>(std::vector<std::uint8_t>{0, 0, 1});
  Generator generator(Preamble(bits), link, traffic);
  const std::vector<std::uint64_t> counts = all_counts(generator);

  photonsync_detector_settings settings = PHOTONSYNC_DETECTOR_SETTINGS_INIT;
  settings.chips = 8;
  settings.payload = 100;
  settings.open_ended = settings.scramble = 1;
  const auto detector = make_detector(bits, &settings);
  std::int64_t symbols = 0;
  const auto on_frame = [](void* total, const photonsync_frame* frame) {
    CHECK(frame->payload_size == 100);
    *static_cast<std::int64_t*>(total) += 100 + frame->overflow;
  };
  std::vector<float> llr;
  const auto on_bits = [](void* user, const photonsync_bit_block* block) {
    auto& all = *static_cast<std::vector<float>*>(user);
    CHECK((block->frame == 0 && block->offset == static_cast<std::int64_t>(all.size())));
    all.insert(all.end(), block->llr, block->llr + block->size);
  };
  REQUIRE(photonsync_detector_push(detector.get(), counts.data(), 8, counts.size(), on_frame,
                                   &symbols) == ok);
  REQUIRE(photonsync_detector_take_bits(detector.get(), on_bits, &llr) == ok);
  CHECK((symbols == 0 && llr.size() > 20'000));

  photonsync_link_status status = PHOTONSYNC_LINK_STATUS_INIT;
  REQUIRE(photonsync_detector_status(detector.get(), &status) == ok);
  CHECK((status.frames == 1 && status.locked == 1 && std::abs(status.signal - 30) < 1));
  REQUIRE(photonsync_detector_status(detector.get(), &status) == ok);
  CHECK((status.photons == 0 && status.locked == 0 && std::isnan(status.signal)));

  REQUIRE(photonsync_detector_finish(detector.get(), on_frame, &symbols) == ok);
  REQUIRE(photonsync_detector_take_bits(detector.get(), on_bits, &llr) == ok);
  CHECK(static_cast<std::int64_t>(llr.size()) == symbols);
  REQUIRE((symbols >= 30'000 && symbols <= 30'008));
  int errors = 0;
  for (std::size_t bit = 0; bit < 30'000; ++bit) errors += (llr[bit] < 0) != (bit % 3 == 2) ? 1 : 0;
  CHECK(errors <= 1);
  CHECK(refused(photonsync_detector_take_bits(detector.get(), nullptr, nullptr), "on_bits"));
}
