#include "theory/exposure.hpp"

#include <algorithm>
#include <cmath>

#include "theory/rectangular_exposure.hpp"

namespace photonsync::theory {

constexpr std::size_t most_kept = std::size_t{1} << 21;  // entries of a cache

Photons difference(const Exposure& e) {
  return {e[cell(1, -1)], e[cell(1, 0)] + e[cell(0, -1)], 0, e[cell(-1, 0)] + e[cell(0, 1)],
          e[cell(-1, 1)]};
}

void Split::add_payload(const Exposure& exposure, int count) {
  Exposure seen = exposure;
  seen[cell(0, 0)] = 0;
  if (count == 0 || seen == Exposure{}) return;
  // Equal symbols are usually near each other, and missing a match only costs time.
  const auto stop =
      payload.rbegin() + std::min<std::ptrdiff_t>(payload.end() - payload.begin(), 12);
  const auto same = std::find_if(payload.rbegin(), stop,
                                 [&](const Payload& group) { return group.exposure == seen; });
  if (same == stop) {
    payload.push_back({seen, count});
  } else {
    same->count += count;
  }
}

Contrast Split::contrast() const {
  Contrast result{difference(certain), {}};
  result.payload.reserve(payload.size());
  for (const Payload& group : payload) {
    result.payload.push_back({difference(group.exposure), group.count});
  }
  return result;
}

void require_poisson(const Link& link) {
  model::require_only(link, model::effect::poisson | model::effect::fading,
                      "the exact figures do not allow for it; use simulate, which does, or leave "
                      "it out");
}

ShapedExposure::ShapedExposure(const Preamble& preamble, const Link& link, std::int64_t farthest)
    : preamble_(preamble),
      link_(link),
      pulse_(link),
      slots_(static_cast<std::size_t>(std::ceil(pulse_.end() - pulse_.begin())) + 1) {
  const double span = static_cast<double>(farthest) / link.chips + preamble.length() + 2;
  reach_ = static_cast<std::int64_t>(pulse_.end() + 2 * std::abs(link.period() - 1) * span) + 2;
  const std::int64_t around = link.surround == Surround::payload ? farthest / link.chips + 1 : 0;
  first_symbol_ = -around - reach_;
  last_symbol_ = preamble.length() + around + reach_;
}

double ShapedExposure::cost() const {
  const std::int64_t symbols =
      link_.surround == Surround::payload ? last_symbol_ - first_symbol_ : preamble_.length();
  return static_cast<double>(symbols) * static_cast<double>(4 * slots_);
}

std::int64_t ShapedExposure::first_slot(std::int64_t index) const {
  const double drift = static_cast<double>(index) * (link_.period() - 1);
  return index + static_cast<std::int64_t>(std::floor(drift + pulse_.begin() - origin_));
}

void ShapedExposure::place(std::int64_t lag, std::int64_t reference, double offset) {
  const std::int64_t chips = link_.chips;
  const std::int64_t phase = ((lag - reference) % chips + chips) % chips;
  shift_ = (lag - reference - phase) / chips;
  fraction_ = static_cast<double>(phase) / link_.chips;
  const bool drifts = link_.clock_ppm != 0;
  const auto rows = drifts ? static_cast<std::size_t>(last_symbol_ - first_symbol_ + 1) : 1;

  const double origin = (static_cast<double>(reference) - offset) / link_.chips;
  const bool full = pieces_by_phase_.size() * (rows * slots_ + 8) > most_kept;
  if (origin != origin_ || full) pieces_by_phase_.clear();
  origin_ = origin;
  std::vector<double>& pieces = pieces_by_phase_[phase];
  for (std::int64_t index = first_symbol_; pieces.size() < rows * 2 * slots_; ++index) {
    const double start = origin_ + static_cast<double>(first_slot(index) - index) -
                         static_cast<double>(index) * (link_.period() - 1);
    double arrived = 0;
    for (std::size_t slot = 0; slot < slots_; ++slot) {
      for (const double cut : {fraction_, 1.0}) {
        const double by_cut = pulse_.before(start + static_cast<double>(slot) + cut);
        pieces.push_back(keyed_rate(link_) * std::max(by_cut - arrived, 0.0));
        arrived = by_cut;
      }
    }
  }
  pieces_ = pieces.data();
}

Exposure ShapedExposure::symbol(std::int64_t index) const {
  const auto row = link_.clock_ppm != 0 ? static_cast<std::size_t>(index - first_symbol_) : 0;
  const double* piece = pieces_ + row * 2 * slots_;
  Exposure exposure{};
  std::int64_t slot = first_slot(index);
  int earlier = weight(slot - shift_ - 1);
  for (std::size_t left = slots_; left > 0; --left, ++slot, piece += 2) {
    const int reference = weight(slot);
    const int later = weight(slot - shift_);
    exposure[cell(reference, earlier)] += piece[0];
    exposure[cell(reference, later)] += piece[1];
    earlier = later;
  }
  return exposure;
}

std::vector<ShapedExposure::Group> ShapedExposure::grouped(
    const std::vector<std::int64_t>& symbols) const {
  // Each slot that a pulse touches has two weights of three values, and 9^19 * 3 fits in 64 bits.
  const bool shared = link_.clock_ppm == 0 && slots_ <= 19;
  std::vector<std::pair<std::uint64_t, std::int64_t>> patterns;
  patterns.reserve(symbols.size());
  for (const std::int64_t index : symbols) {
    std::int64_t slot = first_slot(index);
    std::uint64_t pattern = static_cast<unsigned>(weight(slot - shift_ - 1) + 1);
    for (std::size_t left = shared ? slots_ : 0; left > 0; --left, ++slot) {
      pattern = 9 * pattern + cell(weight(slot), weight(slot - shift_));
    }
    patterns.emplace_back(shared ? pattern : patterns.size(), index);
  }
  if (shared) std::sort(patterns.begin(), patterns.end());
  std::vector<Group> groups;
  for (std::size_t i = 0; i < patterns.size(); ++i) {
    if (i == 0 || patterns[i].first != patterns[i - 1].first)
      groups.push_back({patterns[i].second, 0});
    ++groups.back().count;
  }
  return groups;
}

const ShapedExposure::Layout& ShapedExposure::layout(std::int64_t lag, std::int64_t reference) {
  if (groups_kept_ > most_kept) {
    layouts_.clear();
    groups_kept_ = 0;
  }
  const auto [entry, is_new] = layouts_.try_emplace({shift_, first_slot(0)});
  Layout& found = entry->second;
  if (!is_new) return found;

  const std::int64_t length = preamble_.length();
  std::vector<std::int64_t> symbols;
  for (std::int64_t slot = 0; slot < length; ++slot) {
    const int own = weight(slot);
    found.first_pieces[cell(own, weight(slot - shift_ - 1))] += 1;
    found.second_pieces[cell(own, weight(slot - shift_))] += 1;
    // The parts of the other template's slot that the reference does not cover.
    if (weight(slot + shift_ + 1) == 0) found.first_pieces[cell(0, own)] += 1;
    if (weight(slot + shift_) == 0) found.second_pieces[cell(0, own)] += 1;
    if (own > 0) symbols.push_back(slot);
  }
  found.lit = grouped(symbols);
  if (link_.surround == Surround::payload) {
    symbols.clear();
    const std::int64_t first = std::min(lag, reference) / link_.chips - 1 - reach_;
    const std::int64_t last = std::max(lag, reference) / link_.chips + 1 + length + reach_;
    for (std::int64_t index = first; index <= last; ++index) {
      if (index < 0 || index >= length) symbols.push_back(index);
    }
    found.payload = grouped(symbols);
  }
  groups_kept_ += found.lit.size() + found.payload.size() + 16;
  return found;
}

const Split& ShapedExposure::split(std::int64_t lag, std::int64_t reference, double offset) {
  place(lag, reference, offset);
  const Layout& found = layout(lag, reference);
  for (std::size_t each = 0; each < split_.certain.size(); ++each) {
    split_.certain[each] = steady_rate(link_) * (found.first_pieces[each] * fraction_ +
                                                 found.second_pieces[each] * (1 - fraction_));
  }
  for (const auto [index, count] : found.lit) {
    const Exposure light = symbol(index);
    for (std::size_t each = 0; each < light.size(); ++each)
      split_.certain[each] += count * light[each];
  }
  split_.payload.clear();
  for (const auto [index, count] : found.payload) split_.add_payload(symbol(index), count);
  return split_;
}

std::unique_ptr<ExposureSource> make_exposure(const Preamble& preamble, const Link& link,
                                              std::int64_t reference, std::int64_t farthest) {
  if (rectangular(link) && reference == 0) {
    return std::make_unique<RectangularExposure>(preamble, link);
  }
  return std::make_unique<ShapedExposure>(preamble, link, farthest);
}

}  // namespace photonsync::theory
