#include "model/waveform.hpp"

namespace photonsync::model {

Waveform::Waveform(const Slots& preamble, const Link& link, double bin)
    : edge_(link, bin),
      period_(link.period()),
      span_(preamble.length() * period_),
      pulsed_(is_pulsed(link)),
      ends_{preamble.on(0), preamble.on(preamble.length() - 1)},
      steps_(edge_, period_, 0, 0, preamble.length(),
             [&](int k) { return 1.0 * preamble.on(k) - preamble.on(k - 1); }) {
  constexpr double for_ever = 1e6;
  const int length = preamble.length();
  const double lag = link.duty_distortion * period_;
  const auto lit = [&](int k) { return 1.0 * preamble.on(k); };
  before_ = {-for_ever, ends_.before ? 0 : lag};
  after_ = {span_ + (ends_.after ? lag : 0), for_ever};
  if (pulsed_) {
    const double width = pulse_width(link) * period_;
    before_ = {-period_, width - period_};
    after_ = {span_, span_ + width};
    steps_ = {edge_, period_, 0, -1, length, lit};
    falls_.emplace(edge_, period_, width, -1, length, lit);
  } else if (lag != 0) {
    steps_ = {edge_, period_, 0,
              0,     length,  [&](int k) { return std::max(lit(k) - lit(k - 1), 0.0); }};
    falls_.emplace(edge_, period_, lag, 0, length,
                   [&](int k) { return std::max(lit(k - 1) - lit(k), 0.0); });
  }
}

Range Waveform::own_light() const {
  const Range overlap = overlap_of(edge_);
  return {std::max(before_.high + overlap.high, 0.0), std::min(after_.low + overlap.low, span_)};
}

void Waveform::tabulate() {
  if (!nodes_.empty() || edge_.deviation() < 0.05) return;
  // A spread bends the level sharply at each boundary, so a node lies there. The ends of short
  // pulses fall between nodes, and need more of them.
  per_node_ = std::max(std::ceil((falls_ ? 32 : 12) / edge_.deviation()), 64.0) / period_;
  step_ = 1 / per_node_;
  for (int node = 0; node <= span_ * per_node_ + 1; ++node)
    nodes_.push_back({level(node * step_), area(node * step_)});
  const Range own = own_light();
  tabulated_ = {own.low * per_node_, own.high * per_node_ - 1};
}

void Waveform::set(Neighbours neighbours) {
  const double before = neighbours.before ? 1 : 0;
  const double after = neighbours.after ? 1 : 0;
  const double first = (ends_.before ? 1 : 0) - before;
  const double last = after - (ends_.after ? 1 : 0);
  if (!falls_) return steps_.set_ends(first, last);
  steps_.set_ends(pulsed_ ? before : std::max(first, 0.0), pulsed_ ? after : std::max(last, 0.0));
  falls_->set_ends(pulsed_ ? before : std::max(-first, 0.0),
                   pulsed_ ? after : std::max(-last, 0.0));
}

}  // namespace photonsync::model
