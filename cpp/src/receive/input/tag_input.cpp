#include "receive/input/tag_input.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "base/require.hpp"
#include "receive/input/binning.hpp"

namespace photonsync {
namespace {

constexpr std::size_t most_at_once = 2048;
// With this many ticks in a symbol, a difference of one is below the shot noise of any light.
constexpr double fine_ticks = 1e6;

// Symbols of 12 and 13 ticks in turn would make steady light look like 1010..., so the tags are
// spread evenly over their ticks, by multiples of the golden ratio.
double golden_share(std::int64_t index) {
  return static_cast<double>(static_cast<std::uint64_t>(index) * 0x9E3779B97F4A7C15 >> 32) *
         0x1p-32;
}

void require_order(const std::string& name, std::int64_t tick, std::int64_t known) {
  const std::string rule = "at least " + std::to_string(known) +
                           ", which came before it; sort the tags, or reset the detector";
  require(tick >= known, name.c_str(), tick, rule.c_str());
}

}  // namespace

TagInput::TagInput(double ticks, double phase, double period, std::int64_t gap)
    : ticks_(ticks),
      phase_(phase),
      cells_per_tick_(cells_per_symbol / (ticks * period)),
      gap_(gap),
      gap_ticks_(static_cast<double>(gap + 1) / cells_per_tick_),
      coarse_(ticks < fine_ticks && ticks * period != std::round(ticks * period)) {}

void check_advance(std::int64_t tick, std::int64_t known) {
  if (tick < known) require_order("the time to advance to", tick, known);
}

void check_tag_order(const std::int64_t* tags, std::size_t size, std::int64_t known) {
  if (size == 0) return;
  if (tags[0] < known) require_order("tags[0]", tags[0], known);
  if (PHOTONSYNC_KERNEL(never_fall)(tags, size)) return;
  const std::int64_t* stray = std::is_sorted_until(tags, tags + size);
  require_order("tags[" + std::to_string(stray - tags) + "]", *stray, stray[-1]);
}

double TagInput::ticks_into_symbol(std::int64_t tick) const {
  const std::int64_t low = tick % (std::int64_t{1} << 32);  // so that both parts are exact doubles
  const double sum = std::fmod(static_cast<double>(tick - low), ticks_) +
                     std::fmod(static_cast<double>(low), ticks_) + phase_;
  return sum - ticks_ * std::floor(sum / ticks_);
}

double TagInput::open_run(std::int64_t tag, std::int64_t cell) {
  if (empty()) first_ = tag;
  tags_.forget_before(tags_.end());
  channels_.forget_before(channels_.end());
  anchor_ = tag;
  anchor_cell_ = cell;
  lead_ = ticks_into_symbol(tag) * cells_per_tick_;
  return ticks_from(first_, tag) * cells_per_tick_ - lead_;
}

std::size_t TagInput::append(const std::int64_t* tags, const std::uint8_t* channels,
                             std::size_t size) {
  size = std::min(size, most_at_once);
  if (const std::size_t first = channels ? channels[0] : 0; !seen_[first]) {
    seen_.set(first);
    size = 1;
  } else if (channels) {
    size = static_cast<std::size_t>(
        std::find_if(channels, channels + size, [&](auto own) { return !seen_[own]; }) - channels);
  }
  // Tags a stride apart that span no gap have none between them.
  constexpr std::size_t stride = 32;
  const auto spans_gap = [&](std::size_t from, std::size_t to) {
    return ticks_from(tags[from], tags[to]) > gap_ticks_;
  };
  std::size_t last = 0;
  while (last + 1 < size) {
    if (last + stride < size && !spans_gap(last, last + stride)) {
      last += stride;
    } else if (spans_gap(last, last + 1)) {
      break;
    } else {
      ++last;
    }
  }
  const auto taken = static_cast<std::int64_t>(last + 1);
  std::copy_n(tags, taken, tags_.extend(taken));
  if (channels != nullptr) {
    std::copy_n(channels, taken, channels_.extend(taken));
  } else {
    std::fill_n(channels_.extend(taken), taken, std::uint8_t{0});
  }
  known_ = last_ = tags[last];
  return last + 1;
}

void TagInput::advance(std::int64_t tick) {
  check_advance(tick, known_);
  known_ = tick;
}

std::int64_t TagInput::cells_ready() const {
  if (empty()) return 0;
  const double cells = std::min(within_run(known_) - (closed_ ? 0 : delay_cells()),
                                within_run(last_) + static_cast<double>(gap_));
  return anchor_cell_ + static_cast<std::int64_t>(cells);
}

void TagInput::fill(std::int64_t first, std::int64_t size, std::uint32_t* cells) {
  if (!map_.is_identity()) return gather(map_, {first, 0, 1, size}, cells);
  std::copy(spill_.begin(), spill_.end(), cells);
  std::fill_n(cells + spill_.size(), size, 0);
  const std::int64_t end = first_tag_from(first + size);
  bin(binned_, end, coarse_, cells_per_tick_, lead_, first - anchor_cell_, cells);
  binned_ = end;
  std::copy_n(cells + size, spill_.size(), spill_.begin());
}

void TagInput::route(const Link& link, std::int64_t cell) {
  if (!map_.is_identity()) seek(cell);
  map_ = {link, seen_};
}

void TagInput::gather(const ChannelMap& map, const SlotRun& slots, std::uint32_t* photons) const {
  std::fill_n(photons, slots.size, 0);
  const auto size = static_cast<double>(slots.size);
  const double begin = static_cast<double>(slots.cell - anchor_cell_) + slots.offset;
  const double cells_per_time = ticks_ * cells_per_tick_;
  const std::int64_t last =
      first_tag_within_run(begin + size * slots.width + map.longest_delay * cells_per_time);
  for (std::int64_t index = first_tag_within_run(begin - cells_per_tick_); index < last; ++index) {
    const std::uint8_t channel = channels_[index];
    if (!map.searched[channel]) continue;
    const double cell = within_run(tags_[index]) + golden_share(index) * cells_per_tick_ -
                        map.routes[channel].delay * cells_per_time;
    const double slot = (cell - begin) / slots.width;
    if (slot >= 0 && slot < size) ++photons[static_cast<std::int64_t>(slot)];
  }
}

void TagInput::seek(std::int64_t cell) {
  binned_ = first_tag_from(cell);
  spill_ = {};
}

void TagInput::count(const SlotRun& slots, std::uint32_t* photons) {
  if (!map_.is_identity()) return gather(map_, slots, photons);
  // A tag may count anywhere in its tick, which can span many narrow slots.
  const auto margin = static_cast<std::int64_t>(cells_per_tick_ / slots.width) + 3;
  const auto before = static_cast<double>(margin);
  const double begin = static_cast<double>(slots.cell - anchor_cell_) + slots.offset;
  const double end = begin + static_cast<double>(slots.size) * slots.width;
  const bool spread = coarse_ || (ticks_ < fine_ticks && slots.width != cells_per_symbol);
  bins_.assign(static_cast<std::size_t>(slots.size + 2 * margin), 0);
  bin(first_tag_within_run(begin - (before - 1) * slots.width), first_tag_within_run(end), spread,
      cells_per_tick_ / slots.width, (lead_ - begin) / slots.width + before, 0, bins_.data());
  std::copy_n(bins_.begin() + margin, slots.size, photons);
}

void TagInput::bin(std::int64_t begin, std::int64_t end, bool spread, double scale, double lead,
                   std::int64_t first_bin, std::uint32_t* bins) const {
  if (!spread) {
    PHOTONSYNC_KERNEL(bin_tags)(tags_.at(begin), static_cast<std::size_t>(end - begin), anchor_,
                                scale, lead, first_bin, bins);
    return;
  }
  for (std::int64_t index = begin; index < end; ++index) {
    const double into = golden_share(index) * scale;
    const double place = ticks_from(anchor_, tags_[index]) * scale + lead + into;
    ++bins[static_cast<std::int64_t>(place) - first_bin];
  }
}

std::int64_t TagInput::first_tag_within_run(double cells) const {
  const std::int64_t* begin = tags_.at(tags_.begin());
  const auto earlier = [&](std::int64_t tag) { return within_run(tag) < cells; };
  return tags_.begin() + (std::partition_point(begin, tags_.at(tags_.end()), earlier) - begin);
}

RecentTags TagInput::recent() const {
  RecentTags tags{tags_.begin(), tags_.kept(), channels_.kept(), first_, last_,
                  known_,        anchor_,      anchor_cell_,     {}};
  for (std::size_t channel = 0; channel < seen_.size(); ++channel) {
    if (seen_[channel]) tags.seen.push_back(static_cast<std::uint8_t>(channel));
  }
  return tags;
}

void TagInput::restore(const RecentTags& tags) {
  tags_ = Tape<std::int64_t>::holding(tags.dropped, tags.tags);
  channels_ = Tape<std::uint8_t>::holding(tags.dropped, tags.channels);
  first_ = tags.first;
  last_ = tags.last;
  known_ = tags.known;
  anchor_ = tags.anchor;
  anchor_cell_ = tags.anchor_cell;
  lead_ = ticks_into_symbol(anchor_) * cells_per_tick_;
  for (const auto* channels : {&tags.seen, &tags.channels}) {
    for (const std::uint8_t channel : *channels) seen_.set(channel);
  }
}

void TagInput::forget_before(std::int64_t cell) {
  const std::int64_t tag = first_tag_from(cell);
  tags_.forget_before(tag);
  channels_.forget_before(tag);
}

double TagInput::time_of(std::int64_t cell, std::int64_t reference) const {
  return (static_cast<double>(cell - anchor_cell_) - within_run(reference)) / cells_per_tick_ /
         ticks_;
}

Excerpt<TagSpan> TagInput::raw_excerpt(std::int64_t first, std::int64_t last,
                                       ExcerptRoom& room) const {
  const std::int64_t begin = first_tag_from(first);
  const std::int64_t end = first_tag_from(last);
  const std::int64_t reference = begin < end ? tags_[begin] : last_;
  const double tick = 1 / ticks_;
  room.times.resize(static_cast<std::size_t>(end - begin));
  PHOTONSYNC_KERNEL(scale_tags)(tags_.at(begin), room.times.size(), reference, tick,
                                room.times.data());
  TagSpan light;
  light.times = room.times.data();
  light.channels = channels_.at(begin);
  light.size = room.times.size();
  light.tick = tick;
  light.begin = -ticks_from(first_, reference) * tick;
  if (closed_) light.end = (ticks_from(reference, known_) + 1) * tick;
  return {light, reference, -ticks_into_symbol(reference) * tick};
}

Excerpt<TagSpan> TagInput::excerpt(std::int64_t first, std::int64_t last, ExcerptRoom& room) const {
  Excerpt<TagSpan> made = raw_excerpt(first, last + static_cast<std::int64_t>(delay_cells()), room);
  if (map_.kind == ChannelMap::Kind::paired) {
    made.light = room.undelayed.of(made.light, map_.longest_delay,
                                   [&](std::uint8_t channel) { return map_.routes[channel]; });
  } else if (map_.kind != ChannelMap::Kind::unlisted) {
    made.light.channels = nullptr;
  }
  return made;
}

}  // namespace photonsync
