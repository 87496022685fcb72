#include "simulate/trial.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/fading.hpp"
#include "model/rates.hpp"
#include "simulate/lane_random.hpp"

namespace photonsync {

using Sampler = TrialPlan::Sampler;

TrialPlan::TrialPlan(const Experiment& experiment) : reach(experiment.reach()) {
  const Preamble& preamble = experiment.preamble;
  const Link& link = experiment.link;
  const bool bayes = experiment.estimator == Estimator::bayes;
  tags = bayes && experiment.tags;
  boundary = static_cast<std::size_t>((reach + link.chips - 1) / link.chips);
  if (bayes) {
    const BayesTimer timer(preamble, link);
    boundary += static_cast<std::size_t>(
        std::ceil(std::max({0.0, timer.before(), timer.after() - preamble.length()})));
  }
  recorded = static_cast<std::size_t>(preamble.length()) + 2 * boundary;
  const auto symbols = static_cast<double>(recorded);
  const double lit =
      preamble.ones() + (link.surround == Surround::payload ? symbols - preamble.length() + 2 : 0);
  photons = symbols * model::steady_rate(link) + lit * link.signal;

  highest_gain = VectorSampler::highest_gain(preamble, link, recording());
  const double chips = symbols * link.chips;
  const bool by_vectors = highest_gain >= 1;
  // Drawing a chip's count takes as long as drawing and searching about four photons by vectors.
  if (!tags && ChipSampler::suits(link) && !(by_vectors && photons < 4 * chips)) {
    sampler = Sampler::chips;
  } else {
    sampler = by_vectors ? Sampler::vectors : Sampler::photons;
  }

  const bool binned = sampler == Sampler::vectors;
  const int taps = std::min(preamble.edges(), preamble.length() - preamble.edges());
  const double searching = LaneSearch::cost(preamble, link.chips, reach, photons);
  const double correlating =
      2 * chips + 2 * photons + 2 * static_cast<double>(reach) * (taps + 20) / 16 + 1000;
  // The photon sampler gives a batch of at most about 65,000 photons at once.
  by_lanes = (binned || (sampler == Sampler::photons && photons < 5e4)) && searching < correlating;
  const double drawing = sampler == Sampler::chips ? 15 * chips : (binned ? 4 : 50) * photons;
  cost = drawing + (by_lanes ? searching : correlating) + symbols;
  // Fading can make a trial too bright for a search by lanes.
  const bool counted = !by_lanes || link.fading > 0 || (bayes && !tags);
  const double rare_gain = model::fading_gain(link, 4);
  const double held_gain = tags ? rare_gain : std::min(rare_gain, std::max(highest_gain, 1.0));
  memory = (counted ? 16 * chips : 0) + (by_lanes ? 400 : 100) * symbols +
           (binned || tags ? 40 * photons * held_gain : 0) + PhotonSampler(link).memory(rare_gain);
}

Trial::Trial(const Experiment& experiment, const TrialPlan& plan, Progress poll)
    : experiment_(experiment),
      link_(experiment.link),
      plan_(plan),
      poll_(std::move(poll)),
      first_lag_(chips(plan.boundary) - static_cast<std::size_t>(plan.reach)),
      searched_(chips(plan.recorded) - 2 * first_lag_),
      schedule_{{0.0}, {1.0}},
      photon_sampler_(link_),
      chip_sampler_(link_, static_cast<double>(chips(plan.recorded))),
      correlator_(experiment.preamble, link_.chips) {
  const Preamble& preamble = experiment.preamble;
  if (plan.sampler == Sampler::vectors) vector_sampler_.emplace(preamble, link_, plan.recording());
  if (plan.by_lanes) {
    lane_search_.emplace(preamble, link_.chips, plan.boundary, plan.reach, plan.photons);
  }
  if (experiment.estimator == Estimator::bayes) timer_.emplace(preamble, link_);
}

template <typename Action>
auto Trial::with_counts(Action action) {
  if (plan_.sampler == Sampler::chips) return action(chip_counts_);
  if (!counted_) count_binned();
  return action(photon_counts_);
}

Trial::Outcome Trial::run(std::uint64_t number) {
  const double offset = draw(number);
  const double lag = static_cast<double>(peak()) / 2;
  if (!timer_) return {(lag - offset) / link_.chips, -1};
  const Timing timing = time(*timer_, static_cast<double>(plan_.boundary) + lag / link_.chips);
  return {timing.start - start(), timing.std};
}

double Trial::draw(std::uint64_t number) {
  Random random(experiment_.seed, number);
  const double drawn = random.uniform();
  const double offset = experiment_.offset ? *experiment_.offset * link_.chips : drawn - 0.5;
  schedule_.starts[0] = static_cast<double>(plan_.boundary) + offset / link_.chips;
  const double gain = schedule_.gains[0] = draw_gain(link_, random);
  counted_ = is_binned_ = false;
  times_.clear();
  detectors_.clear();
  if (vector_sampler_ && gain <= plan_.highest_gain) {
    vector_sampler_->draw(offset / link_.chips, gain, random, lane_random(experiment_.seed, number),
                          binned_, batch_);
    is_binned_ = true;
    keep_tags();
  } else {
    plan_.sampler == Sampler::chips ? draw_chips(random) : draw_photons(random);
  }
  return offset;
}

void Trial::draw_chips(Random& random) {
  Transmitter transmitter(experiment_.preamble, link_, schedule_, 0);
  chip_sampler_.restart(0);
  chip_counts_.resize(chips(plan_.recorded));
  constexpr std::size_t between_polls = 1 << 20;
  for (std::size_t done = 0; done < chip_counts_.size(); done += between_polls) {
    if (done > 0) report(poll_, done, chip_counts_.size());
    chip_sampler_.draw(transmitter, random, &chip_counts_[done],
                       std::min(between_polls, chip_counts_.size() - done));
  }
}

void Trial::draw_photons(Random& random) {
  Transmitter transmitter(experiment_.preamble, link_, schedule_, -photon_sampler_.warm_up());
  photon_sampler_.restart(0, static_cast<double>(plan_.recorded), random);
  for (;;) {
    batch_.clear();
    photon_sampler_.advance(transmitter, random, batch_);
    keep_tags();
    if (photon_sampler_.finished()) break;
    count_batch();
    report(poll_, 0, 0);
  }
  lane_search_ && !counted_ ? bin_batch() : count_batch();
}

void Trial::keep_tags() {
  if (!plan_.tags) return;
  const std::size_t first = times_.size();
  times_.resize(first + batch_.size());
  detectors_.resize(times_.size());
  std::transform(batch_.begin(), batch_.end(), times_.data() + first,
                 [](const Photon& photon) { return photon.time; });
  std::transform(batch_.begin(), batch_.end(), detectors_.data() + first,
                 [](const Photon& photon) { return photon.detector; });
}

void Trial::bin_batch() {
  const double chip_length = 1.0 / link_.chips;
  binned_.size = 0;
  binned_.make_room(batch_.size());
  for (const Photon& photon : batch_) {
    const auto chip = static_cast<std::int64_t>(photon.time * link_.chips);
    // Half a chip keeps the quotient clear of whole numbers; it is quicker than integer division.
    const auto symbol = static_cast<std::int64_t>((static_cast<double>(chip) + 0.5) * chip_length);
    binned_.symbols[binned_.size] = static_cast<std::uint32_t>(symbol);
    binned_.phases[binned_.size++] = static_cast<std::uint32_t>(chip - symbol * link_.chips);
  }
  is_binned_ = true;
}

void Trial::count_binned() {
  photon_counts_.assign(chips(plan_.recorded), 0);
  for (std::size_t photon = 0; photon < binned_.size; ++photon) {
    const std::size_t symbol = binned_.symbols[photon];
    if (symbol < plan_.recorded) ++photon_counts_[chips(symbol) + binned_.phases[photon]];
  }
  counted_ = true;
}

void Trial::count_batch() {
  if (!counted_) photon_counts_.assign(chips(plan_.recorded), 0);
  for (const Photon& photon : batch_) {
    const auto chip = static_cast<std::size_t>(photon.time * link_.chips);
    if (chip < photon_counts_.size()) ++photon_counts_[chip];
  }
  counted_ = true;
}

// In half chips from the boundary nearest the true start.
std::int64_t Trial::peak() {
  if (lane_search_ && is_binned_) {
    const std::optional<TrialPeak> best = lane_search_->peak(binned_, poll_);
    if (best) return best->half_chips(experiment_.ties);
  }
  const TrialPeak best = with_counts(
      [&](const auto& counts) { return correlator_.peak(&counts[first_lag_], searched_, poll_); });
  return best.half_chips(experiment_.ties) - 2 * plan_.reach;
}

Timing Trial::time(BayesTimer& timer, double peak) {
  if (plan_.tags) {
    const std::uint8_t* channels = link_.detectors.empty() ? nullptr : detectors_.data();
    return timer.time(
        TagSpan{times_.data(), channels, times_.size(), 0, static_cast<double>(plan_.recorded)},
        peak);
  }
  return with_counts([&](const auto& counts) {
    using Count = typename std::decay_t<decltype(counts)>::value_type;
    return timer.time(
        CountSpan<Count>{counts.data(), counts.size(), static_cast<double>(link_.chips)}, peak);
  });
}

std::vector<std::uint64_t> Trial::counts() {
  return with_counts(
      [](const auto& counts) { return std::vector<std::uint64_t>(counts.begin(), counts.end()); });
}

void Trial::correlate(std::int64_t* out) {
  with_counts([&](const auto& counts) {
    correlator_.correlate(&counts[first_lag_], searched_, out, poll_);
  });
}

}  // namespace photonsync
