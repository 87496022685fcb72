// The whole channel for one trial, a vector of photons at a time. It rests on two facts about a
// Poisson process: it stays one if each photon is kept by chance, or delayed by chance.
//
// Where order does not matter, the signal's photons are spread evenly over the on symbols and then
// delayed. The steady light is drawn apart.
//
// Dead time and time tags need order, and sorting is slow. So arrivals are drawn in order, at the
// rate of an on symbol. Each is traced back along a random delay to the symbol that would have
// emitted it, and if that one is off it is kept only as often as the steady light would give it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "channel/poisson_table.hpp"
#include "model/pulse.hpp"
#include "photonsync/channel.hpp"
#include "simulate/binned_photons.hpp"
#include "simulate/draw_kernels.hpp"
#include "simulate/tick_counter.hpp"

namespace photonsync {

class VectorSampler {
 public:
  /// The recording, in symbols: the preamble begins within half a symbol of `boundary`.
  struct Recording {
    std::size_t boundary;
    std::size_t length;
    bool tags;  ///< whether photons' times are wanted
  };

  /// The highest fading gain at which it serves this link. It is below 1 if the link is too bright,
  /// or has an effect that it does not draw.
  static double highest_gain(const Preamble& preamble, const Link& link,
                             const Recording& recording);

  /// `link` must outlive it.
  VectorSampler(const Preamble& preamble, const Link& link, const Recording& recording);

  /// The frame starts `offset` symbols after the boundary. `tags` gets the recorded photons in
  /// order of time, if the recording asks for them.
  void draw(double offset, double gain, Random& random, const LaneRandom& lanes,
            BinnedPhotons& photons, std::vector<Photon>& tags);

 private:
  // Whole symbols that are drawn in one go, so few that their ticks fit a word.
  struct Block {
    std::uint32_t span() const { return symbols << tick_bits; }

    std::int64_t origin = 0;     // the recorded symbol at its time 0 on the receiver's clock
    std::uint32_t symbols = 0;   // on the clock on which it is drawn
    bool keyed = false;          // whether it has light from on symbols
    std::size_t first_bit = 0;   // the bit at its time 0 on the transmitter's clock
    ClockChange to_other{0, 0};  // from its own clock to the other, without the frame's offset
    // The law of its number of photons, if that is the same in every trial.
    const PoissonTable* photons = nullptr;
    SymbolList on{};
  };
  struct Rates {
    double steady;
    double keyed;
  };

  void plan_emissions(const Preamble& preamble);
  void plan_arrivals(const Preamble& preamble);
  void lay_out_bits(const Preamble& preamble);
  std::size_t bit_of(double symbol) const;
  void list_on_symbols(Block& block) const;
  Rates rates(const Photodetector& detector, double gain) const;
  double mean_photons(const Block& block, double gain) const;

  void draw_surround();
  void draw_emissions(const Block& block, double offset, double gain, Random& random,
                      BinnedPhotons& photons);
  template <typename Record>
  void draw_arrivals(const Block& block, double offset, Rates light, const Record& record);
  void draw_detector(std::size_t index, double offset, double gain, Random& random,
                     BinnedPhotons& photons, std::vector<Photon>& tags);
  const std::uint32_t* delay(std::size_t count, double scale);
  void bin(const std::uint32_t* times, std::size_t count, ClockChange clock, const Block& block,
           BinnedPhotons& photons) const;

  const Link& link_;
  Recording recording_;
  bool in_order_;
  bool has_memory_;
  model::Reach reach_;
  double settling_;              // whole symbols of light before the recording
  std::size_t bits_before_ = 0;  // the preamble
  std::vector<Photodetector> detectors_;
  std::vector<TickCounter> counters_;
  std::optional<AliasTable> response_;
  std::map<double, PoissonTable> tables_;  // by their means
  std::vector<Block> blocks_;
  std::vector<std::uint32_t> bits_;
  std::vector<std::uint32_t> surround_;  // marks the bits that are drawn for each trial

  LaneRandom lanes_{};
  AlignedVector<std::uint32_t> words_;
  AlignedVector<std::uint32_t> times_;
  AlignedVector<std::uint32_t> delayed_;
  AlignedVector<std::uint32_t> kept_;
  AlignedVector<std::uint32_t> counts_;
  std::vector<Photon> merged_;
};

}  // namespace photonsync
