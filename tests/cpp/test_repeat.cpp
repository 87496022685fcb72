// The parts of the search for repeating frames, each on made-up evidence.
#include <cmath>

#include "receive/acquire/repeat/follow.hpp"
#include "receive/sync/clock/train_clock.hpp"
#include "support.hpp"

using namespace photonsync;
using namespace photonsync::repeat;
using namespace photonsync::tracking;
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
    if (member.sure) slots.push_back(member.slot);
  }
  return slots;
}

}  // namespace

TEST_CASE("a weak frame is kept between two others, and lost at an end of the train") {
  CHECK(members_of({-9, 2, 9, 9, -2, 9, 9, 2, -9}) == std::vector<int>{2, 3, 4, 5, 6});
  CHECK(members_of({6, 9, 9, -9, 9, 9, 6}) == std::vector<int>{0, 1, 2, 4, 5, 6});
  CHECK(members_of({-1, 2, -3, 1, 0}).empty());
}

TEST_CASE("a frame that may lie two symbols away is not sure") {
  std::vector<SlotEvidence> evidence(30);
  for (std::size_t slot = 0; slot < evidence.size(); ++slot) {
    const int place = offsets_each_way + (slot % 3 == 0 ? 2 * offsets_per_symbol : 0);
    evidence[slot].frame.fill(-20);
    evidence[slot].frame[place] = 20;
  }
  evidence[13].frame[offsets_each_way + 2 * offsets_per_symbol] = 17;
  const std::vector<Member> members = follow({Line{100, 400}}, 0, {evidence});
  REQUIRE(members.size() == 30);
  for (const Member& member : members) {
    CHECK(member.sure == (member.slot != 13));
    CHECK(member.position == near(100 + 400 * member.slot + (member.slot % 3 == 0 ? 8 : 0), 1e-6));
  }
}

TEST_CASE("a steady clock is a straight line, and an unsteady one leaves each frame alone") {
  std::vector<Arrival> steady;
  std::vector<Arrival> unsteady;
  for (int slot = 0; slot < 41; ++slot) {
    const double noise = slot % 2 == 0 ? 0.1 : -0.1;
    steady.push_back({slot, {0.0125 * slot + noise / 4, 0.025}});
    unsteady.push_back({slot, {std::sin(slot * slot) / 4, 0.01}});
  }
  const ClockReading middle = train_clock(steady, 100, 1e-3)[20];
  CHECK(std::abs(middle.late.mean - 0.25) < 0.003);
  CHECK(middle.late.std == near(0.025 / std::sqrt(41.0), 0.2));
  CHECK(middle.rate.mean == near(1.25e-4, 0.01));

  const ClockReading alone = train_clock(unsteady, 100, 1e-3)[20];
  CHECK(std::abs(alone.late.mean - std::sin(400) / 4) < 0.002);
  CHECK(alone.late.std == near(0.01, 0.05));
  CHECK(alone.rate.std > 2e-3);
}
