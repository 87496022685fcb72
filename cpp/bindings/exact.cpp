#include "common.hpp"
#include "photonsync/analyze.hpp"
#include "photonsync/miss_rate.hpp"
#include "photonsync/simulate_receiver.hpp"
#include "without_gil.hpp"

namespace photonsync::bindings {
namespace {

using Window = std::optional<double>;
using Lags = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

}  // namespace

void register_exact(py::module_&& scope) {
  scope.def("timing_error", [](const Preamble& preamble, const Link& link, Ties ties, Window window,
                               bool estimate, py::handle progress) {
    TimingError error = without_gil(progress, [&](const Progress& report) {
      return timing_error(preamble, link, {ties, window, estimate}, report);
    });
    return py::make_tuple(error.mse, error.bias, error.first_edge, error.bin_width,
                          to_array(std::move(error.probabilities)));
  });
  scope.def("slip_risk", [](const Preamble& preamble, const Link& link, Window window,
                            bool estimate, py::handle progress) {
    SlipRisk risk = without_gil(progress, [&](const Progress& report) {
      return slip_risk(preamble, link, {Ties::middle, window, estimate}, report);
    });
    return py::make_tuple(risk.bound, risk.first_symbol, to_array(std::move(risk.by_symbol)));
  });
  scope.def("sample_slips", [](const Preamble& preamble, const Link& link, Ties ties, Window window,
                               std::uint64_t trials, std::uint64_t seed, py::handle progress) {
    const SlipEstimate estimate = without_gil(progress, [&](const Progress& report) {
      return sample_slips(preamble, link, trials, seed, {ties, window}, report);
    });
    return py::make_tuple(estimate.probability, estimate.standard_error, estimate.slips);
  });
  scope.def("miss_rate",
            [](const Preamble& preamble, const Link& link, double false_alarm, bool clock_known,
               double precision, double resolution, std::uint64_t seed,
               py::handle progress) -> py::tuple {
              const MissOptions options{false_alarm, clock_known, precision, resolution, seed};
              const std::optional<MissRate> found =
                  without_gil(progress, [&](const Progress& report) {
                    return miss_rate(preamble, link, options, report);
                  });
              if (!found) return py::make_tuple(py::none(), py::none(), true);
              return py::make_tuple(found->rate, found->standard_error, found->detectable);
            });
  scope.def("receiver_timing", [](const Preamble& preamble, const Link& link, double false_alarm,
                                  std::uint64_t trials, std::uint64_t seed, py::handle progress) {
    ReceiverExperiment experiment{preamble, link, seed};
    experiment.false_alarm = false_alarm;
    // Counts of several detectors would be summed, delays and all.
    experiment.tags = !link.detectors.empty();
    const Tally timing = without_gil(progress, [&](const Progress& report) {
      return simulate_receiver(experiment, {0, trials}, report).tally.timing;
    });
    const auto found = static_cast<double>(timing.trials - timing.slips);
    return py::make_tuple(timing.mse().value_or(NAN), timing.mse_stderr().value_or(NAN),
                          timing.errors.value() / found);
  });
  scope.def("moments", [](const Preamble& preamble, const Link& link, const Lags& lags,
                          std::int64_t reference, std::optional<double> offset,
                          py::handle progress) {
    const std::vector<std::int64_t> listed(lags.data(), lags.data() + lags.size());
    CorrelationMoments moments = without_gil(progress, [&](const Progress& report) {
      return correlation_moments(preamble, link, listed, reference, offset, report);
    });
    return py::make_tuple(to_array(std::move(moments.mean)), to_array(std::move(moments.variance)),
                          to_array(std::move(moments.covariance)));
  });
}

}  // namespace photonsync::bindings
