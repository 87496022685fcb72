// The light of a frame and its surround, one symbol's slot at a time, so that each can be tilted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "channel/counter.hpp"
#include "model/rates.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/random.hpp"

namespace photonsync::theory::miss {

/// A slot is a symbol's length of time, placed where most of that symbol's light arrives. Given the
/// bits, the photons that arrive in each are Poisson on any link: dead time acts only afterwards.
class SlotLight {
 public:
  /// What arrived in a slot, and what would have on average without a tilt.
  struct Slot {
    double photons = 0;
    double mean = 0;
  };

  SlotLight(const Link& link, int symbols);

  /// Of the counts, to a symbol. They are the link's own, unless those are finer than matters.
  int chips() const { return chips_; }
  /// From a symbol's start to its slot.
  double delay() const { return delay_; }
  /// The share of the signal in the slots of a preamble's on and off symbols, on average.
  model::Levels levels(const Preamble& preamble) const;
  /// The photons that arrive in a slot with that share of the signal, and those that are recorded.
  double arriving(double level, double gain) const;
  double recorded(double level, double gain) const;
  /// About how many nanoseconds draw() takes.
  double cost() const;

  /// Sends the bits with each slot's rate multiplied by its factor. Slot 1 begins at `phase`, from
  /// 0 to 1 symbol; the first slot and the last are cut by the ends of the counts.
  void draw(const std::vector<std::uint8_t>& bits, const std::vector<double>& factors, double gain,
            double phase, Random& random);
  const std::vector<Slot>& slots() const { return slots_; }
  const std::vector<std::uint32_t>& counts() const { return counts_; }

 private:
  void tabulate_pulse();
  void fill_levels(const std::vector<std::uint8_t>& bits);
  double rate(const Photodetector& detector, double level, double gain) const;
  void count(double time) {
    const auto chip = static_cast<std::size_t>(time * chips_);
    if (chip < counts_.size()) ++counts_[chip];
  }
  double draw_chips(double from, double to, double rate, Random& random);

  Link link_;
  std::vector<Photodetector> detectors_;
  bool by_chips_;  // whether photons are so many that each chip is drawn at once
  int chips_;
  std::size_t cells_;  // to a slot; the rate is steady within each
  double delay_ = 0;
  int first_tap_ = 0;          // the slot, counted from a symbol's own, of the first row of taps_
  std::vector<double> taps_;   // an on symbol's level in each cell of each slot that it reaches
  double far_level_ = 0;       // what the symbols beyond the taps add, on average
  std::vector<double> level_;  // of each cell
  std::vector<Slot> slots_;
  std::vector<std::uint32_t> counts_;
};

}  // namespace photonsync::theory::miss
