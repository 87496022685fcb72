#include "receive/sync/start/tabulated.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "base/softplus.hpp"
#include "model/effects.hpp"
#include "model/preamble/misfit.hpp"
#include "model/rates.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {
namespace {

// The first scan has this step, and so reaches a symbol to each side.
constexpr int coarse_bits = 4;
constexpr int finest_bits = 13;
// A posterior wider than this, in symbols, means that the levels are too uncertain to hold fixed.
constexpr double widest_posterior = 0.6;

// Adds `term(i)` to the entries after `first`, up to `last`. It is evaluated only where it bends by
// more than a thousandth, which it does one way only within a scan.
template <typename Term>
void add_bent(Scan& logs, std::size_t first, std::size_t last, Range ends, const Term& term) {
  const double slope = ends.width() / static_cast<double>(last - first);
  const auto line = [&](std::size_t i) {
    return ends.low + slope * static_cast<double>(i - first);
  };
  const std::size_t middle = (first + last) / 2;
  const double value = middle > first ? term(middle) : ends.low;
  if (std::abs(value - line(middle)) > 1e-3) {
    add_bent(logs, first, middle, {ends.low, value}, term);
    add_bent(logs, middle, last, {value, ends.high}, term);
    return;
  }
  for (std::size_t i = first + 1; i <= last; ++i) logs[i] += line(i);
}

}  // namespace

TabulatedTimer::TabulatedTimer(const model::Slots& preamble, const Link& link)
    : preamble_(preamble), link_(link), edges_(preamble.edges()) {
  using namespace model::effect;
  const int fewer_symbols = std::min(preamble.ones(), preamble.length() - preamble.ones());
  applies_ = model::has_only(link, poisson | fading | memory) && edges_ >= least_inner_edges + 2 &&
             fewer_symbols >= model::least_level_symbols &&
             std::abs(link.period() - 1) * preamble.length() < 0.25;
}

bool TabulatedTimer::use_shape(double bin, double dead_time) {
  if (edge_deviation_ < 0) edge_deviation_ = Edge(link_, 0).deviation();
  if (is_brief(dead_time, bin, edge_deviation_) && dead_time > 0) return false;
  // The bin's width follows each frame's clock. It is rounded so that tables last: by up to 0.5%,
  // or 6% where it hardly adds to the edge.
  const bool minor = bin < std::max(edge_deviation_ / 2, std::ldexp(1, -finest_bits));
  const double per_octave = minor ? 6 : 64;
  if (bin > 0) bin = std::exp2(std::round(per_octave * std::log2(bin)) / per_octave);
  dead_time_ = dead_time;
  const std::pair key(bin, dead_time);
  if (shapes_.count(key) == 0) {
    if (shapes_.size() == 4) shapes_.clear();
    const model::Waveform dark(preamble_, link_, bin);
    Shape& shape =
        shapes_[key] = {{dark, dark}, overlap_of(dark.edge()), smooth_scale(dark.edge()), {}};
    shape.waveforms[1].set({true, true});
  }
  shape_ = &shapes_[key];
  return true;
}

bool TabulatedTimer::use_table(int step_bits) {
  if (step_bits < coarse_bits || step_bits > finest_bits) return false;
  table_ =
      &shape_->tables.try_emplace(step_bits, preamble_, shape_->waveforms, dead_time_, step_bits)
           .first->second;
  return !table_->empty();
}

bool TabulatedTimer::load(const FramePhotons& light) {
  const auto sees = [](const Channel& channel) { return channel.on_share > 0; };
  if (!applies_ || light.bin > widest_fast_bin ||
      std::count_if(light.channels.begin(), light.channels.end(), sees) != 1) {
    return false;
  }
  const Channel& channel = *std::find_if(light.channels.begin(), light.channels.end(), sees);
  if (!use_shape(light.bin, channel.dead_time)) return false;
  light_ = &light;
  blinded_ = dead_time_ > 0 ? channel.blinded : 0;
  off_shortening_ = 0;

  // Photons are taken one by one here, which does not pay where each bin holds many.
  double photons = 0;
  for (const Event& event : light.events) photons += event.count;
  if (photons > 8 * static_cast<double>(light.events.size()) || photons > 1e7) return false;
  times_.resize(static_cast<std::size_t>(photons));
  afterpulses_.resize(times_.size());
  places_.resize(times_.size());
  std::size_t next = 0;
  for (const Event& event : light.events) {
    for (int left = static_cast<int>(event.count); left > 0; --left, ++next) {
      times_[next] = event.time;
      afterpulses_[next] = static_cast<float>(event.afterpulses);
    }
  }
  const bool afterpulsing = link_.afterpulse > 0 && next > 0;
  most_afterpulses_ =
      afterpulsing ? *std::max_element(afterpulses_.begin(), afterpulses_.end()) : 0;

  const model::Waveform& waveform = shape_->waveforms[0];
  const Range body{waveform.period() + waveform.edge().last(),
                   waveform.span() - waveform.period() + waveform.edge().first() - dead_time_};
  if (body.width() < 0.75 * waveform.span() || light.seen.low > body.low ||
      light.seen.high < body.high) {
    return false;
  }
  const Range whole = light.whole_bins(body);
  body_begin_ = limit(whole.low);
  body_end_ = limit(whole.high);

  const std::size_t size = body_size();
  model_.count_scale = light.primary_share;
  model_.typical_rate = static_cast<double>(size + 1) / whole.width();
  model_.others.assign(afterpulses_.data() + body_begin_.photon,
                       afterpulses_.data() + body_end_.photon);
  // Pad the last block with photons that count for neither level.
  model_.others.resize((size + model::level_block - 1) / model::level_block * model::level_block,
                       std::numeric_limits<float>::infinity());
  return true;
}

TabulatedTimer::Limit TabulatedTimer::limit(double time) const {
  const auto next = std::lower_bound(times_.begin(), times_.end(), time);
  return {time, static_cast<std::size_t>(next - times_.begin())};
}

template <typename Antiderivative>
double TabulatedTimer::up_to(Limit end, const Antiderivative& antiderivative) const {
  const double here = antiderivative(end.time);
  double sum = here;
  for (std::size_t i = end.photon; i > 0 && times_[i - 1] + dead_time_ > end.time; --i) {
    sum += blinded_ * (antiderivative(times_[i - 1] + dead_time_) - here);
  }
  return sum;
}

double TabulatedTimer::lit_up_to(Limit end, double start, bool neighbours_on) const {
  const model::Waveform& waveform = shape_->waveforms[neighbours_on ? 1 : 0];
  return up_to(end, [&](double time) { return waveform.area(time - start); });
}

void TabulatedTimer::scan(Limit from, Limit to, double latest, bool neighbours_on, double* logs) {
  const std::size_t size = to.photon - from.photon;
  if (size == 0) return;
  const double highest = (levels_.on + most_afterpulses_) / levels_.off;
  constexpr int float_range = 125;  // powers of two, with room for a product from 1 to 2
  const model::ScannedPhotons photons{
      places_.data(),
      afterpulses_.data() + from.photon,
      size,
      static_cast<float>(levels_.on / levels_.off - 1),
      static_cast<float>(1 / levels_.off),
      static_cast<std::size_t>(std::max(float_range / (std::ilogb(highest) + 1), 1))};
  PHOTONSYNC_KERNEL(find_table_places)(table_->index(latest, neighbours_on),
                                       times_.data() + from.photon, size, places_.data());
  PHOTONSYNC_KERNEL(add_log_rates)(photons, table_->levels(), logs);
  if (dead_time_ > 0) {
    const double weight = blinded_ * (levels_.on - levels_.off) / model_.count_scale;
    PHOTONSYNC_KERNEL(add_samples)(photons, table_->blinded(), weight, logs);
  }
}

std::optional<Range> TabulatedTimer::locate() {
  if (!use_table(coarse_bits)) return {};
  // Any ratio of the levels finds the peak. This is that of the paper's link.
  constexpr double trial_ratio = 6;
  const double off = 2 * model_.typical_rate / (1 + trial_ratio);
  levels_ = {trial_ratio * off, off};
  const double step = table_->step();
  const auto start_at = [&](double point) {
    return ((model::starts_per_scan - 1) / 2.0 - point) * step;
  };
  Scan logs{};
  scan(body_begin_, body_end_, start_at(0), false, logs.data());
  // The light expected in the body changes too little with the start to move the peak.
  const double* top = &*std::max_element(logs.begin(), logs.end());
  const auto at = [&](const double* value) {
    return start_at(static_cast<double>(value - logs.data()));
  };
  if (std::abs(at(top)) > fast_reach) return {};
  const double bend = std::max(2 * top[0] - top[-1] - top[1], 1e-9);
  if (!fit_levels(at(top) + step * (top[-1] - top[1]) / (2 * bend))) return {};

  const double least =
      *top - negligible_log * std::log(trial_ratio) / std::log(levels_.on / levels_.off);
  const auto matters = [&](double value) { return value >= least; };
  return Range{at(&*std::find_if(logs.rbegin(), logs.rend(), matters)),
               at(&*std::find_if(logs.begin(), logs.end(), matters))}
      .widened(step);
}

bool TabulatedTimer::allow_for_paralysis() {
  if (!link_.paralysable || dead_time_ == 0) return true;
  // The tables hold one dead time, so its mean prolongation at each level becomes a weight.
  const auto prolongation = [&](double live_rate) {
    const double recorded = model::recorded_rate(live_rate * blinded_ * dead_time_, 1, false);
    const double load = model::arrivals_per_dead_time(recorded, true);
    return std::expm1(load) / load;
  };
  const Levels factors{prolongation(levels_.on), prolongation(levels_.off)};
  blinded_ *= factors.on;
  off_shortening_ = 1 - factors.off / factors.on;
  return factors.on < std::expm1(most_unparalysed_load) / most_unparalysed_load &&
         fit_levels(fitted_start_);
}

void TabulatedTimer::evaluate(const Grid& grid, std::vector<double>& logs) {
  const model::Waveform& waveform = shape_->waveforms[0];
  // The light that the preamble and its two neighbours explain under every start.
  const Range window = light_->whole_bins(
      {grid.range.high - waveform.period() + shape_->overlap.high,
       grid.range.low + waveform.span() + waveform.period() + shape_->overlap.low});
  const Limit begin = limit(std::min(window.low, body_begin_.time));
  const Limit end = limit(std::max(window.high, body_end_.time));
  const double scale = model_.count_scale;
  const double contrast = (levels_.on - levels_.off) / scale;
  logs.resize(static_cast<std::size_t>(grid.points));
  for (int last = grid.points - 1; last > 0; last -= model::starts_per_scan) {
    const double latest = grid.at(last);
    Scan sum{};
    scan(body_begin_, body_end_, latest, false, sum.data());
    // The light beside the body, summed over the two values of the neighbour there.
    const auto add_side = [&](Limit from, Limit to, Limit outer, double sign) {
      std::array<Scan, 2> given{};
      for (const bool on : {false, true}) {
        Scan& part = given[on ? 1 : 0];
        scan(from, to, latest, on, part.data());
        const auto exposure = [&](std::size_t i) {
          return sign * contrast *
                 lit_up_to(outer, latest - static_cast<double>(i) * table_->step(), on);
        };
        const Range ends{exposure(0), exposure(part.size() - 1)};
        part[0] += ends.low;
        add_bent(part, 0, part.size() - 1, ends, exposure);
      }
      for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += given[0][i] + softplus(scale * (given[1][i] - given[0][i])) / scale;
      }
    };
    add_side(begin, body_begin_, begin, 1);
    add_side(body_end_, end, end, -1);
    for (std::size_t i = 0; i < sum.size(); ++i)
      logs[static_cast<std::size_t>(last) - i] = scale * sum[i];
  }

  // Were the contrast fitted anew at each start, a fall of D from the peak would shrink to about
  // D / (1 + D / 2Q), where Q is the square of the contrast over its variance.
  const double top = *std::max_element(logs.begin(), logs.end());
  const double shrink = (levels_.on / model_.exposure.on + levels_.off / model_.exposure.off) /
                        (2 * std::pow(levels_.on - levels_.off, 2));
  for (double& value : logs)
    value = (value - top) / ((1 + (top - value) * shrink) * light_->dispersion);
}

bool TabulatedTimer::close_in(Range starts) {
  // Sharp edges make the likelihood a staircase, and darkness gives it cliffs. Both need more
  // points than a smooth peak. They are not spent on the first range, which is too wide for either.
  const auto points_for = [&](Range range) {
    return levels_.on > 50 * levels_.off ? 44
                                         : limited(range.width() / shape_->smooth_scale, 20, 44);
  };
  double wanted = 20;
  for (int round = 0; round < 8 && starts.width() <= widest_posterior; ++round) {
    if (!use_table(std::ilogb(link_.period() * wanted / starts.width()) + 1)) return false;
    const double step = table_->step();
    const int scans =
        static_cast<int>(std::ceil(starts.width() / (step * model::starts_per_scan) - 1e-6));
    const int points = scans * model::starts_per_scan;
    const Range range = Range{starts.middle(), starts.middle()}.widened(points * step / 2);
    if (std::max(-range.low, range.high) > link_.period()) return false;
    posterior_.integrate(*this, {range, points});
    starts = posterior_.support();
    if (!posterior_.contained()) {
      starts = starts.widened(starts.width() / 2);
      continue;
    }
    wanted = points_for(starts);
    deviation_ = posterior_.deviation();
    // Levels fitted at a wrong start count on photons as off ones, which matters if those are few.
    const double leeway = limited(std::sqrt(levels_.off * model_.exposure.off) / 4, 0.25, 2);
    const bool levels_hold = std::abs(posterior_.mean() - fitted_start_) < leeway * deviation_;
    if (levels_hold && starts.width() > 0.65 * wanted * step) return true;
    if (!levels_hold && !fit_levels(posterior_.mean())) return false;
  }
  return false;
}

void TabulatedTimer::place_body(double latest) {
  placed_start_ = latest;
  const model::ScannedPhotons photons{places_.data(), nullptr, body_size(), 0, 0, 0};
  PHOTONSYNC_KERNEL(find_table_places)(table_->index(latest, false),
                                       times_.data() + body_begin_.photon, body_size(),
                                       places_.data());
  blinded_light_ = {};
  if (dead_time_ > 0)
    PHOTONSYNC_KERNEL(add_samples)(photons, table_->blinded(), blinded_, blinded_light_.data());
}

double TabulatedTimer::live_lit(int steps) const {
  const double start = placed_start_ - steps * table_->step();
  return lit_up_to(body_end_, start, false) - lit_up_to(body_begin_, start, false) -
         blinded_light_[static_cast<std::size_t>(steps)];
}

bool TabulatedTimer::fit_levels(double start, int steps) {
  fitted_start_ = start;
  place_body(start + steps * table_->step());
  model_.lit.resize(model_.others.size());
  const float* levels = table_->levels() + steps;
  for (std::size_t i = 0; i < body_size(); ++i) model_.lit[i] = levels[places_[i]];
  const auto same = [](double time) { return time; };
  const double blind = blinded_ * dead_time_ * static_cast<double>(body_size());
  const double live = up_to(body_end_, same) - up_to(body_begin_, same) - blind +
                      off_shortening_ * (blind - blinded_light_[static_cast<std::size_t>(steps)]);
  const double lit = live_lit(steps);
  model_.exposure = {lit, live - lit};
  if (std::min(lit, live - lit) < 1) return false;  // the dead time leaves next to nothing
  model_.marginal(levels_);
  // Near saturation the on level trades against the start.
  return levels_.on > levels_.off && levels_.on * lit >= least_on_photons &&
         levels_.on * dead_time_ * blinded_ < 2;
}

double TabulatedTimer::misfit(int steps) const {
  const auto contrast = static_cast<float>(levels_.on - levels_.off);
  const auto off = static_cast<float>(levels_.off);
  const float* levels = table_->levels() + steps;
  double photons = 0;
  for (std::size_t i = 0; i < body_size(); ++i) {
    const float* level = levels + places_[i];
    photons += (level[-steps] + level[steps] - 2 * level[0]) /
               (off + contrast * level[0] + model_.others[i]);
  }
  const double exposure = live_lit(0) + live_lit(2 * steps) - 2 * model_.exposure.on;
  const double score = contrast * (model_.count_scale * photons - exposure) / 2;
  const model::Waveform& waveform = shape_->waveforms[0];
  const double live_edges = edges_ * (model_.exposure.on + model_.exposure.off) / waveform.span();
  const double variance = model::edge_score_variance(waveform.edge(), steps * table_->step(),
                                                     levels_, light_->channels);
  return model::standard_score(score, variance * live_edges / model_.count_scale);
}

std::optional<Estimate> TabulatedTimer::time(const FramePhotons& light) {
  if (!load(light)) return {};
  const std::optional<Range> starts = locate();
  if (!starts || !allow_for_paralysis() || !close_in(*starts)) return {};

  // A path delay makes an edge one-sided. In near darkness, whether the few early photons are
  // background then decides the start, so the off level cannot be held.
  const double off_photons = levels_.off * model_.exposure.off;  // the prior gives 0.5
  const bool one_sided = link_.spread > 0 || !link_.response.weights.empty();
  if (one_sided && off_photons > 0.9 && off_photons < 4) return {};

  // One scan must reach the misfit's blur on both sides of the start.
  constexpr int most_steps = model::starts_per_scan / 2 - 1;
  const double blur = model::blur_width(
      levels_, edges_, std::max(light.bin, shape_->waveforms[0].edge().deviation()));
  if (blur > most_steps * table_->step() &&
      !use_table(std::ilogb(most_steps * link_.period() / blur)))
    return {};
  const int steps = std::max(static_cast<int>(std::lround(blur / table_->step())), 1);
  const double drawn = posterior_.draw(static_cast<double>(times_.size()));
  if (!fit_levels(drawn, steps)) return {};
  return Estimate{posterior_.mean(), deviation_, model_.unbiased(levels_), misfit(steps), drawn};
}

}  // namespace photonsync::timing
