#include "photonsync/detector.hpp"

#include <cmath>
#include <mutex>

#include "common.hpp"
#include "receive/frame_fields.hpp"

namespace photonsync::bindings {
namespace {

// Makes a dict of a frame's fields. Empty and unmeasured ones are left to Python's defaults.
class RowMaker {
 public:
  RowMaker() {
    const Frame any;
    visit_fields(any, [&](const char* name, const auto&) {
      names_.push_back(py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name)));
    });
  }

  py::dict row(Frame& frame) const {
    py::dict fields;
    auto name = names_.begin();
    visit_fields(frame, [&](const char*, auto& field) {
      if (const py::object value = to_python(field)) fields[*name] = value;
      ++name;
    });
    return fields;
  }

 private:
  template <typename T>
  static py::object to_python(T value) {
    return std::isnan(static_cast<double>(value)) ? py::object() : py::cast(value);
  }
  template <typename T>
  static py::object to_python(std::vector<T>& values) {
    return values.empty() ? py::object() : to_array(std::move(values));
  }

  std::vector<py::object> names_;
};

// The core runs without the GIL, so Python threads take turns through a lock of its own. It lets a
// signal handler on the same thread through, for the core to refuse.
class SharedDetector {
 public:
  explicit SharedDetector(const Detector& detector) : detector_(detector) {}

  template <typename Use>
  auto use(const Use& use) {
    const py::gil_scoped_release no_gil;
    const std::lock_guard<std::recursive_mutex> turn(mutex_);
    return use(detector_);
  }

  template <typename Step>
  py::list frames(const Step& step) {
    const Progress progress = interruptible(py::none());
    py::list rows;
    for (Frame& frame : use([&](Detector& detector) { return step(detector, progress); })) {
      rows.append(row_maker_.row(frame));
    }
    return rows;
  }

 private:
  Detector detector_;
  std::recursive_mutex mutex_;
  RowMaker row_maker_;
};

template <typename T>
using Flat = py::array_t<T, py::array::c_style>;

std::unique_ptr<SharedDetector> make(const Preamble& preamble, const Link& link, double chips,
                                     double ticks, double tick_phase, bool bayes, const Ties& ties,
                                     double false_alarm, std::int64_t payload,
                                     double rate_tolerance, double period) {
  const Estimator estimator = bayes ? Estimator::bayes : Estimator::correlation;
  return std::make_unique<SharedDetector>(Detector(
      preamble,
      {chips, ticks, tick_phase, estimator, ties, false_alarm, payload, rate_tolerance, period},
      link));
}

// The counts are contiguous integers of the machine's byte order, none negative.
py::list push_counts(SharedDetector& self, const py::array& counts) {
  const void* data = counts.data();
  const auto size = static_cast<std::size_t>(counts.size());
  const auto bytes = counts.itemsize();
  return self.frames([&](Detector& detector, const Progress& progress) {
    if (bytes == 1) return detector.push(static_cast<const std::uint8_t*>(data), size, progress);
    if (bytes == 2) return detector.push(static_cast<const std::uint16_t*>(data), size, progress);
    if (bytes == 4) return detector.push(static_cast<const std::uint32_t*>(data), size, progress);
    return detector.push(static_cast<const std::uint64_t*>(data), size, progress);
  });
}

py::list push_tags(SharedDetector& self, const Flat<std::int64_t>& tags,
                   const std::optional<Flat<std::uint8_t>>& channels) {
  const std::int64_t* data = tags.data();
  const std::uint8_t* labels = channels ? channels->data() : nullptr;
  const auto size = static_cast<std::size_t>(tags.size());
  return self.frames([&](Detector& detector, const Progress& progress) {
    return detector.push_tags(data, labels, size, progress);
  });
}

py::dict summary(SharedDetector& self) {
  using namespace py::literals;
  DetectorSummary seen = self.use([](Detector& detector) { return detector.summary(); });
  return py::dict("symbols"_a = seen.symbols, "photons"_a = seen.photons, "cut"_a = seen.cut,
                  "rejected"_a = seen.rejected, "best_score"_a = seen.best_score,
                  "saturated"_a = seen.saturated, "link_mismatch"_a = seen.link_mismatch,
                  "unmatched_channels"_a = seen.unmatched_channels,
                  "off_period"_a = seen.off_period, "inverted_bits"_a = seen.inverted_bits,
                  "reversed_bits"_a = seen.reversed_bits,
                  "better_clock_ppm"_a = seen.better_clock_ppm,
                  "trace"_a = to_array(std::move(seen.trace)), "trace_step"_a = seen.trace_step,
                  "first_preamble"_a = to_array(std::move(seen.first_preamble)));
}

}  // namespace

void register_detector(py::module_&& scope) {
  using Self = SharedDetector;
  scope.def("least_false_alarm", least_false_alarm);
  py::class_<Self>(scope, "Detector")
      .def(py::init(&make))
      .def("push_counts", push_counts)
      .def("push_tags", push_tags)
      .def("advance",
           [](Self& self, std::int64_t tick) {
             return self.frames([&](Detector& d, const Progress& p) { return d.advance(tick, p); });
           })
      .def("finish",
           [](Self& self) {
             return self.frames([](Detector& d, const Progress& p) { return d.finish(p); });
           })
      .def("reset", [](Self& self) { self.use([](Detector& d) { d.reset(); }); })
      .def("threshold", [](Self& self) { return self.use([](auto& d) { return d.threshold(); }); })
      .def("delay", [](Self& self) { return self.use([](Detector& d) { return d.delay(); }); })
      .def("summary", summary)
      .def("save", [](Self& self) { return py::bytes(self.use([](auto& d) { return d.save(); })); })
      .def("restore", [](Self& self, const std::string& saved) {
        self.use([&](Detector& d) { d.restore(saved); });
      });
}

}  // namespace photonsync::bindings
