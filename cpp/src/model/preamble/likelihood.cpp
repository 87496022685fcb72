#include "model/preamble/likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "base/softplus.hpp"
#include "model/preamble/misfit.hpp"

namespace photonsync::model {

FrameLikelihood::FrameLikelihood(const Slots& preamble, const Link& link, double bin)
    : binned_(preamble, link, bin),
      exact_(preamble, link, 0),
      bin_(bin),
      edges_(is_pulsed(link) ? 2 * preamble.ones() : preamble.edges()),
      few_symbols_(std::min(preamble.ones(), preamble.length() - preamble.ones()) <
                   least_level_symbols),
      overlap_(overlap_of(exact_.edge())) {}

int FrameLikelihood::points(Range range) const {
  const double scale = smooth_scale(binned_.edge());
  if (range.width() >= 96 * scale) return 96;
  return std::max(24, static_cast<int>(range.width() / scale));
}

void FrameLikelihood::load(const FramePhotons& light, std::optional<Range> window) {
  light_ = &light;
  fixed_window_ = window;
  model_.fitted = window.has_value();
  levels_ = {};
  assume({});
  if (window) binned_.tabulate();
}

void FrameLikelihood::assume(Neighbours neighbours) {
  neighbours_ = neighbours;
  binned_.set(neighbours);
  exact_.set(neighbours);
}

void FrameLikelihood::add_mark(Mark mark, Range range) {
  live_time_.on += mark.weight.on * mark.time;
  live_time_.off += mark.weight.off * mark.time;
  const int level = binned_.steady_level(mark.time - range.high, mark.time - range.low);
  if (level < 0) return marks_.push_back(mark);
  const double area = binned_.area(mark.time - centre_);
  steady_area_.on += mark.weight.on * area;
  steady_area_.off += mark.weight.off * area;
  steady_slope_.on += mark.weight.on * level;
  steady_slope_.off += mark.weight.off * level;
}

void FrameLikelihood::focus(Range range) {
  const double span = exact_.span();
  const double delay = exact_.edge().mean();
  centre_ = range.middle();
  // Symbols beyond the neighbours are unknown, so their light is left out, unless it is smeared
  // over much of the preamble.
  window_ = light_->whole_bins(fixed_window_.value_or(
      Range{std::min(range.high - exact_.period() + overlap_.high, centre_ + delay + span / 4),
            std::max(range.low + span + exact_.period() + overlap_.low,
                     centre_ + delay + span * 3 / 4)}));

  times_.clear();
  channels_.clear();
  marks_.clear();
  mark_disorder_ = 0;
  model_.terms.clear();
  steady_counts_.assign(light_->channels.size(), {});
  live_time_ = {window_.width(), window_.width()};
  steady_area_ = steady_slope_ = {};
  double photons = 0;
  for (const Event& event : light_->events) {
    if (event.time >= window_.high) break;
    if (event.dead_time > 0 && event.time + event.dead_time > window_.low) {
      const Channel& channel = light_->channels[event.channel];
      const double blinded = event.count * channel.blinded;
      const Levels weight{blinded * channel.on_share, blinded * channel.off_share};
      mark_disorder_ = std::max(mark_disorder_, event.dead_time);
      add_mark({std::max(event.time, window_.low), weight}, range);
      add_mark({std::min(event.time + event.dead_time, window_.high), {-weight.on, -weight.off}},
               range);
    }
    if (event.time < window_.low) continue;
    photons += event.count;
    const int level = binned_.steady_level(event.time - range.high, event.time - range.low);
    if (level < 0 || event.afterpulses > 0) {
      times_.push_back(event.time);
      channels_.push_back(event.channel);
      model_.terms.push_back({event.count, 0, 0, event.afterpulses});
    } else {
      Levels& counts = steady_counts_[event.channel];
      (level == 1 ? counts.on : counts.off) += event.count;
    }
  }
  for (std::size_t c = 0; c < steady_counts_.size(); ++c) {
    const Levels counts = steady_counts_[c];
    if (counts.on > 0) model_.terms.push_back({counts.on, light_->channels[c].on_share, 0, 0});
    if (counts.off > 0) model_.terms.push_back({counts.off, 0, light_->channels[c].off_share, 0});
  }
  model_.count_scale = light_->primary_share;
  model_.typical_rate = (photons + 1) / std::max(window_.width(), 1.0);
  if (levels_.on == 0) levels_ = {model_.typical_rate, model_.typical_rate};
}

double FrameLikelihood::fit(double start) {
  for (std::size_t i = 0; i < times_.size(); ++i) {
    const double level = binned_.level(times_[i] - start);
    const Channel& channel = light_->channels[channels_[i]];
    model_.terms[i].on = level * channel.on_share;
    model_.terms[i].off = (1 - level) * channel.off_share;
  }
  const double lit = exact_.area(window_.high - start) - exact_.area(window_.low - start);
  Levels area{lit + steady_area_.on - steady_slope_.on * (start - centre_),
              lit + steady_area_.off - steady_slope_.off * (start - centre_)};
  for (const Mark& mark : marks_) {
    const double here = binned_.area(mark.time - start);
    area.on += mark.weight.on * here;
    area.off += mark.weight.off * here;
  }
  // A dead time that is too long for the photons would leave no live time at all.
  constexpr double least_live = 1e-3;
  model_.exposure = {
      std::max({area.on, least_live * lit, 0.0}),
      std::max({live_time_.off - area.off, least_live * (window_.width() - lit), 0.0})};
  return model_.marginal(levels_);
}

double FrameLikelihood::inversion(double start, bool before) const {
  const Edge& edge = binned_.edge();
  const Range own = exact_.light_of_neighbour(before);
  const Range sent{start + own.low, start + own.high};
  const double sign = (before ? neighbours_.before : neighbours_.after) ? -1 : 1;
  const auto reaches = [&](double time) {
    return before ? time - sent.high < edge.last() : time - sent.low > edge.first();
  };
  // It is 0 inside the preamble.
  const auto area = [&](const Edge& shape, double time) {
    return shape.area(time - sent.low) - shape.area(time - sent.high) - (before ? sent.width() : 0);
  };
  double logs = 0;
  for (std::size_t n = 0; n < times_.size(); ++n) {
    const std::size_t i = before ? n : times_.size() - 1 - n;
    if (!reaches(times_[i])) break;
    const double added = edge.level(times_[i] - sent.low) - edge.level(times_[i] - sent.high);
    const Channel& channel = light_->channels[channels_[i]];
    const double contrast = levels_.on * channel.on_share - levels_.off * channel.off_share;
    const double change = sign * added * contrast;
    if (change == 0) continue;
    const Term& term = model_.terms[i];
    logs += term.count * std::log(std::max(1 + change / term.rate(levels_), 1e-300));
  }
  double expected = (levels_.on - levels_.off) *
                    (area(exact_.edge(), window_.high) - area(exact_.edge(), window_.low));
  for (std::size_t n = 0; n < marks_.size(); ++n) {
    const Mark& mark = marks_[before ? n : marks_.size() - 1 - n];
    if (!reaches(mark.time + (before ? -mark_disorder_ : mark_disorder_))) break;
    expected +=
        (levels_.on * mark.weight.on - levels_.off * mark.weight.off) * area(edge, mark.time);
  }
  return model_.count_scale * logs - sign * expected;
}

double FrameLikelihood::over_neighbours(double start) {
  if (few_symbols_) {
    assume({});
    double total = fit(start);
    double best = total;
    Neighbours likeliest;
    for (const Neighbours each : {Neighbours{true, false}, {false, true}, {true, true}}) {
      assume(each);
      const double value = fit(start);
      total = log_sum(total, value);
      if (value > best) likeliest = each;
      best = std::max(best, value);
    }
    assume(likeliest);
    return total;
  }
  // The levels hardly depend on the neighbours, so they are fitted for the likeliest pair only.
  for (int attempt = 0;; ++attempt) {
    const double value = fit(start);
    const double before = inversion(start, true);
    const double after = inversion(start, false);
    if (attempt == 2 || std::max(before, after) < 1) {
      return value + softplus(before) + softplus(after);
    }
    assume({neighbours_.before != (before > 0), neighbours_.after != (after > 0)});
  }
}

void FrameLikelihood::evaluate(const Grid& grid, std::vector<double>& logs) {
  focus(grid.range);
  logs.clear();
  for (int point = 0; point < grid.points; ++point) {
    logs.push_back(over_neighbours(grid.at(point)) / light_->dispersion);
  }
}

Levels FrameLikelihood::levels(double start) {
  focus({start, start});
  over_neighbours(start);
  fit(start);
  return model_.unbiased(levels_);
}

double FrameLikelihood::misfit(double start) {
  const Edge& edge = binned_.edge();
  const double blur = blur_width(levels_, edges_, std::max(bin_, edge.deviation()));
  const auto bend = [&](const auto& shape, double time) {
    return (shape(time - blur) + shape(time + blur)) / 2 - shape(time);
  };
  const auto level = [&](double time) { return binned_.level(time - start); };
  const auto area = [&](double time) { return binned_.area(time - start); };
  const auto exact_area = [&](double time) { return exact_.area(time - start); };
  focus(Range{start, start}.widened(blur));
  over_neighbours(start);
  fit(start);

  const double contrast = levels_.on - levels_.off;
  double score = contrast * (bend(exact_area, window_.low) - bend(exact_area, window_.high));
  for (std::size_t i = 0; i < times_.size(); ++i) {
    const Channel& channel = light_->channels[channels_[i]];
    const Term& term = model_.terms[i];
    score += model_.count_scale * term.count * bend(level, times_[i]) *
             (levels_.on * channel.on_share - levels_.off * channel.off_share) / term.rate(levels_);
  }
  for (const Mark& mark : marks_) {
    score -= (levels_.on * mark.weight.on - levels_.off * mark.weight.off) * bend(area, mark.time);
  }

  const double variance = edge_score_variance(edge, blur, levels_, light_->channels);
  const double live = (model_.exposure.on + model_.exposure.off) / std::max(window_.width(), 1.0);
  return standard_score(score, variance * edges_ * live / model_.count_scale);
}

double FrameLikelihood::mean_level(Range range) const {
  return limited((binned_.area(range.high) - binned_.area(range.low)) / range.width(), 0, 1);
}

}  // namespace photonsync::model
