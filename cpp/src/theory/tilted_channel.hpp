#pragma once

#include <cstdint>
#include <vector>

#include "model/pulse.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/random.hpp"

namespace photonsync::theory {

/// Chip counts of one frame, with every outcome made likelier in proportion to
/// exp(tilt * (C(lag) - C(reference))). A tilt of 0 gives the link as it is.
class TiltedChannel {
 public:
  /// The counts cover every lag from -window to window.
  TiltedChannel(const Preamble& preamble, const Link& link, std::int64_t window);

  /// `offset` is the true start, in chips. The result stands until the next call.
  const std::vector<std::uint32_t>& draw(Random& random, double offset, std::int64_t lag,
                                         std::int64_t reference, double tilt);

 private:
  void set_gains(std::int64_t lag, std::int64_t reference, double tilt);
  void add_symbol(Random& random, std::int64_t symbol, double offset);
  void draw_counts(Random& random);

  Preamble preamble_;
  Link link_;
  model::Pulse pulse_;
  std::int64_t window_;
  std::vector<double> shape_;  // one pulse's photons in each chip
  double shape_phase_ = -1;    // how far into its first chip that pulse begins
  std::vector<double> gains_;
  std::vector<double> means_;
  std::vector<std::uint32_t> counts_;
};

}  // namespace photonsync::theory
