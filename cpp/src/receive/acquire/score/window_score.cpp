#include "receive/acquire/score/window_score.hpp"

#include <algorithm>
#include <cmath>

#include "receive/acquire/score/scan.hpp"

namespace photonsync {
namespace {

// Wallace's normal approximation to Student's t (Ann. Math. Stat. 30, 1959) takes a half from its
// length - 2 degrees of freedom.
double freedom(int length) { return std::max(length - 2.5, 1.0); }

double deviate_of_score(double score, int length) {
  return std::sqrt(-freedom(length) * std::log1p(-std::min(score * score / (length - 1), 1.0)));
}

}  // namespace

double score_of_deviate(double deviate, int length) {
  return std::sqrt(-(length - 1) * std::expm1(-deviate * deviate / freedom(length)));
}

WindowScore::WindowScore(const model::Slots& preamble) : ones_(preamble.ones()) {
  for (const std::uint8_t bit : preamble.values()) masks_.push_back(0U - bit);
}

WindowScore::Sums WindowScore::sums(const Counts& counts, std::uint32_t ceiling) const {
  std::uint64_t all = 0;
  std::uint64_t on = 0;
  std::uint64_t squares = 0;
  for (std::size_t symbol = 0; symbol < masks_.size(); ++symbol) {
    const std::uint32_t photons = std::min(counts[symbol], ceiling);
    all += photons;
    on += photons & masks_[symbol];
    squares += std::uint64_t{photons} * photons;
  }
  return {static_cast<double>(all), static_cast<double>(on), static_cast<double>(squares)};
}

double WindowScore::correlation(const Sums& sums) const {
  const auto length = static_cast<double>(masks_.size());
  const double spread = length * sums.squares - sums.all * sums.all;
  if (!(spread > 0)) return 0;
  return (length * sums.on - ones_ * sums.all) *
         std::sqrt((length - 1) / (spread * ones_ * (length - ones_)));
}

// Dead time makes counts regular, and then their order is not free: a photon that just misses one
// symbol falls in the next, which looks like 1010. For a renewal process that adds up to 1/6 to the
// variance of an alternating sum, and less as the counts' variance nears their mean. This allows
// twice as much.
double WindowScore::regularity_discount(const Sums& sums) const {
  const auto length = static_cast<double>(masks_.size());
  const double mean = sums.all / length;
  const double variance = sums.squares / length - mean * mean;
  if (!(variance > 0) || variance >= mean) return 1;
  return std::sqrt(variance / (variance + std::min((mean - variance) / 2, 1.0 / 3)));
}

WindowScore::Quick WindowScore::quick(const Counts& counts) const {
  const Sums plain = sums(counts, brightest_symbol);
  const auto mean = static_cast<std::uint32_t>(plain.all / static_cast<double>(masks_.size()));
  const double discount = regularity_discount(plain);
  const double whole = correlation(plain) * discount;
  return {whole, std::max(whole, correlation(sums(counts, mean + 1)) * discount)};
}

double WindowScore::idle_square(const Counts& counts) const {
  const auto length = static_cast<double>(masks_.size());
  const Sums all = sums(counts, brightest_symbol);
  double swing = 0;
  for (std::size_t symbol = 0; symbol + 1 < masks_.size(); symbol += 2)
    swing += 1.0 * counts[symbol] - counts[symbol + 1];
  return swing * swing * (length - 1) / std::max(length * all.squares - all.all * all.all, 1.0);
}

double WindowScore::from_tail(const Counts& counts, double needed) {
  const auto length = static_cast<int>(masks_.size());
  const Sums plain = sums(counts, brightest_symbol);
  const double deviate = tail_.deviate(counts, ones_, static_cast<std::uint64_t>(plain.on),
                                       deviate_of_score(needed, length));
  return score_of_deviate(deviate * regularity_discount(plain), length);
}

}  // namespace photonsync
