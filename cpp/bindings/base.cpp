#include <exception>
#include <stdexcept>

#include "common.hpp"
#include "photonsync/simd.hpp"
#include "photonsync/version.hpp"

namespace photonsync::bindings {
namespace {

void translate_bad_input(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const std::invalid_argument& error) {
    py::set_error(py::module_::import("photonsync._support.errors").attr("InputError"),
                  error.what());
  }
}

}  // namespace

void register_base(py::module_&& scope) {
  py::register_local_exception_translator(translate_bad_input);
  scope.def("version", version);
  scope.def("validate_link", [](const Link& link) { link.validate(); });
  scope.def("modulation", [](const std::string& name, int guard) {
    const Modulation modulation(name, guard);
    return std::pair(modulation.order(), modulation.bits());
  });
  scope.def("preamble_bits", [](const std::string& text, const std::string& name, int guard) {
    return to_array(Preamble(text, Modulation(name, guard)).bits());
  });
  scope.def("active_isa", [] { return isa_name(active_isa()); });
  scope.def("use_isa", use_isa);
  scope.def("available_isas", [] {
    std::vector<std::string> names;
    for (const Isa isa : available_isas()) names.emplace_back(isa_name(isa));
    return names;
  });
}

}  // namespace photonsync::bindings
