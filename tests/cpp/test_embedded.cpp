#include <cmath>
#include <tuple>
#include <utility>

#include "photonsync/correlate.hpp"
#include "photonsync/embedded.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

using Found = std::vector<std::pair<std::int64_t, std::int32_t>>;

/// A detector in exactly the memory that it asks for, which begins at an odd address.
struct Rig {
  Rig(const std::string& bits, std::uint32_t chips, std::int32_t threshold,
      const std::vector<std::uint32_t>& settings = {})
      : packed(pack(bits, settings)),
        config{packed.data(), static_cast<std::uint32_t>(bits.size()), chips, threshold,
               PHOTONSYNC_EMBEDDED_TIES_MIDDLE},
        memory(embedded::memory_size(config.length, chips)),
        detector(memory.data(), memory.size(), config) {}

  static std::vector<std::uint8_t> pack(const std::string& bits,
                                        const std::vector<std::uint32_t>& settings) {
    std::vector<std::uint8_t> bytes((bits.size() + 7) / 8);
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
      bytes[bit / 8] |= (bits[bit] - '0') << (7 - bit % 8);
    }
    for (const std::uint32_t word : settings) {
      for (int shift = 0; shift < 32; shift += 8) bytes.push_back(word >> shift & 0xFF);
    }
    return bytes;
  }

  template <typename Count>
  Found run(const std::vector<std::uint64_t>& counts, std::size_t piece) {
    Found found;
    const auto keep = [&](const embedded::Frame& frame) {
      found.emplace_back(frame.start_half_chips, frame.correlation);
    };
    Guarded<Count> in(counts);
    detector.reset();
    for (std::size_t done = 0; done < in.size(); done += piece) {
      detector.push(in.data() + done, std::min(piece, in.size() - done), keep);
    }
    detector.finish(keep);
    CHECK(memory.intact());
    return found;
  }

  std::vector<std::uint8_t> packed;
  embedded::Config config;
  Guarded<unsigned char> memory;
  embedded::Detector detector;
};

/// Noiseless frames, back to back, at one chip a symbol.
std::vector<std::uint64_t> frames_of(const std::string& bits, const std::vector<int>& levels) {
  std::vector<std::uint64_t> counts;
  for (const int level : levels) {
    for (const char bit : bits) counts.push_back(bit == '1' ? level : 0);
  }
  return counts;
}

constexpr std::int32_t adaptive = PHOTONSYNC_EMBEDDED_ADAPTIVE;

/// The index, soft bit, last and cut of each bit.
struct Bits : std::vector<std::tuple<std::uint32_t, int, int, int>> {
  void operator()(const embedded::Bit& bit) {
    emplace_back(bit.index, bit.soft, bit.last, bit.cut);
  }
};

/// Noiseless light of these slots, with this count in each chip of an on slot.
std::vector<std::uint64_t> chips_of(const std::string& slots, std::size_t chips, int count) {
  std::vector<std::uint64_t> counts;
  for (const char slot : slots) counts.insert(counts.end(), chips, slot == '1' ? count : 0);
  return counts;
}

}  // namespace

TEST_CASE("frames are the host correlator's peaks, however the counts are pushed") {
  constexpr int chips = 13;
  Generator generator(Preamble(bits_b), link_of(5, 1, chips), traffic_of(12, 0, 0, 4));
  const auto counts = all_counts(generator);
  Correlator correlator(Preamble(bits_b), chips);
  Found expected;
  for (const double start : generator.starts()) {
    const auto from = static_cast<std::int64_t>((start - 3) * chips);
    const auto peak = correlator.peak(counts.data() + from, (128 + 6) * chips);
    expected.emplace_back(2 * from + peak.half_chips(Ties::middle), peak.value);
  }
  Rig rig(bits_b, chips, 220);
  for (const std::size_t piece : {1, 3, 4, 13, 14, 1000, 1000000}) {
    CAPTURE(piece);
    CHECK((rig.run<std::uint8_t>(counts, piece) == expected));
    CHECK((rig.run<std::uint16_t>(counts, piece) == expected));
  }
}

TEST_CASE("a frame survives the higher side peaks of brighter frames behind it") {
  // Each frame outshines the last, so no peak is certain until the list of them has overflowed.
  std::vector<int> levels;
  for (double level = 10; level < 60000; level *= 1.5) levels.push_back(static_cast<int>(level));
  const Found found = Rig(bits_b, 1, 400).run<std::uint16_t>(frames_of(bits_b, levels), 50);
  REQUIRE(found.size() == levels.size());
  for (std::size_t frame = 0; frame < found.size(); ++frame) {
    CHECK(found[frame].first == 2 * 128 * frame);
    CHECK(found[frame].second == Preamble(bits_b).ones() * levels[frame]);
  }
}

TEST_CASE("a frame is reported within a length of its end") {
  Rig rig(bits_a, 1, 400);
  const auto counts = frames_of(bits_a, {10, 0});
  const std::vector<std::uint8_t> narrow(counts.begin(), counts.end());
  int frames = 0;
  rig.detector.push(narrow.data(), narrow.size(), [&](const embedded::Frame&) { ++frames; });
  CHECK(frames == 1);
}

TEST_CASE("the brightest counts do not overflow the correlation") {
  for (const std::uint32_t chips : {16384U, 100000U}) {
    Rig rig("11", chips, 1);
    const std::vector<std::uint64_t> counts(2 * chips, 65535);
    const std::int64_t limit = photonsync_embedded_count_limit(2, chips);
    const Found found = rig.run<std::uint16_t>(counts, 999);
    REQUIRE(found.size() == 1);
    CHECK(found[0].first == 0);
    CHECK(found[0].second == 2 * chips * limit);
    CHECK(rig.detector.clipped() == (chips == 16384 ? 0 : counts.size()));
  }
}

TEST_CASE("counts after the end are ignored until a reset") {
  Rig rig(bits_a, 1, 400);
  CHECK(rig.run<std::uint8_t>(frames_of(bits_a, {10}), 7).size() == 1);
  Guarded<std::uint8_t> more(frames_of(bits_a, {10, 0, 0}));
  int frames = 0;
  const auto count = [&](const embedded::Frame&) { ++frames; };
  rig.detector.push(more.data(), more.size(), count);
  rig.detector.finish(count);
  CHECK(frames == 0);
}

TEST_CASE("bad settings give no detector, and say why") {
  Rig rig(bits_a, 100, 400);
  CHECK(rig.detector.error() == nullptr);
  CHECK(photonsync_embedded_size(128, 100) == rig.memory.size());
  const auto refusal = [&](std::size_t size, const embedded::Config& config) {
    CHECK(photonsync_embedded_init(rig.memory.data(), size, &config) == nullptr);
    return std::string(embedded::Detector(rig.memory.data(), size, config).error()).substr(0, 12);
  };
  const auto middle = PHOTONSYNC_EMBEDDED_TIES_MIDDLE;
  const std::uint8_t* bits = rig.packed.data();
  CHECK(refusal(rig.memory.size() - 1, rig.config) == "memory must ");
  CHECK(refusal(SIZE_MAX, {bits, 1, 100, 1, middle}) == "length must ");
  CHECK(refusal(SIZE_MAX, {bits, 128, 0, 1, middle}) == "chips must b");
  CHECK(refusal(SIZE_MAX, {bits, 65536, 65536, 1, middle}) == "length times");
  CHECK(refusal(SIZE_MAX, {nullptr, 128, 100, 1, middle}) == "config and i");
}

TEST_CASE("adaptive frames and bits are the same however the counts are pushed") {
  constexpr int chips = 13;
  Generator generator(Preamble(bits_b), link_of(8, 1, chips), traffic_of(5, 700, 0, 4));
  const auto counts = all_counts(generator);
  Rig rig(bits_b, chips, adaptive, {20000, 144, 700, 0});
  Bits bits;
  CHECK(rig.detector.on_bit(bits) == 700);
  const Found expected = rig.run<std::uint16_t>(counts, counts.size());
  const Bits expected_bits = bits;
  CHECK(expected.size() == 5);
  CHECK(bits.size() == 5 * 700);
  for (const std::size_t piece : {1, 3, 4, 13, 14, 1000}) {
    CAPTURE(piece);
    bits.clear();
    CHECK((rig.run<std::uint8_t>(counts, piece) == expected));
    CHECK((bits == expected_bits));
  }
}

TEST_CASE("a Manchester 0 is on then off, and a payload that is cut says so") {
  Rig rig(bits_b, 8, adaptive, {20000, 144, 4, 1});
  Bits bits;
  rig.detector.on_bit(bits);
  CHECK(rig.run<std::uint8_t>(chips_of(bits_b + "100110", 8, 9), 50).size() == 1);
  const Bits expected{{{0, 127, 0, 0}, {1, -127, 0, 0}, {2, 127, 0, 0}, {3, 0, 1, 1}}};
  CHECK((bits == expected));
}

TEST_CASE("the adaptive receiver takes full scale at the corners of its range") {
  const std::string slots = bits_a + bits_b;
  for (const auto& [length, chips] : {std::pair{32U, 8U}, {32U, 1024U}, {4096U, 17U}}) {
    std::string preamble;
    // Each repeat is shifted, so that the whole has no period.
    for (std::size_t shift = 0; preamble.size() < length; shift += 7)
      preamble += slots.substr(shift);
    preamble.resize(length);
    Rig rig(preamble, chips, adaptive, {30000, 144, 256, 0});
    Bits bits;
    rig.detector.on_bit(bits);
    const std::string payload = std::string(128, '1') + bits_b.substr(32) + std::string(32, '0');
    const Found found = rig.run<std::uint16_t>(chips_of(preamble + payload, chips, 65535), 999);
    REQUIRE(found.size() == 1);
    CHECK(found[0].first == 0);
    CHECK(rig.detector.clipped() > 0);

    bits.clear();
    const int brightest = std::min(255, 4095 / static_cast<int>(chips));
    rig.run<std::uint16_t>(chips_of(preamble + payload, chips, brightest), 999);
    CHECK(rig.detector.clipped() == 0);
    std::string read;
    for (const auto& bit : bits) read += std::get<1>(bit) < 0 ? '1' : '0';
    CHECK(read == payload);
  }
}

TEST_CASE("settings that the adaptive receiver cannot run are refused") {
  const auto refusal = [](const std::string& bits, std::uint32_t chips, std::uint32_t score) {
    return std::string(Rig(bits, chips, adaptive, {score, 144, 0, 0}).detector.error())
        .substr(0, 12);
  };
  CHECK(refusal(bits_a.substr(0, 31), 8, 20000) == "adaptive len");
  CHECK(refusal(bits_a, 7, 20000) == "adaptive chi");
  CHECK(refusal(std::string(64, '1'), 8, 20000) == "bits must ha");
  CHECK(refusal(bits_a, 8, 0) == "the settings");
}
