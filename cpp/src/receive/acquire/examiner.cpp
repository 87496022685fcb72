#include "receive/acquire/examiner.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "receive/acquire/edge_profile.hpp"

namespace photonsync {
namespace {

// A shorter preamble drifts by under a symbol even at a rate that is 5% off.
constexpr int least_length_to_drift = 16;

}  // namespace

Examiner::Examiner(const model::Slots& preamble, const ScoreRule& rule, const Ends& ends)
    : preamble_(preamble),
      rule_(rule),
      ends_(ends),
      most_shift_(std::min(preamble.length() / 5, 64)),
      aligner_(preamble, rule),
      rivals_(preamble, rule.false_alarm, rule.stretch_range()) {
  const auto span = static_cast<double>(cells_per_symbol * preamble.length());
  const auto growth = static_cast<std::int64_t>(std::ceil(span * rule.stretch_range()));
  // One more symbol covers the fine lags.
  lag_error_ = cells_per_symbol * (most_shift_ + Aligner::reach + 1) + growth / 2;
  longest_span_ = cells_per_symbol * (preamble.length() + Aligner::reach) + growth;
}

Finding Examiner::examine(const RecentLight& light, const Nominee& nominee) {
  const Finding finding = examine_as_counted(light, nominee);
  // A clock error carries short pulses out of their gates, though not out of the scanner's.
  const double to_beat = std::max(finding.score + 1, rule_.clear);
  if (!light.gated || nominee.square < to_beat * to_beat) return finding;
  const Finding ungated = examine_as_counted(
      {nullptr, light.input.ungated(), light.extent, light.length, true}, nominee);
  return ungated.score > to_beat ? ungated : finding;
}

Finding Examiner::examine_as_counted(const RecentLight& light, const Nominee& nominee) {
  Finding finding;
  Rivals::Verdict verdict;
  // Bright light is mostly decided at the scanner's own lag, which costs far less.
  bool settled =
      nominee.square > rule_.clear * rule_.clear && rule_.stretch_steps == 0 && !light.gated;
  if (settled) {
    const Aligner::Result nominated = aligner_.as_nominated(light, nominee);
    finding.at = nominated.at;
    finding.score = nominated.score;
    settled = finding.score > rule_.clear;
  }
  if (settled) {
    verdict = rivals_.judge(light, finding.at);
    settled = std::min(std::abs(verdict.margin), std::abs(verdict.idle_link_margin)) >
                  tuning::settled_nats &&
              std::abs(verdict.shift_lead) > tuning::settled_nats;
    if (settled && verdict.shift_lead > 0) verdict = judge_best_shift(light, finding.at);
  }
  if (!settled) {
    const Aligner::Result aligned = aligner_.align(light, nominee);
    finding.at = aligned.at;
    finding.score = aligned.score;
    finding.kind = aligned.hopeless ? Finding::Kind::noise : Finding::Kind::faint;
    if (!(aligned.score > rule_.threshold)) return finding;
    verdict = judge_best_shift(light, finding.at);
  }
  if (verdict.margin >= 0) measure_rate(light, verdict, finding);

  finding.idle = verdict.idle;
  finding.miswired_lead = verdict.miswired_lead;
  const auto& leads = verdict.miswired_lead;
  if (*std::max_element(leads.begin(), leads.end()) > tuning::sure_nats) {
    finding.kind = Finding::Kind::miswired;
    finding.fails_if_idle =
        *std::max_element(leads.begin(), leads.end()) < -std::log(rule_.false_alarm);
  } else if (verdict.margin < 0 ||
             rivals_.loses_to_cut_preamble(light, finding.at, verdict.levels)) {
    finding.kind = Finding::Kind::misfit;
  } else {
    finding.fails_if_idle = verdict.idle_link_margin < 0;
    const bool is_whole = whole(light.extent, finding.at, verdict.levels);
    finding.kind = is_whole ? Finding::Kind::frame : Finding::Kind::cut;
  }
  return finding;
}

// The correlation ignores the symbols beside the window, so a side peak often scores higher than
// the true one. The likelihood can tell them apart.
Rivals::Verdict Examiner::judge_best_shift(const RecentLight& light, Alignment& at) {
  Rivals::Verdict verdict = rivals_.judge(light, at);
  std::int64_t moved = 0;
  for (int round = 0; round < 3 && verdict.shift_lead > 0; ++round) {
    moved += verdict.shift;
    if (std::abs(moved) > most_shift_) break;
    const double steps = static_cast<double>(verdict.shift * lags_per_symbol) * at.stretch;
    at = at.moved(static_cast<int>(std::lround(steps)));
    verdict = rivals_.judge(light, at);
  }
  return verdict;
}

void Examiner::measure_rate(const RecentLight& light, Rivals::Verdict& verdict, Finding& finding) {
  if (preamble_.length() < least_length_to_drift || light.gated) return;
  // Whatever the noise, a drift under 1/16 of a symbol is too small to search for.
  const double least_error = 1.0 / (lags_per_symbol * preamble_.length());
  const auto beyond = [&](double stretch, double error) {
    return std::abs(stretch - 1) > rule_.stretch_range() + std::max(error, least_error);
  };
  const auto measure = [&] {
    const Drift drift = aligner_.drift(light, finding.at, verdict.levels);
    finding.edge_stretch = finding.at.stretch * (1 + drift.value);
    finding.edge_stretch_variance = drift.variance;
  };
  const auto drifts = [&](double deviations) {
    const double variance = finding.edge_stretch_variance;
    return variance > 0 && beyond(finding.edge_stretch, deviations * std::sqrt(variance));
  };
  measure();
  if (!drifts(tuning::suspect_deviations)) return;
  const bool significant = drifts(tuning::significant_deviations);
  const double most_drift = 1.0 / preamble_.length();  // the most that the edges can show
  const double drift =
      std::clamp(finding.edge_stretch / finding.at.stretch - 1, -most_drift, most_drift);
  const Alignment better = aligner_.at_own_rate(light, finding.at, drift);
  if (better.stretch == finding.at.stretch) return;
  const double sharpening =
      beyond(better.stretch, 0)
          ? edge_sharpness(preamble_, light, better) - edge_sharpness(preamble_, light, finding.at)
          : 0;
  const bool sharper = sharpening > tuning::sure_nats;
  finding.off_rate = sharper;
  if (!significant && sharpening < tuning::sure_nats + tuning::realign_nats) return;
  // At the right rate, a lag one symbol away may fit the pattern's 1010... as well.
  Alignment best = better;
  const Rivals::Verdict at_best = judge_best_shift(light, best);
  const int most_steps = static_cast<int>(most_shift_) * lags_per_symbol;
  if (at_best.margin < 0 || std::abs(best.steps) > most_steps + lags_per_symbol) return;
  verdict = at_best;
  finding.at = best;
  measure();
  finding.realigned = finding.off_rate = sharper || drifts(tuning::significant_deviations);
}

bool Examiner::whole(const Extent& extent, const Alignment& at, const model::Levels& levels) const {
  const std::int64_t span = cells_per_symbol * preamble_.length();
  const double offset = at.offset(preamble_.length());
  const std::int64_t first = at.lag + std::llround(offset);
  const std::int64_t last = at.lag + std::llround(offset + static_cast<double>(span) * at.stretch);
  return ends_.hold(preamble_, extent, first, last, levels);
}

bool Examiner::Ends::hold(const model::Slots& preamble, const Extent& extent, std::int64_t first,
                          std::int64_t last, const model::Levels& levels) const {
  const std::int64_t span = cells_per_symbol * preamble.length();
  const std::int64_t before = std::min(extent.begin - first - overhang, span);
  const std::int64_t after = std::min(last - extent.end - overhang, span);
  if (before <= 0 && after <= 0) return true;
  if (!open) return false;
  const auto expected = [&](std::int64_t from, std::int64_t to) {
    double photons = 0;
    for (std::int64_t cell = from; cell < to; ++cell) {
      photons += preamble.on(cell / cells_per_symbol) ? levels.on : levels.off;
    }
    return photons / cells_per_symbol;
  };
  return expected(0, before) < tuning::photons_to_show_recording &&
         expected(span - after, span) < tuning::photons_to_show_recording;
}

Sighting Examiner::sighting(const Finding& finding) const {
  Sighting sighting;
  Alignment at = finding.at;
  if (finding.realigned || rule_.stretch_steps > 0) {
    // With too few edges to measure the rate, it is known only to the search's step.
    const bool measured = finding.edge_stretch_variance > 0;
    const double step = 1 / (4.0 * preamble_.length());
    if (measured)
      at.stretch = std::clamp(finding.edge_stretch, at.stretch - step, at.stretch + step);
    sighting.stretch_std = measured ? std::sqrt(finding.edge_stretch_variance) : step;
    // If the range searched is narrow, a uniform prior over it is more precise than the edges.
    const double range_std = rule_.stretch_range() / std::sqrt(3.0);
    if (!finding.realigned && range_std < sighting.stretch_std) {
      at.stretch = 1;
      sighting.stretch_std = range_std;
    }
    sighting.stretch = at.stretch;
  }
  sighting.lag = at.lag + std::llround(at.offset(preamble_.length()));
  sighting.score = finding.score;
  return sighting;
}

}  // namespace photonsync
