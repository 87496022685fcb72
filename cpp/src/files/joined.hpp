// Arrays as text, fast enough for the soft bits of a live link.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace photonsync::files {

/// The values in decimal, with `between` them. A float has the digits that give it back when it is
/// read as a double, and must be finite.
template <typename T>
std::string joined(const T* values, std::size_t size, std::string_view between);

}  // namespace photonsync::files
