#include "receive/acquire/repeat/scores.hpp"

#include <algorithm>

namespace photonsync::repeat {
namespace {

// Between two lanes, the ends of a preamble are out of line by an eighth of a symbol.
double spacing_for(const Preamble& preamble) { return 0.5 / std::max(preamble.length(), 16); }

}  // namespace

Lane::Lane(const Preamble& preamble, double stretch, std::int64_t first_cell)
    : ruler_(stretch),
      stretch_(static_cast<double>(ruler_.step()) * 0x1p-32),
      shrink_(1 / stretch_),
      next_(index(first_cell) + (stretch == 1 ? 0 : 1)),
      scanner_(preamble),
      squares_(next_ + 2 * scanner_.next_lag() - cells_per_group) {
  const std::int64_t dark = cells_per_group - scanner_.next_lag();
  std::fill_n(squares_.extend(dark), dark, 0);
}

void Lane::extend(const Tape<std::uint32_t>& cells) {
  const std::int64_t end = stretch_ == 1 ? cells.end() : index(cells.end()) - 3;
  while (end - next_ >= cells_per_group) {
    const std::int64_t size =
        std::min((end - next_) / cells_per_group * cells_per_group, Scanner::block);
    if (stretch_ == 1) {
      std::copy_n(cells.at(next_), size, scanner_.cells());
    } else {
      resample(cells, size);
    }
    next_ += size;
    scanner_.scan(size);
    std::transform(scanner_.squares(), scanner_.squares() + size, squares_.extend(size),
                   [](float square) {
                     const auto whole = static_cast<std::int32_t>(square * per_unit);
                     return static_cast<std::int16_t>(std::clamp(whole, -32767, 32767));
                   });
    scanner_.forget_before(scanner_.next_lag());
  }
}

// The score does not depend on the scale of the light, so eighths of a photon can stay whole.
void Lane::resample(const Tape<std::uint32_t>& cells, std::int64_t size) {
  const std::uint32_t* cell = cells.at(ruler_.chip(next_));
  std::uint64_t place = ruler_.fraction(next_);
  std::uint64_t taken = (place >> 29) * *cell;
  std::uint32_t* eighths = scanner_.cells();
  for (std::int64_t done = 0; done < size; ++done) {
    std::uint64_t sum = 0;
    for (place += ruler_.step(); place >> 32 != 0; place -= std::uint64_t{1} << 32) {
      sum += std::uint64_t{8} * *cell++;
    }
    const std::uint64_t part = (place >> 29) * *cell;
    eighths[done] = limited(sum + part - taken);
    taken = part;
  }
}

Lane::Peak Lane::highest(double first, double last) const {
  const std::int16_t* begin = squares_.at(index(first));
  const std::int16_t* end = squares_.at(index(last) + 1);
  std::int16_t top = *begin;
  for (const std::int16_t* square = begin; square < end; ++square) top = std::max(top, *square);
  const std::int64_t place = index(first) + (std::find(begin, end, top) - begin);
  return {static_cast<double>(place) * stretch_, root(top)};
}

std::size_t Scores::lanes_for(const Preamble& preamble, double range) {
  return 2 * static_cast<std::size_t>(std::ceil(range / spacing_for(preamble) - 0.5)) + 1;
}

Scores::Scores(const Preamble& preamble, double range, std::int64_t first_cell)
    : spacing_(spacing_for(preamble)), cells_(first_cell) {
  const auto each_side = static_cast<int>(lanes_for(preamble, range) / 2);
  for (int lane = -each_side; lane <= each_side; ++lane) {
    lanes_.emplace_back(preamble, 1 + lane * spacing_, first_cell);
  }
}

void Scores::append(const std::uint32_t* cells, std::int64_t size) {
  std::copy_n(cells, size, cells_.extend(size));
  for (Lane& lane : lanes_) lane.extend(cells_);
  cells_.forget_before(end() - 2 * cells_per_group);
}

void Scores::forget_before(std::int64_t cell) {
  for (Lane& lane : lanes_) lane.forget_before(cell);
}

const Lane& Scores::nearest_lane(double stretch) const {
  const double place = std::round((stretch - lanes_.front().stretch()) / spacing_);
  return lanes_[static_cast<std::size_t>(
      std::clamp(place, 0.0, static_cast<double>(lanes_.size() - 1)))];
}

}  // namespace photonsync::repeat
