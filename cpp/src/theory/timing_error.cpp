#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "theory/exposure.hpp"
#include "theory/figures.hpp"
#include "theory/offsets.hpp"
#include "theory/walk.hpp"

namespace photonsync {
namespace theory {
namespace {

constexpr std::size_t most_payload_bits = 6;

// The steps C(k + 1) - C(k) over the lags within half a symbol. Each reads other chips, so they
// are independent once the payload bits beside the preamble are given.
struct Steps {
  std::vector<Photons> fixed;
  std::vector<std::vector<Photons>> by_bit;  // what each of those bits adds when it is on

  std::vector<Photons> given(std::size_t pattern) const {
    std::vector<Photons> steps = fixed;
    for (std::size_t bit = 0; bit < by_bit.size(); ++bit) {
      if ((pattern >> bit & 1) == 0) continue;
      for (std::size_t step = 0; step < steps.size(); ++step) {
        for (std::size_t w = 0; w < 5; ++w) steps[step][w] += by_bit[bit][step][w];
      }
    }
    return steps;
  }
};

class ErrorLaw {
 public:
  // Entries of the vector that is averaged over the offset; the bins follow them.
  enum Entry : std::size_t { square, mean, first_bin };

  ErrorLaw(const Preamble& preamble, const Link& link, Ties ties, const Progress& progress)
      : link_(link), ties_(ties), exposure_(preamble, link, link.chips), progress_(progress) {
    if (link.surround == Surround::payload) choose_payload_bits(preamble.length());
  }

  /// Bins are half a chip wide, and bin 0 begins `spare_bins()` of them before an error of 0.
  std::int64_t spare_bins() const { return 2 * std::int64_t{link_.chips}; }

  std::vector<double> over(const HalfChip& half) {
    const auto [first, last] = plausible_points(steps_at(half, half.low).fixed);
    // Once the error spans many chips, the offset within one hardly matters.
    const int order = last - first > 200 ? 2 : 0;
    const std::uint64_t nodes = order == 0 ? 7 : 2;
    planned_ = std::max(planned_, done_ + nodes * (half.low < 0 ? 2 : 1));
    return integrate(half, [&](double offset) { return at(half, offset); }, order);
  }

 private:
  // Bits that send much light to the edges are tried both ways. The faint rest act by their mean.
  void choose_payload_bits(std::int64_t length) {
    std::vector<std::pair<double, std::int64_t>> strengths;
    for (std::int64_t distance = 0; distance <= exposure_.reach(); ++distance) {
      for (const std::int64_t symbol : {-1 - distance, length + distance}) {
        strengths.emplace_back(0, symbol);
      }
    }
    const std::int64_t half = link_.chips / 2;
    exposure_.split(half, -half, 0);
    for (auto& [strength, symbol] : strengths) {
      for (const double photons : difference(exposure_.symbol(symbol))) strength += photons;
    }
    std::sort(strengths.rbegin(), strengths.rend());
    for (const auto& [strength, symbol] : strengths) {
      const double share = strength / keyed_rate(link_);
      if (share > 1e-4 && bits_.size() < most_payload_bits) {
        bits_.push_back(symbol);
      } else if (share > 2e-2) {
        throw std::invalid_argument(
            "the link smears more than 6 payload symbols into the preamble's edges, too many for "
            "exact figures; use simulate, or a dark surround");
      }
    }
  }

  Steps steps_at(const HalfChip& half, double offset) {
    Steps steps{{}, std::vector<std::vector<Photons>>(bits_.size())};
    for (std::int64_t lag = half.first_near; lag < half.last_near; ++lag) {
      // Rectangles give the same step at every chip on one side of the start.
      if (rectangular(link_) && lag > half.first_near && std::abs(lag) > 1) {
        steps.fixed.push_back(steps.fixed.back());
        for (std::vector<Photons>& added : steps.by_bit) added.push_back(added.back());
        continue;
      }
      tick();
      const Contrast all = exposure_.split(lag + 1, lag, offset).contrast();
      Photons fixed = all.certain;
      for (const Contrast::Payload& group : all.payload) {
        for (std::size_t w = 0; w < 5; ++w) fixed[w] += group.count * group.photons[w] / 2;
      }
      for (std::size_t bit = 0; bit < bits_.size(); ++bit) {
        const Photons added = difference(exposure_.symbol(bits_[bit]));
        for (std::size_t w = 0; w < 5; ++w) fixed[w] = std::max(0.0, fixed[w] - added[w] / 2);
        steps.by_bit[bit].push_back(added);
      }
      steps.fixed.push_back(fixed);
    }
    return steps;
  }

  std::vector<double> at(const HalfChip& half, double offset) {
    const Steps all = steps_at(half, offset);
    const std::size_t patterns = std::size_t{1} << bits_.size();
    std::vector<double> sums(first_bin + 2 * static_cast<std::size_t>(spare_bins()) + 1);
    for (std::size_t pattern = 0; pattern < patterns; ++pattern) {
      const std::vector<Photons> steps = all.given(pattern);
      const auto [first, last] = plausible_points(steps);
      const PeakLaw law = peak_law({steps.data() + first, steps.data() + last}, ties_,
                                   static_cast<std::size_t>(link_.chips / 2), [&] { tick(); });
      const double share = 1 / static_cast<double>(patterns);
      std::int64_t half_lag = 2 * (half.first_near + static_cast<std::int64_t>(first));
      for (const double probability : law.by_half_point) {
        const double error = static_cast<double>(half_lag) / 2 - offset;
        const std::int64_t bin = spare_bins() + half_lag++ - (half.low < 0 ? 0 : 1);
        sums[square] += share * probability * error * error;
        sums[mean] += share * probability * error;
        sums[first_bin + static_cast<std::size_t>(bin)] += share * probability;
      }
      sums[square] -= share * law.excess_square;
    }
    ++done_;
    return sums;
  }

  void tick() const { report(progress_, done_, std::max(planned_, done_ + 1)); }

  const Link& link_;
  Ties ties_;
  ShapedExposure exposure_;
  const Progress& progress_;
  std::vector<std::int64_t> bits_;
  std::uint64_t done_ = 0;
  std::uint64_t planned_ = 0;
};

}  // namespace
}  // namespace theory

TimingError theory::poisson_timing_error(const Preamble& preamble, const Link& link,
                                         const AnalysisOptions& options, const Progress& progress) {
  const std::int64_t window = window_in_chips(preamble, link, options);
  ErrorLaw law(preamble, link, options.ties, progress);
  std::vector<double> sums;
  for (const HalfChip& half : half_chips(link.chips, window)) {
    add_scaled(sums, law.over(half), 1);
  }
  const auto occurs = [](double probability) { return probability > 0; };
  const auto bins = sums.begin() + ErrorLaw::first_bin;
  const auto first = std::find_if(bins, sums.end(), occurs);
  const auto last = std::find_if(sums.rbegin(), sums.rend(), occurs).base();
  const double chip = 1.0 / link.chips;
  return {sums[ErrorLaw::square] * chip * chip, sums[ErrorLaw::mean] * chip,
          static_cast<double>(first - bins - law.spare_bins()) * chip / 2, chip / 2,
          std::vector<double>(first, last)};
}

}  // namespace photonsync
