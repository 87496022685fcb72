#include "calibrate/frame_set.hpp"
#include "common.hpp"
#include "model/waveform.hpp"

namespace photonsync::bindings {
namespace {

using calibrate::FrameSet;
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void add(FrameSet& frames, const Array<double>& times, const Array<double>& counts,
         const Array<std::uint8_t>& channels, double begin, double end) {
  std::vector<model::Event> events;
  events.reserve(static_cast<std::size_t>(times.size()));
  for (py::ssize_t i = 0; i < times.size(); ++i) {
    events.push_back({times.at(i), counts.at(i), channels.at(i)});
  }
  frames.add(std::move(events), {begin, end});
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
  py::class_<FrameSet>(scope, "FrameSet")
      .def(py::init<const Preamble&, double>())
      .def("add", add)
      .def("evidence", &FrameSet::evidence, Unlocked())
      .def("phases", &FrameSet::phases)
      .def("time", &FrameSet::time, Unlocked())
      .def("rates", &FrameSet::rates, Unlocked());
  scope.def("waveform", waveform);
}

}  // namespace photonsync::bindings
