#include "receive/diagnostics/settings_check.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync {
namespace {

// A frame's lead counts only beyond this. The darkness beside a preamble is not random, and can
// give a rival that much.
constexpr double allowance_nats = 2;
// With the right bits, the sum gets this far less than once in e^16, or 9 million, frames.
constexpr double significant_nats = 16;
// The threshold if there is only one frame. With the right bits, under one in e^6, or 400, of the
// faintest frames reaches it, and far fewer bright ones.
constexpr double lone_nats = 4;
// A start is timed from the middle of the preamble, so a drift moves it by half. This much, in
// symbols, is four standard deviations of a start at the default design.
constexpr double noticeable_bias = 0.02;
constexpr double followed_error = 300e-6;

}  // namespace

void SettingsCheck::add(const Finding& finding) {
  const auto& leads = finding.miswired_lead;
  const auto likeliest = std::max_element(leads.begin(), leads.end()) - leads.begin();
  for (std::size_t way = 0; way < miswiring_kinds; ++way) {
    lead[way] = std::max(lead[way] + leads[way] - allowance_nats, 0.0);
    best_lead[way] = std::max(best_lead[way], lead[way]);
  }
  if (finding.kind == Finding::Kind::miswired) {
    double& best = best_lead[static_cast<std::size_t>(likeliest)];
    best = std::max(best, significant_nats);
  }
  if (finding.kind != Finding::Kind::frame || finding.edge_stretch_variance == 0) return;
  (finding.off_rate ? off_rate : on_rate)
      .add(finding.edge_stretch - 1, finding.edge_stretch_variance);
}

Miswiring SettingsCheck::miswiring() const {
  const auto* best = std::max_element(best_lead.data(), best_lead.data() + miswiring_kinds);
  const double needed = on_rate.frames + off_rate.frames == 1 ? lone_nats : significant_nats;
  return *best < needed ? no_miswiring : static_cast<Miswiring>(best - best_lead.data());
}

double SettingsCheck::better_stretch(bool clock_is_followed, double searched, double isi_bias,
                                     int length) const {
  const auto is_significant = [](const Stretches& set) {
    return std::abs(set.sum) > tuning::significant_deviations * std::sqrt(set.variance);
  };
  const Stretches all{on_rate.frames + off_rate.frames, on_rate.sum + off_rate.sum,
                      on_rate.variance + off_rate.variance};
  const double margin = tuning::significant_deviations * std::sqrt(all.variance) / all.frames;
  const double beyond = std::abs(all.mean()) - searched - isi_bias;
  const bool noticeable = beyond > margin && beyond * length / 2 > noticeable_bias;
  // Chance puts about one frame in 70,000 off rate, so a single one counts only among a few frames.
  if (off_rate.frames == 0 || (off_rate.frames - 1) * 1000 + 8 <= on_rate.frames) {
    return noticeable && !clock_is_followed ? 1 + all.mean() : 1;
  }
  // A crystal's error puts bright or long frames off rate, and does no harm where it is followed.
  if ((clock_is_followed || searched > 0) && std::abs(all.mean()) < followed_error + margin)
    return 1;
  // If the other frames drift the same way, those off rate are just the noisiest, so use them all.
  const bool together = on_rate.sum * off_rate.sum > 0 && is_significant(on_rate);
  return 1 + (together ? all : off_rate).mean();
}

}  // namespace photonsync
