// Where the light falls under the correlator's template at two lags. Lags and the offset of the
// true start are in chips.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

#include "model/effects.hpp"
#include "model/pulse.hpp"
#include "model/rates.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "theory/contrast.hpp"

namespace photonsync::theory {

/// Mean photon counts by their weights at the reference lag and at the other, placed by cell().
using Exposure = std::array<double, 9>;

inline std::size_t cell(int reference_weight, int weight) {
  const int index = 3 * reference_weight + weight + 4;
  return static_cast<std::size_t>(index);
}

/// The same photons by their weight in C(lag) - C(reference).
Photons difference(const Exposure& exposure);

/// All light under the two templates.
struct Split {
  /// `count` payload symbols, each of which adds this with probability 1/2.
  struct Payload {
    Exposure exposure{};
    int count = 0;
  };

  Exposure certain{};
  std::vector<Payload> payload;

  void add_payload(const Exposure& exposure, int count);
  Contrast contrast() const;
};

using model::keyed_rate;
using model::steady_rate;

/// Whether Poisson photons arrive in perfect rectangles on a perfect clock.
inline bool rectangular(const Link& link) {
  return model::has_only(link, model::effect::rectangular);
}

/// Throws std::invalid_argument unless the link is valid and its photons are Poisson at each gain.
void require_poisson(const Link& link);

class ExposureSource {
 public:
  virtual ~ExposureSource() = default;
  /// The result stands until the next call.
  virtual const Split& split(std::int64_t lag, std::int64_t reference, double offset) = 0;
};

/// Light of any pulse shape, added up symbol by symbol.
class ShapedExposure final : public ExposureSource {
 public:
  /// No lag may lie further than `farthest` from 0.
  ShapedExposure(const Preamble& preamble, const Link& link, std::int64_t farthest);

  const Split& split(std::int64_t lag, std::int64_t reference, double offset) override;
  /// What one symbol, if on, adds to the latest split.
  Exposure symbol(std::int64_t index) const;
  /// About how many operations a split takes.
  double cost() const;
  /// How many symbols before or after a template may send light into it.
  std::int64_t reach() const { return reach_; }

 private:
  /// One symbol, which stands for `count` that have the same weights over them.
  struct Group {
    std::int64_t symbol;
    int count;
  };
  /// What all lags of one whole shift have in common.
  struct Layout {
    Exposure first_pieces{};  ///< how many slots have their first piece in each cell
    Exposure second_pieces{};
    std::vector<Group> lit;
    std::vector<Group> payload;
  };

  const Layout& layout(std::int64_t lag, std::int64_t reference);
  std::vector<Group> grouped(const std::vector<std::int64_t>& symbols) const;
  void place(std::int64_t lag, std::int64_t reference, double offset);
  std::int64_t first_slot(std::int64_t index) const;
  int weight(std::int64_t slot) const {
    const bool inside = slot >= 0 && slot < preamble_.length();
    return inside ? 2 * preamble_.slots()[static_cast<std::size_t>(slot)] - 1 : 0;
  }

  Preamble preamble_;
  Link link_;
  model::Pulse pulse_;
  std::size_t slots_;  // how many of the reference template's slots one pulse can touch
  std::int64_t reach_;
  std::int64_t first_symbol_;
  std::int64_t last_symbol_;

  double origin_ = 0;       // where the reference template begins, in symbols after the true start
  std::int64_t shift_ = 0;  // whole symbols from the reference to the lag
  double fraction_ = 0;     // and the rest, which cuts each slot in two
  // A pulse's light in each such piece: a row for every symbol, or one for all on a true clock.
  const double* pieces_ = nullptr;
  std::unordered_map<std::int64_t, std::vector<double>> pieces_by_phase_;
  // By the shift, and by the slot in which the first pulse begins.
  std::map<std::pair<std::int64_t, std::int64_t>, Layout> layouts_;
  std::size_t groups_kept_ = 0;
  Split split_;
};

/// The quickest source for this link and this reference lag.
std::unique_ptr<ExposureSource> make_exposure(const Preamble& preamble, const Link& link,
                                              std::int64_t reference, std::int64_t farthest);

}  // namespace photonsync::theory
