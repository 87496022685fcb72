// The odds of a pulse in each slot, the chances of each symbol's values, and the levels.
//
// Only one slot of a symbol is lit, so within it the likelihood is exact for any shape of pulse.
// Symbols whose light overlaps share their photons by belief propagation: at each photon, the light
// of other symbols is taken at its mean, under the chances that all their other photons give them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "model/lone_pulse.hpp"
#include "photonsync/detector.hpp"
#include "receive/pulses/level_smoother.hpp"
#include "receive/pulses/marker.hpp"
#include "receive/pulses/stray_light.hpp"
#include "receive/pulses/symbol_window.hpp"

namespace photonsync::pulses {

struct LightTally {
  Exposure signal, background;
};

/// Whether a pulse reaches well into the slots of another symbol.
inline bool overlaps(const model::LonePulse& pulse, const Layout& layout) {
  const int guard = layout.slots - layout.order;
  return pulse.span().width() > guard + 1.2 || (guard == 0 && pulse.joint_total() != 0);
}

class SymbolOdds {
 public:
  /// The passes that belief propagation needs to converge.
  static constexpr int passes_if_overlapping = 4;

  explicit SymbolOdds(Layout layout) : layout_(std::move(layout)) {}

  /// Assigns the photons to the window's slots, `late` slots after the path's. `light` must outlive
  /// the calls below.
  void load(const model::FramePhotons& light, const SymbolWindow& window,
            const tracking::ClockPath& path, double late, const model::LonePulse& pulse,
            bool paralysable);

  /// One pass, at each block's levels: a pulse's photons, and those of the background in a slot.
  void weigh(const std::vector<model::Levels>& levels);
  /// Repeats weigh() and refits `levels` until they converge. If `steady`, all blocks share them.
  void settle(std::vector<model::Levels>& levels, bool steady = false);

  /// These describe the last pass.
  double log_likelihood() const;
  /// The log of the odds that a symbol holds a pulse at all.
  double against_darkness(std::size_t symbol) const;
  /// The same for all of a block, against steady light that is as bright on average.
  double against_steady_light(std::size_t block) const;
  /// Adds the photons near each pulse that the light does not explain.
  void add_stray_light(const model::LonePulse& pulse, StrayLight& stray) const;
  const std::vector<LightTally>& by_channel() const { return by_channel_; }
  /// Appends the window's symbols from `first` to `last` to a frame's payload.
  void append(std::size_t first, std::size_t last, Frame& frame) const;
  /// The slot, counted from the window's first, of each pulse that is likelier than not.
  std::vector<std::int32_t> likely_pulses() const;

 private:
  struct Photon {
    const model::Event* event;
    double place;  ///< in slots from the window's first
    std::uint32_t block, terms_end;
    bool inside;   ///< the window, and not only near it
    float beside;  ///< the mean density here of the pulses before the window and after it
  };
  /// One photon's contribution to one slot.
  struct Term {
    std::uint32_t entry, symbol;
    float density;  ///< of that slot's pulse, at the photon
    float joint;    ///< what is added to that if the next symbol's pulse adjoins
    float hidden;   ///< the share of that pulse that the photon's dead time hides
    /// A paralysable detector that has counted in a pulse is partly blind for the `rest` of it. A
    /// photon `follows` if it came in that time.
    float rest;
    bool follows;
    float ratio;  ///< of that pulse's rate to all other light; 0 before the first pass
  };

  struct Symbol {
    std::size_t begin = SIZE_MAX, end = 0;  ///< its entries
    std::size_t best = 0;                   ///< its likeliest value
    double photons = 0;
    double top = 0, sum = 1;  ///< its likelihood is `sum` times e^`top`, over that with no photon
    double empty_chance = 0;  ///< of each value whose slot has no photon
  };

  bool is_known(std::size_t symbol) const { return window_.first + symbol < layout_.values.size(); }
  /// The rate at a photon of all that is not one of the window's pulses.
  double other_light(const Photon& photon) const {
    const model::Levels levels = levels_[photon.block];
    const model::Channel& channel = light_->channels[photon.event->channel];
    return std::max(levels.off * channel.off_share, model::least_rate) + photon.event->afterpulses +
           levels.on * channel.keyed_share * photon.beside;
  }
  /// Fills `shares_` with each symbol's mean rate at a photon, from the last pass's chances without
  /// that photon. Returns the total rate. All are in units of the signal.
  double split_rate(const Term* begin, const Term* end) const;
  /// What adjoining pulses add to the density of a photon's term `index`. It follows split_rate().
  double joints(const Term* begin, std::size_t index) const {
    if (joint_total_ == 0) return 0;
    return begin[index].joint * extrinsic_[index + 1] +
           (index > 0 ? begin[index - 1].joint * extrinsic_[index - 1] : 0);
  }
  /// The chance that a slot, counted from the window's first, is lit.
  double chance_of(std::int32_t slot) const;
  void weigh_photons();
  void weigh_symbols();
  void tally();

  Layout layout_;
  const model::FramePhotons* light_ = nullptr;
  SymbolWindow window_;
  double pulse_total_ = 1;
  double joint_total_ = 0;
  std::vector<std::uint32_t> adjoining_;  // the first entry of each pair across a symbol boundary
  std::vector<double> live_joints_;  // by that entry: `joint_total_`, less what dead times hide
  bool overlap_ = false;
  double paralysed_rate_ = 0;  // of a pulse, for a unit of signal; 0 if the detectors recover
  std::vector<std::uint64_t> paralysed_;  // the channels that have counted in each entry's pulse
  std::vector<model::Levels> levels_;

  TouchedSlots touched_;
  std::vector<Photon> photons_;
  std::vector<Term> terms_;
  std::vector<double> gains_, chances_;  // of each entry; a gain is log-odds over an empty slot's
  std::vector<Symbol> symbols_;
  mutable std::vector<double> shares_, extrinsic_;  // scratch for split_rate()
  std::vector<LightTally> by_block_, by_channel_;
};

}  // namespace photonsync::pulses
