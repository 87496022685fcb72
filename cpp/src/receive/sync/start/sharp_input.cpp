// How SharpTimer reads tags and counts.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

#include "receive/sync/start/limits.hpp"
#include "receive/sync/start/rows.hpp"
#include "receive/sync/start/sharp.hpp"

namespace photonsync::timing {
namespace {

constexpr std::uint32_t bins_of_tags = 64;
/// By Kind.
constexpr std::array<double, 4> directions{0, 1, -1, 0};

std::size_t whole(double value) {
  return static_cast<std::size_t>(static_cast<std::int64_t>(value));
}

}  // namespace

template <typename Count>
void SharpTimer::Fold::total(const Count* counts) {
  rises.resize(bins + 1);
  falls.resize(bins + 1);
  const auto row = [&](Kind kind) { return counts + kind * bins; };
  const auto run = [&](Kind kind, std::uint64_t* before) {
    std::uint64_t sum = 0;
    for (const Count *count = row(kind), *end = count + bins; count < end; ++count) {
      *++before = sum += *count;
    }
  };
  const auto sum = [&](Kind kind) {
    return static_cast<double>(std::accumulate(row(kind), row(kind) + bins, std::uint64_t{0}));
  };
  run(rise, rises.data());
  run(fall, falls.data());
  steady = {sum(lit), sum(dark)};
}

bool SharpTimer::fold(const TagSpan& tags, double origin) {
  if (tags.begin > origin - 1.5 * period_ || tags.end < origin + (length_ + 1.5) * period_) {
    return false;
  }
  // A tag stands for the centre of its tick, and row k begins half a symbol before boundary k.
  const double zero = origin - bin_ / 2 - period_ / 2;
  const double* end = tags.times + tags.size;
  const double* first = std::lower_bound(tags.times, end, zero + period_);
  const double* last = std::lower_bound(first, end, zero + length_ * period_);
  const double scale = bins_of_tags / period_;
  const auto size = static_cast<std::size_t>(last - first);
  first_tag_ = first;
  tag_bins_.resize(size);
  std::uint8_t* places = tag_bins_.data();
  const Kind* kind = kinds_.data();
  std::array<std::uint32_t, std::size_t{kinds} * bins_of_tags> counts{};
  for (std::size_t i = 0; i < size; ++i) {
    const auto bin = static_cast<std::uint32_t>((first[i] - zero) * scale);
    const std::uint32_t place = kind[bin / bins_of_tags] * bins_of_tags + bin % bins_of_tags;
    places[i] = static_cast<std::uint8_t>(place);
    ++counts[place];
  }
  fold_.bins = bins_of_tags;
  fold_.width = period_ / bins_of_tags;
  fold_.first = -period_ / 2;
  fold_.aligned = true;
  fold_.total(counts.data());
  return true;
}

void SharpTimer::gather(const TagSpan& tags, double origin, Range starts, Range wanted) {
  std::array<std::uint8_t, std::size_t{kinds} * bins_of_tags> is_wanted{};
  const auto bin_of = [&](double time) { return whole((time - fold_.first) / fold_.width); };
  const std::size_t last_bin = std::min(bin_of(wanted.high), fold_.bins - 1);
  for (std::size_t bin = bin_of(wanted.low); bin <= last_bin; ++bin) {
    is_wanted[rise * fold_.bins + bin] = is_wanted[fall * fold_.bins + bin] = 1;
  }
  const std::uint8_t* places = tag_bins_.data();
  const auto size = static_cast<std::uint32_t>(tag_bins_.size());
  if (chosen_tags_.size() <= size) chosen_tags_.resize(size + 1);
  std::uint32_t* chosen = chosen_tags_.data();
  std::size_t count = 0;
  for (std::uint32_t i = 0; i < size; ++i) {
    chosen[count] = i;
    count += is_wanted[places[i]];
  }
  near_.resize(count);
  const double zero = origin - bin_ / 2;
  const double period = period_;
  const double per_period = 1 / period;
  for (Near& near : near_) {
    const double time = first_tag_[*chosen] - zero;
    near = {time - static_cast<double>(whole(time * per_period + 0.5)) * period,
            directions[places[*chosen++] / bins_of_tags]};
  }

  const Range passed = starts.widened(bin_ / 2);
  const auto add = [&](End& end, double time, bool is_beyond) {
    if (is_beyond) {
      end.beyond += 1;
    } else if (time >= passed.low && time <= passed.high) {
      end.photons.push_back({time, end.on == (end.outward < 0) ? 1.0 : -1.0});
    }
  };
  auto& [before, after] = ends_;
  before.far = starts.high - period;
  for (const double* tag = first_tag_; tag > tags.times && tag[-1] - zero >= before.far; --tag) {
    add(before, tag[-1] - zero, tag[-1] - zero < passed.low);
  }
  const double close = zero + length_ * period;
  after.far = starts.low + period;
  const double* end = tags.times + tags.size;
  for (const double* tag = first_tag_ + size; tag < end && *tag - close < after.far; ++tag) {
    add(after, *tag - close, *tag - close > passed.high);
  }
}

template <typename Count>
bool SharpTimer::fold(const CountSpan<Count>& counts, double origin) {
  const double pitch = period_ * counts.chips;
  const double zero = origin * counts.chips;
  if (zero < 1.5 * pitch || zero + (length_ + 1.5) * pitch > static_cast<double>(counts.size)) {
    return false;
  }
  const std::size_t bins = whole(pitch);
  fold_.bins = bins;
  fold_.width = bin_;
  fold_.aligned = pitch == static_cast<double>(bins);
  // Row k begins at the chip boundary nearest to `first` + k × `pitch`.
  const double first = std::floor(zero - pitch / 2 + 0.5);
  fold_.first = (first - zero) * bin_;
  const auto row = [&](double k) { return counts.counts + whole(first + k * pitch + 0.5); };
  sums_.assign(kinds * bins, 0);
  for (std::size_t kind = 0; kind < kinds; ++kind) {
    const std::vector<double>& boundaries = boundaries_[kind];
    std::uint64_t* sums = sums_.data() + kind * bins;
    const auto add = [&](const auto* from) {
      for (std::size_t i = 0; i < bins; ++i) sums[i] += from[i];
    };
    if constexpr (std::is_same_v<Count, std::uint8_t>) {
      std::array<const std::uint8_t*, most_byte_rows> rows;
      narrow_sums_.resize(bins);
      for (std::size_t done = 0; done < boundaries.size(); done += rows.size()) {
        const std::size_t size = std::min(rows.size(), boundaries.size() - done);
        for (std::size_t i = 0; i < size; ++i) rows[i] = row(boundaries[done + i]);
        PHOTONSYNC_KERNEL(sum_byte_rows)(rows.data(), size, bins, narrow_sums_.data());
        add(narrow_sums_.data());
      }
    } else {
      for (const double k : boundaries) add(row(k));
    }
  }
  fold_.total(sums_.data());
  return true;
}

template <typename Count>
void SharpTimer::gather(const CountSpan<Count>& counts, double origin, Range starts, Range wanted) {
  // The first chip whose centre lies after a time from a boundary.
  const auto chip = [&](double boundary, double time) {
    return whole((boundary + time) * counts.chips + 0.5);
  };
  const auto add = [&](std::vector<Near>& photons, double boundary, Range range, double direction) {
    const std::size_t last = chip(boundary, range.high);
    for (std::size_t i = chip(boundary, range.low); i < last; ++i) {
      if (counts.counts[i] == 0) continue;
      photons.push_back({(static_cast<double>(i) + 0.5) * bin_ - boundary,
                         direction * static_cast<double>(counts.counts[i])});
    }
  };
  near_.clear();
  for (const Kind kind : {rise, fall}) {
    if (!fold_.aligned) {
      for (const double k : boundaries_[kind]) {
        add(near_, origin + k * period_, wanted, directions[kind]);
      }
      continue;
    }
    const std::uint64_t* sums = sums_.data() + kind * fold_.bins;
    const std::size_t first = whole(std::max((wanted.low - fold_.first) * counts.chips, 0.0));
    for (std::size_t i = first; i < fold_.bins && fold_.time(i) < wanted.high; ++i) {
      const double count = directions[kind] * static_cast<double>(sums[i]);
      if (count != 0) near_.push_back({fold_.time(i) + bin_ / 2, count});
    }
  }

  const Range passed = starts.widened(bin_ * 0.499);
  for (End& end : ends_) {
    const bool before = end.outward < 0;
    const double boundary = origin + (before ? 0 : length_ * period_);
    add(end.photons, boundary, passed, end.on == before ? 1 : -1);
    const std::size_t near = chip(boundary, before ? passed.low : passed.high);
    const std::size_t far = chip(boundary, before ? passed.high - period_ : passed.low + period_);
    end.far = static_cast<double>(far) * bin_ - boundary;
    end.beyond =
        static_cast<double>(std::accumulate(counts.counts + std::min(near, far),
                                            counts.counts + std::max(near, far), std::uint64_t{0}));
  }
}

template <typename Span>
std::optional<Estimate> SharpTimer::estimate(const Span& span, double guess) {
  if (!applies_ || bin_ > widest_fast_bin) return {};
  double origin = guess;
  for (int attempt = 0; attempt < 2 && fold(span, origin); ++attempt) {
    const Place place = locate();
    const Range starts{fold_.time(place.first), fold_.time(place.last)};
    Levels unbiased;
    const bool clear = set_levels(place, unbiased);
    const Range wanted = starts.widened((clear ? blur() : 0) + bin_ / 2);
    if (wanted.low <= fold_.time(0) || wanted.high >= fold_.time(fold_.bins)) {
      origin += fold_.time(place.best);  // The edges are too near the ends of the rows.
      continue;
    }
    if (!clear) break;
    for (End& end : ends_) {
      end.photons.clear();
      end.beyond = 0;
    }
    gather(span, origin, starts, wanted);
    Estimate result = integrate(starts);
    result.start += origin;
    result.levels = unbiased;
    if (std::abs(result.start - guess) > fast_reach) break;
    return result;
  }
  return {};
}

std::optional<Estimate> SharpTimer::time(const TagSpan& tags, double guess) {
  bin_ = tags.tick;
  // The fold of tags takes no account of their tick.
  return bin_ * bins_of_tags * 2 > 1 ? std::nullopt : estimate(tags, guess);
}

template <typename Count>
std::optional<Estimate> SharpTimer::time(const CountSpan<Count>& counts, double guess) {
  bin_ = 1 / counts.chips;
  return estimate(counts, guess);
}

template std::optional<Estimate> SharpTimer::time(const CountSpan<std::uint8_t>&, double);
template std::optional<Estimate> SharpTimer::time(const CountSpan<std::uint16_t>&, double);
template std::optional<Estimate> SharpTimer::time(const CountSpan<std::uint32_t>&, double);
template std::optional<Estimate> SharpTimer::time(const CountSpan<std::uint64_t>&, double);

}  // namespace photonsync::timing
