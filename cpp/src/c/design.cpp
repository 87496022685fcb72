// Designing a preamble, checking it by simulation, and making it ready for firmware.
#include <algorithm>
#include <cstdio>
#include <limits>

#include "c/boundary.hpp"
#include "photonsync/search.hpp"
#include "photonsync/simulate.hpp"
#include "photonsync/threshold.hpp"

using namespace photonsync;
using namespace photonsync::c;

photonsync_status photonsync_search(int length, const photonsync_link* link,
                                    const photonsync_search_settings* settings,
                                    photonsync_preamble** preamble) {
  return create(preamble, [&] {
    const auto from = over_defaults<photonsync_search_settings>(
        settings, PHOTONSYNC_SEARCH_SETTINGS_INIT,
        PHOTONSYNC_SIZE_THROUGH(photonsync_search_settings, seed), "the settings' size");
    const int max_run = from.max_run == 0 ? SearchOptions::max_length : from.max_run;
    const SearchResult found =
        search_preamble(length, to_link(link), {from.max_slip, max_run, from.seed});
    require(found.slip_bound <= from.max_slip, "the best slip bound found", found.slip_bound,
            "at most max_slip; raise the length, max_slip or the signal");
    return photonsync_preamble{found.preamble};
  });
}

photonsync_status photonsync_simulate(const photonsync_preamble* preamble,
                                      const photonsync_link* link,
                                      const photonsync_simulation_settings* settings,
                                      photonsync_simulation* simulation) {
  return guarded([&] {
    require_size(given(simulation, "simulation"),
                 PHOTONSYNC_SIZE_THROUGH(photonsync_simulation, coverage), "the simulation's size");
    const auto from = over_defaults<photonsync_simulation_settings>(
        settings, PHOTONSYNC_SIMULATION_SETTINGS_INIT,
        PHOTONSYNC_SIZE_THROUGH(photonsync_simulation_settings, window), "the settings' size");
    Experiment experiment{given(preamble, "preamble").value, to_link(link), from.seed};
    if (from.window != -1) experiment.window = from.window;
    experiment.ties = to_ties(from.ties);
    experiment.estimator = to_estimator(from.estimator);
    experiment.tags = from.tags != 0;
    require(from.trials >= 1, "trials", from.trials, "at least 1");
    const Tally tally = simulate(experiment, {0, from.trials, from.threads}).tally;

    constexpr double none = std::numeric_limits<double>::quiet_NaN();
    const auto timed = static_cast<double>(tally.trials - tally.slips);
    const bool bayes = experiment.estimator == Estimator::bayes;
    const photonsync_simulation whole{
        simulation->size,
        tally.trials,
        tally.slips,
        tally.mse().value_or(none),
        tally.mse_stderr().value_or(none),
        tally.mse_all().value_or(none),
        timed > 0 ? tally.errors.value() / timed : none,
        timed > 0 && bayes ? static_cast<double>(tally.covered) / timed : none};
    std::memcpy(simulation, &whole, whole.size);
  });
}

photonsync_status photonsync_firmware_threshold(const photonsync_preamble* preamble,
                                                const photonsync_link* link, double false_alarm,
                                                photonsync_threshold* threshold) {
  return guarded([&] {
    require_size(given(threshold, "threshold"),
                 PHOTONSYNC_SIZE_THROUGH(photonsync_threshold, warning), "the threshold's size");
    const Link light = to_link(link);
    const FirmwareThreshold chosen =
        FirmwareThresholds(given(preamble, "preamble").value, light).choose(false_alarm);
    const auto value = static_cast<std::int32_t>(chosen.value);
    require(value == chosen.value, "the threshold", chosen.value, "within 32 bits; use less light");
    photonsync_threshold whole{threshold->size,
                               value,
                               chosen.dark_false_alarm,
                               chosen.payload_false_alarm,
                               chosen.miss,
                               most_chip_counts(light),
                               ""};
    std::snprintf(whole.warning, sizeof whole.warning, "%s", chosen.warning.c_str());
    std::memcpy(threshold, &whole, whole.size);
  });
}

photonsync_status photonsync_preamble_pack(const photonsync_preamble* preamble, uint8_t* bytes,
                                           size_t capacity, size_t* length) {
  return guarded([&] {
    const std::vector<std::uint8_t>& bits = given(preamble, "preamble").value.bits();
    given(length, "length") = bits.size();
    const std::size_t size = (bits.size() + 7) / 8;
    require(capacity >= size, "capacity", capacity, "at least (length + 7) / 8 bytes");
    std::fill_n(&given(bytes, "bytes"), size, std::uint8_t{0});
    for (std::size_t bit = 0; bit < bits.size(); ++bit) {
      bytes[bit / 8] |= static_cast<std::uint8_t>(bits[bit] << (7 - bit % 8));
    }
  });
}
