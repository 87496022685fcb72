#include "receive/payload/clock_fit.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

#include "base/normal.hpp"

namespace photonsync::payload {
namespace {

constexpr double full_turn = 6.283185307179586;
constexpr double cell_width = 1.0 / phase_cells;
constexpr std::size_t band_cells = phase_cells / 2;  // those that a steady clock is sought in

constexpr double phase_jump = 1e-6;  // the chance of one in a block
constexpr double fastest_walk = 0.08;
// How much better than a steady clock a walk must explain the photons, in nats.
constexpr double walk_penalty = 2.5;
// Beyond a poor oscillator's walk, the prior falls as a Cauchy law's tail does. In faint light, a
// short payload would otherwise pass its noise off as a walk too fast to follow.
constexpr double usual_walk = 0.001;

// Rows to take moments with.
struct CellRows {
  std::array<float, phase_cells> cosine, sine, one, index, square;

  CellRows() {
    for (std::size_t cell = 0; cell < phase_cells; ++cell) {
      const double angle = full_turn * static_cast<double>(cell) * cell_width;
      cosine[cell] = static_cast<float>(std::cos(angle));
      sine[cell] = static_cast<float>(std::sin(angle));
      one[cell] = 1;
      index[cell] = static_cast<float>(cell) - band_cells / 2.0F;
      square[cell] = index[cell] * index[cell];
    }
  }
};

const CellRows& cell_rows() {
  static const CellRows rows;
  return rows;
}

// Its angle is the cell about which the row is highest.
std::complex<double> first_harmonic(const float* row) {
  const auto dot = PHOTONSYNC_KERNEL(dot_rows);
  return {dot(row, cell_rows().cosine.data(), phase_cells),
          dot(row, cell_rows().sine.data(), phase_cells)};
}

double symbols_in(const PhaseLikelihood& likelihood) {
  return static_cast<double>(likelihood.blocks() << likelihood.block_bits());
}

// How many symbols after the window's middle that of a block lies.
double from_middle(const PhaseLikelihood& likelihood, std::size_t block) {
  return (static_cast<double>(block) + 0.5) * (1 << likelihood.block_bits()) -
         symbols_in(likelihood) / 2;
}

// The posterior of a steady clock: a rate, and a phase in cells at the window's middle.
struct LineMoments {
  double total = 0, rate = 0, rate_square = 0, cell = 0, cell_square = 0, product = 0;

  void add(double weight, double at_rate, double mean_cell, double mean_square) {
    total += weight;
    rate += weight * at_rate;
    rate_square += weight * at_rate * at_rate;
    cell += weight * mean_cell;
    cell_square += weight * mean_square;
    product += weight * at_rate * mean_cell;
  }
  double covariance(double both, double one, double other) const {
    return both / total - one * other / (total * total);
  }
  Estimated of_rate() const {
    return {rate / total, std::sqrt(std::max(covariance(rate_square, rate, rate), 0.0))};
  }
};

// Where between its neighbours the highest cell's peak lies, if it is a cusp.
double cusp_cell(const std::array<float, band_cells>& logs) {
  const float* top = std::max_element(logs.data() + 1, logs.data() + band_cells - 1);
  const double drop = *top - std::min(top[-1], top[1]);
  const double offset = drop > 0 ? (top[1] - top[-1]) / (2 * drop) : 0;
  return static_cast<double>(top - logs.data()) - band_cells / 2.0 + std::clamp(offset, -0.5, 0.5);
}

// Whether a path makes one step that is out of keeping with the rest. A jump is known only but for
// whole symbols, and in faint light or across a blackout a walk can pass one off as its own.
// Blocks whose harmonic is next to nothing have no edges, and are stepped over.
bool steps_aside(const PhasePath& path, const std::vector<float>& harmonic_re,
                 const std::vector<float>& harmonic_im) {
  std::vector<std::size_t> seen;
  for (std::size_t block = 0; block < path.phases.size(); ++block) {
    if (std::abs(harmonic_re[block]) + std::abs(harmonic_im[block]) > 0.02) seen.push_back(block);
  }
  const std::size_t lag = std::min(std::size_t{512} >> path.block_bits, seen.size() / 4);
  if (lag < 4) return false;
  std::vector<double> steps(seen.size() - lag);
  const auto blocks = [&](std::size_t from) {
    return static_cast<double>(seen[from + lag] - seen[from]);
  };
  const auto step = [&](std::size_t from) {
    return path.phases[seen[from + lag]] - path.phases[seen[from]];
  };
  const auto median = [&] {
    double* middle = steps.data() + steps.size() / 2;
    std::nth_element(steps.data(), middle, steps.data() + steps.size());
    return *middle;
  };
  for (std::size_t from = 0; from < steps.size(); ++from) steps[from] = step(from) / blocks(from);
  const double pace = median();
  for (std::size_t from = 0; from < steps.size(); ++from) {
    steps[from] = std::abs(step(from) - pace * blocks(from));
  }
  const double largest = *std::max_element(steps.begin(), steps.end());
  return largest > std::max(0.2, 8 * median());  // a Gaussian's median size is 0.67 deviations
}

}  // namespace

double RatePrior::density(double rate, double blur) const {
  double sum = 0;
  for (const Part& part : parts) {
    const double deviation = std::sqrt(part.deviation * part.deviation + blur * blur);
    const double away = (rate - mean) / deviation;
    if (std::abs(away) < 6 || &part == &parts.back()) {
      sum += part.share * normal_density(std::min(std::abs(away), 20.0)) / deviation;
    }
  }
  return sum;
}

void FittedClock::coast(std::size_t symbols) {
  const double from = deviations.back();
  for (double ahead = path.block(); deviations.size() << path.block_bits <= symbols;) {
    deviations.push_back(std::hypot(from + rate.deviation * ahead, walk * std::sqrt(ahead)));
    ahead += path.block();
  }
}

ClockFitter::ClockFitter() : walk_(phase_cells, phase_jump) {}

double ClockFitter::search_rate(const PhaseLikelihood& likelihood, const RatePrior& prior) {
  // With each row taken for its first harmonic, the log-likelihood of a rate is the size of a
  // Fourier sum over the blocks.
  const std::size_t blocks = likelihood.blocks();
  terms_re_.resize(blocks);
  terms_im_.resize(blocks);
  for (std::size_t block = 0; block < blocks; ++block) {
    const std::complex<double> term = first_harmonic(likelihood.row(block)) * (2 * cell_width);
    terms_re_[block] = static_cast<float>(term.real());
    terms_im_[block] = static_cast<float>(term.imag());
  }
  const double block_symbols = 1 << likelihood.block_bits();
  const double step = 1 / (8 * symbols_in(likelihood));
  const double reach = std::min(3 * prior.parts.back().deviation, 0.5 / block_symbols);
  const auto side = static_cast<std::size_t>(reach / step) + 1;
  const std::size_t rates = 2 * side + 1;
  const auto rate_at = [&](std::size_t index) {
    return prior.mean + step * (static_cast<double>(index) - static_cast<double>(side));
  };
  const auto turn_at = [&](double rate) {
    return std::polar(1.0, full_turn * rate * block_symbols);
  };
  const std::size_t padded = (rates + 15) / 16 * 16;
  for (std::vector<float>* each : {&turns_re_, &turns_im_, &power_}) each->resize(padded);
  std::complex<double> turn = turn_at(rate_at(0));
  const std::complex<double> next = turn_at(step);
  for (std::size_t index = 0; index < padded; ++index, turn *= next) {
    turns_re_[index] = static_cast<float>(turn.real());
    turns_im_[index] = static_cast<float>(turn.imag());
  }
  PHOTONSYNC_KERNEL(periodogram)(terms_re_.data(), terms_im_.data(), blocks, turns_re_.data(),
                                 turns_im_.data(), padded, power_.data());

  // That sum only nominates. It misses the cusps that make most of a faint preamble's evidence, so
  // the whole rows decide.
  const double loudest = std::sqrt(*std::max_element(power_.data(), power_.data() + rates));
  std::vector<double> logs(rates, -std::numeric_limits<double>::infinity());
  std::size_t best = 0;
  for (std::size_t index = 0; index < rates; ++index) {
    if (std::sqrt(power_[index]) < loudest - row_depth) continue;
    std::array<float, phase_cells> sums, chances;
    for (const std::size_t cell : {std::size_t{0}, band_cells}) {
      sum_along(likelihood, rate_at(index), static_cast<double>(cell), &sums[cell]);
    }
    const float top = PHOTONSYNC_KERNEL(exponentiate_row)(sums.data(), phase_cells, chances.data());
    const float sum =
        PHOTONSYNC_KERNEL(dot_rows)(chances.data(), cell_rows().one.data(), phase_cells);
    logs[index] = top + std::log(sum * prior.density(rate_at(index), step / 2));
    if (logs[index] < logs[best]) continue;
    best = index;
    searched_cell_ = static_cast<double>(std::find(sums.begin(), sums.end(), top) - sums.begin());
  }
  double all = 0;
  double rivals = 0;
  for (std::size_t index = 0; index < rates; ++index) {
    if (logs[index] < logs[best] - row_depth) continue;
    const double chance = std::exp(logs[index] - logs[best]);
    all += chance;
    if (index + 4 < best || index > best + 4) rivals += chance;
  }
  rival_share_ = rivals / all;
  return searched_rate_ = rate_at(best);
}

void ClockFitter::sum_along(const PhaseLikelihood& likelihood, double rate, double cell,
                            float* sums) {
  lay_line(likelihood, rate, cell);
  PHOTONSYNC_KERNEL(sum_runs)(likelihood.row(0), starts_.data(), starts_.size(), sums);
}

void ClockFitter::lay_line(const PhaseLikelihood& likelihood, double rate, double cell) {
  // In units of 2^-16 cell, modulo 2^32, which is a whole number of turns.
  const auto fixed = [](double cells) {
    return static_cast<std::uint32_t>(static_cast<std::int64_t>(std::floor(cells * 65536 + 0.5)));
  };
  std::uint32_t place = fixed(cell + 0.5 + rate * from_middle(likelihood, 0) * phase_cells);
  const std::uint32_t step = fixed(rate * (1 << likelihood.block_bits()) * phase_cells);
  starts_.resize(likelihood.blocks());
  std::uint32_t row = 0;
  for (std::int32_t& start : starts_) {
    start = static_cast<std::int32_t>(row + (place >> 16) % std::uint32_t{phase_cells});
    place += step;
    row += std::uint32_t{PhaseLikelihood::stride};
  }
}

double ClockFitter::fit_steady(const PhaseLikelihood& likelihood, const RatePrior& prior) {
  constexpr std::size_t rates = 13;
  constexpr double middle_rate = (rates - 1) / 2.0;
  const auto dot = PHOTONSYNC_KERNEL(dot_rows);
  const double symbols = symbols_in(likelihood);
  const double finest = cell_width / (2 * symbols);
  const double widest = prior.parts.back().deviation;
  const RatePrior vague{prior.mean, {{{0, widest}, {0, widest}, {1, widest}}}};

  // A grid of rates closes in on the posterior.
  double centre = searched_rate_;
  double step = std::max(std::min(1 / (28 * symbols), widest / 2), finest);
  std::array<std::array<float, band_cells>, rates> logs;
  LineMoments posterior, measured;
  std::size_t best = 0;
  double top = 0;
  for (int zoom = 0;; ++zoom) {
    const auto rate_at = [&](std::size_t index) {
      return centre + step * (static_cast<double>(index) - middle_rate);
    };
    std::array<std::array<float, band_cells>, rates> chances;
    std::array<float, rates> tops;
    for (std::size_t index = 0; index < rates; ++index) {
      sum_along(likelihood, rate_at(index), searched_cell_ - band_cells / 2.0, logs[index].data());
      tops[index] = PHOTONSYNC_KERNEL(exponentiate_row)(logs[index].data(), band_cells,
                                                        chances[index].data());
    }
    best = static_cast<std::size_t>(std::max_element(tops.begin(), tops.end()) - tops.begin());
    top = tops[best];
    posterior = measured = {};
    for (std::size_t index = 0; index < rates; ++index) {
      if (tops[index] < top - row_depth) continue;
      const auto moment = [&](const auto& row) -> double {
        return dot(chances[index].data(), row.data(), band_cells);
      };
      const double sum = moment(cell_rows().one);
      const double weight = std::exp(tops[index] - top) * sum * cell_width * step;
      const double cell = moment(cell_rows().index) / sum;
      const double square = moment(cell_rows().square) / sum;
      const double rate = rate_at(index);
      posterior.add(weight * prior.density(rate, step / 2), rate, cell, square);
      measured.add(weight * vague.density(rate, 0), rate, cell, square);
    }
    const Estimated found = measured.of_rate();
    const bool inside = std::abs(found.mean - centre) + 2 * found.deviation < middle_rate * step;
    const bool resolved = found.deviation > 0.6 * step || step <= finest;
    if ((inside && resolved) || zoom == 5) break;
    centre = found.mean;
    if (inside) step = std::max({0.8 * found.deviation, step / 4, finest});
  }

  clock_.rate = posterior.of_rate();
  clock_.measured_rate = measured.of_rate();
  const double cell_variance =
      posterior.covariance(posterior.cell_square, posterior.cell, posterior.cell);
  const double covariance = posterior.covariance(posterior.product, posterior.rate, posterior.cell);
  // Cells are too coarse for the mean of a very narrow posterior.
  const double cell =
      cell_variance < 0.2 ? cusp_cell(logs[best]) : posterior.cell / posterior.total;
  // In bright light the posterior falls on one rate of the grid, which is no finer for that.
  clock_.rate.deviation = std::max(clock_.rate.deviation, finest / 2);
  clock_.path.rate = clock_.rate.mean;
  for (std::size_t block = 0; block < likelihood.blocks(); ++block) {
    const double along = from_middle(likelihood, block);
    clock_.path.phases[block] =
        (searched_cell_ + cell) * cell_width - 0.5 + clock_.rate.mean * along;
    const double drift = clock_.rate.deviation * along;
    const double variance = (cell_variance * cell_width + 2 * covariance * along) * cell_width;
    clock_.deviations[block] = std::sqrt(std::max(variance + drift * drift, 0.0));
  }
  clock_.walk = 0;
  clock_.lost = rival_share_ > 0.05;
  return top + std::log(posterior.total);
}

void ClockFitter::fit_walk(const PhaseLikelihood& likelihood, const RatePrior& prior,
                           double steady_evidence, double bin) {
  // The phase walks about the steady clock's line.
  const std::size_t blocks = likelihood.blocks();
  const double symbols = symbols_in(likelihood);
  const Estimated line = clock_.rate;
  lay_line(likelihood, line.mean, 0);
  walk_.resize(blocks);
  for (std::size_t block = 0; block < blocks; ++block) {
    walk_.observe(block, likelihood.row(0) + starts_[block]);
  }
  const double cells_a_block = std::sqrt(1 << likelihood.block_bits()) * phase_cells;
  struct Tried {
    double walk, log_posterior;
  };
  std::vector<Tried> tried{{0, steady_evidence}};
  double highest = steady_evidence;
  // From a walk that strays by 0.035 symbol over the window, below which steady does as well.
  double walk = 0.035 / std::sqrt(symbols);
  while (walk < fastest_walk) {
    // The rate is integrated out by Laplace's method.
    const double width = std::hypot(line.deviation, walk / std::sqrt(symbols));
    const double rates = prior.density(line.mean, width) * width / normal_density(0);
    const double evidence = walk_.evidence(walk * cells_a_block) + std::log(rates) - walk_penalty;
    // Where jumps explain a fast walk, the evidence is level for a while before it rises.
    if (evidence < highest - (highest > steady_evidence ? 20 : walk_penalty + 1)) break;
    highest = std::max(highest, evidence);
    tried.push_back({walk, evidence - std::log(std::max(walk / usual_walk, 1.0))});
    walk *= 2.5;
  }
  const auto [best_walk, best] =
      *std::max_element(tried.begin(), tried.end(),
                        [](Tried a, Tried b) { return a.log_posterior < b.log_posterior; });
  double chances = 0;
  double squares = 0;
  for (const Tried& each : tried) {
    const double chance = std::exp(each.log_posterior - best);
    chances += chance;
    squares += chance * each.walk * each.walk;
  }
  clock_.rms_walk = std::sqrt(squares / chances);
  if (best_walk == 0) return;

  clock_.walk = best_walk;
  clock_.lost = walk_.smooth(best_walk * cells_a_block) > 0.5;
  std::vector<double>& phases = clock_.path.phases;
  double strayed = 0;
  for (std::size_t block = 0; block < blocks; ++block) {
    const std::complex<double> mean = first_harmonic(walk_.posterior(block));
    strayed += std::remainder(std::arg(mean) / full_turn - strayed, 1.0);
    phases[block] = strayed - 0.5 + line.mean * from_middle(likelihood, block);
    // That of the wrapped Gaussian with this first harmonic.
    clock_.deviations[block] =
        std::sqrt(-std::log(std::clamp(std::norm(mean), 1e-9, 1.0))) / full_turn;
  }
  clock_.lost = clock_.lost || steps_aside(clock_.path, terms_re_, terms_im_);
  // In clear light, a steady drift across cells and bins shows as a staircase, which a walk fits
  // better than a line does. A staircase scatters by 0.29 of its step, and the clock is steady.
  if (clock_.path.scatter() < 0.4 * std::hypot(cell_width, bin)) {
    clock_.walk = clock_.rms_walk = 0;
    return;
  }
  const double span = from_middle(likelihood, blocks - 1) - from_middle(likelihood, 0);
  const double ends = std::hypot(clock_.deviations.front(), clock_.deviations.back());
  clock_.path.rate = (phases.back() - phases.front()) / span;
  clock_.rate = {clock_.path.rate, std::hypot(best_walk / std::sqrt(span), ends / span)};
  // On simulated walks, a frame's mean rate errs by about 1.5 times what the path's ends imply.
  clock_.measured_rate = {clock_.path.rate, 1.5 * ends / span};
}

const FittedClock& ClockFitter::fit(const PhaseLikelihood& likelihood, const RatePrior& prior,
                                    double anchor, double bin) {
  clock_.path.block_bits = likelihood.block_bits();
  clock_.path.phases.resize(likelihood.blocks());
  clock_.deviations.resize(likelihood.blocks());
  fit_walk(likelihood, prior, fit_steady(likelihood, prior), bin);
  const double turns = std::round(clock_.path.at(anchor));
  for (double& phase : clock_.path.phases) phase -= turns;
  // Symbols are counted from the anchor, so a slip before it would do no harm.
  const auto from =
      clock_.deviations.begin() + (static_cast<int>(anchor) >> clock_.path.block_bits);
  clock_.lost = clock_.lost || *std::max_element(from, clock_.deviations.end()) > lost_deviation;
  return clock_;
}

}  // namespace photonsync::payload
