#include <algorithm>
#include <limits>
#include <map>
#include <tuple>

#include "search/methods.hpp"
#include "search/proxy.hpp"

namespace photonsync::search {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
// How far the ratio of the exact bound to the proxy's may vary within a family.
constexpr double margin = 2;

// The sequences of one family.
struct Group {
  double mse = 0;
  std::vector<std::pair<double, Bits>> members;  // with the proxy's risk, least first
};

std::vector<Group> families_by_mse(int length, const Link& link, int max_run, Judge& judge,
                                   const Progress& progress) {
  Proxy proxy(length, link);
  std::map<Family, Group> families;
  Bits bits(static_cast<std::size_t>(length));
  for (unsigned code = 1; code < 1U << length; ++code) {
    report(progress, 0, 0);
    for (std::size_t index = 0; index < bits.size(); ++index) bits[index] = code >> index & 1;
    if (!admissible(bits, max_run)) continue;
    // A mirror image has the same bound, and here the same family.
    const bool is_mirror = bits.front() == bits.back() && Bits(bits.rbegin(), bits.rend()) < bits;
    if (is_mirror) continue;
    proxy.load(bits);
    families[family_of(bits)].members.emplace_back(proxy.risk(length, infinity), bits);
  }
  std::vector<Group> sorted;
  for (auto& [key, family] : families) {
    std::sort(family.members.begin(), family.members.end());
    family.mse = judge.mse(family.members.front().second);
    sorted.push_back(std::move(family));
  }
  std::sort(sorted.begin(), sorted.end(), [](const Group& a, const Group& b) {
    return std::tie(a.mse, a.members.front()) < std::tie(b.mse, b.members.front());
  });
  return sorted;
}

}  // namespace

void enumerate(int length, const Link& link, const SearchOptions& options, Judge& judge,
               const Progress& progress) {
  constexpr int most_for_tie_breaks = 8;
  const std::vector<Group> families =
      families_by_mse(length, link, options.max_run, judge, progress);
  if (!options.quick) judge.be_thorough();
  std::uint64_t done = 0;
  for (const Group& family : families) {
    report(progress, done++, families.size());
    double ratio = infinity;
    double least = infinity;
    int tie_breaks = 0;
    for (const auto& [risk, bits] : family.members) {
      const bool hopeless = risk * ratio > margin * std::min(options.max_slip, least);
      if (least < infinity && (hopeless || tie_breaks == most_for_tie_breaks)) break;
      const double bound = judge.enter(bits);
      ratio = std::min(ratio, bound / risk);
      least = std::min(least, bound);
      if (least <= options.max_slip && options.quick) return;
      if (least <= options.max_slip) ++tie_breaks;
    }
    if (least <= options.max_slip) return;
  }
}

}  // namespace photonsync::search
