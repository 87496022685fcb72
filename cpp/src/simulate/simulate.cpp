#include "photonsync/simulate.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>

#include "base/require.hpp"
#include "base/workers.hpp"
#include "model/on_off.hpp"
#include "simulate/lag_moments.hpp"
#include "simulate/trial.hpp"

namespace photonsync {
namespace {

// The trials that threads share out, and the result that they add to.
class Job {
 public:
  Job(const Experiment& experiment, const Trials& trials)
      : experiment_(experiment),
        trials_(trials),
        plan_(experiment),
        lags_(2 * static_cast<std::size_t>(plan_.reach) + 1) {
    const double cost =
        plan_.cost + (experiment.estimator == Estimator::bayes ? 1e5 : 0) +
        (trials.moments || trials.correlations ? 20 * static_cast<double>(lags_) : 0);
    batch_ = static_cast<std::uint64_t>(std::clamp(2e6 / cost, 1.0, 1024.0));
    const auto count = static_cast<std::size_t>(trials.count);
    result_.histogram.resize(static_cast<std::size_t>(trials.bins));
    result_.errors.resize(trials.errors ? count : 0);
    result_.correlations.resize(trials.correlations ? count * lags_ : 0);
  }

  std::uint64_t batches() const { return (trials_.count + batch_ - 1) / batch_; }
  std::uint64_t done() const { return done_; }
  void work(const Progress& poll);

  Simulation finish() {
    if (moments_) moments_->finish(result_);
    return std::move(result_);
  }

 private:
  const Experiment& experiment_;
  const Trials& trials_;
  TrialPlan plan_;
  std::size_t lags_;
  std::uint64_t batch_;
  std::atomic<std::uint64_t> next_{0};
  std::atomic<std::uint64_t> done_{0};
  std::mutex merging_;
  Simulation result_;
  std::optional<LagMoments> moments_;
};

void Job::work(const Progress& poll) {
  Trial trial(experiment_, plan_, poll);
  Tally tally;
  std::vector<std::uint64_t> histogram(result_.histogram.size());
  std::vector<std::int64_t> row(trials_.moments ? lags_ : 0);
  std::optional<LagMoments> moments;
  if (trials_.moments) {
    trial.run(trials_.first);
    trial.correlate(row.data());
    moments.emplace(row);
  }
  for (std::uint64_t begin = 0; (begin = next_.fetch_add(batch_)) < trials_.count;) {
    Tally part;
    for (std::uint64_t index = begin; index < std::min(begin + batch_, trials_.count); ++index) {
      const auto [error, deviation] = trial.run(trials_.first + index);
      part.add(error, deviation);
      if (!histogram.empty() && !is_slip(error)) {
        const auto bin = static_cast<int>((error + 0.5) * trials_.bins);
        ++histogram[static_cast<std::size_t>(std::min(bin, trials_.bins - 1))];
      }
      const auto place = static_cast<std::size_t>(index);
      if (trials_.errors) result_.errors[place] = error;
      std::int64_t* out = trials_.correlations ? &result_.correlations[place * lags_] : row.data();
      if (trials_.correlations || moments) trial.correlate(out);
      if (moments) moments->add(out);
    }
    tally += part;
    done_ += part.trials;
    poll(0, 0);
  }

  const std::lock_guard<std::mutex> lock(merging_);
  result_.tally += tally;
  for (std::size_t bin = 0; bin < histogram.size(); ++bin) result_.histogram[bin] += histogram[bin];
  if (moments && moments_) {
    *moments_ += *moments;
  } else {
    moments_ = std::move(moments);
  }
}

}  // namespace

void Experiment::validate() const {
  link.validate();
  const double symbols = window.value_or(1);
  require(symbols > 0 && symbols <= 2 * Preamble::max_length, "window", symbols,
          "above 0 and at most 131072 symbols");
  require(reach() > 0, "window", symbols, "at least one chip, or there is nothing to search");
  const double fixed = offset.value_or(0);
  require(std::abs(fixed) * link.chips <= 0.5 + 1e-12, "offset", fixed,
          "at most half a chip, in symbols, either side of 0");
}

std::int64_t Experiment::reach() const {
  return static_cast<std::int64_t>(window.value_or(preamble.length()) * link.chips + 1e-9);
}

double Experiment::memory() const {
  validate();
  return TrialPlan(*this).memory;
}

Simulation simulate(const Experiment& experiment, const Trials& trials, const Progress& progress) {
  model::require_on_off(experiment.preamble);
  experiment.validate();
  require(trials.count <= 1'000'000'000'000'000, "trials", trials.count, "at most 1e15");
  require(trials.count >= 2 || !trials.moments, "trials", trials.count, "at least 2 for moments");
  require(trials.threads >= 1 && trials.threads <= 4096, "threads", trials.threads,
          "from 1 to 4096");
  require(trials.bins >= 0, "bins", trials.bins, "0 or more");

  Job job(experiment, trials);
  run_on_threads(
      std::min(job.batches(), static_cast<std::uint64_t>(trials.threads)),
      [&](const Progress& poll) { job.work(poll); },
      [&] { report(progress, job.done(), trials.count); });
  return job.finish();
}

}  // namespace photonsync
