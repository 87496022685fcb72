#include <pybind11/pybind11.h>

namespace photonsync::bindings {

void register_base(pybind11::module_&& scope);
void register_model(pybind11::module_&& scope);
void register_channel(pybind11::module_&& scope);
void register_correlate(pybind11::module_&& scope);
void register_ensemble(pybind11::module_&& scope);
void register_exact(pybind11::module_&& scope);
void register_search(pybind11::module_&& scope);
void register_timing(pybind11::module_&& scope);
void register_detector(pybind11::module_&& scope);
void register_calibrate(pybind11::module_&& scope);
void register_simulate(pybind11::module_&& scope);
void register_files(pybind11::module_&& scope);
void register_tester(pybind11::module_&& scope);
void register_embedded(pybind11::module_&& scope);

}  // namespace photonsync::bindings

PYBIND11_MODULE(_core, core) {
  using namespace photonsync::bindings;
  register_base(core.def_submodule("base"));
  register_model(core.def_submodule("model"));
  register_channel(core.def_submodule("channel"));
  register_correlate(core.def_submodule("correlate"));
  register_ensemble(core.def_submodule("ensemble"));
  register_exact(core.def_submodule("exact"));
  register_search(core.def_submodule("search"));
  register_timing(core.def_submodule("timing"));
  register_detector(core.def_submodule("detector"));
  register_calibrate(core.def_submodule("calibrate"));
  register_simulate(core.def_submodule("simulate"));
  register_files(core.def_submodule("files"));
  register_tester(core.def_submodule("tester"));
  register_embedded(core.def_submodule("embedded"));
}
