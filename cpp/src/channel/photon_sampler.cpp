#include "channel/photon_sampler.hpp"

#include <algorithm>
#include <numeric>

#include "model/delays.hpp"
#include "model/effects.hpp"
#include "model/pulse.hpp"

namespace photonsync {
namespace {

constexpr model::Tails delay_tails{9, 30};  // all but one photon in 1e13
constexpr double batch = 1 << 16;           // photons and stretches

// Smear rarely moves a photon past many others, and then insertion is the fastest sort.
void sort_nearly_sorted(double* times, std::size_t count) {
  std::size_t moves = 0;
  for (std::size_t next = 1; next < count; ++next) {
    const double time = times[next];
    std::size_t place = next;
    for (; place > 0 && times[place - 1] > time; --place) times[place] = times[place - 1];
    times[place] = time;
    moves += next - place;
    if (moves > 32 * count) return std::sort(times, times + count);
  }
}

}  // namespace

void merge_by_time(std::vector<Photon>& photons, std::size_t first, std::size_t middle,
                   std::vector<Photon>& scratch) {
  if (middle == first) return;
  Photon* const all = photons.data();
  scratch.resize(photons.size() - first);
  std::merge(all + first, all + middle, all + middle, all + photons.size(), scratch.begin(),
             [](const Photon& a, const Photon& b) { return a.time < b.time; });
  std::copy(scratch.begin(), scratch.end(), all + first);
}

PhotonSampler::PhotonSampler(const Link& link)
    : link_(link),
      smeared_(link.smeared()),
      has_memory_(link.has_memory()),
      earliest_(model::reach_of(link, delay_tails).jitter),
      latest_(model::reach_of(link, delay_tails).late() + model::longest_delay(link)),
      response_sums_(link.response.weights) {
  namespace effect = model::effect;
  model::require_only(link, effect::received | effect::delay,
                      "the channel cannot draw photons for that");
  std::partial_sum(response_sums_.begin(), response_sums_.end(), response_sums_.begin());
  for (const Photodetector& rates : link.each_detector()) {
    detectors_.push_back({rates, Counter(link, rates)});
  }
}

double PhotonSampler::warm_up() const { return latest_ + settling_time(link_); }

double PhotonSampler::memory(double gain) const {
  const double held = earliest_ + link_.spread + model::longest_delay(link_) +
                      link_.response.step * static_cast<double>(response_sums_.size()) +
                      link_.afterpulse * link_.afterpulse_delay;
  return 32 * (batch + held * (gain * link_.signal + link_.background));
}

void PhotonSampler::restart(double begin, double end, Random& random) {
  begin_ = begin;
  end_ = end;
  now_ = begin - warm_up();
  settled_ = now_ - earliest_;
  stretch_ = {now_, 0};
  for (Detector& detector : detectors_) {
    detector.wait = random.exponential();
    detector.counter.restart();
    detector.arrivals.clear();
  }
}

void PhotonSampler::advance(Transmitter& transmitter, Random& random,
                            std::vector<Photon>& photons) {
  // Each batch looks at every photon still on its way, so it must be large where they are many.
  double budget = batch;
  for (const Detector& detector : detectors_) {
    budget += static_cast<double>(detector.arrivals.size()) / 64;
  }
  const double last = end_ + earliest_;
  while (budget > 1 && now_ < last) {
    if (now_ >= stretch_.end) stretch_ = transmitter.next(random);
    const double rate = link_.background + link_.signal * stretch_.level;
    double until = std::clamp(stretch_.end, now_, last);
    if ((until - now_) * rate > budget) until = now_ + budget / rate;
    budget -= 1 + (until - now_) * rate;
    emit(until, random);
  }
  settled_ = now_ >= last ? end_ : std::min(end_, now_ - earliest_);

  const std::size_t first = photons.size();
  for (std::size_t index = 0; index < detectors_.size(); ++index) {
    const std::size_t middle = photons.size();
    record(index, random, photons);
    merge_by_time(photons, first, middle, merged_);
  }
}

// Background photons are delayed like the rest, which leaves a steady Poisson process as it was.
void PhotonSampler::emit(double until, Random& random) {
  for (Detector& detector : detectors_) {
    const double rate = detector.rates.background + detector.rates.signal * stretch_.level;
    const double mean = (until - now_) * rate;
    double wait = detector.wait;
    while (wait < mean) {
      const double time = std::min(now_ + wait / rate, until);
      detector.arrivals.push_back((smeared_ ? time + delay(random) : time) + detector.rates.delay);
      wait += random.exponential();
    }
    detector.wait = wait - mean;
  }
  now_ = until;
}

double PhotonSampler::delay(Random& random) const {
  double total = 0;
  if (link_.spread > 0) total = link_.spread * random.exponential();
  if (!response_sums_.empty()) {
    const auto bin =
        std::upper_bound(response_sums_.begin(), response_sums_.end() - 1, random.uniform());
    total = (static_cast<double>(bin - response_sums_.begin()) + random.uniform()) *
            link_.response.step;
  }
  if (link_.jitter > 0) {
    constexpr double furthest = delay_tails.jitter_deviations;
    total += link_.jitter * std::clamp(random.normal(), -furthest, furthest);
  }
  return total;
}

// Moves the arrivals that no later photon can overtake to the front, in order, and counts them.
std::size_t PhotonSampler::sort_settled(std::vector<double>& arrivals) const {
  std::size_t count = 0;
  for (double& time : arrivals) {
    if (time < settled_) std::swap(time, arrivals[count++]);
  }
  if (smeared_) sort_nearly_sorted(arrivals.data(), count);
  return count;
}

void PhotonSampler::record(std::size_t index, Random& random, std::vector<Photon>& photons) {
  Detector& detector = detectors_[index];
  const auto keep = [&](double time) {
    if (time < begin_) return;
    do {
      Photon& photon = photons.emplace_back();
      photon.time = time;
      photon.detector = static_cast<std::uint8_t>(index);
    } while (link_.crosstalk > 0 && random.uniform() < link_.crosstalk);
  };

  std::vector<double>& arrivals = detector.arrivals;
  const std::size_t count = sort_settled(arrivals);
  if (has_memory_) {
    for (std::size_t next = 0; next < count; ++next) {
      detector.counter.arrive(arrivals[next], random, keep);
    }
    detector.counter.advance(settled_, random, keep);
  } else {
    for (std::size_t next = 0; next < count; ++next) keep(arrivals[next]);
  }
  arrivals.erase(arrivals.begin(), arrivals.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace photonsync
