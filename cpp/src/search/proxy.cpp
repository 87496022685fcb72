#include "search/proxy.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/pulse.hpp"
#include "theory/contrast.hpp"
#include "theory/exposure.hpp"

namespace photonsync::search {
namespace {

constexpr int samples = 1024;  // of the response, to a symbol
constexpr int no_lag = std::numeric_limits<int>::max();

// The light of one pulse in a slot that begins at each time from -reach - 1 to reach + 1, averaged
// over the drift that a clock error builds up along the preamble.
std::vector<double> sample_response(const Link& link, double drift, int reach) {
  const model::Pulse pulse(link);
  const int parts = drift == 0 ? 1 : 16;
  std::vector<double> response;
  for (int sample = -(reach + 1) * samples; sample <= (reach + 1) * samples + 1; ++sample) {
    double light = 0;
    for (int part = 0; part < parts; ++part) {
      const double time = static_cast<double>(sample) / samples - drift * (part + 0.5) / parts;
      light += pulse.before(time + 1) - pulse.before(time);
    }
    response.push_back(light / parts);
  }
  return response;
}

double square(double value) { return value * value; }

}  // namespace

Proxy::Proxy(int length, const Link& link)
    : length_(length),
      chips_(link.chips),
      chip_(1.0 / link.chips),
      signal_(theory::keyed_rate(link)),
      background_(theory::steady_rate(link)),
      smeared_(!theory::rectangular(link)),
      place_of_hash_(std::size_t{1} << 15),
      remembered_(1) {
  if (!smeared_) return;
  const double drift = (link.period() - 1) * length;
  const model::Reach reach = model::reach_of(link, {3, 6});  // all but 0.3% of the light
  const double smear = reach.late() + std::abs(drift);
  reach_ = std::min(2 + static_cast<int>(smear), 16);
  response_ = sample_response(link, drift, reach_);
  heights_.resize(2 * static_cast<std::size_t>(length + reach_) + 1);
}

double Proxy::load(const Bits& bits) {
  bits_.assign(bits);
  overlaps_.assign(1, bits_.ones());
  heights_known_ = 0;
  latest_lag_ = no_lag;
  work_ += 200 + bits.size();
  return smeared_ ? smeared_cost() : rectangle_cost(bits.front() != 0, bits.back() != 0);
}

int Proxy::overlap(int lag) {
  const auto distance = static_cast<std::size_t>(std::abs(lag));
  while (overlaps_.size() <= distance) {
    overlaps_.push_back(bits_.coincidences(bits_, static_cast<std::int64_t>(overlaps_.size())));
    work_ += 10 + static_cast<std::uint64_t>(length_) / 32;
  }
  return overlaps_[distance];
}

// On each side of the peak the MSE goes as (the walk's variance / its drift squared) squared.
double Proxy::rectangle_cost(bool first_on, bool last_on) {
  const int pulses = bits_.ones() - overlap(1);
  const int inner_edges = 2 * pulses - first_on - last_on;
  double cost = 0;
  for (const int end_on : {first_on, last_on}) {
    const double variance =
        background_ / signal_ * (4 * inner_edges + 2) + 4 * (pulses - end_on) + end_on;
    cost += variance / square(2 * pulses - end_on);
  }
  return square(cost);
}

// The squared delay of the mean's peak, plus the square of the distance over which the mean falls
// by about the walk's deviation.
double Proxy::smeared_cost() {
  constexpr double step = 1.0 / samples;
  const auto slope = [&](double time) { return mean_near(0, time + step) - mean_near(0, time); };
  double low = -0.5;
  double high = 0.5;
  while (high - low > step) {
    const double middle = (low + high) / 2;
    (slope(middle) > 0 ? low : high) = middle;
  }
  const double rise = slope(low);
  const double fall = slope(high);
  const double delay = low + step / 2 + (rise > 0 && fall <= 0 ? step * rise / (rise - fall) : 0);
  peak_time_ = std::clamp(high, -0.45, 0.45);
  peak_ = mean_near(0, high);

  const double edges = 2 * (bits_.ones() - overlap(1));
  // The factor gives Chernoff's constant for a rounded peak.
  const double variance = 0.135 * 4 * edges * (background_ / signal_ + 0.5) / signal_;
  double cost = square(delay);
  for (const double side : {-1.0, 1.0}) {
    const auto shortfall = [&](double distance) {
      const double drop = std::max(peak_ - mean_near(0, high + side * distance), 1e-9 * distance);
      return variance * distance / square(drop);
    };
    double near = 1e-5;
    double far = 0.5;
    for (int round = 0; round < 10; ++round) {
      const double middle = std::sqrt(near * far);
      (shortfall(middle) > 1 ? near : far) = middle;
    }
    // The drop is about quadratic in the distance, which places the crossing within the bracket.
    cost += square(far * std::cbrt(shortfall(far))) / 2;
  }
  return cost;
}

// The mean correlation, in units of the signal, at `time` (from -1 to 1) after a whole lag.
double Proxy::mean_near(int lag, double time) {
  const auto taps = 2 * static_cast<std::size_t>(reach_) + 1;
  double* const heights = heights_.data() + heights_.size() / 2;
  for (; heights_known_ <= std::abs(lag) + reach_; ++heights_known_) {
    const int twice = 2 * overlap(heights_known_);
    heights[heights_known_] = twice - bits_.ones() + bits_.ones_before(heights_known_);
    heights[-heights_known_] = twice - bits_.ones_before(length_ - heights_known_);
  }
  if (lag != latest_lag_) work_ += 10 * taps;
  latest_lag_ = lag;
  const double position = (time + 1) * samples;
  auto sample = static_cast<std::size_t>(position);
  const double between = position - static_cast<double>(sample);
  double mean = 0;
  for (int shift = lag + reach_; shift >= lag - reach_; --shift, sample += samples) {
    const double* light = response_.data() + sample;
    mean += heights[shift] * (light[0] + between * (light[1] - light[0]));
  }
  work_ += 10 + 2 * taps;
  return mean;
}

const Proxy::Chance& Proxy::whole_lag(int distance, int uncovered, int overhanging) {
  const int lost = bits_.ones() - uncovered - overlap(distance);
  std::uint64_t key = 0;
  for (const int part : {distance, uncovered, overhanging, lost}) {
    key = key << 16 | static_cast<std::uint64_t>(part);
  }
  std::uint16_t& place = place_of_hash_[key * 0x9E3779B97F4A7C15 >> 49];  // Fibonacci hashing
  if (place == 0) {
    place = static_cast<std::uint16_t>(remembered_.size());
    remembered_.emplace_back();
  }
  Remembered& slot = remembered_[place];
  work_ += 30;
  if (slot.key != key) slot = {key, chance_of(distance, uncovered, overhanging, lost)};
  return slot.chance;
}

Proxy::Chance Proxy::chance_of(int distance, int uncovered, int overhanging, int lost) {
  const int gained = lost + uncovered - overhanging;
  theory::Contrast contrast;
  contrast.certain = {lost * (signal_ + background_),
                      uncovered * (signal_ + background_) + (distance - overhanging) * background_,
                      0, (distance - uncovered + overhanging) * background_, gained * background_};
  Chance chance;
  chance.drop = 2 * lost + uncovered;
  for (std::size_t surround = 0; surround < 2; ++surround) {
    if (surround == 1) {
      contrast.payload = {{{0, 0, 0, signal_, 0}, overhanging},
                          {{0, signal_, 0, 0, 0}, distance - overhanging}};
    }
    chance.logarithm[surround] = contrast.saddle().log_tail_estimate();
    chance.value[surround] = std::exp(chance.logarithm[surround]);
  }
  work_ += 1000;
  return chance;
}

// Most lags are so unlikely beside the worst so far that the sum would not notice them.
double Proxy::exp_if_it_counts(double logarithm) {
  highest_logarithm_ = std::max(highest_logarithm_, logarithm);
  return logarithm < highest_logarithm_ - 20 ? 0 : std::exp(logarithm);
}

// A lag between two others, whose mean lies `drop` below the peak. As for a Gaussian, the
// logarithm of its chance goes as the square of that.
Proxy::Chance Proxy::faded(const Chance& a, double share_of_a, const Chance& b, double share_of_b,
                           double drop) {
  const double sharp_drop = share_of_a * a.drop + share_of_b * b.drop;
  const double scale = smeared_ && sharp_drop > 0 ? square(std::max(drop, 0.0) / sharp_drop) : 1;
  Chance chance;
  for (std::size_t surround = 0; surround < 2; ++surround) {
    chance.logarithm[surround] =
        scale * (share_of_a * a.logarithm[surround] + share_of_b * b.logarithm[surround]);
    chance.value[surround] = exp_if_it_counts(chance.logarithm[surround]);
  }
  work_ += 30;
  return chance;
}

// Adds what the offset does to the chance of the lag `along` a symbol from `a` towards `b`. With
// the start half a chip that way, the peak sinks and this lag may rise, while the noise stays.
void Proxy::add_offset(const Chance& a, const Chance& b, double along,
                       std::array<double, 2>& sums) {
  const double slope = b.drop - a.drop;
  const double centred = a.drop + along * slope;
  const double moved = a.drop + std::abs(along - chip_ / 2) * slope - chip_ / 2 * peak_slope_;
  if (moved >= centred) return;
  const double shrink = square(std::max(moved, 0.0) / centred);
  for (std::size_t surround = 0; surround < 2; ++surround) {
    const double plain = (1 - along) * a.logarithm[surround] + along * b.logarithm[surround];
    const double worst = plain * shrink;
    if (worst < plain + 0.01) continue;
    work_ += 20;
    const double raised = exp_if_it_counts(worst);
    if (raised == 0) continue;
    const double usual = along == 0 ? a.value[surround] : std::exp(plain);
    sums[surround] += std::max(0.0, raised / (1 + worst - plain) - usual) / 2;
  }
}

double Proxy::risk(int lags, double limit) {
  std::array<double, 2> sums{1e-300, 1e-300};
  // Between two lags the terms are taken to fall geometrically.
  const auto bridge = [&](Chance& from, const Chance& to, double symbols) {
    for (std::size_t surround = 0; surround < 2; ++surround) {
      const double fall = from.logarithm[surround] - to.logarithm[surround];
      const double mean = std::abs(fall) < 1e-6
                              ? to.value[surround]
                              : (from.value[surround] - to.value[surround]) / fall;
      sums[surround] += symbols * chips_ * mean + (from.value[surround] + to.value[surround]) / 4;
    }
    from = to;
  };
  const auto higher = [](const Chance& a, const Chance& b) { return a.drop < b.drop; };
  const auto drop_at = [&](int lag, double time) {
    return smeared_ ? peak_ - mean_near(lag, time) : 0;
  };
  highest_logarithm_ = -std::numeric_limits<double>::infinity();
  peak_slope_ = whole_lag(1, bits_.at(0), bits_.at(length_ - 1)).drop;
  std::array<int, 2> ends{};  // the on symbols within `distance` of the last end and of the first
  std::array<Chance, 2> latest{};  // on each side
  std::array<Chance, 2> latest_sharp{};
  for (int distance = 1; distance <= std::min(lags, length_); ++distance) {
    const std::array<double, 2> before = sums;
    ends = {ends[0] + bits_.at(length_ - distance), ends[1] + bits_.at(distance - 1)};
    for (std::size_t side = 0; side < 2; ++side) {
      const int sign = side == 0 ? -1 : 1;
      const int lag = sign * distance;
      const Chance sharp = whole_lag(distance, ends[side], ends[1 - side]);
      if (distance == 1) {
        latest[side] = faded(sharp, 0.5 - sign * peak_time_, sharp, 0, drop_at(0, sign * 0.5));
      } else if (smeared_) {  // smear can raise a peak between two whole lags
        const double drop = drop_at(lag, peak_time_ - sign * 0.5);
        bridge(latest[side], faded(sharp, 0.5, latest_sharp[side], 0.5, drop), 0.5);
      }
      bridge(latest[side], smeared_ ? faded(sharp, 1, sharp, 0, drop_at(lag, peak_time_)) : sharp,
             smeared_ || distance == 1 ? 0.5 : 1);
      if (!smeared_ && distance == 1) {
        add_offset({}, sharp, std::ceil(chips_ / 2.0) * chip_, sums);
      } else if (!smeared_) {
        const auto [high, low] = std::minmax(sharp, latest_sharp[side], higher);
        for (const double along : {0.0, chip_}) add_offset(high, low, along, sums);
      }
      latest_sharp[side] = sharp;
    }
    const double worse = std::max(sums[0], sums[1]);
    if (std::max(sums[0] - before[0], sums[1] - before[1]) > 1e-4 * worse || distance == 1) {
      lags_that_mattered_ = distance;
    }
    if (worse > limit) break;
  }
  return std::max(sums[0], sums[1]);
}

}  // namespace photonsync::search
