// Decimal numbers in text, kept exact: an epoch time has more digits than a double or an int64.
#pragma once

#include <cstdint>
#include <string_view>

namespace photonsync::files {

enum class Fault : std::uint8_t { none, number, fraction, range };

/// A whole number of any size: exact modulo 2^64, and roughly in full.
struct Wide {
  std::uint64_t low = 0;
  double rough = 0;
};

/// How a value is stored: as value · 10^decimals − origin, which must be whole unless `rounded`.
struct Scale {
  int decimals = 0;
  Wide origin;
  bool rounded = false;
};

/// Reads all of `text`, such as " -1.5e3", to within a few units in the last place.
Fault read_real(std::string_view text, char point, double& value);

/// The same, exactly.
Fault read_whole(std::string_view text, char point, const Scale& scale, std::int64_t& value);

}  // namespace photonsync::files
