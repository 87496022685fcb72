#pragma once

#include "photonsync/detector.hpp"
#include "receive/receiver.hpp"

namespace photonsync {

/// Reads every warning from what the stages have gathered, and changes none of that.
DetectorSummary summarize(const Receiver& receiver);
/// It begins the next stretch.
DetectorStatus take_status(Receiver& state);

/// The parts of those that every receiver shares. `symbols` and `photons` are of all the input.
void describe_channels(const Link& link, const Channels& seen, DetectorSummary& summary);
DetectorStatus next_status(StatusMark& mark, double symbols, std::uint64_t photons,
                           bool in_payload);

}  // namespace photonsync
