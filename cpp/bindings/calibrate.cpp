#include <memory>

#include "calibrate/link_fit.hpp"
#include "common.hpp"
#include "model/waveform.hpp"

namespace photonsync::bindings {
namespace {

using calibrate::LinkFit;
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;
/// Times, counts and channels, and when the recording begins and ends.
using Cut = std::tuple<Array<double>, Array<double>, Array<std::uint8_t>, double, double>;

std::unique_ptr<LinkFit> make_fit(const Preamble& preamble, const std::vector<Cut>& cuts,
                                  const Link& given, double bin, double clock_ppm, int threads,
                                  py::handle progress) {
  std::vector<calibrate::RecordedFrame> frames;
  for (const auto& [times, counts, channels, begin, end] : cuts) {
    frames.push_back({{}, {begin, end}});
    for (py::ssize_t i = 0; i < times.size(); ++i)
      frames.back().events.push_back({times.at(i), counts.at(i), channels.at(i)});
  }
  LinkFit::Options options{bin, clock_ppm, calibrate::clear_gain, threads,
                           [poll = interruptible(progress)] { poll(0, 0); }};
  const py::gil_scoped_release no_gil;
  return std::make_unique<LinkFit>(model::slots_of(preamble), std::move(frames), given,
                                   std::move(options));
}

py::dict errors_of(LinkFit& fit) {
  const LinkFit::Errors errors = [&] {
    const py::gil_scoped_release no_gil;
    return fit.errors();
  }();
  Link link = calibrate::with_shape({}, errors.shape);
  link.signal = errors.signal;
  link.background = errors.background;
  link.afterpulse = errors.afterpulse;
  link.afterpulse_delay = errors.afterpulse_delay;
  link.crosstalk = errors.crosstalk;
  link.detectors = errors.detectors;
  return link_fields(link);
}

std::vector<double> waveform(const Preamble& preamble, const Link& link,
                             std::vector<double> times) {
  const model::Waveform light(model::slots_of(preamble), link, 0);
  for (double& time : times) time = light.level(time);
  return times;
}

}  // namespace

void register_calibrate(py::module_&& scope) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::class_<LinkFit>(scope, "LinkFit")
      .def(py::init(&make_fit), py::keep_alive<1, 8>())
      .def("link", [](const LinkFit& fit) { return link_fields(fit.link()); })
      .def("clock_error", &LinkFit::clock_error, Unlocked())
      .def("set_clock", &LinkFit::set_clock, Unlocked())
      .def("errors", errors_of)
      .def("timings", &LinkFit::timings);
  scope.def("waveform", waveform);
}

}  // namespace photonsync::bindings
