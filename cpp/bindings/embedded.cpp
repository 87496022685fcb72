#include "photonsync/embedded.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "common.hpp"
#include "photonsync/threshold.hpp"
#include "without_gil.hpp"

namespace photonsync::bindings {
namespace {

struct Received {
  std::vector<std::int64_t> starts;  ///< in half chips
  std::vector<std::int8_t> soft_bits;
  std::vector<std::uint8_t> lasts;
};

using ChipCounts = py::array_t<std::uint16_t, py::array::c_style>;

/// What firmware would report. `settings` are the words that follow the bits.
Received run_embedded(const ChipCounts& counts, const Preamble& slots, std::uint32_t chips,
                      std::int32_t threshold, const std::vector<std::uint32_t>& settings,
                      Ties ties) {
  const auto length = static_cast<std::uint32_t>(slots.length());
  std::vector<std::uint8_t> packed((length + 7) / 8);
  for (std::uint32_t slot = 0; slot < length; ++slot) {
    if (slots.on(slot)) packed[slot / 8] |= 0x80 >> slot % 8;
  }
  for (const std::uint32_t word : settings) {
    for (int shift = 0; shift < 32; shift += 8) packed.push_back(word >> shift & 0xFF);
  }
  const auto rule =
      ties == Ties::first ? PHOTONSYNC_EMBEDDED_TIES_FIRST : PHOTONSYNC_EMBEDDED_TIES_MIDDLE;
  std::vector<unsigned char> memory(photonsync_embedded_size(length, chips));
  embedded::Detector detector(memory.data(), memory.size(),
                              {packed.data(), length, chips, threshold, rule});
  if (detector.error() != nullptr) throw std::invalid_argument(detector.error());

  Received received;
  const auto keep = [&](const embedded::Frame& frame) {
    received.starts.push_back(frame.start_half_chips);
  };
  const auto keep_bit = [&](const embedded::Bit& bit) {
    received.soft_bits.push_back(bit.soft);
    received.lasts.push_back(bit.last);
  };
  const auto size = static_cast<std::size_t>(counts.size());
  // Room for every frame and bit, because the callbacks must not throw. The clock may run 2% fast.
  received.starts.reserve(size / ((std::size_t{length} - 1) * chips) + 2);
  if (detector.on_bit(keep_bit) > 0) {
    received.soft_bits.reserve(2 * (size / chips) + 2);
    received.lasts.reserve(received.soft_bits.capacity());
  }
  const Progress progress = interruptible(Py_None);
  const py::gil_scoped_release unlocked;
  constexpr std::size_t piece = 4096;
  for (std::size_t done = 0; done < size; done += piece) {
    detector.push(counts.data() + done, std::min(piece, size - done), keep);
    report(progress, done, size);
  }
  detector.finish(keep);
  return received;
}

py::array_t<std::int64_t> detect(const ChipCounts& counts, const Preamble& preamble,
                                 std::uint32_t chips, std::int32_t threshold, Ties ties) {
  if (threshold == PHOTONSYNC_EMBEDDED_ADAPTIVE) throw std::invalid_argument("threshold too high");
  return to_array(run_embedded(counts, preamble, chips, threshold, {}, ties).starts);
}

py::tuple receive_slots(const ChipCounts& counts, const Preamble& slots, std::uint32_t chips,
                        const std::array<std::uint32_t, PHOTONSYNC_EMBEDDED_SETTINGS>& settings,
                        Ties ties) {
  Received received = run_embedded(counts, slots, chips, PHOTONSYNC_EMBEDDED_ADAPTIVE,
                                   {settings.begin(), settings.end()}, ties);
  return py::make_tuple(to_array(std::move(received.starts)),
                        to_array(std::move(received.soft_bits)),
                        to_array(std::move(received.lasts)));
}

}  // namespace

void register_embedded(py::module_&& scope) {
  scope.def("memory_size", photonsync_embedded_size);
  scope.def("count_limit", photonsync_embedded_count_limit);
  scope.def("most_chip_counts", most_chip_counts);
  scope.def("detect", detect);
  scope.def("receive", receive_slots);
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
