#include "simulate/vector_sampler.hpp"

#include <algorithm>
#include <cmath>

#include "channel/counter.hpp"
#include "channel/photon_sampler.hpp"
#include "model/effects.hpp"

namespace photonsync {
namespace {

// Just beyond where the kernels cut their delays off.
constexpr model::Tails kernel_tails{7, 23};
// A BitWindow's 256 symbols hold a keyed block, 1% of clock error, a symbol for the offset, up to
// 31 before the block in its first word, and the delays' reach.
constexpr std::int64_t longest_keyed_block = 160;
constexpr double longest_reach = 60;
// A word holds 512 symbols. In order, a group of times may pass the end; at half a photon a symbol,
// the chance that it passes by the 256 symbols left is below 1e-35.
constexpr std::int64_t longest_steady_block = 511;
constexpr std::int64_t longest_steady_arrivals = 256;
constexpr double lowest_arrival_rate = 0.5;
// A block of its own costs about as much as drawing this many photons.
constexpr double block_photons = 64;

// A whole trial is held in memory, and drawn without a look for Ctrl-C.
constexpr double most_photons = 4e6;
// A tick is then at most 1/4096 of the mean time between photons.
constexpr double highest_arrival_rate = 2048;
// The error of `bayes` is above 1 / (edges * signal) symbols, which is then 32 ticks or more.
constexpr double most_edge_photons = 1 << 18;
// Chips up to this many a symbol keep it as high by themselves.
constexpr int coarse_chips = 4096;

// Rounded, and wrapped around.
std::uint32_t to_ticks(double symbols) {
  const double ticks = symbols * ticks_per_symbol;
  return static_cast<std::uint32_t>(static_cast<std::int64_t>(ticks + std::copysign(0.5, ticks)));
}

// Calls `add(first, length)` for equal parts of the whole symbols that cover `begin` to `end`.
template <typename Add>
void in_parts(double begin, double end, std::int64_t longest, const Add& add) {
  auto first = static_cast<std::int64_t>(std::floor(begin));
  const auto last = static_cast<std::int64_t>(std::ceil(end));
  for (std::int64_t parts = (last - first + longest - 1) / longest; parts > 0; --parts) {
    const std::int64_t length = (last - first) / parts;
    add(first, static_cast<std::uint32_t>(length));
    first += length;
  }
}

}  // namespace

double VectorSampler::highest_gain(const Preamble& preamble, const Link& link,
                                   const Recording& recording) {
  namespace effect = model::effect;
  const model::Reach reach = model::reach_of(link, kernel_tails);
  if (!model::has_only(link, effect::poisson | effect::memory | effect::fading) ||
      reach.jitter + reach.late() > longest_reach) {
    return 0;
  }
  double rate = most_photons / (static_cast<double>(recording.length) + settling_time(link));
  if (recording.tags || link.has_memory()) rate = std::min(rate, highest_arrival_rate);
  double signal = rate - link.background;
  if (recording.tags || link.chips > coarse_chips) {
    signal = std::min(signal, most_edge_photons / preamble.edges());
  }
  return signal / link.signal;
}

VectorSampler::VectorSampler(const Preamble& preamble, const Link& link, const Recording& recording)
    : link_(link),
      recording_(recording),
      in_order_(recording.tags || link.has_memory()),
      has_memory_(link.has_memory()),
      reach_(model::reach_of(link, kernel_tails)),
      settling_(std::ceil(settling_time(link))),
      detectors_(link.each_detector()),
      times_(stage_photons + overrun),
      delayed_(times_.size()),
      kept_(times_.size()) {
  if (!link.response.weights.empty()) response_.emplace(link.response.weights);
  for (const Photodetector& detector : detectors_) counters_.emplace_back(link, detector);
  lay_out_bits(preamble);
  words_.resize(std::max(bits_.size(), 3 * stage_photons) + overrun);
  in_order_ ? plan_arrivals(preamble) : plan_emissions(preamble);
}

// The bits cover every symbol whose light may be recorded, and a BitWindow more.
void VectorSampler::lay_out_bits(const Preamble& preamble) {
  const auto boundary = static_cast<double>(recording_.boundary);
  const double before = (boundary + 1 + settling_ + reach_.late()) / link_.period();
  const double after =
      (static_cast<double>(recording_.length) - boundary + 1 + reach_.jitter) / link_.period();
  bits_before_ = static_cast<std::size_t>(before) + 1;
  bits_.resize(bit_of(std::max<double>(after, preamble.length())) / 32 + 8);
  if (link_.surround == Surround::payload) surround_.assign(bits_.size(), ~0U);
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    const std::size_t bit = bit_of(symbol);
    const std::uint32_t mask = 0x80000000U >> (bit % 32);
    if (preamble.on(symbol)) bits_[bit / 32] |= mask;
    if (!surround_.empty()) surround_[bit / 32] &= ~mask;
  }
}

// The symbol counts from the frame's start.
std::size_t VectorSampler::bit_of(double symbol) const {
  return static_cast<std::size_t>(symbol + static_cast<double>(bits_before_));
}

void VectorSampler::list_on_symbols(Block& block) const {
  std::uint32_t size = 0;
  const std::uint32_t* const bits = bits_.data();
  const std::size_t first = block.first_bit;
  for (std::size_t bit = first, end = first + block.symbols; bit < end; ++bit) {
    block.on.at[size] = static_cast<std::uint8_t>(bit - first);
    size += bits[bit / 32] << (bit % 32) >> 31;
  }
  block.on.size = size;
}

// Steady blocks are drawn on the receiver's clock, and keyed ones on the transmitter's.
void VectorSampler::plan_emissions(const Preamble& preamble) {
  const auto boundary = static_cast<double>(recording_.boundary);
  const auto length = static_cast<double>(recording_.length);
  const double period = link_.period();
  in_parts(0, length, longest_steady_block,
           [&](std::int64_t first, std::uint32_t symbols) { blocks_.push_back({first, symbols}); });
  const bool dark = surround_.empty();
  const double begin = dark ? 0 : -(boundary + 0.5 + reach_.late()) / period;
  const double end = dark ? preamble.length() : (length - boundary + 0.5 + reach_.jitter) / period;
  in_parts(begin, end, longest_keyed_block, [&](std::int64_t first, std::uint32_t symbols) {
    const double received = boundary + static_cast<double>(first) * period;
    const double origin = std::floor(received - 1 - reach_.jitter);
    Block block{static_cast<std::int64_t>(origin), symbols, true,
                bit_of(static_cast<double>(first))};
    block.to_other = {static_cast<float>(period - 1), to_ticks(received - origin)};
    list_on_symbols(block);
    blocks_.push_back(block);
  });

  if (link_.fading > 0) return;
  for (Block& block : blocks_) {
    if (block.keyed && !dark) continue;
    const double mean = mean_photons(block, 1);
    block.photons = &tables_.try_emplace(mean, mean).first->second;
  }
}

// All blocks are drawn on the receiver's clock, and each follows the one before.
void VectorSampler::plan_arrivals(const Preamble& preamble) {
  const auto boundary = static_cast<double>(recording_.boundary);
  const auto length = static_cast<double>(recording_.length);
  const double period = link_.period();
  double begin = std::floor(boundary - 0.5 - reach_.jitter);
  double end = std::ceil(boundary + 0.5 + preamble.length() * period + reach_.late());
  const double signal = link_.signal / static_cast<double>(detectors_.size());
  if (!surround_.empty() || (begin + settling_) * signal < block_photons) begin = -settling_;
  if (!surround_.empty() || (length - end) * signal < block_photons) end = length;

  const auto add_steady = [&](std::int64_t first, std::uint32_t symbols) {
    blocks_.push_back({first, symbols});
  };
  in_parts(-settling_, begin, longest_steady_arrivals, add_steady);
  in_parts(begin, end, longest_keyed_block, [&](std::int64_t first, std::uint32_t symbols) {
    const double sent = (static_cast<double>(first) - boundary) / period;
    Block block{first, symbols, true, bit_of(sent - (0.5 + reach_.late()) / period) / 32 * 32};
    const double window = static_cast<double>(block.first_bit) - static_cast<double>(bits_before_);
    block.to_other = {static_cast<float>(1 / period - 1), to_ticks(sent - window)};
    blocks_.push_back(block);
  });
  in_parts(end, length, longest_steady_arrivals, add_steady);
}

VectorSampler::Rates VectorSampler::rates(const Photodetector& detector, double gain) const {
  const double signal = gain * detector.signal;
  return {detector.background + link_.extinction * signal, (1 - link_.extinction) * signal};
}

double VectorSampler::mean_photons(const Block& block, double gain) const {
  const Rates light = rates({link_.signal, link_.background}, gain);
  return block.keyed ? light.keyed * link_.period() * block.on.size : light.steady * block.symbols;
}

void VectorSampler::draw(double offset, double gain, Random& random, const LaneRandom& lanes,
                         BinnedPhotons& photons, std::vector<Photon>& tags) {
  lanes_ = lanes;
  photons.size = 0;
  tags.clear();
  if (!surround_.empty()) draw_surround();
  if (!in_order_) {
    for (Block& block : blocks_) {
      if (block.keyed && !surround_.empty()) list_on_symbols(block);
      draw_emissions(block, offset, gain, random, photons);
    }
    return;
  }
  for (std::size_t index = 0; index < detectors_.size(); ++index) {
    const std::size_t others = tags.size();
    draw_detector(index, offset, gain, random, photons, tags);
    merge_by_time(tags, 0, others, merged_);
  }
}

void VectorSampler::draw_surround() {
  PHOTONSYNC_KERNEL(draw_words)(lanes_, bits_.size(), words_.data());
  for (std::size_t word = 0; word < bits_.size(); ++word) {
    bits_[word] = (bits_[word] & ~surround_[word]) | (words_[word] & surround_[word]);
  }
}

void VectorSampler::draw_emissions(const Block& block, double offset, double gain, Random& random,
                                   BinnedPhotons& photons) {
  auto left = block.photons != nullptr
                  ? static_cast<std::size_t>((*block.photons)(random.next()))
                  : static_cast<std::size_t>(random.poisson(mean_photons(block, gain)));
  while (left > 0) {
    const std::size_t count = std::min(left, stage_photons);
    left -= count;
    if (block.keyed) {
      PHOTONSYNC_KERNEL(draw_within)(lanes_, count, block.on, times_.data());
      const ClockChange clock{block.to_other.drift, block.to_other.shift + to_ticks(offset)};
      bin(delay(count, 1 / link_.period()), count, clock, block, photons);
    } else {
      PHOTONSYNC_KERNEL(draw_uniform)(lanes_, count, block.span(), times_.data());
      bin(times_.data(), count, block.to_other, block, photons);
    }
  }
}

// Calls `record(arrivals, count, end)` for each batch, which holds all that arrive before `end`.
template <typename Record>
void VectorSampler::draw_arrivals(const Block& block, double offset, Rates light,
                                  const Record& record) {
  const double on = light.steady + (block.keyed ? light.keyed : 0);
  const double rate = std::max(on, lowest_arrival_rate);
  const auto share = [&](double part) { return static_cast<std::uint32_t>(part / rate * 0x1p31); };
  const KeptShares shares{share(on), share(light.steady)};
  const ClockChange clock{block.to_other.drift,
                          block.to_other.shift - to_ticks(offset / link_.period())};
  for (std::uint32_t now = 0; now < block.span();) {
    // Enough to reach the end nine times in ten.
    const double expected = rate * (block.span() - now) / ticks_per_symbol;
    const auto groups = static_cast<std::size_t>(expected + std::sqrt(expected)) / draw_group + 1;
    const std::size_t drawn = std::min(groups * draw_group, stage_photons);
    std::size_t count = PHOTONSYNC_KERNEL(draw_in_order)(
        lanes_, drawn, now, block.span(), static_cast<float>(ticks_per_symbol / rate),
        times_.data());
    now = count == drawn ? times_[count - 1] : block.span();
    if (light.steady == rate) {
      record(times_.data(), count, now);
      continue;
    }
    const std::uint32_t* emitted = block.keyed ? delay(count, -1) : times_.data();
    count = PHOTONSYNC_KERNEL(thin)(lanes_, times_.data(), emitted, count, clock,
                                    {&bits_[block.first_bit / 32]}, shares, kept_.data());
    record(kept_.data(), count, now);
  }
}

void VectorSampler::draw_detector(std::size_t index, double offset, double gain, Random& random,
                                  BinnedPhotons& photons, std::vector<Photon>& tags) {
  TickCounter& counter = counters_[index];
  counter.restart(random);
  for (const Block& block : blocks_) {
    const auto record = [&](const std::uint32_t* times, std::size_t count, std::uint32_t end) {
      if (has_memory_) {
        count = counter.count(times, count, end, random, counts_);
        times = counts_.data();
      }
      bin(times, count, {0, 0}, block, photons);
      if (!recording_.tags) return;
      for (std::size_t at = 0; at < count; ++at) {
        const double time = static_cast<double>(block.origin) + times[at] / ticks_per_symbol;
        if (time < 0) continue;
        Photon& tag = tags.emplace_back();
        tag.time = time;
        tag.detector = static_cast<std::uint8_t>(index);
      }
    };
    draw_arrivals(block, offset, rates(detectors_[index], gain), record);
    counter.move_origin(block.span());
  }
}

// Gives the first `count` of `times_`, each moved by `scale` times a delay of its own.
const std::uint32_t* VectorSampler::delay(std::size_t count, double scale) {
  const double ticks = scale * ticks_per_symbol;
  const std::uint32_t* times = times_.data();
  std::uint32_t* const delayed = delayed_.data();
  if (link_.spread > 0) {
    const auto mean = static_cast<float>(link_.spread * ticks);
    PHOTONSYNC_KERNEL(add_exponential)(lanes_, times, count, mean, delayed);
    times = delayed;
  }
  if (response_) {
    PHOTONSYNC_KERNEL(draw_words)(lanes_, 3 * count, words_.data());
    const double step = link_.response.step * ticks;
    for (std::size_t at = 0; at < count; ++at) {
      const std::uint32_t* words = &words_[3 * at];
      const auto bin = (*response_)(words[0] | static_cast<std::uint64_t>(words[1]) << 32);
      const double bins = static_cast<std::uint32_t>(bin) + words[2] * 0x1p-32;
      delayed[at] = times[at] + static_cast<std::uint32_t>(static_cast<std::int32_t>(bins * step));
    }
    times = delayed;
  }
  if (link_.jitter > 0) {
    const auto deviation = static_cast<float>(link_.jitter * ticks);
    PHOTONSYNC_KERNEL(add_normal)(lanes_, times, count, deviation, delayed);
    times = delayed;
  }
  return times;
}

void VectorSampler::bin(const std::uint32_t* times, std::size_t count, ClockChange clock,
                        const Block& block, BinnedPhotons& photons) const {
  photons.make_room(count);
  PHOTONSYNC_KERNEL(bin_times)(times, count, clock, static_cast<std::uint32_t>(block.origin),
                               link_.chips, &photons.symbols[photons.size],
                               &photons.phases[photons.size]);
  // Photons that are never recorded fill the last vector, so that the next batch begins a new one.
  constexpr std::size_t vector_words = 8;
  std::fill_n(&photons.symbols[photons.size + count], vector_words, 0x80000000U);
  photons.size += (count + vector_words - 1) / vector_words * vector_words;
}

}  // namespace photonsync
