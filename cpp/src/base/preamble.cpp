#include "photonsync/preamble.hpp"

#include <algorithm>
#include <utility>

#include "base/require.hpp"

namespace photonsync {
namespace {

// The markers are those of other implementations, and were not checked against the standard's text.
std::vector<std::uint8_t> ccsds_marker(const Modulation& modulation) {
  const int order = modulation.order();
  require(order >= 4, "the modulation", modulation.name(),
          "one of ppm4 to ppm256 for the ccsds marker; give it (--modulation)");
  const std::string_view digits = order == 4   ? "031213200321021310323210"
                                  : order == 8 ? "0312547667452130"
                                               : "027e12f584a2e3eb";
  std::vector<std::uint8_t> bits;
  for (const char digit : digits) {
    const int value = digit <= '9' ? digit - '0' : digit - 'a' + 10;
    for (int bit = modulation.bits(); bit-- > 0;) bits.push_back((value >> bit & 1) != 0 ? 1 : 0);
  }
  return bits;
}

std::vector<std::uint8_t> parse_bits(std::string_view text) {
  std::vector<std::uint8_t> bits;
  bits.reserve(text.size());
  for (const char character : text) {
    require(character == '0' || character == '1', "a preamble character", character, "0 or 1");
    bits.push_back(character == '1' ? 1 : 0);
  }
  return bits;
}

}  // namespace

Preamble::Preamble(std::vector<std::uint8_t> bits, Modulation modulation)
    : modulation_(modulation), bits_(std::move(bits)) {
  const auto each = static_cast<std::size_t>(modulation.bits());
  const std::size_t symbols = bits_.size() / each;
  const auto most = static_cast<std::size_t>(max_length / modulation.slots());
  require(bits_.size() % each == 0, "the preamble's number of bits", bits_.size(),
          ("a multiple of " + std::to_string(each) + ", the bits in a symbol of " +
           modulation.name() + "; check the bits and the modulation")
              .c_str());
  require(symbols >= min_length && symbols <= most, "the preamble's length", symbols,
          ("from 2 to " + std::to_string(most) + " symbols").c_str());
  for (const int bit : bits_) require(bit <= 1, "a preamble bit", bit, "0 or 1");
  for (auto next = bits_.begin(); next != bits_.end();) {
    const int value = modulation.value_from([&] { return *next++ != 0; });
    symbols_.push_back(static_cast<std::uint8_t>(value));
    for (int slot = 0; slot < modulation.slots(); ++slot)
      slots_.push_back(modulation.lights(value, slot) ? 1 : 0);
  }
  require(ones() > 0, "the preamble's number of on symbols", 0, "at least 1");
}

Preamble::Preamble(std::string_view text, Modulation modulation)
    : Preamble(text == "ccsds" ? ccsds_marker(modulation) : parse_bits(text), modulation) {}

int Preamble::ones() const { return static_cast<int>(std::count(slots_.begin(), slots_.end(), 1)); }

int Preamble::edges() const {
  int count = 0;
  for (int slot = 0; slot <= length(); ++slot) count += on(slot) != on(slot - 1) ? 1 : 0;
  return count;
}

}  // namespace photonsync
