// What every receiver asks of its settings.
#pragma once

#include <cmath>

#include "base/require.hpp"
#include "model/delays.hpp"
#include "photonsync/detector.hpp"

namespace photonsync {

inline DetectorSettings checked_settings(const DetectorSettings& settings, const Link& link) {
  link.validate();
  require(settings.chips >= 1 && settings.chips <= 1e5, "chips", settings.chips,
          "from 1 to 100000 a symbol");
  require(settings.ticks == 0 || (settings.ticks >= 1 && settings.ticks <= 1e18),
          "the number of ticks in a symbol", settings.ticks,
          "from 1 to 1e18; check the unit and the symbol rate");
  require(std::isfinite(settings.tick_phase), "tick_phase", settings.tick_phase, "finite");
  require(settings.payload >= 0 && (settings.payload <= 10'000'000 || settings.open_ended),
          "payload", settings.payload, "from 0 to 10000000 symbols, or open-ended");
  require(settings.payload > 0 || !settings.open_ended, "payload", settings.payload,
          "1 or more, as the most symbols that a frame holds of an open-ended one");
  require(settings.payload > 0 || !settings.scramble, "payload", settings.payload,
          "1 or more, or there is nothing to descramble");
  require(settings.lit_share > 0 && settings.lit_share < 1, "lit_share", settings.lit_share,
          "between 0 and 1");
  require(settings.period >= 0, "period", settings.period, "a number of symbols, or 0 for none");
  require(settings.ticks > 0 || model::longest_delay(link) == 0, "a detector's delay",
          model::longest_delay(link),
          "0 where their counts are added up; give time tags with channels, or a column of counts "
          "for each");
  return settings;
}

}  // namespace photonsync
