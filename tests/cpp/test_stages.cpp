// The receiver's stages, each alone and on made-up input.
#include <cmath>
#include <random>

#include "model/slots.hpp"
#include "receive/acquire/traffic.hpp"
#include "receive/demod/mismatches.hpp"
#include "receive/demod/soft_bits.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/sync/clock/tracker.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

/// The preamble's slots as unknown bits, on a clock that is `late`.
struct Window {
  Window(const Link& link, double late) {
    Generator generator(Preamble(bits_a), link, traffic_of(1, 0, 0, 7));
    const double start = generator.starts()[0];
    for (const Photon& photon : all_photons(generator))
      light.events.push_back({photon.time - start + late, 1, 0});
    light.seen = {-100, 228};
    light.describe_detectors(link, false);
    axis.size = 128;
    axis.blocks = {{0, 1}, {32, 1}, {64, 1}, {96, 1}};
    photons.place(light, axis);
    slots.reset(axis.size, {link.signal + link.background, link.background});
  }

  std::vector<float> soft_slots(model::SlotLikelihood likelihood) const {
    demod::PatternLogs patterns;
    patterns.weigh(likelihood, photons, slots, 0);
    std::vector<float> llr;
    patterns.slot_odds(slots.on_chance, llr);
    return llr;
  }
  /// The log-likelihood of each clock, over that of the axis's own.
  std::vector<double> clocks(model::SlotLikelihood likelihood) const {
    std::vector<float> rows;
    likelihood.over_clocks(photons, slots, 5, rows);
    std::vector<double> sums(model::row_size);
    for (std::size_t index = 0; index < rows.size(); ++index) {
      const std::size_t lane = index % sums.size();
      sums[lane] += rows[index] - rows[index - lane + model::SlotLikelihood::on_axis];
    }
    return sums;
  }

  model::FramePhotons light;
  model::Axis axis;
  model::PlacedPhotons photons;
  model::SlotConditions slots;
};

}  // namespace

TEST_CASE("model: the fast form for sharp slots is the general likelihood") {
  const Link link = link_of(6, 0.5, 100, Surround::payload);
  const Window window(link, 0);
  const auto fast = window.soft_slots(model::SlotLikelihood(link));
  const auto general = window.soft_slots(model::SlotLikelihood(link, false));
  model::SlotCounts counts;
  counts.count(window.photons, 0);
  for (std::size_t slot = 1; slot + 1 < fast.size(); ++slot) {
    const double exact = 6 - static_cast<double>(counts.whole[slot]) * std::log(13.0);
    CHECK(std::abs(fast[slot] - exact) < 0.01 * (1 + std::abs(exact)));
    CHECK(std::abs(general[slot] - exact) < 0.01 * (1 + std::abs(exact)));
  }
  const auto fast_clocks = window.clocks(model::SlotLikelihood(link));
  const auto general_clocks = window.clocks(model::SlotLikelihood(link, false));
  // A lost or doubled photon at an end of the window is worth a few nats.
  for (std::size_t lane = 0; lane < fast_clocks.size(); ++lane)
    CHECK(std::abs(fast_clocks[lane] - general_clocks[lane]) < 6);
}

TEST_CASE("model: the likeliest clock is the true one, on every instruction set") {
  Link smeared = link_of(30, 0.5, 100, Surround::payload);
  smeared.spread = 0.05;
  smeared.dead_time = 0.01;
  for (const Link& link : {link_of(30, 0.5, 100, Surround::payload), smeared}) {
    const Window window(link, 3.0 / 32);
    const auto logs = on_every_isa([&] { return window.clocks(model::SlotLikelihood(link)); });
    CHECK(std::max_element(logs.begin(), logs.end()) - logs.begin() ==
          model::SlotLikelihood::on_axis - 3);
  }
}

TEST_CASE("model: a sample of the blocks shows the true clock") {
  const Link link = link_of(30, 0.5, 100, Surround::payload);
  Window window(link, 3.0 / 32);
  model::Axis sample{0, window.axis.block_bits, {}, true};
  for (std::size_t block = 0; (block + 1) << sample.block_bits <= window.axis.size; block += 2)
    sample.blocks.push_back(window.axis.blocks[block]);
  sample.size = sample.blocks.size() << sample.block_bits;
  const std::size_t all = window.photons.places.size();
  window.photons.place(window.light, sample);
  window.slots.reset(sample.size, window.slots.levels[0]);
  CHECK(window.photons.places.size() < 0.7 * static_cast<double>(all));
  const auto logs = on_every_isa([&] { return window.clocks(model::SlotLikelihood(link)); });
  CHECK(std::max_element(logs.begin(), logs.end()) - logs.begin() ==
        model::SlotLikelihood::on_axis - 3);
}

TEST_CASE("demod: each slot's odds are the sum over all the other slots") {
  constexpr std::size_t windows = 9;
  std::size_t memory = 3;
  SUBCASE("patterns") {}
  SUBCASE("pairs") { memory = 2; }
  const std::size_t patterns = std::size_t{1} << memory;
  std::mt19937 random(1);
  demod::PatternLogs logs{windows, static_cast<int>(memory), {}};
  for (std::size_t index = 0; index < windows * patterns; ++index)
    logs.logs.push_back(static_cast<float>(random() % 400) / -100);
  // Two windows leave their slots independent, as most do in sharp light.
  for (const std::size_t window : {3U, 6U}) {
    float* own = &logs.logs[window * patterns];
    own[3] = own[1] + own[2] - own[0];
  }

  std::vector<std::array<double, 2>> chances(windows);
  for (std::size_t bits = 0; bits < std::size_t{1} << (windows + memory - 1); ++bits) {
    const auto latest = [bits](std::size_t window) { return bits >> (windows - 1 - window); };
    double log = 0;
    for (std::size_t window = 0; window < windows; ++window)
      log += logs.logs[window * patterns + latest(window) % patterns];
    for (std::size_t window = 0; window < windows; ++window)
      chances[window][latest(window) % 2] += std::exp(log);
  }
  std::vector<float> llr;
  logs.slot_odds(std::vector<float>(windows, 0.5F), llr);
  for (std::size_t slot = 0; slot < windows; ++slot)
    CHECK(std::abs(llr[slot] - std::log(chances[slot][0] / chances[slot][1])) < 0.01);
}

TEST_CASE("demod: a slot of the other value is a mismatch, and a flash is not") {
  const model::Slots slots = model::slots_of(Preamble(bits_a));
  std::vector<std::uint32_t> counts;
  for (const std::uint8_t lit : slots.values()) counts.push_back(1 + 60U * lit);
  CHECK(demod::count_mismatches(slots, counts) == 0);
  counts[8] = 5000;
  CHECK(demod::count_mismatches(slots, counts) == 0);
  std::swap(counts[0], counts[7]);
  CHECK(demod::count_mismatches(slots, counts) == 2);
}

TEST_CASE("acquire: other traffic explains darkness and idle, and gains nothing on payload") {
  const auto nats_a_slot = [](const auto& is_lit) {
    std::vector<std::uint32_t> counts;
    for (int slot = 0; slot < 1000; ++slot) counts.push_back(is_lit(slot) ? 100 : 0);
    SlotOdds odds;
    odds.weigh(counts.data(), counts.size(), 0, {100, 1});
    OtherTraffic traffic;
    traffic.weigh(odds, 1000, 0);
    return traffic.alone() / 1000;
  };
  const double stays = std::log(1 - 3 * tuning::traffic_change);
  std::mt19937 random(1);
  CHECK(nats_a_slot([](int) { return false; }) == near(std::log(2) + stays, 0.01));
  CHECK(nats_a_slot([](int slot) { return slot % 2 == 0; }) == near(std::log(2) + stays, 0.01));
  CHECK(nats_a_slot([&](int) { return random() % 2 == 0; }) == near(stays, 0.25));
}

TEST_CASE("sync: the tracker follows a line, and doubts the count of slots after a jump") {
  using tracking::ClockTracker;
  for (const double jump : {0.0, 0.45}) {
    std::vector<tracking::Observation> seen;
    for (int block = 0; block < 100; ++block) {
      const double late = 1e-4 * 32 * block + (block % 2 == 0 ? 0.01 : -0.01) + jump * (block > 60);
      seen.push_back({tracking::Observation::Kind::gaussian, 32.0 * block, late, 0.01});
    }
    ClockTracker tracker;
    tracker.filter(ClockTracker::prior(0, 0.1, 0), seen);
    const tracking::ClockPath path = tracker.smooth(seen.size());
    CHECK(path.nearest(800).rate.mean == near(1e-4, 0.05));
    CHECK(std::abs(path.late(3000) - 0.3 - jump) < 0.01);
    CHECK((path.slip_chance > tuning::most_slip_chance) == (jump > 0));
  }
}

TEST_CASE("input: channels pair with detectors in rising order, and a noisy one is not searched") {
  Link link = link_of(5.5, 15.1, 100);
  link.detectors = {{5, 0.1, 0}, {0.5, 15, 0}};
  const ChannelMap map(link, Channels().set(3).set(9));
  CHECK(map.numbers == std::vector<int>{3, 9});
  CHECK((map.searched[3] && !map.searched[9]));
  CHECK(ChannelMap(link, Channels().set(3).set(9).set(10)).kind == ChannelMap::Kind::unmatched);
}
