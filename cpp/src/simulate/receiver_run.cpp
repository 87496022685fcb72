#include "simulate/receiver_run.hpp"

#include <algorithm>
#include <iterator>

#include "channel/chip_sampler.hpp"
#include "model/fading.hpp"
#include "photonsync/random.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/pulses/photon_tape.hpp"

namespace photonsync {
namespace {

// As in `generate`, at a million symbols a second.
constexpr double picoseconds_per_symbol = 1e6;

// A gap as long as the preamble keeps each frame clear of its neighbours' side peaks.
std::int64_t gap_of(const ReceiverExperiment& experiment) {
  return std::max(static_cast<int>(experiment.preamble.symbols().size()), 64);
}

double symbols_per_frame(const ReceiverExperiment& experiment) {
  return static_cast<double>(static_cast<std::int64_t>(experiment.preamble.symbols().size()) +
                             experiment.payload + gap_of(experiment));
}

// Counts of sparse pulses go as tags of one chip, which the receiver takes alike, so that the empty
// chips cost nothing.
bool goes_as_tags(const ReceiverExperiment& experiment) {
  const Link& link = experiment.link;
  const int slots = experiment.preamble.modulation().slots();
  return experiment.tags || (slots > 1 && link.signal / slots + link.background < link.chips &&
                             model::longest_delay(link) == 0);
}

double ticks_of(const ReceiverExperiment& experiment) {
  return experiment.tags ? picoseconds_per_symbol
                         : 1.0 * experiment.link.chips * experiment.preamble.modulation().slots();
}

// Tags or chips.
double values_per_symbol(const ReceiverExperiment& experiment) {
  const Link& link = experiment.link;
  const double slots = experiment.preamble.modulation().slots();
  return goes_as_tags(experiment) ? link.signal + link.background * slots : link.chips * slots;
}

Link amid_payload(Link link) {
  link.surround = Surround::payload;
  return link;
}

Detector detector_for(const ReceiverExperiment& experiment) {
  DetectorSettings settings;
  settings.chips = experiment.link.chips;
  settings.ticks = goes_as_tags(experiment) ? ticks_of(experiment) : 0;
  settings.estimator = experiment.estimator;
  settings.ties = experiment.ties;
  settings.false_alarm = experiment.false_alarm;
  settings.payload = experiment.payload;
  settings.learn = false;
  Link assumed = experiment.link;
  for (Photodetector& each : assumed.detectors) each.channel = -1;
  assumed.validate();
  if (experiment.payload > 0) assumed.clock_ppm = 0;
  return Detector(experiment.preamble, settings, assumed);
}

std::variant<PayloadReader, pulses::SymbolReader> demodulator_for(
    const ReceiverExperiment& experiment, const Link& link) {
  const Preamble& preamble = experiment.preamble;
  if (preamble.modulation().is_on_off()) return PayloadReader(model::slots_of(preamble), link);
  return pulses::SymbolReader(pulses::Layout(preamble), link,
                              experiment.tags ? 0 : 1.0 / link.chips);
}

void append(std::vector<Frame>& frames, std::vector<Frame> more) {
  std::move(more.begin(), more.end(), std::back_inserter(frames));
}

std::size_t nearest(const std::vector<double>& starts, double time) {
  auto after = std::lower_bound(starts.begin(), starts.end() - 1, time);
  if (after != starts.begin() && time - after[-1] < *after - time) --after;
  return static_cast<std::size_t>(after - starts.begin());
}

// A bit that was not read counts as a 0.
std::uint64_t bit_errors(const std::vector<std::uint8_t>& sent, std::vector<std::uint8_t> read) {
  read.resize(sent.size());
  std::uint64_t errors = 0;
  for (std::size_t bit = 0; bit < sent.size(); ++bit) errors += sent[bit] != read[bit] ? 1 : 0;
  return errors;
}

}  // namespace

std::uint64_t ReceiverExperiment::frames_per_run() const {
  // Enough frames that the stream's two ends cost little, while a run takes some milliseconds.
  constexpr double most_values = 4e6;
  const double each = symbols_per_frame(*this) * (values_per_symbol(*this) + 30);
  // A count of bit errors may stop after any 16 frames, and part of a run costs as much as all.
  std::uint64_t frames = payload > 0 ? 16 : 64;
  while (frames > 1 && static_cast<double>(frames) * each > most_values) frames /= 2;
  return frames;
}

double ReceiverExperiment::memory() const {
  // The receiver holds a few preambles and the payload, and the perfect clock a copy of the run.
  const double symbols = 8.0 * static_cast<double>(preamble.symbols().size()) +
                         static_cast<double>(frames_per_run() * payload) + 1000;
  const double bright_fade = tags ? model::fading_gain(link, 4) : 1;
  return symbols * (100 + 8 * preamble.modulation().order() +
                    values_per_symbol(*this) * bright_fade * (tags ? 48 : 16));
}

ReceiverRun::ReceiverRun(const ReceiverExperiment& experiment)
    : experiment_(experiment),
      link_(amid_payload(experiment.link)),
      blank_(detector_for(experiment)),
      demodulator_(demodulator_for(experiment, model::without_delays(link_))) {}

std::vector<Reception> ReceiverRun::run(std::uint64_t number, const Progress& poll) {
  Traffic traffic;
  traffic.frames = static_cast<std::int64_t>(experiment_.frames_per_run());
  traffic.payload = experiment_.payload;
  traffic.gap = gap_of(experiment_);
  traffic.margin = 2 * traffic.gap;
  traffic.seed = Random(experiment_.seed, number).next();
  traffic.data = experiment_.data;
  Generator generator(experiment_.preamble, link_, traffic);
  std::vector<Frame> frames;
  if (goes_as_tags(experiment_)) {
    frames = receive_tags(generator, poll);
  } else if (count_in_bytes(generator, poll)) {
    frames = receive_bytes(poll);
  } else {
    generator = Generator(experiment_.preamble, link_, traffic);  // from its beginning
    frames = receive_counts(generator, poll);
  }

  const std::vector<double>& starts = generator.starts();
  const double slots = experiment_.preamble.modulation().slots();
  std::vector<Reception> receptions(starts.size());
  for (std::size_t index = 0; experiment_.told && index < starts.size(); ++index) {
    const std::vector<std::uint8_t> sent = generator.payload(static_cast<std::int64_t>(index));
    Reception& reception = receptions[index];
    reception.error = 0;
    reception.bits = sent.size();
    reception.bit_errors = reception.perfect_clock_errors =
        bit_errors(sent, perfect_clock_bits(starts[index] * slots, generator.gains()[index]));
  }
  for (const Frame& frame : frames) {
    const std::size_t index = nearest(starts, frame.start);
    Reception& reception = receptions[index];
    const double error = (frame.start - starts[index]) * slots;
    const bool overlaps = std::abs(error) < experiment_.preamble.length();
    if (!overlaps || !std::isnan(reception.error)) ++reception.false_frames;
    if (!overlaps || std::abs(error) >= std::abs(reception.error)) continue;
    reception.error = error;
    if (experiment_.estimator == Estimator::bayes) reception.std = frame.std * slots;
    if (experiment_.payload == 0 || !reception.found()) continue;
    const std::vector<std::uint8_t> sent = generator.payload(static_cast<std::int64_t>(index));
    reception.bits = sent.size();
    reception.bit_errors = bit_errors(sent, frame.bits);
    if (experiment_.data) reception.llr = frame.llr;
    reception.perfect_clock_errors =
        bit_errors(sent, perfect_clock_bits(starts[index] * slots, generator.gains()[index]));
    poll(0, 0);
  }
  return receptions;
}

std::vector<Frame> ReceiverRun::receive_tags(Generator& generator, const Progress& poll) {
  Detector detector = blank_;
  std::vector<Frame> frames;
  std::vector<std::int64_t> tags;
  const double ticks = ticks_of(experiment_);
  const double slots = experiment_.preamble.modulation().slots();
  const double chip = experiment_.tags ? 0 : 1.0 / link_.chips;
  const bool labelled = experiment_.tags && !link_.detectors.empty();
  times_.clear();
  channels_.clear();
  while (generator.next_photons(photons_)) {
    const std::size_t kept = experiment_.payload > 0 ? times_.size() : 0;
    tags.resize(photons_.size());
    times_.resize(kept + tags.size());
    channels_.resize(labelled ? times_.size() : 0);
    for (std::size_t at = 0; at < tags.size(); ++at) {
      const double time = photons_[at].time;
      tags[at] = static_cast<std::int64_t>(time * ticks);
      times_[kept + at] = chip > 0 ? static_cast<double>(tags[at]) * chip : time * slots;
    }
    for (std::size_t at = kept; at < channels_.size(); ++at)
      channels_[at] = photons_[at - kept].detector;
    const std::uint8_t* channels = labelled ? channels_.data() + kept : nullptr;
    if (!experiment_.told)
      append(frames, detector.push_tags(tags.data(), channels, tags.size(), poll));
    poll(0, 0);
  }
  append(frames, detector.finish(poll));
  TagSpan all{times_.data(), labelled ? channels_.data() : nullptr, times_.size()};
  all.tick = chip;
  if (const double longest = model::longest_delay(link_); longest > 0) {
    all = undelayed_.of(all, longest, [&](std::uint8_t place) {
      return model::UndelayedTags::Route{place, link_.detectors[place].delay};
    });
  }
  light_ = all;
  return frames;
}

// The same counts as the generator's own. Most chips are empty, so their width sets the cost.
bool ReceiverRun::count_in_bytes(Generator& generator, const Progress& poll) {
  if (experiment_.preamble.modulation().slots() > 1 || ChipSampler::suits(link_)) return false;
  const auto size = static_cast<std::size_t>(generator.duration() * link_.chips);
  const double chips = link_.chips;
  bytes_.assign(size, 0);
  std::uint8_t* const bytes = bytes_.data();
  while (generator.next_photons(photons_)) {
    for (const Photon& photon : photons_) {
      const auto chip = static_cast<std::size_t>(static_cast<std::int64_t>(photon.time * chips));
      if (chip < size && ++bytes[chip] == 0) return false;
    }
    poll(0, 0);
  }
  light_ = CountSpan<std::uint8_t>{bytes, size, chips};
  return true;
}

std::vector<Frame> ReceiverRun::receive_bytes(const Progress& poll) {
  if (experiment_.told) return {};
  Detector detector = blank_;
  std::vector<Frame> frames = detector.push(bytes_.data(), bytes_.size(), poll);
  append(frames, detector.finish(poll));
  return frames;
}

std::vector<Frame> ReceiverRun::receive_counts(Generator& generator, const Progress& poll) {
  Detector detector = blank_;
  std::vector<Frame> frames;
  std::vector<std::uint64_t> counts;
  counts_.clear();
  while (generator.next_counts(counts)) {
    if (!experiment_.told) append(frames, detector.push(counts.data(), counts.size(), poll));
    if (experiment_.payload > 0) {
      std::transform(counts.begin(), counts.end(), std::back_inserter(counts_), limited);
    }
    poll(0, 0);
  }
  append(frames, detector.finish(poll));
  light_ =
      CountSpan<std::uint32_t>{counts_.data(), counts_.size(), static_cast<double>(link_.chips)};
  return frames;
}

std::vector<std::uint8_t> ReceiverRun::perfect_clock_bits(double start, double gain) {
  const double off = link_.background + gain * link_.extinction * link_.signal;
  const model::Levels levels{off + gain * model::keyed_rate(link_), off};
  const auto symbols = static_cast<std::size_t>(experiment_.payload);
  if (auto* on_off = std::get_if<PayloadReader>(&demodulator_))
    return on_off->read_knowing(light_, start, link_.period(), levels, symbols);
  const Link sparse = pulses::as_if_half_lit(link_, experiment_.preamble.modulation().slots());
  const auto source = [&](model::Range wanted, model::FramePhotons& photons) {
    photons.read(sparse, light_, 0, wanted);
  };
  return std::get<pulses::SymbolReader>(demodulator_)
      .read_knowing(source, start, link_.period(), {levels.on - off, off}, symbols);
}

}  // namespace photonsync
