#include "simulate/lane_screen.hpp"

#include <algorithm>

namespace photonsync {
namespace {

// Steps are at most 2, so the sum of so many fits 16 bits.
constexpr std::size_t most_narrow_photons = 16383;
constexpr std::size_t lanes_between_polls = 1 << 14;

// In processor cycles, for one lane in one stretch.
double stretch_cost(const Preamble& preamble) {
  return (preamble.length() - preamble.edges() + 40) / 24.0;
}

std::size_t whole_groups(std::size_t lanes) {
  return (lanes + lane_group - 1) / lane_group * lane_group;
}

}  // namespace

double LaneScreen::cost(const Preamble& preamble, double lanes, double photons) {
  const double stretches = photons > most_narrow_photons ? 4 : 2;
  return 1.5 * photons + stretches * lanes * stretch_cost(preamble);
}

LaneScreen::LaneScreen(const Preamble& preamble, int chips, std::uint32_t first_symbol,
                       std::size_t lanes, double lane_cost)
    : chips_(chips),
      first_symbol_(first_symbol),
      lanes_(lanes),
      stride_(whole_groups(lanes) + lane_group),
      row_size_(3 * stride_ + whole_groups(static_cast<std::size_t>(preamble.length()) + 2)) {
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    const int weight = preamble.weight(symbol);
    weights_.push_back(static_cast<std::int16_t>(weight));
    if (weight == preamble.weight(symbol - 1)) {
      (weight > 0 ? repeated_ons_ : repeated_offs_).push_back(static_cast<std::uint32_t>(symbol));
    }
  }
  // Halving the stretches about halves the open lanes, but every stretch has to be counted.
  const double worthwhile = lane_cost / stretch_cost(preamble) / 8;
  while (stretches_ < most_stretches && static_cast<double>(stretches_) < worthwhile) {
    stretches_ *= 2;
  }
}

void LaneScreen::count(PhotonArrays photons, std::uint32_t* places, const Progress& progress) {
  wide_ = photons.size > most_narrow_photons;
  wide_ ? count_in(wide_tables_, photons, places, progress)
        : count_in(narrow_tables_, photons, places, progress);
}

std::int32_t LaneScreen::start(std::size_t lane) const {
  return wide_ ? static_cast<std::int32_t>(wide_tables_.starts[lane])
               : static_cast<std::int16_t>(narrow_tables_.starts[lane]);
}

LaneRange LaneScreen::narrow(LaneRange lanes, std::int32_t floor, const Progress& progress) {
  return wide_ ? narrow_in(wide_tables_, lanes, floor, progress)
               : narrow_in(narrow_tables_, lanes, floor, progress);
}

std::int32_t LaneScreen::ceiling(std::size_t lane) const {
  return wide_ ? static_cast<std::int32_t>(wide_tables_.ceilings[lane])
               : static_cast<std::int16_t>(narrow_tables_.ceilings[lane]);
}

template <typename Count>
void LaneScreen::count_in(Tables<Count>& tables, PhotonArrays photons, std::uint32_t* places,
                          const Progress& progress) {
  tables.rows.resize(stretches_ * row_size_);
  tables.starts.resize(stride_);
  tables.ceilings.resize(stride_);
  PHOTONSYNC_KERNEL(count_stretches<Count>)(
      photons, first_symbol_, chips_, {tables.rows.data(), row_size_, stride_}, stretches_, places);
  count_steps(&tables.rows[(stretches_ - 1) * row_size_], {0, lanes_}, tables.starts.data(),
              progress);
}

template <typename Count>
LaneRange LaneScreen::narrow_in(Tables<Count>& tables, LaneRange lanes, std::int32_t floor,
                                const Progress& progress) {
  const auto cap_lanes = PHOTONSYNC_KERNEL(cap_lanes<Count>);
  for (std::size_t apart = stretches_; apart > 0 && lanes.first < lanes.end; apart /= 2) {
    for (std::size_t end = apart; end < stretches_; end += 2 * apart) {
      count_steps(&tables.rows[(end - 1) * row_size_], lanes, tables.ceilings.data(), progress);
    }
    lanes =
        cap_lanes({&tables.rows[(apart - 1) * row_size_], apart * row_size_, stride_},
                  stretches_ / apart, tables.starts.data(), lanes, floor, tables.ceilings.data());
  }
  return lanes;
}

template <typename Count>
void LaneScreen::count_steps(Count* row, LaneRange lanes, Count* correlations,
                             const Progress& progress) const {
  const auto kernel = PHOTONSYNC_KERNEL(count_steps<Count>);
  const Repeats repeats{weights_.data(),      weights_.size(),       repeated_ons_.data(),
                        repeated_ons_.size(), repeated_offs_.data(), repeated_offs_.size()};
  for (std::size_t lane = lanes.first; lane < lanes.end; lane += lanes_between_polls) {
    if (lanes_ > lanes_between_polls) report(progress, 0, 0);
    kernel({row, row_size_, stride_}, repeats,
           {lane, std::min(lane + lanes_between_polls, lanes.end)}, correlations);
  }
}

}  // namespace photonsync
