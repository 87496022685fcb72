#include "common.hpp"
#include "model/scrambler.hpp"
#include "receive/tester/error_counter.hpp"

namespace photonsync::bindings {
namespace {

using model::TestPattern;
using tester::ErrorCounter;
using SoftBits = py::array_t<float, py::array::c_style | py::array::forcecast>;

py::array first_bits(const TestPattern& pattern, std::size_t size) {
  std::vector<std::uint8_t> bits;
  {
    const py::gil_scoped_release no_gil;
    TestPattern::Phase phase = pattern.first();
    pattern.extend(phase, size, bits);
  }
  return to_array(std::move(bits));
}

py::object match_in(const TestPattern& pattern, const SoftBits& llr) {
  std::optional<tester::PatternMatch> match;
  {
    const py::gil_scoped_release no_gil;
    match = tester::match_pattern(pattern, llr.data(), static_cast<std::size_t>(llr.size()));
  }
  if (!match) return py::none();
  return py::make_tuple(to_array(std::move(match->bits)), match->begin, match->end, match->score);
}

py::array count_errors(ErrorCounter& counter, const SoftBits& llr,
                       const py::array_t<std::uint64_t, py::array::c_style>& photons, bool last) {
  const std::uint64_t* counts = photons.size() == llr.size() ? photons.data() : nullptr;
  std::vector<std::int64_t> rows;
  {
    const py::gil_scoped_release no_gil;
    for (const auto& span :
         counter.take(llr.data(), counts, static_cast<std::size_t>(llr.size()), last))
      rows.insert(rows.end(), {span.first, span.bits, span.errors});
  }
  return to_array(std::move(rows));
}

}  // namespace

void register_tester(py::module_&& scope) {
  py::class_<TestPattern>(scope, "TestPattern")
      .def_static("prbs", [](int order) { return TestPattern(order); })
      .def_static(
          "of",
          [](const py::array_t<std::uint8_t, py::array::c_style>& bits) {
            return TestPattern(std::vector<std::uint8_t>(bits.data(), bits.data() + bits.size()));
          })
      .def("cycle", [](const TestPattern& self) { return to_array(self.cycle()); })
      .def("first_bits", first_bits)
      .def("match", match_in);
  py::class_<ErrorCounter>(scope, "ErrorCounter")
      .def(py::init<TestPattern>())
      .def("take", count_errors)
      .def("locked", &ErrorCounter::locked)
      .def("inverted", &ErrorCounter::inverted)
      .def("light",
           [](const ErrorCounter& self) {
             const auto& [dark, lit] = self.light();
             return to_array(std::vector<double>{dark.photons, dark.slots, lit.photons, lit.slots});
           })
      .def("slips", &ErrorCounter::slips)
      .def("expected_errors", &ErrorCounter::expected_errors);
  scope.def("scrambler", [] { return to_array(model::scrambler()); });
}

}  // namespace photonsync::bindings
