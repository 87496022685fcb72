#include "photonsync/simulate.hpp"

#include "common.hpp"
#include "photonsync/simulate_receiver.hpp"
#include "simulate/lane_random.hpp"
#include "simulate/trial.hpp"
#include "without_gil.hpp"

namespace photonsync::bindings {
namespace {

// The settings that both kinds of experiment have.
template <typename Settings>
Settings shared_settings(py::handle given) {
  const auto is = [&](const char* name, const char* word) {
    return given.attr(name).cast<std::string>() == word;
  };
  Settings experiment{to_preamble(given.attr("preamble")), to_link(given.attr("link"))};
  experiment.seed = given.attr("seed").cast<std::uint64_t>();
  experiment.ties = to_ties(given.attr("ties"));
  experiment.estimator = is("estimator", "bayes") ? Estimator::bayes : Estimator::correlation;
  experiment.tags = is("kind", "tags");
  return experiment;
}

ReceiverExperiment to_receiver_experiment(py::handle given) {
  auto experiment = shared_settings<ReceiverExperiment>(given);
  experiment.false_alarm = given.attr("false_alarm").cast<double>();
  experiment.payload = given.attr("payload").cast<std::int64_t>();
  experiment.told = py::getattr(given, "told", py::bool_(false)).cast<bool>();
  return experiment;
}

Experiment to_experiment(py::handle given) {
  auto experiment = shared_settings<Experiment>(given);
  experiment.window = given.attr("window").cast<std::optional<double>>();
  experiment.offset = given.attr("offset").cast<std::optional<double>>();
  experiment.validate();
  return experiment;
}

py::object to_integer(const ExactSum& sum) {
  py::object total = py::int_(0);
  for (auto limb = sum.limbs().rbegin(); limb != sum.limbs().rend(); ++limb) {
    total = (total << py::int_(ExactSum::limb_bits)) + py::int_(*limb);
  }
  return total;
}

py::dict run(py::handle given, std::uint64_t first, std::uint64_t count, int threads, int bins,
             bool errors, bool moments, bool correlations, const py::object& callback) {
  const Experiment experiment = to_experiment(given);
  const Progress progress = interruptible(callback);
  Simulation found;
  {
    const py::gil_scoped_release released;
    found = simulate(experiment, {first, count, threads, bins, errors, moments, correlations},
                     progress);
  }
  const Tally& tally = found.tally;
  py::dict result;
  result["tally"] = py::make_tuple(tally.trials, tally.slips, to_integer(tally.squares),
                                   to_integer(tally.fourths), to_integer(tally.slip_squares));
  result["error_sum"] = tally.errors.value();
  result["covered"] = tally.covered;
  result["histogram"] = to_array(std::move(found.histogram));
  result["errors"] = to_array(std::move(found.errors));
  result["mean"] = to_array(std::move(found.mean));
  result["variance"] = to_array(std::move(found.variance));
  result["covariance"] = to_array(std::move(found.covariance));
  result["correlations"] = to_array(std::move(found.correlations));
  return result;
}

py::dict run_receiver(py::handle given, std::uint64_t first, std::uint64_t count, int threads,
                      int bins, bool errors, py::handle callback,
                      const std::optional<py::array_t<std::uint8_t, py::array::c_style>>& data) {
  ReceiverExperiment experiment = to_receiver_experiment(given);
  if (data) {
    experiment.data =
        std::make_shared<std::vector<std::uint8_t>>(data->data(), data->data() + data->size());
  }
  ReceiverSimulation found = without_gil(callback, [&](const Progress& progress) {
    return simulate_receiver(experiment, {first, count, threads, bins, errors}, progress);
  });
  const ReceiverTally& tally = found.tally;
  const Tally& timing = tally.timing;
  py::dict result;
  result["tally"] = py::make_tuple(
      tally.trials(), timing.slips, to_integer(timing.squares), to_integer(timing.fourths),
      to_integer(timing.slip_squares), tally.lost, tally.false_frames, tally.bits, tally.bit_errors,
      to_integer(tally.bit_error_squares) >> py::int_(ExactSum::fraction_bits),
      tally.perfect_clock_errors);
  result["llr"] = to_array(std::move(found.llr));
  result["error_sum"] = timing.errors.value();
  result["covered"] = timing.covered;
  result["histogram"] = to_array(std::move(found.histogram));
  result["errors"] = to_array(std::move(found.errors));
  return result;
}

// For the tests: one trial's counts, true start and error.
py::tuple replay(py::handle given, std::uint64_t number) {
  const Experiment experiment = to_experiment(given);
  Trial trial(experiment, TrialPlan(experiment), {});
  const double error = trial.run(number).error;
  return py::make_tuple(to_array(trial.counts()), trial.start(), error);
}

// For the tests: the counts of the first trials, one after another. If `plain`, they are drawn a
// photon at a time, whatever the link.
py::array recordings(py::handle given, std::uint64_t count, bool plain) {
  const Experiment experiment = to_experiment(given);
  TrialPlan plan(experiment);
  if (plain) plan.sampler = TrialPlan::Sampler::photons;
  Trial trial(experiment, plan, {});
  std::vector<std::uint64_t> all;
  for (std::uint64_t number = 0; number < count; ++number) {
    trial.draw(number);
    const std::vector<std::uint64_t> counts = trial.counts();
    all.insert(all.end(), counts.begin(), counts.end());
  }
  return to_array(std::move(all));
}

// For the tests: the normal or exponential delays that a trial's first words give, in ticks.
py::array trial_delays(std::uint64_t seed, std::uint64_t trial, bool normal, float scale) {
  LaneRandom lanes = lane_random(seed, trial);
  std::vector<std::uint32_t> times(stage_photons + overrun);
  const auto add = normal ? PHOTONSYNC_KERNEL(add_normal) : PHOTONSYNC_KERNEL(add_exponential);
  add(lanes, times.data(), stage_photons, scale, times.data());
  times.resize(stage_photons);
  return to_array(std::move(times));
}

// For the tests: a trial's first words from Philox4x32, and from the generators that it seeds.
py::tuple trial_words(std::uint64_t seed, std::uint64_t trial, std::size_t count) {
  std::vector<std::uint32_t> philox(philox_batch_words);
  PHOTONSYNC_KERNEL(philox_batch)(seed, trial, philox.data());
  LaneRandom lanes = lane_random(seed, trial);
  std::vector<std::uint32_t> seeded(count + overrun);
  PHOTONSYNC_KERNEL(draw_words)(lanes, count, seeded.data());
  seeded.resize(count);
  return py::make_tuple(to_array(std::move(philox)), to_array(std::move(seeded)));
}

}  // namespace

void register_simulate(py::module_&& scope) {
  scope.attr("FRACTION_BITS") = ExactSum::fraction_bits;
  scope.def("reach", [](py::handle given) { return to_experiment(given).reach(); });
  scope.def("memory", [](py::handle given) { return to_experiment(given).memory(); });
  scope.def("run", run);
  scope.def("receiver_memory",
            [](py::handle given) { return to_receiver_experiment(given).memory(); });
  scope.def("frames_per_run",
            [](py::handle given) { return to_receiver_experiment(given).frames_per_run(); });
  scope.def("run_receiver", run_receiver);
  scope.def("replay", replay);
  scope.def("recordings", recordings);
  scope.def("random_delays", trial_delays);
  scope.def("random_words", trial_words);
}

}  // namespace photonsync::bindings
