#include "receive/slot_receiver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/require.hpp"

namespace photonsync {
namespace {

// A frame may be found this much earlier once the detectors' delays are known.
constexpr std::int64_t replay_margin = 20 * cells_per_symbol;

}  // namespace

SlotReceiver::SlotReceiver(const Preamble& bits, const DetectorSettings& wanted,
                           const Link& assumed)
    : Receiver(bits, wanted, assumed),
      rule(score_rule(model::slots_of(bits), settings, given)),
      stages(preamble, settings, rule, takes_tags() ? behind_input(given) : given),
      learner(stages.slots, given, settings),
      counts(settings.chips, given.period()),
      tags(std::max(settings.ticks, 1.0), settings.tick_phase, given.period(), stages.gap()) {
  if (!stages.repeats && !settings.known_start && !reachable(stages.slots, rule))
    refuse_false_alarm(stages.slots, settings, given);
  if (!takes_tags()) expect_frame(counts.time_of(0, 0));
}

void SlotReceiver::expect_frame(double at_cell_0) {
  if (!settings.known_start) return;
  const double cells = (*settings.known_start - at_cell_0) * cells_per_symbol / given.period();
  waiting.emplace_back().lag = std::llround(cells);
}

void SlotReceiver::adopt(const learn::Learner::Memory& memory) {
  learner.memory = memory;
  if (!memory.estimate.differs) learner.memory.estimate.link = given;
  const Link& link = learner.estimate().link;
  stages = {preamble, settings, rule, takes_tags() ? behind_input(link) : link};
  tags.route(link, 0);
}

// The margin allows for rounding to a whole group, and for the width of a tick or a slot.
std::int64_t SlotReceiver::replayed_from(std::int64_t lag) const {
  lag -= replay_margin;
  const std::int64_t searched =
      stages.repeats ? stages.repeats->first_needed(lag) : lag - stages.finder.look_back();
  return whole_groups(searched - stages.scanner.overhang() - 2 * cells_per_group);
}

std::int64_t SlotReceiver::first_needed() const {
  const Finder& finder = stages.finder;
  std::int64_t lag = waiting.empty() ? finder.earliest_lag() : waiting.front().lag;
  std::int64_t searched = finder.first_needed();
  if (stages.repeats) searched = std::min(searched, stages.repeats->first_needed());
  searched = std::min(searched - 3 * cells_per_group - stages.scanner.overhang(),
                      lag - stages.reader.before());
  if (open) searched = std::min(searched, stages.reader.needed(*open).first);
  if (learner.memory.finished) return searched;
  if (stages.repeats) lag = std::min(lag, stages.repeats->earliest_lag());
  if (learner.memory.due) lag = std::min(lag, learner.memory.last_lag);
  return std::min(searched, replayed_from(by_channel.earliest_lag(lag)) - cells_per_group);
}

void SlotReceiver::search(std::int64_t cell) {
  scan(cell);
  hand_on();
}

void SlotReceiver::hand_on() {
  waiting.insert(waiting.end(), sighted.begin(), sighted.end());
  sighted.clear();
  handed_cells = scanned();
  handed_lag = stages.earliest_lag();
}

void SlotReceiver::scan(std::int64_t cell) {
  // The channels' searches and the main one must alternate in the same order for any input cut.
  const std::int64_t first = scanned();
  std::int64_t size = std::min(cell - first, by_channel.empty() ? Scanner::block : cells_per_group);
  if (first < totals.counted_cells) size = std::min(size, totals.counted_cells - first);
  Scanner& scanner = stages.scanner;
  if (settings.known_start) {
    stages.seek(first + size);
    stages.finder.position.decided = scanned() + stages.finder.lag_error();
    return;
  }
  with_input([&](auto& input) {
    input.fill(first, size, scanner.cells());
    scanner.scan(size);
    if (stages.repeats) stages.repeats->feed(scanner);
    GatedInput gated(input, stages.gates);
    stages.finder.feed(scanner, gated, stages.repeats ? stages.repeats->position.alone : sighted);
  });
  scanner.forget_before(stages.finder.first_needed() - cells_per_group);
  if (first >= totals.counted_cells) totals.photons += scanner.photons();
  totals.counted_cells = std::max(totals.counted_cells, scanned());
  totals.saturated |= scanner.saturated();
  if (const auto sighting = by_channel.search(tags, size, stages.finder.position.extent))
    feed_learner(*sighting, nullptr);
}

void SlotReceiver::search_channels(std::int64_t cell) {
  const Channels& seen = tags.seen();
  const bool needed = !settings.known_start && !learner.memory.finished &&
                      !learner.estimate().differs && totals.frames == 0 &&
                      given.detectors.empty() && seen.count() > 1 && seen.count() <= 64 &&
                      reachable(stages.slots, rule);
  if (!needed) return by_channel.clear();
  by_channel.start(seen, {stages.slots, rule.stretch_range(), 1.0 / stages.slots.length(), 1},
                   {stages.slots, rule, stages.ends, settings.remember_idle}, cell);
}

void SlotReceiver::feed_learner(const Sighting& sighting, const Frame* frame) {
  if (!learner.wants(sighting.lag)) return;
  const bool several = tags.seen().count() > 1;
  const model::Range reach = learner.reach(several);
  const std::int64_t first = sighting.lag + std::llround(reach.low - 1) * cells_per_symbol;
  const std::int64_t last = sighting.lag + std::llround(reach.high + 1) * cells_per_symbol;
  const auto add = [&](const auto& excerpt, const auto& input) {
    learn::Learner::Place place{sighting.lag, input.time_of(sighting.lag, excerpt.reference), NAN,
                                NAN};
    if (frame) {
      const double steps = takes_tags() ? settings.ticks : settings.chips;
      place.start =
          frame->offset + static_cast<double>(frame->reference - excerpt.reference) / steps;
      place.period = frame->clock_lost ? NAN : 1 + 1e-6 * frame->clock_ppm;
    }
    learner.add(excerpt.light, place, several, checks.misfit());
  };
  ExcerptRoom room;
  if (takes_tags()) return add(tags.raw_excerpt(first, last, room), tags);
  counts.with_excerpt(first, last, room, [&](const auto& excerpt) { add(excerpt, counts); });
}

bool SlotReceiver::update_link(const Poll& poll) {
  if (!learner.update_link(tags.map(), poll)) return false;
  revised = true;
  const std::int64_t lag = learner.memory.last_lag;
  const std::int64_t from = replayed_from(lag);
  const Stages old = std::move(stages);
  adopt(learner.memory);
  by_channel.clear();
  waiting.clear();
  checks = {};
  // Discard the search's later decisions, since how far it had got depends on the input's cuts.
  SearchPosition& position = stages.finder.position = old.finder.position;
  position.decided = lag - replay_margin;
  position.occupied = totals.last_lag + cells_per_symbol * (stages.slots.length() - 2);
  position.last_rejected = position.last_idle = SearchPosition::long_ago;
  stages.finder.totals.trace = old.finder.totals.trace;
  if (stages.repeats) {
    stages.repeats->position.next_block = stages.repeats->block_of(position.decided);
    stages.repeats->position.last_lag = totals.last_lag;
  }
  stages.seek(from);
  tags.seek(from);
  while (scanned() < std::max(position.decided, position.extent.begin) &&
         scanned() < whole_groups(lag))
    search(whole_groups(lag));
  return true;
}

std::optional<std::vector<Sighting>> SlotReceiver::frames_before(std::int64_t cell,
                                                                 std::size_t first) const {
  std::vector<Sighting> found;
  if (!stages.has_payload)
    return out.finished || handed_cells >= cell ? std::optional(found) : std::nullopt;
  for (; first < waiting.size() && waiting[first].lag < cell; ++first)
    found.push_back(waiting[first]);
  const Extent& extent = stages.finder.position.extent;
  if (stages.repeats && out.finished && stages.repeats->finished(extent)) return found;
  const bool known = first < waiting.size() || handed_lag >= std::min(cell, extent.end);
  std::int64_t needed = cell;
  if (settings.open_ended && !found.empty()) {
    // The first stops the payload, so it need not wait for the light beyond.
    found.resize(1);
    needed = found[0].lag + stages.reader.preamble_reach();
  } else if (!known) {
    return {};
  } else if (!found.empty()) {
    needed = std::max(needed, found.back().lag + stages.reader.preamble_reach());
  }
  return out.finished || handed_cells >= needed ? std::optional(found) : std::nullopt;
}

void SlotReceiver::give() {
  if (!open) return;
  BitBlock block = stages.reader.give(*open);
  block.frame = totals.frames - 1;
  out.blocks.add(std::move(block));
  if (!open->finished()) return;
  out.frames.push_back(std::move(open->frame));
  open.reset();
  FrameReader::Memory& memory = stages.reader.memory;
  if (totals.frames <= tuning::frames_to_learn) memory.other_payload = memory.payload;
  std::swap(memory.payload, memory.other_payload);
}

void SlotReceiver::take_frame(OpenFrame opened, const Activity& activity) {
  opened.frame.std = std::hypot(opened.frame.std, learner.estimate().start_bias);
  open = std::move(opened);
  out.status.since.add(activity);
  totals.last_lag = waiting.front().lag;
  waiting.erase(waiting.begin());
  // Even clearing an empty list writes to it, and scan() may be reading it on another thread.
  if (++totals.frames == 1 && !by_channel.empty()) by_channel.clear();
  give();
}

void SlotReceiver::read_frames(const Poll& poll) {
  if (update_link(poll)) return;
  with_input([&](auto& input) {
    if (!stages.repeats) return;
    const auto timer = [&](std::int64_t lag, double stretch) {
      return stages.reader.middle(input, lag, stretch);
    };
    GatedInput gated(input, stages.gates);
    stages.repeats->decide(gated, stages.finder.position.extent, timer, poll, waiting);
  });
  hand_on();
  if (read_waiting(poll)) forget();
}

void SlotReceiver::forget() {
  kept_from = std::max(kept_from, first_needed());
  with_input([&](auto& input) { input.forget_before(kept_from); });
}

bool SlotReceiver::read_waiting(const Poll& poll) {
  return with_input([&](auto& input) {
    FrameReader& reader = stages.reader;
    while (open || !waiting.empty()) {
      const auto later = open ? frames_before(reader.needed(*open).second, 0)
                              : frames_before(waiting[0].lag + reader.after(), 1);
      if (!later) break;
      if (open) {
        poll();
        reader.read_on(input, *open, *later, out.status.since);
        give();
        continue;
      }
      const Sighting sighting = waiting.front();
      const learn::LinkEstimate& estimate = learner.estimate();
      Activity activity;
      OpenFrame opened =
          reader.open(input, reader.on_clock(sighting, {estimate.stretch, estimate.stretch_std}),
                      *later, checks, activity);
      // Nothing is given out before the link is settled, since the frame may be read again.
      feed_learner(sighting, &opened.frame);
      if (update_link(poll)) return false;
      take_frame(std::move(opened), activity);
    }
    return true;
  });
}

void SlotReceiver::step(std::int64_t cell, const Poll& poll) {
  search(whole_groups(cell));
  read_frames(poll);
  poll();
}

void SlotReceiver::catch_up(const Poll& poll) {
  // Finish any work that an interruption left.
  if (stages.repeats || learner.memory.due || open || !waiting.empty()) read_frames(poll);
  while (scanned() < whole_groups(cells_ready())) step(cells_ready(), poll);
}

void SlotReceiver::drain(std::int64_t cell, const Poll& poll) {
  catch_up(poll);
  const auto is_busy = [&] {
    const bool blocks_left =
        stages.repeats && out.finished && !stages.repeats->finished(stages.finder.position.extent);
    return !stages.finder.settled() || !by_channel.settled() || !waiting.empty() || open ||
           blocks_left;
  };
  while (scanned() < whole_groups(cell) || is_busy())
    step(std::max(cell, scanned() + cells_per_group), poll);
}

std::size_t SlotReceiver::take_tags(const std::int64_t* ticks, const std::uint8_t* channels,
                                    std::size_t size, const Poll& poll) {
  if (tags.opens_run(ticks[0])) {
    if (!tags.empty()) {
      tags.advance(ticks[0]);  // so that no earlier tag can follow an interruption
      // The new run must lie clear of the light that the search looks back on. Other rates and
      // blocks of periods count from cell 0, so for them it must not depend on how far advance()
      // has run into the gap.
      const std::int64_t dark =
          settings.rate_tolerance > 0 || stages.repeats ? stages.gap() : stages.finder.delay();
      drain(tags.last_cell() + dark + cells_per_group, poll);
    }
    SearchPosition& position = stages.finder.position;
    position.jump_cell = scanned();
    position.jump_position = tags.open_run(ticks[0], scanned());
    if (tags.empty()) {
      position.extent.begin = tags.opening_cell();
      expect_frame(tags.time_of(0, ticks[0]));
    }
  }
  const std::size_t known = tags.seen().count();
  const std::size_t taken = tags.append(ticks, channels, size);
  if (tags.seen().count() > known) {
    tags.route(learner.estimate().link, scanned());
    search_channels(scanned());
  }
  return taken;
}

void SlotReceiver::push(Counts values, std::size_t size, std::size_t& done, const Poll& poll) {
  struct Loan {
    CountInput& input;
    ~Loan() { input.keep(); }
  };
  const Loan loan{counts};
  // About a block of cells at a time, so that the counts are summed while still in the cache.
  const auto chunk_size = static_cast<std::size_t>(
      std::min(settings.chips * Scanner::block / cells_per_symbol, 65536.0));
  while (done < size) {
    const std::size_t first = std::exchange(done, std::min(done + chunk_size, size));
    std::visit([&](const auto* own) { counts.append(own, size, first, done); }, values);
    keep_up(done < size, poll);
  }
}

void SlotReceiver::push_tags(const std::int64_t* ticks, const std::uint8_t* channels,
                             std::size_t size, std::size_t& done, const Poll& poll) {
  tags.check_order(ticks, size);
  while (done < size) {
    done += take_tags(ticks + done, channels ? channels + done : nullptr, size - done, poll);
    // A new channel or a new run takes effect where the search stands.
    keep_up(
        done < size && tags.seen()[channels ? channels[done] : 0] && !tags.opens_run(ticks[done]),
        poll);
  }
}

void SlotReceiver::advance(std::int64_t tick, const Poll& poll) {
  tags.advance(tick);
  catch_up(poll);
}

void SlotReceiver::finish(const Poll& poll) {
  catch_up(poll);
  out.finished = true;
  tags.close();
  const std::int64_t end = stages.finder.position.extent.end = cells_ready();
  drain(end + 2 * cells_per_symbol * stages.slots.length() + stages.scanner.overhang() +
            3 * cells_per_group,
        poll);
  learner.conclude();
  if (learner.update_link(tags.map(), poll)) checks.forget_misfit();
}

double SlotReceiver::delay() const {
  const auto cells = static_cast<double>(stages.delay());
  return std::ceil(cells / cells_per_symbol * given.period() +
                   std::abs(stages.reader.path_delay()) + tags.map().longest_delay + 3);
}

std::string SlotReceiver::save() const {
  Snapshot saved;
  saved.setup = setup();
  saved.scanned = scanned();
  saved.out = out;
  saved.search = stages.finder.position;
  saved.totals = totals;
  saved.search_totals = stages.finder.totals;
  if (stages.repeats) saved.repeats = stages.repeats->position;
  saved.checks = checks;
  saved.reader = stages.reader.memory;
  saved.learner = learner.memory;
  saved.channel_lag = by_channel.earliest_lag(scanned());
  saved.waiting = waiting;
  if (open) saved.open = {*open};
  saved.kept_from = kept_from;
  saved.counts = counts.recent();
  saved.tags = tags.recent();
  return write_snapshot(saved);
}

void SlotReceiver::load(std::string_view bytes) {
  const Snapshot saved = read_snapshot(bytes, setup());
  counts.restore(saved.counts);
  tags.restore(saved.tags);
  learn::Learner::Memory memory = saved.learner;
  memory.finished = memory.finished || learner.memory.finished;
  adopt(memory);
  out = saved.out;
  if (out.finished) tags.close();
  kept_from = std::max(saved.kept_from, takes_tags() ? saved.kept_from : counts.first_cell());
  Finder& finder = stages.finder;
  finder.position = saved.search;
  waiting = saved.waiting;
  if (!saved.open.empty()) {
    open = saved.open[0];
    // On two threads, an interruption can leave the search two rounds ahead of the reader.
    const std::int64_t most_apart = 2 * (stages.gap() + shared_cells);
    require_intact(stages.reader.can_read_on(*open) &&
                   std::abs(stages.reader.needed(*open).second - saved.scanned) <= most_apart);
  }

  const std::int64_t first = whole_groups(finder.first_needed());
  const bool tags_can_follow = tags.empty() || out.finished || tags.in_gap();
  require_intact(saved.scanned - first <= 3 * finder.delay() + stages.scanner.overhang() &&
                 (tags_can_follow || saved.scanned <= tags.cells_ready() + replay_margin));
  // The reader asks for three symbols more than it needs.
  const std::int64_t lag = waiting.empty() ? saved.search.decided : waiting.front().lag;
  require(memory.estimate.differs ||
              kept_from <=
                  std::max<std::int64_t>(lag - stages.reader.before() + 3 * cells_per_symbol, 0),
          "the saved detector", "of a link that looks back less far than this one",
          "restored with the link that it was made with");

  totals = saved.totals;
  totals.counted_cells = std::max(totals.counted_cells, saved.scanned);
  std::int64_t from = whole_groups(first - 2 * cells_per_group);
  if (stages.repeats) from = stages.repeats->restore(saved.repeats, from, saved.scanned);
  const std::int64_t channel_lag = std::max(saved.channel_lag, saved.scanned - 3 * finder.delay());
  if (saved.channel_lag < saved.scanned)
    from = std::min(from, whole_groups(channel_lag - finder.look_back() - 2 * cells_per_group));
  stages.seek(from);
  tags.seek(from);
  search_channels(from);
  while (scanned() < saved.scanned) search(saved.scanned);
  totals.saturated = saved.totals.saturated;
  finder.totals = saved.search_totals;
  checks = saved.checks;
  stages.reader.memory = saved.reader;
}

}  // namespace photonsync
