#include "receive/payload/photon_window.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/lowest_bit.hpp"

namespace photonsync::payload {
namespace {

constexpr std::int32_t one_symbol = 1 << PhotonWindow::time_bits;

std::int32_t window_time(double place) {
  return static_cast<std::int32_t>((place + PhotonWindow::lead) * one_symbol);
}

// Bit i is set if chip i holds photons.
template <typename Count>
std::uint64_t lit_chips(const Count* counts, std::size_t size) {
  std::uint64_t mask = 0;
  if (sizeof(Count) == 1 && size == 64) {
    constexpr std::uint64_t low_bits = 0x7F7F7F7F7F7F7F7F;
    for (int word = 0; word < 8; ++word, counts += 8) {
      const auto at = [&](int chip) { return std::uint64_t{counts[chip]} << 8 * chip; };
      const std::uint64_t bytes = at(0) | at(1) | at(2) | at(3) | at(4) | at(5) | at(6) | at(7);
      // The top bit of each byte that is not 0. The product gathers those eight in the top byte.
      const std::uint64_t tops = (((bytes & low_bits) + low_bits) | bytes) & ~low_bits;
      mask |= tops * 0x0002040810204081 >> 56 << 8 * word;
    }
    return mask;
  }
  for (std::size_t chip = 0; chip < size; ++chip) mask |= std::uint64_t{counts[chip] != 0} << chip;
  return mask;
}

}  // namespace

double PhasePath::at(double place) const {
  const std::size_t last = phases.size() - 1;
  if (place <= middle(0)) return phases[0] + rate * (place - middle(0));
  if (place >= middle(last)) return phases[last] + rate * (place - middle(last));
  const double blocks = (place - middle(0)) / block();
  const std::size_t index = std::min(static_cast<std::size_t>(blocks), last - 1);
  return phases[index] +
         (phases[index + 1] - phases[index]) * (blocks - static_cast<double>(index));
}

double PhasePath::bend() const {
  double worst = 0;
  for (std::size_t index = 1; index < phases.size(); ++index) {
    const double part = static_cast<double>(index) / static_cast<double>(phases.size() - 1);
    const double line = phases.front() + part * (phases.back() - phases.front());
    worst = std::max(worst, std::abs(phases[index] - line));
  }
  return worst;
}

double PhasePath::scatter() const {
  const auto size = static_cast<double>(phases.size());
  if (size < 3) return 0;
  const double mean = std::accumulate(phases.begin(), phases.end(), 0.0) / size;
  double squares = 0;
  double trend = 0;
  for (std::size_t index = 0; index < phases.size(); ++index) {
    squares += (phases[index] - mean) * (phases[index] - mean);
    trend += (phases[index] - mean) * (static_cast<double>(index) - (size - 1) / 2);
  }
  const double explained = 12 * trend * trend / (size * (size * size - 1));
  return std::sqrt(std::max(squares - explained, 0.0) / size);
}

void PhotonWindow::reserve(std::size_t events) {
  if (events + 2 * event_margin <= times_.size()) return;
  times_.resize(events + events / 2 + 2 * event_margin);
  photons_.resize(times_.size());
  before_.resize(times_.size());
}

void PhotonWindow::close(std::size_t events) {
  size_ = events;
  for (std::size_t spare = 0; spare < event_margin; ++spare) {
    times_[event_margin - 1 - spare] = window_time(-2 * lead - static_cast<double>(spare));
    times_[event_margin + events + spare] =
        window_time(max_symbols + 2 * lead + static_cast<double>(spare));
  }
}

void PhotonWindow::read(const TagSpan& light, Axis axis, double symbols) {
  const double zero = axis.time(-lead) - light.tick / 2;  // a tag stands for its tick's middle
  const double* end = light.times + light.size;
  const double* first = std::lower_bound(light.times, end, zero);
  const double* last = std::lower_bound(first, end, axis.time(std::min(symbols, max_symbols)));
  const auto events = static_cast<std::size_t>(last - first);
  reserve(events);
  const double scale = one_symbol / axis.period;
  std::transform(first, last, times_.data() + event_margin,
                 [=](double time) { return static_cast<std::int32_t>((time - zero) * scale); });
  std::fill_n(photons_.data() + event_margin, events, 1.0F);
  std::iota(before_.data(), before_.data() + events + 1, 0);
  close(events);
}

template <typename Count>
void PhotonWindow::read(const CountSpan<Count>& light, Axis axis, double symbols) {
  const double zero = axis.time(-lead) * light.chips - 0.5;  // photons lie at a chip's middle
  const auto chip_from = [&](double chip) {
    return static_cast<std::size_t>(
        std::clamp(std::ceil(chip), 0.0, static_cast<double>(light.size)));
  };
  const std::size_t last = chip_from(axis.time(std::min(symbols, max_symbols)) * light.chips);
  const double scale = one_symbol / (axis.period * light.chips);
  std::size_t events = 0;
  std::int64_t photons = 0;
  reserve(0);
  for (std::size_t first = chip_from(zero); first < last; first += 64) {
    reserve(events + 64);
    const Count* counts = light.counts + first;
    const double offset = static_cast<double>(first) - zero;
    for (std::uint64_t lit = lit_chips(counts, std::min<std::size_t>(last - first, 64)); lit != 0;
         lit &= lit - 1, ++events) {
      const int chip = lowest_bit(lit);
      times_[event_margin + events] = static_cast<std::int32_t>((offset + chip) * scale);
      photons_[event_margin + events] = static_cast<float>(counts[chip]);
      before_[events] = photons;
      photons += counts[chip];
    }
  }
  before_[events] = photons;
  close(events);
}

std::size_t PhotonWindow::first_from(double place) const {
  const std::int32_t time = window_time(std::min(place, max_symbols));
  return static_cast<std::size_t>(std::lower_bound(times(), times() + size_, time) - times());
}

void PhotonWindow::count_neighbours(float* ahead, float* behind) const {
  if (PHOTONSYNC_KERNEL(count_nearby)(times(), photons(), size_, one_symbol, ahead, behind)) return;
  // In bright light it is quicker to slide a span of one symbol along. At each step an event enters
  // it or leaves it, and the last values written for an event are those of its own steps. No branch
  // depends on the photons.
  const std::int32_t* time = times();
  const std::int64_t* before = before_.data();
  for (std::size_t leaving = 0, entering = 0; leaving < size_;) {
    ahead[leaving] = behind[entering] = static_cast<float>(before[entering] - before[leaving]);
    const bool enters = time[entering] - one_symbol < time[leaving];
    entering += enters ? 1 : 0;
    leaving += enters ? 0 : 1;
  }
}

double PhotonWindow::shared_out(std::size_t event, std::int32_t boundary,
                                std::int32_t half_bin) const {
  const std::int32_t* time = times() + event;
  const float* count = photons() + event;
  const auto share = [&](std::ptrdiff_t index) {
    return count[index] *
           static_cast<float>(std::max(half_bin - std::abs(time[index] - boundary), 0));
  };
  double gained = share(0) - share(-1);
  // Several tags can lie in one tick.
  for (std::ptrdiff_t index = 1; time[index] == time[0]; ++index) gained += share(index);
  for (std::ptrdiff_t index = -2; time[index] == time[-1]; --index) gained -= share(index);
  return gained / (2 * half_bin);
}

void PhotonWindow::count_symbols(const PhasePath& path, std::size_t symbols, double bin,
                                 SymbolCounts& counts) const {
  counts.whole.resize(symbols + 1);
  counts.shared.resize(symbols + 1);
  const auto half_bin = static_cast<std::int32_t>(bin / 2 * one_symbol);
  const std::int32_t* time = times();
  std::size_t event = 0;
  std::size_t symbol = 0;
  // First the photons before each boundary, along each straight piece of the path.
  for (std::size_t piece = 0; symbol <= symbols; ++piece) {
    const std::size_t knot = std::max<std::size_t>(piece, 1) - 1;
    const bool last = piece == path.phases.size();
    const double slope =
        piece == 0 || last ? path.rate : (path.phases[piece] - path.phases[knot]) / path.block();
    const double pace = 1 / (1 - slope);
    const double origin = path.middle(knot) - (path.middle(knot) - path.phases[knot]) * pace;
    const double end = last ? max_symbols : path.middle(piece) - path.phases[piece];
    for (; symbol <= symbols; ++symbol) {
      const auto place = static_cast<double>(static_cast<std::int64_t>(symbol));
      if (!last && place >= end) break;
      const std::int32_t boundary = window_time(std::min(origin + place * pace, max_symbols));
      // Eight at a time, so that few branches depend on the photons.
      while (time[event + 7] < boundary) event += 8;
      std::size_t more = 0;
      for (std::size_t next = 0; next < 7; ++next) more += time[event + next] < boundary ? 1 : 0;
      event += more;
      counts.whole[symbol] = static_cast<std::uint64_t>(before_[event]);
      counts.shared[symbol] = static_cast<double>(before_[event]) +
                              (half_bin > 0 ? shared_out(event, boundary, half_bin) : 0);
    }
  }
  const auto difference = [](auto& sums) {
    std::transform(sums.begin() + 1, sums.end(), sums.begin(), sums.begin(), std::minus<>());
    sums.pop_back();
  };
  difference(counts.whole);
  difference(counts.shared);
}

template void PhotonWindow::read(const CountSpan<std::uint8_t>&, Axis, double);
template void PhotonWindow::read(const CountSpan<std::uint32_t>&, Axis, double);

}  // namespace photonsync::payload
