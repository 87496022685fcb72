// The preamble's light, sampled so that a photon finds its level under many starts side by side.
//
// Each symbol has a row, which those with the same bits around them share. A row is sorted by
// phase within the step between starts, so the samples one step apart lie next to each other.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/preamble/start_scan.hpp"
#include "model/slots.hpp"
#include "model/waveform.hpp"

namespace photonsync::model {

class WaveTable {
 public:
  /// The waveform with both neighbours off, and with both on.
  using Waveforms = std::vector<Waveform>;

  /// For starts 2^-`step_bits` symbol apart. It is left empty if it would be too large.
  WaveTable(const Slots& preamble, const Waveforms& waveforms, double dead_time, int step_bits);

  bool empty() const { return samples_.empty(); }
  double step() const { return step_; }
  /// For a frame that starts at `start`. The sample n after a photon's place is for a start n steps
  /// earlier. Photons must lie less than two symbols outside the preamble's light.
  TableIndex index(double start, bool neighbours_on) const;
  /// The waveform's level at a photon.
  const float* levels() const { return samples_.data(); }
  /// Its integral over the dead time that the photon starts.
  const float* blinded() const { return samples_.data() + (stride_ << phase_bits); }

 private:
  void add_row(const Waveform& waveform, int symbol, double dead_time);

  double period_;
  double step_;
  int step_bits_;
  int stride_;
  std::array<std::vector<std::int32_t>, 2> rows_;
  std::vector<float> samples_;
};

}  // namespace photonsync::model
