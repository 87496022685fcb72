#include "common.hpp"

#include <chrono>

#include "base/require.hpp"
#include "model/link_fields.hpp"

namespace photonsync::bindings {

Preamble to_preamble(py::handle preamble) {
  const Modulation modulation(preamble.attr("modulation").cast<std::string>(),
                              preamble.attr("guard").cast<int>());
  return Preamble(preamble.attr("bits").cast<std::string>(), modulation);
}

Link to_link(py::handle link) {
  const auto number = [](py::handle owner, const char* name) {
    return owner.attr(name).cast<double>();
  };
  Link result;
  model::visit_numbers(result, [&](const char* name, auto& value) {
    const py::object own = link.attr(name);
    if (!PyNumber_Check(own.ptr())) {
      result.response = {number(own, "step"), own.attr("weights").cast<std::vector<double>>()};
    } else {
      value = own.cast<std::decay_t<decltype(value)>>();
    }
  });
  result.surround =
      link.attr("surround").cast<std::string>() == "payload" ? Surround::payload : Surround::dark;
  for (const py::handle detector : link.attr("detectors")) {
    const bool has_own = !detector.attr("dead_time").is_none();
    result.detectors.push_back({number(detector, "signal"), number(detector, "background"),
                                has_own ? number(detector, "dead_time") : result.dead_time,
                                number(detector, "delay"),
                                detector.attr("channel").cast<std::optional<int>>().value_or(-1)});
  }
  return result;
}

py::dict link_fields(const Link& link) {
  py::dict fields;
  model::visit_numbers(link, [&](const char* name, auto value) { fields[name] = value; });
  py::list detectors;
  for (const Photodetector& each : link.detectors) {
    py::dict own;
    model::visit_detector_fields([&](const char* name, auto field) { own[name] = each.*field; });
    if (each.channel < 0) own["channel"] = py::none();
    detectors.append(own);
  }
  fields["detectors"] = detectors;
  return fields;
}

Ties to_ties(py::handle name) {
  const std::string text = py::str(name);
  require(text == "middle" || text == "first", "ties", "'" + text + "'", "'middle' or 'first'");
  return text == "first" ? Ties::first : Ties::middle;
}

Progress interruptible(py::handle callback) {
  using Clock = std::chrono::steady_clock;
  return [callback, last = Clock::now()](std::uint64_t done, std::uint64_t total) mutable {
    const Clock::time_point now = Clock::now();
    if (now - last < std::chrono::milliseconds(100)) return;
    last = now;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!callback.is_none()) callback(done, total);
  };
}

}  // namespace photonsync::bindings
