// The adaptive receiver's stages, joined.
//
// A window that passes the gate is held for a preamble's length less one slot, and gives way to any
// higher one in that time. The one that remains is judged and timed, and its payload is read.
#pragma once

#include "embedded/adaptive/gate.hpp"
#include "embedded/adaptive/judge.hpp"
#include "embedded/adaptive/reader.hpp"
#include "embedded/adaptive/timer.hpp"

namespace photonsync::embedded {

class Receiver {
 public:
  /// Besides two bytes for each chip of the preamble.
  static constexpr size_t bytes_a_slot = Gate::bytes_a_slot + sizeof(uint16_t) + 2;

  void init(const photonsync_embedded_config& config, Ties ties, unsigned char* memory) {
    settings_ = read_settings(config, ties);
    const size_t length = config.length;
    auto* const taps = take<Gate::Tap>(memory, length + 1);
    slot_counts_ = take<uint16_t>(memory, length);
    gate_.init(settings_, taps, take<uint8_t>(memory, 2 * (length + 1) * cells_a_slot));
    edges_ = take<int8_t>(memory, length + 1);
    weigh_edges(settings_, edges_);
    auto* const bits = take<uint8_t>(memory, (length + 7) / 8);
    for (size_t byte = 0; byte < (length + 7) / 8; ++byte) bits[byte] = config.bits[byte];
    settings_.bits = bits;
    history_.init(memory, 2 * config.length * config.chips);
    reader_.set_sink(nullptr, nullptr);
  }

  void reset() {
    history_.clear();
    gate_.clear();
    reader_.clear();
    for (uint32_t& photons : cells_) photons = 0;
    cell_ = cell_photons_ = slot_photons_ = 0;
    room_ = cell_chips();
    held_ = 0;
    held_age_ = 0;
    seen_ = 0;
    end_ = unfinished;
    clipped_ = 0;
  }

  uint32_t on_bit(photonsync_embedded_bit_callback callback, void* user) {
    reader_.set_sink(callback, user);
    return settings_.payload;
  }

  template <typename Count>
  void push(const Count* counts, size_t size, const FrameSink& sink) {
    if (end_ != unfinished) return;
    while (size > 0) {
      const auto run = static_cast<uint32_t>(lesser<size_t>(size, room_));
      uint8_t* kept = history_.write_position();
      uint32_t photons = 0;
      for (const Count* const end = counts + run; counts != end; ++counts) {
        uint32_t count = *counts;
        if (count > max_chip_count) {
          count = max_chip_count;
          ++clipped_;
        }
        *kept++ = static_cast<uint8_t>(count);
        photons += count;
      }
      advance(run, photons, sink);
      size -= run;
    }
  }

  PHOTONSYNC_SELDOM void finish(const FrameSink& sink) {
    if (end_ != unfinished) return;
    end_ = seen_;
    // Feed darkness, so that a preamble cut by the end reaches its main peak and is decided.
    for (uint32_t cell = 0; cell < 2 * settings_.length * cells_a_slot; ++cell) {
      for (uint32_t chip = 0; chip < room_; ++chip) history_.write_position()[chip] = 0;
      advance(room_, 0, sink);
    }
    reader_.cut();
  }

  uint64_t clipped() const { return clipped_; }

 private:
  /// A frame cuts off an unfinished payload this many chips before its own payload could begin.
  /// Hardware empties its pipeline and loads the new levels in that time.
  static constexpr uint32_t handover = 128;

  uint32_t cell_chips() const {
    return (cell_ + 1) * settings_.chips / cells_a_slot - cell_ * settings_.chips / cells_a_slot;
  }

  /// Takes in `run` counts that were put in the history.
  PHOTONSYNC_ONE_COPY void advance(uint32_t run, uint32_t photons, const FrameSink& sink) {
    history_.advance(run);
    seen_ += run;
    cell_photons_ += photons;
    if (held_ > 0) held_age_ += run;
    if (reader_.active()) reader_.age(run);
    room_ -= run;
    if (room_ > 0) return;

    slot_photons_ += cell_photons_ - cells_[cell_];
    cells_[cell_] = cell_photons_;
    cell_photons_ = 0;
    if (cell_ == 0 && slot_photons_ > max_slot_count) ++clipped_;
    cell_ = (cell_ + 1) % cells_a_slot;
    room_ = cell_chips();

    if (reader_.active()) read_payload();
    if (held_age_ == (settings_.length - 1) * settings_.chips) {
      examine(sink);
      held_ = 0;
      held_age_ = 0;
    }
    const int32_t height = gate_.push(lesser(slot_photons_, max_slot_count));
    if (height > held_) {
      held_ = height;
      held_age_ = 0;
    }
  }

  /// Reads up to where a later frame could cut the payload, or half a slot past the stream's end.
  void read_payload() {
    const auto half = static_cast<int32_t>(settings_.chips / 2);
    const auto past_end = static_cast<int32_t>(greater<int64_t>(seen_ - end_, 0));
    const int32_t undecided = static_cast<int32_t>(held_age_ + handover) + half;
    reader_.read(settings_, history_, greater(undecided, past_end - half));
  }

  PHOTONSYNC_ONE_COPY void examine(const FrameSink& sink) {
    const uint32_t chips = settings_.chips;
    const uint32_t span = settings_.length * chips;
    const uint32_t window_age = held_age_ + span;
    int32_t on = 0;
    int32_t off = 0;
    for (uint32_t slot = 0; slot < settings_.length; ++slot) {
      const int32_t photons = history_.sum(window_age - slot * chips, chips);
      (is_on(settings_.bits, slot) ? on : off) += photons;
      slot_counts_[slot] = static_cast<uint16_t>(lesser<int32_t>(photons, max_slot_count));
    }
    if (!fits_preamble(settings_, slot_counts_, levels_of(on, off))) return;

    const uint32_t age = window_age + chips / 2;
    const Timing timing = time_preamble(settings_, edges_, history_, age);
    const photonsync_embedded_frame frame{2 * (seen_ - age) + timing.half_chips,
                                          on - off + timing.gain};
    if (!is_whole(frame, chips, end_ - span)) return;
    reader_.cut();
    sink(frame);
    // Each photon that the better timing moves from an off slot to an on slot gains 2.
    const int32_t moved = timing.gain / 2;
    reader_.start(settings_, age - span, timing.sixteenths, levels_of(on + moved, off - moved));
  }

  PHOTONSYNC_ONE_COPY Levels levels_of(int32_t on, int32_t off) const {
    return {mean_level(on, settings_.ones), mean_level(off, settings_.length - settings_.ones)};
  }

  int64_t seen_;  ///< chips since the reset
  int64_t end_;   ///< chips in the whole stream
  uint64_t clipped_;
  uint32_t room_;  ///< chips left in this cell
  uint32_t cell_;
  uint32_t cell_photons_;
  uint32_t slot_photons_;
  uint32_t cells_[cells_a_slot];
  int32_t held_;       ///< the height of the window that is held, or 0
  uint32_t held_age_;  ///< chips since it ended
  uint16_t* slot_counts_;
  int8_t* edges_;
  Settings settings_;
  History history_;
  Gate gate_;
  Reader reader_;
};

}  // namespace photonsync::embedded
