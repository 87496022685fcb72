#include "receive/pulses/pulse_kernels.hpp"

#include "base/vector_math.hpp"

namespace photonsync::PHOTONSYNC_ISA {

void add_votes(const std::size_t* firsts, const std::int32_t* votes, std::size_t groups,
               std::int32_t* lags) {
  for (std::size_t group = 0; group < groups; ++group, votes += pulses::group_size) {
    std::int32_t* own = lags + firsts[group];
#if PHOTONSYNC_VECTOR_BYTES > 0
    typedef std::int32_t Group __attribute__((vector_size(4 * pulses::group_size)));
    Group sums, more;
    std::memcpy(&sums, own, sizeof sums);
    std::memcpy(&more, votes, sizeof more);
    sums += more;
    std::memcpy(own, &sums, sizeof sums);
#else
    for (std::size_t lag = 0; lag < pulses::group_size; ++lag) own[lag] += votes[lag];
#endif
  }
}

void add_row_terms(const pulses::RowTerm* terms, std::size_t size, float* rows) {
  constexpr std::size_t width = pulses::clocks_in_row;
  for (const pulses::RowTerm* term = terms; term < terms + size; ++term) {
    for (std::size_t slot = 0; slot < term->size; ++slot) {
      float* to = rows + (term->entry + slot) * width;
      const float* from = term->row - slot * pulses::table_places * width;
      for (std::size_t clock = 0; clock < width; clock += lanes<float>)
        store(to + clock, load(to + clock) + term->factor * load(from + clock));
    }
  }
}

std::size_t sum_symbol_rows(const pulses::SlotRows& slots, std::size_t entry, std::size_t first,
                            std::size_t last, float* row) {
  constexpr std::size_t width = pulses::clocks_in_row;
  std::size_t end = entry;
  for (std::size_t clock = 0; clock < width; clock += lanes<float>) {
    const auto own = [&](std::size_t each) { return load(slots.rows + each * width + clock); };
    Floats total{};
    Floats product = Floats{} + 1.0F;
    Words exponents{};
    std::uint32_t factors = 0;
    end = entry;
    for (std::size_t symbol = first; symbol < last; ++symbol) {
      const std::int32_t base = static_cast<std::int32_t>(symbol) * slots.symbol_slots;
      while (end < slots.size && slots.slots[end] < base) ++end;
      const std::size_t begin = end;
      Floats top{};
      for (; end < slots.size && slots.slots[end] < base + slots.order; ++end) {
        if (symbol >= slots.known_size || slots.slots[end] == base + slots.known[symbol])
          top = larger(top, own(end));
      }
      total += top;
      if (symbol < slots.known_size || begin == end) continue;
      const auto empty = static_cast<float>(slots.order) - static_cast<float>(end - begin);
      Floats sum = empty * exponential(-top);
      for (std::size_t each = begin; each < end; ++each) sum += exponential(own(each) - top);
      product *= sum;
      normalize(product, exponents);
      ++factors;
    }
    store(row + clock, total + logarithm(product));
    std::uint32_t powers[lanes<float>];
    store(powers, exponents);
    for (std::size_t lane = 0; lane < lanes<float>; ++lane)
      row[clock + lane] +=
          0.69314718F * (static_cast<float>(powers[lane]) - 127.0F * static_cast<float>(factors));
  }
  return end;
}

}  // namespace photonsync::PHOTONSYNC_ISA
