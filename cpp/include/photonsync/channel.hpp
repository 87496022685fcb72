#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync {

/// Where the frames of a generated capture lie. A frame is the preamble and then its payload, and
/// the link's surround fills the rest. Lengths are in symbols of the preamble's modulation.
struct Traffic {
  std::int64_t frames = 1;
  std::int64_t payload = 0;  ///< symbols of fair random bits after each preamble
  /// Between frames. Each gap is longer by a random fraction of a symbol, so that every frame has
  /// its own phase. At 0 the frames are back to back, on one clock.
  std::int64_t gap = 0;
  std::int64_t margin = 0;  ///< before the first frame, plus a random fraction, and after the last
  std::int64_t duration = 0;  ///< the capture's least length
  /// In place of the random fractions: the first start is `margin + offset`, and the gaps are
  /// whole.
  std::optional<double> offset;
  std::uint64_t seed = 0;
  /// Bits for the payloads in place of random ones, used over and over. Without frames they make
  /// one payload that has no preamble.
  std::shared_ptr<const std::vector<std::uint8_t>> data{};
  bool scramble = false;  ///< whether the scrambler's sequence is added to each payload
};

/// A count at one of the link's detectors, in symbols from the beginning of the capture.
struct Photon {
  double time = 0;
  std::uint8_t detector = 0;
};

/// Frames sent through a link, a piece at a time, so a capture may be larger than memory. Call
/// either next_photons() or next_counts(). Each call does a bounded amount of work, and may give an
/// empty piece.
class Generator {
 public:
  /// Throws std::invalid_argument for a setting out of range.
  Generator(const Preamble& preamble, const Link& link, const Traffic& traffic);
  Generator(Generator&&) noexcept;
  Generator& operator=(Generator&&) noexcept;
  ~Generator();

  /// The true start of each frame.
  const std::vector<double>& starts() const;
  /// The fading gain of each frame. Without frames it holds the gain of the surround.
  const std::vector<double>& gains() const;
  std::vector<std::uint8_t> payload(std::int64_t frame) const;
  /// The length of the capture, in symbols.
  std::int64_t duration() const;
  /// About how many bytes the photons on their way take.
  double memory() const;
  /// The share of the capture that has been given out.
  double done() const;

  /// Replaces `photons` with the next ones, in order of time. False once the capture has ended.
  bool next_photons(std::vector<Photon>& photons);
  /// Replaces `counts` with those of the next chips, summed over the detectors. False once the
  /// capture has ended. They are the photons of next_photons(), unless photons outnumber chips on a
  /// link without smear, dead time or afterpulses: then each chip is drawn directly.
  bool next_counts(std::vector<std::uint64_t>& counts);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace photonsync
