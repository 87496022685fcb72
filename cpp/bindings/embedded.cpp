#include "photonsync/embedded.hpp"

#include <algorithm>
#include <stdexcept>

#include "common.hpp"
#include "photonsync/threshold.hpp"
#include "without_gil.hpp"

namespace photonsync::bindings {
namespace {

/// The starts, in half chips, that firmware would report.
py::array_t<std::int64_t> detect(const py::array_t<std::uint16_t, py::array::c_style>& counts,
                                 const Preamble& preamble, std::uint32_t chips,
                                 std::int32_t threshold, Ties ties) {
  const auto length = static_cast<std::uint32_t>(preamble.length());
  std::vector<std::uint8_t> packed((length + 7) / 8);
  for (std::uint32_t symbol = 0; symbol < length; ++symbol) {
    if (preamble.on(symbol)) packed[symbol / 8] |= 0x80 >> symbol % 8;
  }
  const auto rule =
      ties == Ties::first ? PHOTONSYNC_EMBEDDED_TIES_FIRST : PHOTONSYNC_EMBEDDED_TIES_MIDDLE;
  std::vector<unsigned char> memory(photonsync_embedded_size(length, chips));
  embedded::Detector detector(memory.data(), memory.size(),
                              {packed.data(), length, chips, threshold, rule});
  if (detector.error() != nullptr) throw std::invalid_argument(detector.error());

  std::vector<std::int64_t> starts;
  const auto keep = [&](const embedded::Frame& frame) { starts.push_back(frame.start_half_chips); };
  const auto size = static_cast<std::size_t>(counts.size());
  // Room for every frame, because the callback must not throw.
  starts.reserve(size / ((std::size_t{length} - 1) * chips) + 2);
  const Progress progress = interruptible(Py_None);
  {
    const py::gil_scoped_release unlocked;
    constexpr std::size_t piece = 4096;
    for (std::size_t done = 0; done < size; done += piece) {
      detector.push(counts.data() + done, std::min(piece, size - done), keep);
      report(progress, done, size);
    }
    detector.finish(keep);
  }
  return to_array(std::move(starts));
}

}  // namespace

void register_embedded(py::module_&& scope) {
  scope.def("memory_size", photonsync_embedded_size);
  scope.def("count_limit", photonsync_embedded_count_limit);
  scope.def("most_chip_counts", most_chip_counts);
  scope.def("detect", detect);
  py::class_<FirmwareThresholds>(scope, "Thresholds")
      .def(py::init([](const Preamble& preamble, const Link& link) {
        return without_gil(Py_None, [&](const Progress& report) {
          return FirmwareThresholds(preamble, link, report);
        });
      }))
      .def("at",
           [](const FirmwareThresholds& thresholds, std::int64_t value) {
             const FirmwareThreshold at = thresholds.at(value);
             return py::make_tuple(at.dark_false_alarm, at.payload_false_alarm, at.miss);
           })
      .def("choose", [](const FirmwareThresholds& thresholds, double false_alarm) {
        const FirmwareThreshold chosen = thresholds.choose(false_alarm);
        return py::make_tuple(chosen.value, chosen.warning);
      });
}

}  // namespace photonsync::bindings
