// The likelihood of a run of slots, known or not, on any link.
//
// It is the sum over the photons of ln(rate), less the rate's integral over the time for which each
// detector was live. Clock recovery asks for it under several clocks, level estimation under
// several levels, and demodulation for each pattern of slots.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <vector>

#include "model/trellis/axis.hpp"
#include "model/trellis/rate_tables.hpp"
#include "model/trellis/sharp_slots.hpp"

namespace photonsync::model {

/// It keeps scratch memory, so each thread needs its own.
class SlotLikelihood {
 public:
  /// Entry j of a row of clocks has its boundaries (`on_axis` - j) cells later than the axis's.
  static constexpr int on_axis = row_size / 2;

  /// Without `fast_forms`, every link takes the general path. The tests compare the two.
  explicit SlotLikelihood(const Link& link, bool fast_forms = true);

  /// How long before a slot's boundary, and after the next one, photons can bear on it.
  Range reach() const { return reach_; }

  /// Whether the slots are independent on any one clock, so that the axis may be `sampled`.
  bool is_sharp(const FramePhotons& light, const SlotConditions& slots) const {
    return sharp_ && SharpSlots::accepts(light, slots);
  }

  /// A row of log-likelihoods for each block of the axis, summed over the unknown slots. Its clocks
  /// are 2^-`cell_bits` slot apart.
  void over_clocks(const PlacedPhotons& photons, const SlotConditions& slots, int cell_bits,
                   std::vector<float>& rows);
  /// The same for all the slots together, under each variant of their levels. `blur` is the RMS
  /// error of the axis.
  std::array<double, row_size> over_levels(const PlacedPhotons& photons,
                                           const SlotConditions& slots, double blur,
                                           const LevelVariant& variant);
  /// The log-likelihood of each pattern in each window; see patterns.hpp. Returns the number of
  /// slots in a pattern.
  int of_patterns(const PlacedPhotons& photons, const SlotConditions& slots, double blur,
                  std::vector<float>& logs);

 private:
  WindowTerms terms(const PlacedPhotons& photons, const SlotConditions& slots, Detail detail,
                    RateTables::Rows rows, const LevelVariant* variant = nullptr);
  /// Takes from the exposure a stretch, in windows, for which a share of a detector was blind.
  void add_blind(Range windows, std::size_t channel, double share, const SlotConditions& slots);
  void sort_terms();

  SlotLight light_;
  bool paralysable_;
  bool sharp_;
  SharpSlots sharp_slots_;
  Range reach_;
  double bin_ = -1;  // that `patterns_` were made for
  double paralysis_ = 0;
  std::map<Detail, Patterns> patterns_;

  RateTables tables_;
  int cell_bits_ = 0;
  std::vector<TableTerm> terms_;
  std::vector<std::uint32_t> ends_;
  std::vector<std::pair<std::uint32_t, TableTerm>> blind_terms_;  // by window, in no order
  std::vector<TableTerm> sorted_;
  std::vector<float> rows_;
};

}  // namespace photonsync::model
