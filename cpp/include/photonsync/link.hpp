#pragma once

#include <vector>

namespace photonsync {

/// What is sent before and after the preamble. Background light never stops.
enum class Surround { dark, payload };

/// A measured delay density, constant within each bin. Bin 0 begins at the earliest path.
struct ImpulseResponse {
  double step = 0;              ///< the width of a bin, in symbols
  std::vector<double> weights;  ///< the share of photons in each bin; they sum to 1
};

/// One detector of a diversity receiver.
struct Photodetector {
  double signal = 0;
  double background = 0;
  double dead_time = 0;
  double delay = 0;  ///< of all its counts, as by a longer cable
  int channel = -1;  ///< its number in a capture; without, they pair up in rising order
};

/// The light and the detector. Times are in nominal symbols of the receiver's clock, and rates are
/// photons per such symbol, before dead time. A photon is emitted, delayed by the path, jittered,
/// and then recorded unless its detector is dead.
struct Link {
  double signal = 5;
  double background = 1;
  int chips = 100;
  Surround surround = Surround::dark;

  double jitter = 0;            ///< RMS of a Gaussian error on each photon's time
  double spread = 0;            ///< mean of an exponential path delay
  ImpulseResponse response;     ///< a measured path delay, in place of `spread`
  double dead_time = 0;         ///< how long a detector is blind after a count
  bool paralysable = false;     ///< whether a lost photon restarts the dead time
  double afterpulse = 0;        ///< the chance that a recorded count causes another
  double afterpulse_delay = 0;  ///< mean of its exponential delay after the dead time ends
  double clock_ppm = 0;         ///< positive when received symbols are longer than nominal
  double fading = 0;            ///< standard deviation of ln(gain); the mean gain is 1
  double extinction = 0;        ///< share of `signal` that leaks in off symbols and dark surround
  /// Empty for one detector. Otherwise `signal` and `background` are the sums over these, and each
  /// has its own dead time.
  std::vector<Photodetector> detectors;
  /// The share of its symbol that a pulse fills, from the start. `signal` is the photons in a
  /// pulse.
  double duty = 1;
  double duty_distortion = 0;  ///< how much later than nominal each run of light ends
  double crosstalk = 0;        ///< the chance that a count brings another at the same time

  /// Throws std::invalid_argument for a value out of range.
  void validate() const;
  /// Every detector: `detectors`, or the single one that the other fields describe.
  std::vector<Photodetector> each_detector() const;
  /// Whether photon times are moved, by jitter or by the path.
  bool smeared() const { return jitter > 0 || spread > 0 || !response.weights.empty(); }
  /// Whether a count changes what follows it, by dead time or afterpulses.
  bool has_memory() const;
  /// Whether this is the paper's link: perfect rectangles, on a perfect clock, of Poisson photons.
  bool ideal() const;
  /// The length of a received symbol.
  double period() const { return 1 + clock_ppm * 1e-6; }
};

}  // namespace photonsync
