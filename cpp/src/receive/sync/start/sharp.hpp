// The fast way to the posterior when edges are sharp, detectors have next to no memory and the
// frame is clear: only the photons next to an edge bear on the start, and the rest give the levels.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/slots.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {

class SharpTimer final : private StartLikelihood {
 public:
  SharpTimer(const model::Slots& preamble, const Link& link);

  /// The estimate for a start near `guess`, or nothing if this way does not apply.
  std::optional<Estimate> time(const TagSpan& tags, double guess);
  template <typename Count>
  std::optional<Estimate> time(const CountSpan<Count>& counts, double guess);

 private:
  /// What happens at a boundary: twice the bit before it plus the bit after it.
  enum Kind : std::uint8_t { dark, rise, fall, lit, kinds };
  /// Photons at a time from their boundary. `count` is negative at a fall.
  struct Near {
    double time, count;
  };
  /// The photons from a neighbour's far end into the preamble's outer symbol.
  struct End {
    std::vector<Near> photons;  ///< those that a start in question may pass
    double beyond = 0;          ///< how many are the neighbour's at every such start
    double far = 0;             ///< the far end, from the boundary
    double outward = 0;         ///< -1 before the preamble, +1 after it
    bool on = false;            ///< the preamble's outer symbol
  };
  /// The photons within half a symbol of each inner boundary, by its kind and by time.
  struct Fold {
    std::vector<std::uint64_t> rises, falls;  ///< the photons before each bin, and in all
    Levels steady;                            ///< the totals of the kinds `lit` and `dark`
    std::size_t bins = 0;
    double first = 0;     ///< where the first bin begins, from the boundary
    double width = 0;     ///< of a bin
    bool aligned = true;  ///< or else a photon may lie half a bin outside its own

    /// From the photons in each bin, `bins` for each kind in turn.
    template <typename Count>
    void total(const Count* counts);
    double time(std::size_t bin) const { return first + width * static_cast<double>(bin); }
  };
  /// The bins of the fold that may hold the edge, and the likeliest boundary between bins.
  struct Place {
    std::size_t first, last, best;
  };

  template <typename Span>
  std::optional<Estimate> estimate(const Span& span, double guess);
  // Reading the span, in sharp_input.cpp. `fold` fails if the span does not hold the whole frame.
  bool fold(const TagSpan& tags, double origin);
  template <typename Count>
  bool fold(const CountSpan<Count>& counts, double origin);
  void gather(const TagSpan& tags, double origin, Range starts, Range wanted);
  template <typename Count>
  void gather(const CountSpan<Count>& counts, double origin, Range starts, Range wanted);

  Place locate() const;
  /// The photons and the time before the fold's bin `first` and from its bin `last` on.
  void count_outside(std::size_t first, std::size_t last, Levels& photons, Levels& time) const;
  /// Fails if the frame is too faint for this way, or so bright that dead time bends its edges.
  bool set_levels(Place place, Levels& unbiased);
  Estimate integrate(Range range);
  void evaluate(const Grid& grid, std::vector<double>& logs) override;
  /// Adds to `sums` the log of each photon's rate, less its value before the start passes it.
  void add_crossings(const std::vector<Near>& photons, const Grid& grid, double* sums);
  /// Adds to `logs` the sum over the two values of one neighbour.
  void add_end(const End& end, const Grid& grid, double* logs);
  /// See misfit.hpp.
  double blur() const;
  double misfit(double start) const;

  bool applies_ = false;
  int length_;
  double period_;
  std::vector<Kind> kinds_;            ///< of boundaries 0 to the length, in the dark
  std::array<double, kinds> inner_{};  ///< how many inner boundaries are of each kind
  std::array<std::vector<double>, kinds> boundaries_;  ///< which ones they are
  double blind_time_ = 0;  ///< the live time that a count takes from all the detectors together

  double bin_ = 0;
  Fold fold_;
  std::vector<Near> near_;
  std::array<End, 2> ends_;
  Levels levels_;
  double log_ratio_ = 0;
  double photons_ = 0;  ///< that gave the on level
  Posterior posterior_;
  std::vector<double> ratios_, steps_;
  const double* first_tag_ = nullptr;   ///< of those in the fold
  std::vector<std::uint8_t> tag_bins_;  ///< for each of them, its kind and bin
  std::vector<std::uint32_t> chosen_tags_;
  std::vector<std::uint64_t> sums_;
  std::vector<std::uint16_t> narrow_sums_;
};

}  // namespace photonsync::timing
