#include "theory/rectangular_exposure.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync::theory {
namespace {

std::size_t index_of(std::int64_t unit) { return static_cast<std::size_t>(unit + 1); }

}  // namespace

RectangularExposure::RectangularExposure(const Preamble& preamble, const Link& link)
    : preamble_(preamble),
      link_(link),
      on_(preamble.slots()),
      pairs_before_(1),
      by_shift_(2 * preamble.slots().size() + 1) {
  const auto where = [&](auto holds) {
    std::vector<std::uint8_t> bits;
    bits.reserve(preamble.slots().size());
    for (int symbol = 0; symbol < preamble.length(); ++symbol) bits.push_back(holds(symbol));
    return PackedBits(bits);
  };
  off_ = where([&](int symbol) { return !preamble.on(symbol); });
  for (int shift = -1; shift <= 1; ++shift) {
    for (int weight = -1; weight <= 1; ++weight) {
      lit_[index_of(shift)][index_of(weight)] = where([&](int symbol) {
        return preamble.on(symbol) && preamble.weight(symbol - shift) == weight;
      });
    }
  }
  for (int slot = 0; slot <= preamble.length(); ++slot) {
    Counts counts = pairs_before_.back();
    ++counts[cell(preamble.weight(slot - 1), preamble.weight(slot))];
    pairs_before_.push_back(counts);
  }
}

const RectangularExposure::ShiftCounts& RectangularExposure::counts_at(std::int64_t shift) {
  const std::int64_t length = preamble_.length();
  shift = std::clamp(shift, -length, length);
  ShiftCounts& result = by_shift_[static_cast<std::size_t>(shift + length)];
  if (result.known) return result;
  const auto count = [&](const PackedBits& symbols, int reference_weight, Counts& counts) {
    const int covered = symbols.ones_before(shift + length) - symbols.ones_before(shift);
    const int positive = covered == 0 ? 0 : symbols.coincidences(on_, shift);
    counts[cell(reference_weight, 1)] = positive;
    counts[cell(reference_weight, -1)] = covered - positive;
    counts[cell(reference_weight, 0)] = symbols.ones() - covered;
  };
  for (std::size_t moved = 0; moved < lit_.size(); ++moved) {
    for (int weight = -1; weight <= 1; ++weight) {
      count(lit_[moved][index_of(weight)], weight, result.lit[moved]);
    }
  }
  Counts& all = result.all;
  all = result.lit[index_of(0)];
  count(off_, -1, all);
  all[cell(0, 1)] = on_.ones() - all[cell(1, 1)] - all[cell(-1, 1)];
  all[cell(0, -1)] = off_.ones() - all[cell(1, -1)] - all[cell(-1, -1)];
  result.known = true;
  return result;
}

const Split& RectangularExposure::split(std::int64_t lag, std::int64_t /*reference*/,
                                        double offset) {
  split_.certain = {};
  split_.payload.clear();
  const auto add = [&](const Counts& counts, double photons) {
    for (std::size_t each = 0; each < counts.size(); ++each) {
      split_.certain[each] += counts[each] * photons;
    }
  };
  // A template that begins `fraction` into a symbol has the next shift up to that point.
  const auto locate = [&](std::int64_t whole_chips, double part) {
    const std::int64_t chips = link_.chips;
    const std::int64_t phase = (whole_chips % chips + chips) % chips;
    const double rest = (static_cast<double>(phase) + part) / link_.chips;
    const std::int64_t shift = (whole_chips - phase) / chips;
    return rest < 0 ? std::pair(shift - 1, rest + 1) : std::pair(shift, rest);
  };

  const auto [whole, rest] = locate(lag, 0);
  add(counts_at(whole + 1).all, steady_rate(link_) * rest);
  add(counts_at(whole).all, steady_rate(link_) * (1 - rest));

  const auto [reference_shift, reference_fraction] = locate(0, -offset);
  const auto [shift, fraction] = locate(lag, -offset);
  const bool reference_first = reference_fraction < fraction;
  const std::array<Piece, 3> pieces{{
      {std::min(fraction, reference_fraction), reference_shift + 1, shift + 1},
      {std::abs(fraction - reference_fraction), reference_shift + (reference_first ? 0 : 1),
       shift + (reference_first ? 1 : 0)},
      {1 - std::max(fraction, reference_fraction), reference_shift, shift},
  }};
  for (const Piece& piece : pieces) {
    add(counts_at(piece.shift).lit[index_of(piece.reference_shift)],
        keyed_rate(link_) * piece.width);
  }
  if (link_.surround == Surround::payload) add_payload(pieces, shift, fraction);
  return split_;
}

void RectangularExposure::add_payload(const std::array<Piece, 3>& pieces, std::int64_t shift,
                                      double fraction) {
  const std::int64_t length = preamble_.length();
  // Only the two symbols beside the preamble can reach under the reference template.
  for (const std::int64_t symbol : {std::int64_t{-1}, length}) {
    Exposure exposure{};
    for (const Piece& piece : pieces) {
      exposure[cell(preamble_.weight(symbol - piece.reference_shift),
                    preamble_.weight(symbol - piece.shift))] += keyed_rate(link_) * piece.width;
    }
    split_.add_payload(exposure, 1);
  }
  const auto pairs_before = [&](std::int64_t symbol, std::size_t pair) {
    const std::int64_t slot = std::clamp<std::int64_t>(symbol - shift, 0, length + 1);
    return pairs_before_[static_cast<std::size_t>(slot)][pair];
  };
  for (int earlier = -1; earlier <= 1; ++earlier) {
    for (int later = -1; later <= 1; ++later) {
      const std::size_t pair = cell(earlier, later);
      const int count =
          pairs_before(-1, pair) + pairs_before_.back()[pair] - pairs_before(length + 1, pair);
      if (count == 0) continue;
      Exposure exposure{};
      exposure[cell(0, earlier)] += keyed_rate(link_) * fraction;
      exposure[cell(0, later)] += keyed_rate(link_) * (1 - fraction);
      split_.add_payload(exposure, count);
    }
  }
}

}  // namespace photonsync::theory
