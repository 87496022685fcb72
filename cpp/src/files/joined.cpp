#include "files/joined.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <iomanip>
#include <locale>
#include <sstream>

#include "base/require.hpp"

namespace photonsync::files {
namespace {

constexpr std::size_t longest_number = 32;

char* put_number(char* text, std::int64_t value) {
  if (value < 0 || value > 9) return std::to_chars(text, text + longest_number, value).ptr;
  *text = static_cast<char>('0' + value);
  return text + 1;
}

char* put_number(char* text, std::uint8_t value) { return put_number(text, std::int64_t{value}); }

// A float's fraction is short enough for exact integer arithmetic, four digits at a time.
char* put_number(char* text, float value) {
  constexpr int fraction_bits = 48;
  static const auto fours = [] {
    std::array<std::array<char, 4>, 10000> all{};
    for (std::size_t number = 0; number < all.size(); ++number) {
      for (std::size_t place = 4, rest = number; place-- > 0; rest /= 10)
        all[number][place] = static_cast<char>('0' + rest % 10);
    }
    return all;
  }();
  const double size = std::abs(value);
  if (!(size < 0x1p15 && (size >= 0x1p-20 || size == 0))) {
    require(std::isfinite(value), "a number to print", value, "finite");
    std::ostringstream rare;
    rare.imbue(std::locale::classic());
    rare << std::scientific << std::setprecision(16) << size * (value < 0 ? -1 : 1);
    const std::string digits = rare.str();
    return std::copy(digits.begin(), digits.end(), text);
  }
  *text = '-';
  text += std::signbit(value) ? 1 : 0;
  auto rest = static_cast<std::int64_t>(size * 0x1p48);
  text = put_number(text, rest >> fraction_bits);
  *text++ = '.';
  // What is cut off is under half a step of a double.
  for (int four = size < 1 ? 6 : 4; four > 0; --four, text += 4) {
    rest = (rest & ((std::int64_t{1} << fraction_bits) - 1)) * 10000;
    std::memcpy(text, fours[static_cast<std::size_t>(rest >> fraction_bits)].data(), 4);
  }
  return text;
}

}  // namespace

template <typename T>
std::string joined(const T* values, std::size_t size, std::string_view between) {
  std::string text;
  std::array<char, 4096> buffer;
  require(between.size() <= longest_number, "the separator's length", between.size(), "short");
  for (std::size_t index = 0; index < size;) {
    char* end = buffer.data();
    for (; index < size && end < buffer.data() + buffer.size() - 2 * longest_number; ++index) {
      end = put_number(end, values[index]);
      for (const char mark : between) *end++ = mark;
    }
    text.append(buffer.data(), end);
  }
  if (size > 0) text.resize(text.size() - between.size());
  return text;
}

template std::string joined(const float*, std::size_t, std::string_view);
template std::string joined(const std::int64_t*, std::size_t, std::string_view);
template std::string joined(const std::uint8_t*, std::size_t, std::string_view);

}  // namespace photonsync::files
