#include <limits>

#include "c/boundary.hpp"
#include "photonsync/analyze.hpp"
#include "photonsync/ensemble.hpp"
#include "photonsync/miss_rate.hpp"

using namespace photonsync;
using namespace photonsync::c;

photonsync_status photonsync_ensemble_mse_bound(int length, double alpha,
                                                const photonsync_link* link, double* bound) {
  return guarded(
      [&] { given(bound, "bound") = Ensemble(length, alpha, to_link(link)).mse_bound(); });
}

photonsync_status photonsync_ensemble_slip_bound(int length, double alpha,
                                                 const photonsync_link* link, double* bound) {
  return guarded(
      [&] { given(bound, "bound") = Ensemble(length, alpha, to_link(link)).slip_bound(); });
}

photonsync_status photonsync_analyze(const photonsync_preamble* preamble,
                                     const photonsync_link* link,
                                     const photonsync_analysis_settings* settings,
                                     photonsync_analysis* analysis) {
  return guarded([&] {
    require_size(given(analysis, "analysis"),
                 PHOTONSYNC_SIZE_THROUGH(photonsync_analysis, slip_bound), "the analysis' size");
    const auto from = over_defaults<photonsync_analysis_settings>(
        settings, PHOTONSYNC_ANALYSIS_SETTINGS_INIT,
        PHOTONSYNC_SIZE_THROUGH(photonsync_analysis_settings, window), "the settings' size");
    AnalysisOptions options;
    options.ties = to_ties(from.ties);
    if (from.window != -1) options.window = from.window;
    const Analysis found = analyze(given(preamble, "preamble").value, to_link(link), options);
    const photonsync_analysis whole{analysis->size, found.error.mse, found.error.bias,
                                    found.slips.bound};
    std::memcpy(analysis, &whole, whole.size);
  });
}

photonsync_status photonsync_predict_misses(const photonsync_preamble* preamble,
                                            const photonsync_link* link, double false_alarm,
                                            uint64_t seed, photonsync_misses* misses) {
  return guarded([&] {
    require_size(given(misses, "misses"), PHOTONSYNC_SIZE_THROUGH(photonsync_misses, detectable),
                 "the misses' size");
    MissOptions options;
    options.false_alarm = false_alarm;
    options.seed = seed;
    constexpr double none = std::numeric_limits<double>::quiet_NaN();
    const MissRate found = miss_rate(given(preamble, "preamble").value, to_link(link), options)
                               .value_or(MissRate{none, none});
    const photonsync_misses whole{misses->size, found.rate, found.standard_error,
                                  found.detectable ? 1 : 0};
    std::memcpy(misses, &whole, whole.size);
  });
}
