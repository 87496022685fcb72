#include "photonsync/channel.hpp"

#include "channel/poisson_table.hpp"
#include "common.hpp"
#include "photonsync/random.hpp"

namespace photonsync::bindings {
namespace {

Generator make_generator(const Preamble& preamble, const Link& link, std::int64_t frames,
                         std::int64_t payload, std::int64_t gap, std::int64_t margin,
                         std::int64_t duration, std::optional<double> offset, std::uint64_t seed,
                         const std::optional<py::array_t<std::uint8_t, py::array::c_style>>& data,
                         bool scramble) {
  Traffic traffic{frames, payload, gap, margin, duration, offset, seed, {}, scramble};
  if (data) {
    traffic.data =
        std::make_shared<std::vector<std::uint8_t>>(data->data(), data->data() + data->size());
  }
  return {preamble, link, traffic};
}

py::object next_counts(Generator& generator) {
  std::vector<std::uint64_t> counts;
  bool more = false;
  {
    const py::gil_scoped_release released;
    more = generator.next_counts(counts);
  }
  if (!more) return py::none();
  return to_array(std::move(counts));
}

py::object next_tags(Generator& generator, double ticks_per_symbol) {
  std::vector<std::int64_t> tags;
  std::vector<std::uint8_t> detectors;
  bool more = false;
  {
    const py::gil_scoped_release released;
    std::vector<Photon> photons;
    more = generator.next_photons(photons);
    for (const Photon& photon : photons) {
      tags.push_back(static_cast<std::int64_t>(photon.time * ticks_per_symbol));
      detectors.push_back(photon.detector);
    }
  }
  if (!more) return py::none();
  return py::make_tuple(to_array(std::move(tags)), to_array(std::move(detectors)));
}

py::array random_words(std::uint64_t seed, std::uint64_t stream, std::size_t count) {
  Random random(seed, stream);
  std::vector<std::uint64_t> words(count);
  for (std::uint64_t& word : words) word = random.next();
  return to_array(std::move(words));
}

// For the tests of the samplers.
py::array random_draws(const std::string& law, double parameter, std::uint64_t seed,
                       std::size_t count) {
  Random random(seed, 0);
  const PoissonTable table(law == "poisson_table" ? parameter : 0);
  std::vector<double> draws(count);
  for (double& draw : draws) {
    draw = law == "uniform"       ? random.uniform()
           : law == "exponential" ? random.exponential()
           : law == "normal"      ? random.normal()
           : law == "poisson"     ? static_cast<double>(random.poisson(parameter))
           : law == "below"
               ? static_cast<double>(random.below(static_cast<std::uint64_t>(parameter)))
               : static_cast<double>(table(random.next()));
  }
  return to_array(std::move(draws));
}

}  // namespace

void register_channel(py::module_&& scope) {
  py::class_<Generator>(scope, "Generator")
      .def(py::init(&make_generator))
      .def("starts", [](const Generator& self) { return to_array(self.starts()); })
      .def("gains", [](const Generator& self) { return to_array(self.gains()); })
      .def("payload",
           [](const Generator& self, std::int64_t frame) { return to_array(self.payload(frame)); })
      .def("duration", &Generator::duration)
      .def("memory", &Generator::memory)
      .def("done", &Generator::done)
      .def("next_counts", next_counts)
      .def("next_tags", next_tags);
  scope.def("random_words", random_words);
  scope.def("random_draws", random_draws);
}

}  // namespace photonsync::bindings
