#include "photonsync/timing.hpp"

#include "common.hpp"

namespace photonsync::bindings {
namespace {

template <typename T>
using Contiguous = py::array_t<T, py::array::c_style>;

template <typename Count>
Timing time_counts(BayesTimer& timer, const Contiguous<Count>& counts, double chips, double peak) {
  return timer.time(CountSpan<Count>{counts.data(), static_cast<std::size_t>(counts.size()), chips},
                    peak);
}

Timing time_tags(BayesTimer& timer, const Contiguous<double>& times, double peak,
                 const std::optional<Contiguous<std::uint8_t>>& channels, double tick, double begin,
                 double end) {
  if (channels && channels->size() != times.size()) {
    throw std::invalid_argument("there must be one channel for each tag");
  }
  return timer.time(TagSpan{times.data(), channels ? channels->data() : nullptr,
                            static_cast<std::size_t>(times.size()), begin, end, tick},
                    peak);
}

}  // namespace

// The package reaches the timer through the detector and the simulator. These bindings let the
// tests hold it against the reference, a frame at a time.
void register_timing(py::module_&& scope) {
  py::class_<Timing>(scope, "Timing")
      .def_readonly("start", &Timing::start)
      .def_readonly("std", &Timing::std)
      .def_readonly("signal", &Timing::signal)
      .def_readonly("background", &Timing::background)
      .def_readonly("misfit", &Timing::misfit);
  const TagSpan endless;
  py::class_<BayesTimer>(scope, "BayesTimer")
      .def(py::init<const Preamble&, const Link&>(), py::arg("preamble"), py::arg("link"))
      .def_property_readonly("peak_delay", &BayesTimer::peak_delay)
      .def("time_counts", time_counts<std::uint8_t>)
      .def("time_counts", time_counts<std::uint64_t>)
      .def("time_tags", time_tags, py::arg("times"), py::arg("peak"),
           py::arg("channels") = py::none(), py::arg("tick") = 0.0,
           py::arg("begin") = endless.begin, py::arg("end") = endless.end);
  scope.def("link_check_fails", [](const Link& link, const std::vector<double>& misfits) {
    LinkCheck check(link);
    for (const double misfit : misfits) check.add(misfit);
    return check.failed();
  });
}

}  // namespace photonsync::bindings
