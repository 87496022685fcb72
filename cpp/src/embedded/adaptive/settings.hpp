// What every stage of the adaptive receiver is told.
//
// The Verilog in python/photonsync/_export/rtl does the arithmetic of this folder, bit for bit.
// A change here needs the same change there.
#pragma once

#include "embedded/support.hpp"
#include "photonsync/ties.hpp"

namespace photonsync::embedded {

constexpr uint32_t max_chip_count = 255;
constexpr uint32_t max_slot_count = 4095;

struct Settings {
  const uint8_t* bits;
  uint32_t length;  ///< in slots
  uint32_t ones;
  uint32_t chips;
  uint32_t min_score;
  uint32_t idle_margin;
  uint32_t payload;  ///< in bits
  uint32_t manchester;
  Ties ties;
};

PHOTONSYNC_SELDOM inline Settings read_settings(const photonsync_embedded_config& config,
                                                Ties ties) {
  uint32_t words[PHOTONSYNC_EMBEDDED_SETTINGS];
  const uint8_t* bytes = config.bits + (config.length + 7) / 8;
  for (uint32_t& word : words) {
    word = 0;
    for (int shift = 0; shift < 32; shift += 8) word |= uint32_t{*bytes++} << shift;
  }
  uint32_t ones = 0;
  for (uint32_t slot = 0; slot < config.length; ++slot) ones += is_on(config.bits, slot) ? 1 : 0;
  return {config.bits,
          config.length,
          ones,
          config.chips,
          words[PHOTONSYNC_EMBEDDED_MIN_SCORE],
          words[PHOTONSYNC_EMBEDDED_IDLE_MARGIN],
          words[PHOTONSYNC_EMBEDDED_PAYLOAD],
          words[PHOTONSYNC_EMBEDDED_MANCHESTER],
          ties};
}

/// Why the adaptive receiver cannot run with this config, or null.
inline const char* check_settings(const photonsync_embedded_config& config) {
  if (config.length < 32 || config.length > 4096) return "adaptive length must be from 32 to 4096";
  if (config.chips < 8 || config.chips > 1024) return "adaptive chips must be from 8 to 1024";
  const Settings settings = read_settings(config, Ties::middle);
  if (settings.ones == 0 || settings.ones == settings.length) return "bits must have a 0 and a 1";
  if (settings.min_score < 1 || settings.min_score > 65536 || settings.idle_margin > 65535 ||
      settings.payload > 10'000'000 || settings.manchester > 1) {
    return "the settings after the bits are out of range; export the header again";
  }
  return nullptr;
}

}  // namespace photonsync::embedded
