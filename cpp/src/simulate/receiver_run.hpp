// One stream of frames through the channel and the receiver, and what became of each frame.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <variant>
#include <vector>

#include "model/delays.hpp"
#include "photonsync/channel.hpp"
#include "photonsync/detector.hpp"
#include "photonsync/simulate_receiver.hpp"
#include "receive/payload_reader.hpp"
#include "receive/pulses/symbol_reader.hpp"

namespace photonsync {

struct Reception {
  /// Of the nearest report that overlaps the preamble, in slots; NaN if there is none.
  double error = std::numeric_limits<double>::quiet_NaN();
  double std = -1;
  std::vector<float> llr;          ///< only if the experiment has data
  std::uint64_t false_frames = 0;  ///< other reports, nearer to this frame than to the rest
  std::uint64_t bits = 0;
  std::uint64_t bit_errors = 0;
  std::uint64_t perfect_clock_errors = 0;

  bool found() const { return std::abs(error) < 0.5; }
};

class ReceiverRun {
 public:
  /// `experiment` must outlive it. Throws std::invalid_argument for a setting out of range.
  explicit ReceiverRun(const ReceiverExperiment& experiment);

  /// The frames of a run, which depend on the experiment and on `number` alone.
  std::vector<Reception> run(std::uint64_t number, const Progress& poll);

 private:
  std::vector<Frame> receive_tags(Generator& generator, const Progress& poll);
  /// Draws the whole run into `bytes_`. False if its chips are too bright for that.
  bool count_in_bytes(Generator& generator, const Progress& poll);
  std::vector<Frame> receive_bytes(const Progress& poll);
  std::vector<Frame> receive_counts(Generator& generator, const Progress& poll);
  /// The payload of the frame at `start`, read with the true clock and levels.
  std::vector<std::uint8_t> perfect_clock_bits(double start, double gain);

  const ReceiverExperiment& experiment_;
  Link link_;
  Detector blank_;
  std::variant<PayloadReader, pulses::SymbolReader> demodulator_;
  std::vector<Photon> photons_;
  // The run's light, in slots and without delays. It is whole only if there is a payload, and
  // points into the members below.
  model::Light light_;
  model::UndelayedTags undelayed_;
  std::vector<double> times_;
  std::vector<std::uint8_t> channels_;
  std::vector<std::uint8_t> bytes_;
  std::vector<std::uint32_t> counts_;
};

}  // namespace photonsync
