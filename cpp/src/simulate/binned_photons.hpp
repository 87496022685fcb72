#pragma once

#include <cstddef>
#include <cstdint>

#include "base/aligned_vector.hpp"
#include "simulate/draw_kernels.hpp"

namespace photonsync {

/// A trial's photons in any order, each as its symbol and its phase, which is the chip within the
/// symbol. Some may lie outside the recording; a symbol before it wraps around.
struct BinnedPhotons {
  /// Makes room for `more` photons after the first `size`, and for a kernel's overrun.
  void make_room(std::size_t more) {
    if (symbols.size() >= size + more + overrun) return;
    symbols.resize(size + more + overrun);
    phases.resize(symbols.size());
  }

  std::size_t size = 0;
  AlignedVector<std::uint32_t> symbols = AlignedVector<std::uint32_t>(overrun);
  AlignedVector<std::uint32_t> phases = AlignedVector<std::uint32_t>(overrun);
};

}  // namespace photonsync
