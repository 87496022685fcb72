// The parts of the search for repeating frames, each on made-up evidence.
#include <cmath>

#include "receive/acquire/repeat/clock.hpp"
#include "receive/acquire/repeat/follow.hpp"
#include "receive/acquire/repeat/spelling.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::repeat;
using namespace photonsync::testing;

namespace {

/// The slots that are members, where a frame on the line has these log-likelihoods.
std::vector<int> members_of(const std::vector<double>& leads) {
  std::vector<SlotEvidence> evidence(leads.size());
  for (std::size_t slot = 0; slot < leads.size(); ++slot) {
    for (int offset = 0; offset < offsets; ++offset) {
      evidence[slot].frame[offset] = leads[slot] - std::abs(offset - offsets_each_way);
    }
  }
  std::vector<int> slots;
  for (const Member& member : follow({Line{100, 400}}, 0, {evidence})) {
    CHECK(std::abs(member.position - (100 + 400 * member.slot)) < 0.01);
    slots.push_back(member.slot);
  }
  return slots;
}

Spelling spelling_of(const std::string& sent, const std::string& sought) {
  std::vector<std::uint32_t> fold;
  for (const char bit : sent) fold.push_back(bit == '1' ? 90 : 30);
  const Preamble preamble(sought);
  return read_fold(fold, preamble, Lookalikes(preamble), 1e-9);
}

}  // namespace

TEST_CASE("a weak frame is kept between two others, and lost at an end of the train") {
  CHECK(members_of({-9, 2, 9, 9, -2, 9, 9, 2, -9}) == std::vector<int>{2, 3, 4, 5, 6});
  CHECK(members_of({6, 9, 9, -9, 9, 9, 6}) == std::vector<int>{0, 1, 2, 4, 5, 6});
  CHECK(members_of({-1, 2, -3, 1, 0}).empty());
}

TEST_CASE("summed frames must spell the preamble") {
  const std::string marker = "00011010110011111111110000011101";
  CHECK(spelling_of(marker, marker).is_preamble);
  CHECK(!spelling_of("1" + marker.substr(1), marker).is_preamble);

  std::string inverted = "0" + bits_b.substr(0, bits_b.size() - 1);
  for (char& bit : inverted) bit = bit == '1' ? '0' : '1';
  CHECK(!spelling_of(inverted, bits_b).is_preamble);
  CHECK(spelling_of(inverted, bits_b).miswiring == inverted_bits);
}

TEST_CASE("a steady clock is a straight line, and an unsteady one leaves each frame alone") {
  std::vector<Arrival> steady;
  std::vector<Arrival> unsteady;
  for (int slot = 0; slot < 41; ++slot) {
    const double noise = slot % 2 == 0 ? 0.1 : -0.1;
    steady.push_back({slot, {0.05 * slot + noise, 0.1}});
    unsteady.push_back({slot, {std::sin(slot * slot), 0.01}});
  }
  const ClockReading middle = smooth_clock(steady, 1)[20];
  CHECK(std::abs(middle.lateness.mean - 1) < 0.01);
  CHECK(middle.lateness.std == near(0.1 / std::sqrt(41.0), 0.2));
  CHECK(middle.drift.mean == near(0.05, 0.01));

  const ClockReading alone = smooth_clock(unsteady, 1)[20];
  CHECK(std::abs(alone.lateness.mean - std::sin(400)) < 0.002);
  CHECK(alone.lateness.std == near(0.01, 0.05));
  CHECK(alone.drift.std > 1);
}
