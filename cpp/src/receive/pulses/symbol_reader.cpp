#include "receive/pulses/symbol_reader.hpp"

#include <algorithm>
#include <cmath>

#include "calibrate/peak.hpp"
#include "receive/framing/payload_end.hpp"

namespace photonsync::pulses {
namespace {

using tracking::ClockPath;
using tracking::ClockReading;

// Windows begin this many symbols apart. Each looks a block back and a few ahead.
constexpr std::size_t window_symbols = 2048;
constexpr std::size_t symbols_ahead = 128;
// In a shorter block, a pulse that adjoins the next block's could slide over it unnoticed.
constexpr std::size_t least_block_symbols = 8;
constexpr std::size_t most_block_symbols = 64;
// Until the rate is known, the phase could slip between blocks longer than this or than half a
// marker. Longer blocks are used only after a short first window.
constexpr double most_first_block_slots = 768;
constexpr std::size_t short_window_symbols = 256;
// A block's light, by (√on − √off)², that shows the phase to about a cell of its row.
constexpr double block_contrast = 64;
// A signal above `undimmed` of its first level is not tested for darkness. A block with light gives
// ten nats or more, and a dark one gains about one from its fitted levels.
constexpr double undimmed = 0.7;
constexpr double least_block_nats = 2;
// The rates that are tried where a clock may have slipped early, in slots along the marker.
constexpr double rate_step = 0.15;
constexpr int rate_steps = 4;
constexpr double most_drift = 0.005;  // of a window's clock from its guess
// All blocks share the error from an edge's place within its bin: about this share of a bin.
constexpr double shared_bin_error = 0.1;
constexpr std::size_t most_kept_readings = 2048;

std::size_t block_for(const Marker& marker) {
  const double contrast = std::pow(std::sqrt(marker.lit) - std::sqrt(marker.dark), 2);
  std::size_t block = least_block_symbols;
  while (block < most_block_symbols && static_cast<double>(block) * contrast < block_contrast)
    block *= 2;
  return block;
}

std::size_t step_of(const Reading& reading) {
  return reading.block < block_for(reading.marker) / 2 ? short_window_symbols : window_symbols;
}

double rate_in(const std::array<ClockReading, 2>& ends) {
  const double slots = ends[1].slot - ends[0].slot;
  return slots > 0 ? (ends[1].late.mean - ends[0].late.mean) / slots : ends[0].rate.mean;
}

}  // namespace

SymbolReader::SymbolReader(const Layout& layout, const Link& link, double bin)
    : layout_(layout),
      link_(link),
      bin_(bin),
      pulse_(link, bin),
      reach_(std::max(pulse_.span().high, -pulse_.span().low) + model::detector_memory(link, 64) +
             3),
      clock_(layout, link, bin),
      odds_(layout) {
  for (const Photodetector& each : link.each_detector())
    reach_ = std::max(reach_, each.dead_time + pulse_.span().width() + 3);
}

double SymbolReader::longest_window(std::size_t symbols) const {
  const std::size_t most =
      std::min(symbols, window_symbols + 2 * symbols_ahead) + layout_.values.size();
  return static_cast<double>(most + 2 * most_block_symbols) * layout_.slots * (1 + most_drift) +
         2 * reach_;
}

Reading SymbolReader::open(const Marker& marker, std::size_t symbols) const {
  Reading reading;
  reading.marker = marker;
  reading.done = layout_.values.size();
  // The search weighs the photons in a gate.
  const model::Range gate = pulse_.gate();
  const double held = pulse_.arrived(gate.high) - pulse_.arrived(gate.low);
  reading.levels = {std::max(marker.lit - marker.dark, 0.1) / held, marker.dark / gate.width()};
  reading.first_levels = reading.levels;
  reading.block = block_for(marker);
  const double longest = std::min(most_first_block_slots, layout_.span / 2.0);
  while (reading.block > 2 && (static_cast<double>(reading.block) * layout_.slots > longest ||
                               4 * reading.block > reading.done + symbols))
    reading.block /= 2;
  // Keep the prior wide, since the marker's photons are used again. It only numbers the slots.
  reading.belief =
      tracking::ClockTracker::prior(layout_.span / 2.0, 0.15 * std::min(gate.width() + bin_, 1.0),
                                    marker.period_std / marker.period);
  // A clock much further off would have hidden the marker.
  const double furthest = 0.5 / layout_.span;
  for (double& variance : reading.belief.rate_rate)
    variance = std::min(variance, furthest * furthest);
  return reading;
}

SymbolWindow SymbolReader::next_window(const Reading& reading, std::size_t wanted) const {
  const Marker& marker = reading.marker;
  std::size_t until = reading.done + step_of(reading) + symbols_ahead;
  // The last symbol's light is told from that of the next only if the next is weighed too.
  const bool trails = wanted > layout_.values.size() && overlaps(pulse_, layout_);
  if (wanted <= until + symbols_ahead) until = wanted + (trails ? 1 : 0);
  return {
      marker.middle - marker.period * layout_.span / 2, marker.period, layout_.slots, reading.first,
      std::max(until, reading.done) - reading.first,    reading.block};
}

model::Range SymbolReader::light_for(const SymbolWindow& window, const ClockPath& path) const {
  const double first = window.slot_of(0);
  const double last = window.slot_of(window.blocks());
  return model::Range{window.time(path, first),
                      window.time(path, last) + most_drift * (last - first)}
      .widened(reach_);
}

model::Range SymbolReader::needed(const Reading& reading, std::size_t symbols) const {
  return light_for(next_window(reading, layout_.values.size() + symbols), reading.belief.line());
}

std::size_t SymbolReader::symbols_before(double time, std::size_t most,
                                         const ClockPath& path) const {
  return framing::slots_before(
      time, most, [&](double symbol) { return window_.time(path, symbol * layout_.slots); });
}

const model::LonePulse& SymbolReader::blurred_pulse(const ClockPath& path) {
  double variance = 0;
  for (const ClockReading& each : path.readings)
    variance +=
        std::min(each.late.std * each.late.std, 0.1) / static_cast<double>(path.readings.size());
  variance += path.scatter * path.scatter + path.walk * path.walk * window_.block_slots() / 12;
  const int rung = std::max(static_cast<int>(std::lround(std::log2(12 * variance + 1e-9))), -16);
  blurred_bin_ = std::sqrt(bin_ * bin_ + std::ldexp(1.0, rung));
  return blurred_.try_emplace(rung, link_, blurred_bin_).first->second;
}

double SymbolReader::fit_of(const ClockPath& path, model::Levels levels) {
  levels_.assign(window_.blocks(), levels);
  odds_.load(light_, window_, path, 0, blurred_pulse(path), link_.paralysable);
  odds_.settle(levels_, true);
  return odds_.log_likelihood();
}

void SymbolReader::try_each_rate(Reading& reading, double end) {
  const double step = rate_step / layout_.span;
  std::vector<std::pair<double, ClockPath>> tried;
  double most = fit_of(path_, reading.levels) - tuning::sure_nats / 4;
  tracking::ClockTracker::Belief prior = reading.belief;
  prior.rate_rate.fill(step * step / 2);
  for (int node = -rate_steps; node <= rate_steps; ++node) {
    prior.rate.fill(node * step);
    const ClockPath path = clock_.track(light_, window_, reading.levels, prior, end);
    const double fit = tried.emplace_back(fit_of(path, reading.levels), path).first;
    // Penalize each path by its chance of a slip.
    if (const double merit = fit + std::log1p(-std::min(path.slip_chance, 0.99)); merit > most) {
      most = merit;
      reading.belief = prior;
    }
  }
  path_ = clock_.track(light_, window_, reading.levels, reading.belief, end);
  const double last = path_.ends[1].slot;
  for (const auto& [fit, path] : tried) {
    if (std::abs(path.late(last) - path_.late(last)) > 0.5)
      path_.slip_chance = std::max(path_.slip_chance, 1 / (1 + std::exp(most - fit)));
  }
}

bool SymbolReader::lock_to_chips(const Reading& reading) {
  if (bin_ != 1) return false;
  const double slot = reading.belief.slot;
  const double start = window_.time(reading.belief.line(), slot) - slot;
  ClockPath best;
  double most = fit_of(path_, reading.levels) - tuning::sure_nats;
  for (const double chip : {std::floor(start), std::floor(start) + 1}) {
    ClockPath steady;
    steady.readings = path_.readings;
    for (ClockReading& each : steady.readings) {
      each.late.mean = (chip + each.slot - window_.start) / window_.period - each.slot;
      each.rate.mean = 1 / window_.period - 1;
      each.late.std = std::min(each.late.std, 0.01);
    }
    steady.ends = {steady.readings.front(), steady.readings.back()};
    if (const double own = fit_of(steady, reading.levels); own > most)
      std::tie(best, most) = std::pair(steady, own);
  }
  if (best.readings.empty()) return false;
  path_ = std::move(best);
  return true;
}

void SymbolReader::read_start(Reading& reading) {
  const ClockReading own = clock_.tracker().smooth(path_.readings.size(), true).readings.front();
  const double variance = own.late.std * own.late.std - 2 * own.slot * own.covariance +
                          std::pow(own.slot * own.rate.std, 2);
  // A pulse may lie anywhere within a wider bin.
  const double room = std::max(bin_ - model::pulse_width(link_), 0.0) / std::sqrt(12.0);
  reading.start = {window_.time(path_, 0) + reading.late,
                   std::hypot(std::sqrt(std::max(variance, 0.0)), shared_bin_error * bin_, room)};
  reading.ends = path_.ends;
  reading.first_levels = reading.levels = levels_.front();
}

std::size_t SymbolReader::lit_blocks(const Reading& reading) const {
  if (levels_.back().on > undimmed * reading.first_levels.on) return levels_.size();
  std::size_t lit = 0;
  double lead = 0;
  for (std::size_t block = 0; block < levels_.size(); ++block) {
    lead += odds_.against_steady_light(block) - least_block_nats;
    if (lead <= 0) continue;
    lit = block + 1;
    lead = 0;
  }
  return lit;
}

// Use the frame's first levels, since levels fitted to darkness would find light in it.
void SymbolReader::follow_light(std::size_t first, std::size_t last, Reading& reading) {
  std::vector<model::Levels> levels = levels_;
  for (model::Levels& each : levels)
    each = {std::max(each.on, reading.first_levels.on * undimmed),
            std::max(each.off, reading.first_levels.off)};
  odds_.weigh(levels);
  const double surest = -std::log(tuning::flash_chance);
  for (std::size_t symbol = first; symbol < last && !reading.light.over(); ++symbol)
    reading.light.add(std::min(odds_.against_darkness(symbol), surest) - tuning::least_light);
}

void SymbolReader::take(std::size_t until, Reading& reading, Activity& activity) {
  const std::size_t first = reading.done - window_.first, last = until - window_.first;
  const std::size_t bits = reading.held.llr.size();
  odds_.append(first, last, reading.held);
  reading.done = until;

  double wrong = 0;
  for (std::size_t bit = bits; bit < reading.held.llr.size(); ++bit)
    wrong += error_chance(reading.held.llr[bit]);
  const auto size = static_cast<double>(reading.held.llr.size() - bits);
  reading.has_light = lit_blocks(reading) * window_.block > first;
  const model::Levels levels = levels_[(first + last) / 2 / window_.block];
  if (reading.follows_light) follow_light(first, last, reading);
  if (!reading.has_light) return;
  reading.slip_chance += path_.slip_chance;
  if (path_.ends[1].slot > path_.readings.front().slot) reading.ends[1] = path_.ends[1];
  activity.add_levels(levels.on, levels.off, static_cast<double>(last - first));
  activity.ber.add(wrong / size, size);
  activity.add_clock((window_.period * (1 + rate_in(path_.ends)) - 1) * 1e6,
                     1e6 * path_.ends[1].rate.std);
}

bool SymbolReader::read(const LightSource& source, const PayloadLimits& limits, Reading& reading,
                        Activity& activity) {
  const std::size_t known = layout_.values.size();
  const std::size_t wanted = known + limits.symbols;
  window_ = next_window(reading, wanted);
  const bool is_first = reading.done == known;
  const std::size_t reach = window_.first + window_.size;
  // A tagger's last tag is not its end. A few dark symbols may follow.
  const double rate = reading.levels.on / layout_.slots + reading.levels.off;
  const double end =
      std::min(limits.time, limits.last_tick +
                                (limits.may_go_on ? tuning::photons_to_show_recording / rate : 0));
  const ClockPath line = reading.belief.line();
  source(light_for(window_, line), light_);
  // Light beyond the end may be another frame's, so the window stops there once the clock is known.
  path_ = clock_.track(light_, window_, reading.levels, reading.belief, end);
  if (is_first && path_.slip_chance > tuning::most_slip_chance / 10) try_each_rate(reading, end);
  const std::size_t recorded = std::max(symbols_before(end, reach, path_), reading.done);
  window_.size = recorded - window_.first;
  const bool is_last = recorded < reach || reach >= wanted;

  const bool is_on_chips = lock_to_chips(reading);
  const model::LonePulse& pulse = blurred_pulse(path_);
  levels_.assign(window_.blocks(), reading.levels);
  if (is_on_chips) reading.late = 0;
  // Fit the clock's bias, since it ignores overlap between symbols and paralysis.
  const bool paralyses = link_.paralysable && light_.goes_dead();
  if (is_first && !is_on_chips && (overlaps(pulse_, layout_) || paralyses)) {
    SymbolWindow head = window_;
    head.size = std::min(head.size, known + window_symbols / 4);
    std::vector<model::Levels> own(head.blocks(), reading.levels);
    const auto fit = [&](double late) {
      odds_.load(light_, head, path_, late, pulse, link_.paralysable);
      odds_.settle(own, true);
      return odds_.log_likelihood();
    };
    reading.late = calibrate::find_peak(fit, 0, 0.04, {-0.5, 0.5}).value;
  }
  odds_.load(light_, window_, path_, reading.late, pulse, link_.paralysable);
  odds_.settle(levels_);
  // The noise of darkness after the payload must not move the clock.
  if (const std::size_t lit = lit_blocks(reading); lit + 1 < levels_.size() && !is_on_chips) {
    SymbolWindow whole = window_;
    whole.size = reach - whole.first;
    const double dark =
        window_.time(path_, window_.slot_of(std::max<std::size_t>(lit, is_first ? 1 : 0)));
    path_ = clock_.track(light_, whole, reading.levels, reading.belief, dark);
    odds_.load(light_, window_, path_, reading.late, blurred_pulse(path_), link_.paralysable);
    odds_.settle(levels_);
  }
  // In very bright light, the clocks without a prior on their rate can lose the pulses.
  const auto has_lost_lock = [&](const ClockReading& each) {
    return each.late.std > 0.5 || std::abs(each.late.mean - path_.late(each.slot)) > 0.25;
  };
  if (std::any_of(path_.ends.begin(), path_.ends.end(), has_lost_lock))
    path_.ends = {path_.readings.front(), path_.nearest(path_.ends[1].slot)};
  if (is_first) read_start(reading);

  const std::size_t until = is_last ? std::min(recorded, wanted) : reading.done + step_of(reading);
  const double spacing = static_cast<double>(until) * layout_.slots / most_kept_readings;
  for (const ClockReading& each : path_.readings) {
    std::vector<ClockReading>& kept = reading.path.readings;
    const bool is_new = kept.empty() || each.slot > kept.back().slot + spacing;
    if (is_new && each.slot < static_cast<double>(until) * layout_.slots) kept.push_back(each);
  }
  if (until > reading.done) take(until, reading, activity);
  if (is_last || reading.light.over()) return true;
  const std::size_t blocks = (until - window_.first) / window_.block - 1;
  reading.belief = clock_.tracker().after(blocks);
  if (is_on_chips) {
    reading.belief.late.fill(path_.late(reading.belief.slot));
    reading.belief.rate.fill(path_.readings.front().rate.mean);
  }
  reading.first += blocks * window_.block;
  reading.block = block_for(reading.marker);
  // Keep a faded signal high enough that the next window can find it again.
  const model::Levels& latest = levels_[blocks];
  reading.levels = {std::max(latest.on, reading.first_levels.on / 4), latest.off};
  return false;
}

std::vector<std::uint8_t> SymbolReader::read_knowing(const LightSource& source, double start,
                                                     double period, model::Levels levels,
                                                     std::size_t symbols) {
  ClockPath steady;
  steady.readings.resize(1);
  const bool overlap = overlaps(pulse_, layout_);
  std::vector<std::uint8_t> bits;
  for (std::size_t done = 0; done < symbols; done += window_symbols) {
    const std::size_t size = std::min(window_symbols, symbols - done);
    const std::size_t around = layout_.values.size();
    const SymbolWindow window{
        start, period, layout_.slots, done, around + size + (overlap ? 1 : 0), most_block_symbols};
    source(light_for(window, steady), light_);
    odds_.load(light_, window, steady, 0, pulse_, link_.paralysable);
    levels_.assign(window.blocks(), levels);
    for (int pass = 0; pass < (overlap ? SymbolOdds::passes_if_overlapping : 1); ++pass)
      odds_.weigh(levels_);
    Frame frame;
    odds_.append(around, around + size, frame);
    bits.insert(bits.end(), frame.bits.begin(), frame.bits.end());
  }
  return bits;
}

Gaussian measured_period(const Reading& reading) {
  const std::array<ClockReading, 2>& ends = reading.ends;
  const double slots = ends[1].slot - ends[0].slot;
  const double deviation =
      slots > 0 ? (ends[0].late.std + ends[1].late.std) / slots : ends[0].rate.std;
  return {reading.marker.period * (1 + rate_in(ends)), reading.marker.period * deviation};
}

}  // namespace photonsync::pulses
