#include "receive/payload/phase_likelihood.hpp"

#include <algorithm>

#include "receive/payload/hidden_walk.hpp"

namespace photonsync::payload {
namespace {

constexpr int phase_cell_bits = 7;
static_assert(phase_cells == 1U << phase_cell_bits);

// An event's time from half a symbol before boundary 0, whose whole part is its nearest boundary.
std::uint32_t from_first_boundary(std::int32_t time) {
  static_assert(PhotonWindow::lead == 2.5);
  return static_cast<std::uint32_t>(time - (2 << PhotonWindow::time_bits));
}

}  // namespace

void PhaseLikelihood::weigh_unknown(const PhotonWindow& window, const WindowSymbols& symbols,
                                    double temper) {
  window.count_neighbours(ahead_.data(), behind_.data());
  const std::vector<BlockLevels>& blocks = symbols.levels;
  auto place = static_cast<double>(symbols.known_size) - 0.5;
  std::size_t first = window.first_from(place);
  for (const BlockLevels& block : blocks) {
    place += BlockLevels::symbols;
    const std::size_t last = &block == &blocks.back() ? window.size() : window.first_from(place);
    const Exponent line = soft_bit_line(symbols.law, symbols.patterns.averaged(block.levels));
    const double scale = -temper * block.keyed;
    PHOTONSYNC_KERNEL(weigh_crossings)(&ahead_[first], &behind_[first], window.photons() + first,
                                       last - first, static_cast<float>(scale * line.offset),
                                       static_cast<float>(scale * line.slope), &weights_[first]);
    first = last;
  }
}

void PhaseLikelihood::weigh_known(const PhotonWindow& window, const WindowSymbols& symbols,
                                  double temper) {
  if (symbols.known_size == 0) return;
  const Exponent line = soft_bit_line(symbols.law, symbols.patterns.averaged(symbols.known_levels));
  // A later boundary gives the symbol before it more photons, and more time to expect them in.
  std::vector<float> per_photon(symbols.known_size);
  for (std::size_t boundary = 1; boundary < symbols.known_size; ++boundary) {
    const double rise = temper * (symbols.known[boundary] - symbols.known[boundary - 1]);
    per_photon[boundary] = static_cast<float>(rise * line.slope);
    rises_[boundary >> block_bits_] -= static_cast<float>(rise * line.offset);
  }
  const std::size_t last = window.first_from(static_cast<double>(symbols.known_size) - 0.5);
  std::size_t event = window.first_from(-0.5);
  const auto boundary_of = [&] {
    return from_first_boundary(window.times()[event]) >> PhotonWindow::time_bits;
  };
  while (event < last) {
    const std::size_t block = boundary_of() >> block_bits_;
    float sum = 0;
    for (; event < last && boundary_of() >> block_bits_ == block; ++event) {
      sum += weights_[event] = per_photon[boundary_of()] * window.photons()[event];
    }
    rises_[block] += sum;
  }
}

void PhaseLikelihood::fold(const PhotonWindow& window, const WindowSymbols& symbols, int block_bits,
                           double blur, double start_deviation) {
  block_bits_ = block_bits;
  blocks_ = ((symbols.size - 1) >> block_bits) + 1;
  for (std::vector<float>* each : {&ahead_, &behind_, &weights_}) {
    each->resize(std::max(each->size(), window.size() + event_margin));
  }
  rises_.assign(blocks_, 0);
  rows_.resize(std::max(rows_.size(), blocks_ * stride));

  // In very bright light the photons' noise is not what limits a real link, so no symbol is taken
  // to be surer than this many nats.
  constexpr double surest = 40;
  const Levels levels = symbols.known_levels;
  const double temper =
      surest / std::max(soft_bit_line(symbols.law, levels).at(levels.off), surest);
  if (symbols.size > symbols.known_size) weigh_unknown(window, symbols, temper);
  weigh_known(window, symbols, temper);

  for (std::size_t block = 0; block < blocks_; ++block) {
    std::fill_n(&rows_[block * stride], phase_cells, 0.0F);
  }
  const std::size_t last = window.first_from(static_cast<double>(symbols.size) - 0.5);
  const std::int32_t* times = window.times();
  for (std::size_t event = window.first_from(-0.5); event < last; ++event) {
    const std::uint32_t time = from_first_boundary(times[event]);
    const std::size_t cell = (time >> (PhotonWindow::time_bits - phase_cell_bits)) % phase_cells;
    rows_[(time >> (PhotonWindow::time_bits + block_bits)) * stride + cell] += weights_[event];
  }

  const auto integrate = PHOTONSYNC_KERNEL(integrate_row);
  const std::vector<float> taps = gaussian_taps(blur * phase_cells, phase_cells);
  for (std::size_t block = 0; block < blocks_; ++block) {
    float* row = &rows_[block * stride];
    // Unknown bits look the same a whole symbol later, so they add nothing to a row's rise.
    integrate(row, rises_[block]);
    if (blur * phase_cells > 0.7) {
      PHOTONSYNC_KERNEL(spread_row)(row, phase_cells, taps.data(), taps.size() - 1, 1, 0,
                                    row + phase_cells);
      std::copy_n(row + phase_cells, phase_cells, row);
    }
    for (std::size_t cell = 0; block == 0 && start_deviation > 0 && cell < phase_cells; ++cell) {
      const double away = (static_cast<double>(cell) / phase_cells - 0.5) / start_deviation;
      row[cell] -= std::min(static_cast<float>(away * away / 2), row_depth);
    }
    std::copy_n(row, phase_cells, row + phase_cells);
  }
}

}  // namespace photonsync::payload
