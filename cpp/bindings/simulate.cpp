#include "photonsync/simulate.hpp"

#include "common.hpp"
#include "simulate/trial.hpp"

namespace photonsync::bindings {
namespace {

Experiment to_experiment(py::handle given) {
  const auto is = [&](const char* name, const char* word) {
    return given.attr(name).cast<std::string>() == word;
  };
  Experiment experiment{to_preamble(given.attr("preamble")), to_link(given.attr("link"))};
  experiment.seed = given.attr("seed").cast<std::uint64_t>();
  experiment.window = given.attr("window").cast<std::optional<double>>();
  experiment.ties = to_ties(given.attr("ties"));
  experiment.estimator = is("estimator", "bayes") ? Estimator::bayes : Estimator::correlation;
  experiment.tags = is("kind", "tags");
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

// For the tests: one trial's counts, true start and error.
py::tuple replay(py::handle given, std::uint64_t number) {
  const Experiment experiment = to_experiment(given);
  Trial trial(experiment, TrialPlan(experiment), {});
  const double error = trial.run(number).error;
  return py::make_tuple(to_array(trial.counts()), trial.start(), error);
}

py::array batch_random_words(std::uint64_t seed, std::uint64_t stream, std::size_t count) {
  BatchRandom random;
  random.restart(seed, stream);
  std::vector<std::uint32_t> words(count);
  for (std::uint32_t& word : words) word = *random.take(1);
  return to_array(std::move(words));
}

}  // namespace

void register_simulate(py::module_&& scope) {
  scope.attr("FRACTION_BITS") = ExactSum::fraction_bits;
  scope.def("reach", [](py::handle given) { return to_experiment(given).reach(); });
  scope.def("memory", [](py::handle given) { return to_experiment(given).memory(); });
  scope.def("run", run);
  scope.def("replay", replay);
  scope.def("random_words", batch_random_words);
}

}  // namespace photonsync::bindings
