#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <vector>

#include "model/rates.hpp"
#include "model/slots.hpp"
#include "receive/acquire/repeat/search.hpp"
#include "receive/acquire/slot_odds.hpp"
#include "receive/input/input.hpp"

namespace photonsync::repeat {

/// A frame is sought within 8 symbols of its line, at every half cell.
constexpr int offsets_per_symbol = 8;
constexpr int offsets_each_way = 8 * offsets_per_symbol;
constexpr int offsets = 2 * offsets_each_way + 1;
constexpr double cells_per_offset = 0.5;
/// The light after a preamble is looked at for this many times its length.
constexpr int spans_after = 4;

/// `size` slots, `width` cells long, from any position.
SlotRun slots_from(double position, double width, std::int64_t size);

/// The log-likelihoods of one slot's light, each relative to that of random payload.
struct SlotEvidence {
  /// A frame at each offset from the line, earliest first.
  std::array<double, offsets> frame{};
  /// The best alternative to a frame: payload, steady light or idle.
  double rival = 0;
  /// A preamble that overlaps the slot, but is too far from the line to be followed.
  double further_off = -std::numeric_limits<double>::infinity();
  /// The mean photons in a frame's on and off symbols.
  model::Levels levels;

  static SlotEvidence no_frame();
};

/// Computes the evidence in each slot of one line. The line's run gives the mean and the spread of
/// its frames' levels.
class Evidence {
 public:
  Evidence(const model::Slots& preamble, const Scores& scores, Input& input,
           const Schedule& schedule, const Line& line);

  SlotEvidence weigh(int slot);
  /// The photons in each symbol of a preamble that starts at `position`.
  const std::vector<std::uint32_t>& symbols(double position);

 private:
  /// A level of light that varies from slot to slot by a gamma law.
  struct Level {
    double mean = 0;
    double shape = 0;

    static Level of(const std::vector<double>& photons, double symbols);
    double likeliest(double photons, double symbols) const;
    double log_likelihood(double level, double photons, double symbols) const;
  };
  struct Totals {
    double on = 0;
    double off = 0;
  };

  /// The levels of a frame in one slot.
  struct Fit {
    model::Levels levels;
    double lead = 0;              ///< over steady light
    bool has_own_levels = false;  ///< whether they were fitted to this slot alone
  };

  Totals totals(const std::uint32_t* photons) const;
  void count(double position, std::size_t symbols, std::vector<std::uint32_t>& photons);
  Fit fit(const Totals& photons) const;
  double lead_of_side_peak(double position) const;
  double symbols_after() const;
  double photons_after(int slot);
  double sign_of_outage(int slot);

  const Lane* lane_;
  Input* input_;
  Schedule schedule_;
  Line line_;
  double stretch_;
  SlotOdds::Pattern bits_;
  double ones_;
  double zeros_;
  Level on_;
  Level off_;
  double typical_after_ = 0;
  std::vector<std::uint32_t> photons_;
  std::array<std::vector<std::uint32_t>, offsets_per_symbol> phases_;
  SlotOdds odds_;
};

}  // namespace photonsync::repeat
