#include "number.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace photonsync::files {
namespace {

constexpr int largest_exponent = 400;
constexpr int exact_digits = 19;  // any 19 digits fit in 64 bits
constexpr std::size_t most_digits = 100;

/// The value is ±(the digits, read as a whole number) · 10^exponent.
struct Number {
  std::string_view digits;  ///< As written, with the decimal mark if there is one.
  std::uint64_t low = 0;    ///< The digits modulo 2^64.
  int count = 0;            ///< How many digits there are.
  int exponent = 0;
  bool negative = false;
};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_padding(char c) { return c == ' ' || c == '\t'; }

constexpr std::array<std::uint64_t, exact_digits + 1> powers = [] {
  std::array<std::uint64_t, exact_digits + 1> table{1};
  for (std::size_t i = 1; i < table.size(); ++i) table[i] = 10 * table[i - 1];
  return table;
}();

std::uint64_t power(int exponent) { return powers[static_cast<std::size_t>(exponent)]; }

double times_power(double value, int exponent) {
  if (value == 0 || exponent == 0) return value;
  if (std::abs(exponent) > exact_digits) return value * std::pow(10.0, exponent);
  const auto scale = static_cast<double>(power(std::abs(exponent)));
  return exponent < 0 ? value / scale : value * scale;
}

/// Takes a sign from the front, and says whether it was a minus.
bool take_sign(std::string_view& text) {
  if (text.empty()) return false;
  const bool minus = text[0] == '-';
  if (minus || text[0] == '+') text.remove_prefix(1);
  return minus;
}

bool take_exponent(std::string_view& text, int& exponent) {
  text.remove_prefix(1);
  const bool minus = take_sign(text);
  if (text.empty() || !is_digit(text[0])) return false;
  int size = 0;
  for (; !text.empty() && is_digit(text[0]); text.remove_prefix(1)) {
    size = 10 * size + (text[0] - '0');
    if (size > largest_exponent) return false;
  }
  exponent += minus ? -size : size;
  return true;
}

/// The first `keep` digits as a whole number, rounded by those that follow.
Wide leading_digits(const Number& number, int keep, bool& exact) {
  Wide kept;
  int index = 0;
  for (const char c : number.digits) {
    if (!is_digit(c)) continue;
    if (index < keep) {
      kept.low = 10 * kept.low + static_cast<std::uint64_t>(c - '0');
      kept.rough = 10 * kept.rough + (c - '0');
    } else if (c != '0') {
      exact = false;
      if (index == keep && c >= '5') ++kept.low;
    }
    ++index;
  }
  return kept;
}

/// All the digits as a whole number, from the first 19 that are significant.
double rough_digits(const Number& number) {
  std::uint64_t leading = 0;
  int left = number.count;
  for (const char c : number.digits) {
    if (leading >= power(exact_digits - 1)) break;
    if (!is_digit(c)) continue;
    leading = 10 * leading + static_cast<std::uint64_t>(c - '0');
    --left;
  }
  return times_power(static_cast<double>(leading), left);
}

bool read_number(std::string_view text, char point, Number& number) {
  while (!text.empty() && is_padding(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_padding(text.back())) text.remove_suffix(1);
  const bool negative = take_sign(text);
  std::uint64_t low = 0;
  std::size_t at = 0;
  const auto take_digits = [&] {
    const std::size_t begin = at;
    for (; at < text.size() && is_digit(text[at]); ++at) {
      low = 10 * low + static_cast<std::uint64_t>(text[at] - '0');
    }
    return at - begin;
  };
  std::size_t count = take_digits();
  std::size_t decimals = 0;
  if (at < text.size() && text[at] == point) {
    ++at;
    decimals = take_digits();
    count += decimals;
  }
  if (count == 0 || count > most_digits) return false;
  number = {text.substr(0, at), low, static_cast<int>(count), -static_cast<int>(decimals),
            negative};
  text.remove_prefix(at);
  if (text.empty()) return true;
  return (text[0] == 'e' || text[0] == 'E') && take_exponent(text, number.exponent) && text.empty();
}

/// The value times 10^decimals, rounded to a whole number. Clears `exact` if that lost anything.
Wide to_wide(const Number& number, int decimals, bool& exact) {
  const int shift = number.exponent + decimals;
  Wide wide{number.low, static_cast<double>(number.low)};
  if (number.count > exact_digits && shift >= 0) {
    wide.rough = rough_digits(number);
  } else if (number.count > exact_digits || shift < -exact_digits) {
    wide = leading_digits(number, number.count + std::min(shift, 0), exact);
  } else if (shift < 0) {
    const std::uint64_t scale = power(-shift);
    const std::uint64_t rest = number.low % scale;
    wide.low = number.low / scale + (rest >= scale / 2 ? 1 : 0);
    wide.rough = static_cast<double>(wide.low);
    if (rest != 0) exact = false;
  }
  for (int left = shift; left > 0; left -= exact_digits) {
    const std::uint64_t scale = power(std::min(left, exact_digits));
    wide = {wide.low * scale, wide.rough * static_cast<double>(scale)};
  }
  return number.negative ? Wide{0 - wide.low, -wide.rough} : wide;
}

}  // namespace

Fault read_real(std::string_view text, char point, double& value) {
  Number number;
  if (!read_number(text, point, number)) return Fault::number;
  const double digits =
      number.count <= exact_digits ? static_cast<double>(number.low) : rough_digits(number);
  value = times_power(number.negative ? -digits : digits, number.exponent);
  return std::isfinite(value) ? Fault::none : Fault::range;
}

Fault read_whole(std::string_view text, char point, const Scale& scale, std::int64_t& value) {
  constexpr double widest_offset = 9.2e18;
  constexpr double largest_value = 1e32;  // past this, `rough` cannot tell multiples of 2^64 apart
  Number number;
  if (!read_number(text, point, number)) return Fault::number;
  bool exact = true;
  const Wide wide = to_wide(number, scale.decimals, exact);
  if (!(std::abs(wide.rough - scale.origin.rough) < widest_offset) ||
      std::abs(wide.rough) > largest_value) {
    return Fault::range;
  }
  value = static_cast<std::int64_t>(wide.low - scale.origin.low);
  return exact || scale.rounded ? Fault::none : Fault::fraction;
}

}  // namespace photonsync::files
