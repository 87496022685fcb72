#include "theory/miss/pulse_misses.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "base/normal.hpp"
#include "model/fading.hpp"
#include "model/lone_pulse.hpp"
#include "photonsync/channel.hpp"
#include "photonsync/detector.hpp"
#include "photonsync/random.hpp"
#include "receive/pulses/marker.hpp"
#include "receive/tuning.hpp"

namespace photonsync::theory {
namespace {

// Work is counted in photons, of which the receiver takes some millions a second.
constexpr double pulse_work = 2.5e6;
constexpr double most_photons_in_frame = 2e5;
constexpr std::size_t frames_in_round = 128;
constexpr int payload_between = 4;  // symbols
// The receiver's evidence falls short of a frame's own by about so many nats: it is not told the
// levels, the clock or the phase of the symbols.
constexpr double evidence_lost = 2;
constexpr double steepest_tilt = 2;

// The light of many frames, cut into symbols, and each symbol's evidence.
class SymbolPool {
 public:
  SymbolPool(const Preamble& preamble, const Link& link, std::size_t frames, std::uint64_t seed)
      : layout_(preamble),
        places_(layout_.values.size() + payload_between),
        frames_(frames),
        length_(static_cast<double>(places_) * link.period()) {
    Traffic traffic{static_cast<std::int64_t>(frames), payload_between, 0, 2, 0, 0.0, seed};
    Generator generator(preamble, link, traffic);
    for (std::vector<Photon> piece; generator.next_photons(piece);)
      photons_.insert(photons_.end(), piece.begin(), piece.end());
    const model::Range gate = model::LonePulse(link, 0).gate();
    const std::vector<Photodetector> detectors = link.each_detector();
    const double margin = (gate.middle() - 0.5) / layout_.slots;
    const auto time_of = [&](std::size_t symbol) {
      return generator.starts()[0] + static_cast<double>(symbol) * link.period();
    };
    std::size_t next = 0;
    for (std::size_t symbol = 0; symbol <= frames * places_; ++symbol) {
      while (next < photons_.size() && photons_[next].time < time_of(symbol) + margin) ++next;
      firsts_.push_back(next);
    }
    std::vector<std::vector<int>> slots(frames * places_);
    for (std::size_t symbol = 0; symbol < frames * places_; ++symbol) {
      for (std::size_t own = firsts_[symbol]; own < firsts_[symbol + 1]; ++own) {
        Photon& photon = photons_[own];
        photon.time -= time_of(symbol);
        const double place = photon.time / link.period() * layout_.slots -
                             detectors[photon.detector].delay - gate.low;
        if (place >= 0 && place < layout_.order && std::fmod(place, 1) < gate.width())
          slots[symbol].push_back(static_cast<int>(place));
      }
    }
    weigh(slots);
  }

  /// From now on symbols are drawn so that a frame has about this much evidence, or as they come.
  void aim_at(double nats) {
    model::Range tilts{0, steepest_tilt};
    for (int round = 0; round < 12; ++round)
      (set_tilt(tilts.middle()) > nats ? tilts.low : tilts.high) = tilts.middle();
    set_tilt(tilts.low);
  }
  /// In symbols.
  double length() const { return length_; }
  /// Appends a frame's photons, and returns its weight.
  double splice(double start, Random& random, std::vector<Photon>& light) const {
    double log_weight = 0;
    for (std::size_t place = 0; place < places_; ++place) {
      const auto sums = sums_.begin() + static_cast<std::ptrdiff_t>(place * frames_);
      const auto last = sums + static_cast<std::ptrdiff_t>(frames_ - 1);
      const auto frame =
          static_cast<std::size_t>(std::upper_bound(sums, last, random.uniform() * *last) - sums);
      const std::size_t symbol = frame * places_ + place;
      log_weight += tilt_ * evidence_[symbol] + std::log(*last / static_cast<double>(frames_));
      const double time =
          start + length_ * static_cast<double>(place) / static_cast<double>(places_);
      for (std::size_t own = firsts_[symbol]; own < firsts_[symbol + 1]; ++own)
        light.push_back({time + photons_[own].time, photons_[own].detector});
    }
    return std::exp(log_weight);
  }

 private:
  void weigh(std::vector<std::vector<int>>& slots) {
    const auto count_in = [&](std::size_t symbol, int slot) {
      return static_cast<double>(std::count(slots[symbol].begin(), slots[symbol].end(), slot));
    };
    const auto is_known = [&](std::size_t symbol) {
      return symbol % places_ < layout_.values.size();
    };
    model::Levels sums{1, 0.5};
    for (std::size_t symbol = 0; symbol < slots.size(); ++symbol) {
      if (!is_known(symbol)) continue;
      const double lit = count_in(symbol, layout_.values[symbol % places_]);
      sums = {sums.on + lit, sums.off + static_cast<double>(slots[symbol].size()) - lit};
    }
    const auto pulses = static_cast<double>(frames_ * layout_.values.size());
    const double on = sums.on / pulses, off = std::min(sums.off / pulses / (layout_.order - 1), on);
    const auto odds_of = [&](double count) {
      return std::exp(std::clamp(count * std::log(on / off) - on + off, -1.0 * tuning::surest_slot,
                                 -std::log(tuning::flash_chance)));
    };
    evidence_.resize(slots.size());
    for (std::size_t symbol = 0; symbol < slots.size(); ++symbol) {
      if (!is_known(symbol)) continue;
      std::vector<int>& own = slots[symbol];
      std::sort(own.begin(), own.end());
      double all = layout_.order * odds_of(0);
      for (auto slot = own.begin(); slot != own.end();) {
        const auto next = std::upper_bound(slot, own.end(), *slot);
        all += odds_of(static_cast<double>(next - std::exchange(slot, next))) - odds_of(0);
      }
      evidence_[symbol] = std::log(
          layout_.order * odds_of(count_in(symbol, layout_.values[symbol % places_])) / all);
    }
  }

  // Returns the mean evidence of a frame.
  double set_tilt(double tilt) {
    tilt_ = tilt;
    sums_.resize(evidence_.size());
    double total = 0;
    for (std::size_t place = 0; place < places_; ++place) {
      double sum = 0, moment = 0;
      for (std::size_t frame = 0; frame < frames_; ++frame) {
        const double own = evidence_[frame * places_ + place];
        const double chance = std::exp(-tilt * own);
        moment += chance * own;
        sums_[place * frames_ + frame] = sum += chance;
      }
      total += moment / sum;
    }
    return total;
  }

  pulses::Layout layout_;
  std::size_t places_, frames_;
  double length_;
  std::vector<Photon> photons_;      // by the time from their symbol's start
  std::vector<std::size_t> firsts_;  // of each symbol's photons
  std::vector<double> evidence_;
  double tilt_ = 0;
  std::vector<double> sums_;  // for each place, of its symbols' chances
};

// On a link that does not fade.
MissRate steady_pulse_misses(const Preamble& preamble, const Link& link, const Detector& blank,
                             const MissOptions& options, std::size_t most,
                             const Progress& progress) {
  const int slots = preamble.modulation().slots();
  const double ticks = 1.0 * link.chips * slots;
  // The pool can be smaller, since its sampling error matters less than that of the frames.
  const auto pooled =
      static_cast<std::size_t>(static_cast<double>(most) * std::min(0.02 / options.precision, 0.5));
  SymbolPool pool(preamble, link, std::max(pooled, frames_in_round),
                  Random(options.seed, 0).next());
  pool.aim_at(evidence_lost - std::log(options.false_alarm));
  Random random(options.seed, 1);
  double sum = 0, squares = 0, missed = 0;
  for (std::size_t sent = frames_in_round;; sent += frames_in_round) {
    std::vector<Photon> light;
    std::vector<double> starts, weights;
    for (double start = 2; starts.size() < frames_in_round; start += pool.length()) {
      start += random.uniform() / slots;
      starts.push_back(start);
      weights.push_back(pool.splice(start, random, light));
    }
    std::stable_sort(light.begin(), light.end(), [](auto& a, auto& b) { return a.time < b.time; });
    std::vector<std::int64_t> tags;
    std::vector<std::uint8_t> channels;
    for (const Photon& photon : light) {
      tags.push_back(static_cast<std::int64_t>(photon.time * ticks));
      channels.push_back(photon.detector);
    }
    // A photon before the first frame shows that it was recorded whole.
    Detector detector = blank;
    const std::int64_t first = 0;
    detector.push_tags(&first, nullptr, 1);
    std::vector<Frame> found = detector.push_tags(tags.data(), channels.data(), tags.size());
    for (Frame& frame : detector.finish()) found.push_back(std::move(frame));
    for (std::size_t frame = 0; frame < frames_in_round; ++frame) {
      const auto is_own = [&](const Frame& each) {
        return std::abs(each.start - starts[frame]) * slots < 0.5;
      };
      if (std::any_of(found.begin(), found.end(), is_own)) continue;
      sum += weights[frame];
      squares += weights[frame] * weights[frame];
      ++missed;
    }
    const auto size = static_cast<double>(sent);
    const MissRate rate{std::min(sum / size, 1.0),
                        std::sqrt(std::max(squares - sum * sum / size, 0.0)) / size, true};
    const bool is_enough =
        (missed >= 20 &&
         rate.standard_error <= std::max(options.precision * rate.rate, options.resolution)) ||
        (missed == 0 && sent >= 8 * frames_in_round);
    if (is_enough || sent >= most) return rate;
    report(progress, sent, most);
  }
}

}  // namespace

std::optional<MissRate> pulse_miss_rate(const Preamble& preamble, const Link& link,
                                        const MissOptions& options, const Progress& progress) {
  link.validate();
  const int slots = preamble.modulation().slots();
  DetectorSettings settings;
  settings.ticks = 1.0 * link.chips * slots;
  settings.false_alarm = options.false_alarm;
  settings.learn = false;
  Link assumed = link;
  if (!options.clock_known) assumed.clock_ppm = 0;
  for (Photodetector& each : assumed.detectors) each.channel = -1;
  std::optional<Detector> blank;
  try {
    blank.emplace(preamble, settings, assumed);
  } catch (const std::invalid_argument&) {
    return MissRate{1, 0, false};  // all else that it could refuse has been checked
  }
  const auto at_gain = [&](double gain, double work) -> std::optional<MissRate> {
    Link own = link;
    own.fading = 0;
    own.surround = Surround::payload;
    own.signal *= gain;
    for (Photodetector& each : own.detectors) each.signal *= gain;
    const double photons =
        static_cast<double>(preamble.symbols().size() + payload_between) *
        (own.signal + (own.background + own.extinction * own.signal + 0.05) * slots);
    if (photons > most_photons_in_frame) return std::nullopt;
    return steady_pulse_misses(preamble, own, *blank, options,
                               static_cast<std::size_t>(work / (photons + 200)), progress);
  };
  if (link.fading == 0) return at_gain(1, pulse_work);

  // Misses go from none to all over a factor of about 2 in the gain, which takes five steps.
  const double step = std::min(0.15 / link.fading, 0.7);
  MissRate total;
  for (const int way : {-1, 1}) {
    for (int node = way > 0 ? 1 : 0; std::abs(node * step) < 8; node += way) {
      const double deviate = node * step;
      const std::optional<MissRate> own =
          at_gain(model::fading_gain(link, deviate), pulse_work / 16);
      if (!own && way < 0) continue;
      if (!own) break;
      const double weight = normal_density(deviate) * step;
      total.rate += weight * own->rate;
      total.standard_error = std::hypot(total.standard_error, weight * own->standard_error);
      if (way > 0 && own->rate * normal_cdf(-deviate) <= 0.003 * total.rate) break;
      if (way > 0 || own->rate < 0.99) continue;
      total.rate += normal_cdf(deviate - step / 2);
      break;
    }
  }
  total.rate = std::min(total.rate, 1.0);
  return total;
}

}  // namespace photonsync::theory
