#include "common.hpp"
#include "model/pulse.hpp"
#include "model/rates.hpp"

namespace photonsync::bindings {

void register_model(py::module_&& scope) {
  scope.def("path_reach", [](const Link& link, double spread_means) {
    return model::reach_of(link, {0, spread_means}).path;
  });
  scope.def("fano_factor", model::fano_factor);
  scope.def("recorded_profile", model::recorded_profile);
  scope.def("counted_rates", [](const Link& link) {
    model::require_contrast(link);
    const Link counted = model::poisson_stand_in(link);
    return std::pair(model::keyed_rate(counted), model::steady_rate(counted));
  });
}

}  // namespace photonsync::bindings
