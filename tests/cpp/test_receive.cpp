#include <array>
#include <cmath>
#include <stdexcept>

#include "photonsync/detector.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::testing;

namespace {

using Figures = std::vector<std::array<double, 4>>;

void append(Figures& figures, const std::vector<Frame>& frames) {
  for (const Frame& frame : frames) {
    figures.push_back({frame.start, frame.std, frame.signal, frame.score});
  }
}

/// Moves the stream to a new detector after every push, by copying or by saving in turn.
template <typename Push>
Figures in_pieces(const Detector& fresh, std::size_t size, std::size_t piece, Push push) {
  Figures figures;
  Detector detector = fresh;
  for (std::size_t done = 0; done < size; done += piece) {
    append(figures, push(detector, done, std::min(piece, size - done)));
    Detector next = done / piece % 2 == 0 ? fresh : detector;
    if (done / piece % 2 == 0) next.restore(detector.save());
    detector = next;
  }
  append(figures, detector.finish());
  return figures;
}

void check_starts(const Figures& figures, const std::vector<double>& starts) {
  REQUIRE(figures.size() == starts.size());
  for (std::size_t frame = 0; frame < starts.size(); ++frame) {
    CHECK(std::abs(figures[frame][0] - starts[frame]) < 0.2);
  }
}

template <typename Count>
void check_counts(const Link& link, Estimator estimator) {
  CAPTURE(link.chips);
  Generator generator(Preamble(bits_b), link, traffic_of(2, 61, 3, 5));
  Guarded<Count> counts(all_counts(generator));
  DetectorSettings settings;
  settings.chips = link.chips;
  settings.estimator = estimator;
  settings.payload = 61;
  const auto run = [&](std::size_t piece) {
    return in_pieces(Detector(Preamble(bits_b), settings, link), counts.size(), piece,
                     [&](Detector& detector, std::size_t from, std::size_t size) {
                       return detector.push(counts.data() + from, size);
                     });
  };
  const Figures whole = on_every_isa([&] { return run(counts.size()); });
  check_starts(whole, generator.starts());
  CHECK((on_every_isa([&] { return run(97 * link.chips + 1); }) == whole));
}

}  // namespace

TEST_CASE("frames in counts are the same on every instruction set, in pieces or whole") {
  for (const Estimator estimator : {Estimator::correlation, Estimator::bayes}) {
    check_counts<std::uint8_t>(link_of(6, 1, 100), estimator);
    check_counts<std::uint8_t>(link_of(8, 0, 37, Surround::payload), estimator);
    check_counts<std::uint8_t>(link_of(20, 1, 6), estimator);
    check_counts<std::uint16_t>(link_of(9000, 100, 7), estimator);
    check_counts<std::uint32_t>(link_of(1e6, 1e5, 5), estimator);
    check_counts<std::uint64_t>(real_link(), estimator);
  }
}

TEST_CASE("frames in time tags are the same on every instruction set, in pieces or whole") {
  for (const Link& link : {link_of(6, 1, 100), real_link()}) {
    for (const Estimator estimator : {Estimator::correlation, Estimator::bayes}) {
      DetectorSettings settings;
      settings.ticks = 1000003;
      settings.estimator = estimator;
      Generator generator(Preamble(bits_a), link, traffic_of(2, 61, 3, 6));
      const auto photons = all_photons(generator);
      Guarded<std::int64_t> tags(photons.size());
      Guarded<std::uint8_t> channels(photons.size());
      for (std::size_t index = 0; index < photons.size(); ++index) {
        tags.data()[index] = static_cast<std::int64_t>(photons[index].time * settings.ticks);
        channels.data()[index] = photons[index].detector;
      }
      const auto run = [&](std::size_t piece) {
        return in_pieces(Detector(Preamble(bits_a), settings, link), tags.size(), piece,
                         [&](Detector& detector, std::size_t from, std::size_t size) {
                           return detector.push_tags(tags.data() + from, channels.data() + from,
                                                     size);
                         });
      };
      const Figures whole = on_every_isa([&] { return run(tags.size()); });
      check_starts(whole, generator.starts());
      CHECK((on_every_isa([&] { return run(331); }) == whole));
    }
  }
}

TEST_CASE("a detector refuses to be used from within its own push") {
  Generator generator(Preamble(bits_b), link_of(6, 1, 100), traffic_of(40, 400, 3, 7));
  const auto counts = all_counts(generator);
  Detector detector{Preamble(bits_b)};
  int refused = 0;
  const Progress meddle = [&](auto...) {
    CHECK_THROWS_AS(detector.push(counts.data(), 10), std::invalid_argument);
    CHECK_THROWS_AS(detector.reset(), std::invalid_argument);
    CHECK_THROWS_AS(detector.save(), std::invalid_argument);
    ++refused;
  };
  Figures figures;
  append(figures, detector.push(counts.data(), counts.size(), meddle));
  append(figures, detector.finish());
  CHECK(refused > 0);
  check_starts(figures, generator.starts());
}

TEST_CASE("a detector that was interrupted on two threads can be saved and restored") {
  const Link link = link_of(6, 1, 4);
  Generator generator(Preamble(bits_b), link, traffic_of(40, 10100, 0, 9));
  const auto counts = all_counts(generator);
  DetectorSettings settings;
  settings.chips = 4;
  settings.payload = 10100;
  settings.learn = false;
  settings.threads = 2;
  for (int last_poll = 4; last_poll < 8; ++last_poll) {
    Detector detector(Preamble(bits_b), settings, link), restored = detector;
    int polls = 0;
    const Progress interrupt = [&](std::uint64_t done, std::uint64_t) {
      if (done > 1'000'000 && ++polls == last_poll) throw std::runtime_error("interrupted");
    };
    CHECK_THROWS_AS(detector.push(counts.data(), counts.size(), interrupt), std::runtime_error);
    restored.restore(detector.save());
    CHECK(restored.finish().size() == detector.finish().size());
  }
}

TEST_CASE("a state is refused by a detector whose link looks further back") {
  const Link plain = link_of(6, 1, 100);
  Link smeared = plain;
  smeared.spread = 10;
  DetectorSettings settings;
  settings.payload = 1500;
  settings.learn = false;
  Generator generator(Preamble(bits_b), plain, traffic_of(3, 1500, 3, 8));
  const auto counts = all_counts(generator);
  // In mid-payload, only as much light before the preamble is kept as the first link needs.
  Detector detector(Preamble(bits_b), settings, plain);
  detector.push(counts.data(), counts.size() * 6 / 10);
  Detector other(Preamble(bits_b), settings, smeared);
  CHECK_THROWS_AS(other.restore(detector.save()), std::invalid_argument);
  CHECK(other.summary().photons == 0);
}
