#include "photonsync/detector.hpp"

#include <cmath>
#include <mutex>

#include "common.hpp"
#include "receive/diagnostics/second_look.hpp"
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

DetectorSettings settings_of(const py::dict& given) {
  DetectorSettings settings;
  const auto read = [&](const char* name, auto& value) {
    value = given[name].cast<std::decay_t<decltype(value)>>();
  };
  read("chips", settings.chips);
  read("ticks", settings.ticks);
  read("tick_phase", settings.tick_phase);
  read("ties", settings.ties);
  read("false_alarm", settings.false_alarm);
  read("payload", settings.payload);
  read("rate_tolerance", settings.rate_tolerance);
  read("learn", settings.learn);
  read("period", settings.period);
  read("open_ended", settings.open_ended);
  read("scramble", settings.scramble);
  if (given.contains("known_start")) read("known_start", settings.known_start);
  if (given.contains("threads")) read("threads", settings.threads);
  if (given.contains("lit_share")) read("lit_share", settings.lit_share);
  settings.estimator = given["bayes"].cast<bool>() ? Estimator::bayes : Estimator::correlation;
  return settings;
}

// Light that can be pushed without the GIL: `size` values from `first` on.
struct Pushed {
  // The counts are contiguous integers of the machine's byte order, none negative.
  explicit Pushed(const py::array& counts)
      : data(counts.data()),
        total(static_cast<std::size_t>(counts.size())),
        bytes(counts.itemsize()) {}
  Pushed(const Flat<std::int64_t>& tags, const std::optional<Flat<std::uint8_t>>& channels)
      : data(tags.data()),
        labels(channels ? channels->data() : nullptr),
        total(static_cast<std::size_t>(tags.size())) {}

  std::vector<Frame> into(Detector& detector, std::size_t first, std::size_t size,
                          const Progress& progress) const {
    const auto push = [&](auto count) {
      return detector.push(static_cast<const decltype(count)*>(data) + first, size, progress);
    };
    if (bytes == 1) return push(std::uint8_t{});
    if (bytes == 2) return push(std::uint16_t{});
    if (bytes == 4) return push(std::uint32_t{});
    if (bytes == 8) return push(std::uint64_t{});
    return detector.push_tags(static_cast<const std::int64_t*>(data) + first,
                              labels ? labels + first : nullptr, size, progress);
  }

  const void* data;
  const std::uint8_t* labels = nullptr;
  std::size_t total;
  py::ssize_t bytes = 0;  // of a count
};

template <typename... Arrays>
py::list push(SharedDetector& self, const Arrays&... arrays) {
  const Pushed light(arrays...);
  return self.frames([&](Detector& detector, const Progress& progress) {
    return light.into(detector, 0, light.total, progress);
  });
}

template <typename... Arrays>
bool take(SecondLook& look, const Arrays&... arrays) {
  const std::size_t step = look.step();
  const Pushed light(arrays...);
  const Progress progress = interruptible(py::none());
  const py::gil_scoped_release no_gil;
  for (std::size_t first = 0; first < light.total; first += step) {
    const auto next = [&](Detector& detector) {
      return light.into(detector, first, std::min(step, light.total - first), progress);
    };
    if (!look.take(next)) return false;
  }
  return true;
}

py::dict summary(SharedDetector& self) {
  using namespace py::literals;
  DetectorSummary seen = self.use([](Detector& detector) { return detector.summary(); });
  return py::dict(
      "symbols"_a = seen.symbols, "photons"_a = seen.photons, "cut"_a = seen.cut,
      "expected_false_frames"_a = seen.expected_false_frames, "rejected"_a = seen.rejected,
      "best_score"_a = seen.best_score, "link"_a = link_fields(seen.link),
      "learned"_a = seen.learned, "learning"_a = seen.learning, "revised"_a = seen.revised,
      "unused_channels"_a = py::tuple(py::cast(seen.unused_channels)),
      "saturated"_a = seen.saturated, "link_mismatch"_a = seen.link_mismatch,
      "unmatched_channels"_a = seen.unmatched_channels, "off_period"_a = seen.off_period,
      "inverted_bits"_a = seen.inverted_bits, "reversed_bits"_a = seen.reversed_bits,
      "better_clock_ppm"_a = seen.better_clock_ppm, "trace"_a = to_array(std::move(seen.trace)),
      "bits"_a = seen.bits, "dropped_bits"_a = seen.dropped_bits, "trace_step"_a = seen.trace_step,
      "first_preamble"_a = to_array(std::move(seen.first_preamble)));
}

py::list take_bits(SharedDetector& self) {
  py::list blocks;
  for (BitBlock& block : self.use([](Detector& detector) { return detector.take_bits(); }))
    blocks.append(py::make_tuple(
        block.frame, block.offset, to_array(std::move(block.llr)),
        block.photons.empty() ? py::object(py::none()) : to_array(std::move(block.photons))));
  return blocks;
}

py::dict status(SharedDetector& self) {
  using namespace py::literals;
  const DetectorStatus seen = self.use([](Detector& detector) { return detector.status(); });
  return py::dict("symbols"_a = seen.symbols, "photons"_a = seen.photons, "frames"_a = seen.frames,
                  "locked"_a = seen.locked, "signal"_a = seen.signal,
                  "background"_a = seen.background, "clock_ppm"_a = seen.clock_ppm,
                  "clock_ppm_std"_a = seen.clock_ppm_std, "ber"_a = seen.ber);
}

}  // namespace

void register_detector(py::module_&& scope) {
  using Self = SharedDetector;
  scope.def("least_false_alarm", least_false_alarm);
  using Labels = std::optional<Flat<std::uint8_t>>;
  py::class_<SecondLook>(scope, "SecondLook")
      .def(py::init([](const Preamble& preamble, const py::dict& settings, const Link& link) {
        return SecondLook(preamble, settings_of(settings), link);
      }))
      .def("take_counts", take<py::array>)
      .def("take_tags", take<Flat<std::int64_t>, Labels>)
      .def("finish", [](SecondLook& look) {
        const py::gil_scoped_release no_gil;
        const BetterFit fit = look.finish();
        return std::tuple(fit.inverted, fit.reversed, fit.clock_ppm, fit.tentative, fit.spacing);
      });
  py::class_<Self>(scope, "Detector")
      .def(py::init([](const Preamble& preamble, const py::dict& settings, const Link& link) {
        return std::make_unique<Self>(Detector(preamble, settings_of(settings), link));
      }))
      .def("push_counts", push<py::array>)
      .def("push_tags", push<Flat<std::int64_t>, Labels>)
      .def("advance",
           [](Self& self, std::int64_t tick) {
             return self.frames([&](Detector& d, const Progress& p) { return d.advance(tick, p); });
           })
      .def("finish",
           [](Self& self) {
             return self.frames([](Detector& d, const Progress& p) { return d.finish(p); });
           })
      .def("reset", [](Self& self) { self.use([](Detector& d) { d.reset(); }); })
      .def("restart", [](Self& self) { self.use([](Detector& d) { d.restart(); }); })
      .def("threshold", [](Self& self) { return self.use([](auto& d) { return d.threshold(); }); })
      .def("delay", [](Self& self) { return self.use([](Detector& d) { return d.delay(); }); })
      .def("summary", summary)
      .def("take_bits", take_bits)
      .def("status", status)
      .def("save", [](Self& self) { return py::bytes(self.use([](auto& d) { return d.save(); })); })
      .def("restore", [](Self& self, const std::string& saved) {
        self.use([&](Detector& d) { d.restore(saved); });
      });
}

}  // namespace photonsync::bindings
