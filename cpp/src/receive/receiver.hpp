// What a Detector asks of its receiver, whatever the modulation.
//
// There are two. SlotReceiver works through every slot, which suits light that fills half of them.
// PulseReceiver works through the photons, which suits symbols of one pulse among many dark slots.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "receive/input/channel_map.hpp"
#include "receive/learn/learner.hpp"
#include "receive/outbox.hpp"

namespace photonsync {

/// `poll` may throw, and the next call then resumes the work.
class Receiver {
 public:
  using Poll = std::function<void()>;
  using Counts = std::variant<const std::uint8_t*, const std::uint16_t*, const std::uint32_t*,
                              const std::uint64_t*>;

  /// Throws std::invalid_argument for a setting that no receiver takes.
  Receiver(Preamble bits, const DetectorSettings& wanted, Link assumed);
  Receiver& operator=(const Receiver&) = delete;
  virtual ~Receiver() = default;
  virtual std::unique_ptr<Receiver> copy() const = 0;

  bool takes_tags() const { return settings.ticks > 0; }
  /// These work through the input as far as it is known. `done` counts what they have taken.
  virtual void push(Counts counts, std::size_t size, std::size_t& done, const Poll& poll) = 0;
  virtual void push_tags(const std::int64_t* tags, const std::uint8_t* channels, std::size_t size,
                         std::size_t& done, const Poll& poll) = 0;
  virtual void advance(std::int64_t tag, const Poll& poll) = 0;
  virtual void finish(const Poll& poll) = 0;

  virtual double threshold() const = 0;
  virtual double delay() const = 0;
  DetectorSummary summary() const;
  /// The status since the last call.
  DetectorStatus take_status();

  virtual std::string save() const = 0;
  /// Call these two only on a new receiver. After the second, it learns nothing more.
  virtual void load(std::string_view saved) = 0;
  void learn_from(const Receiver& other);

  const Preamble preamble;
  const DetectorSettings settings;
  const Link given;
  Outbox out;

 protected:
  Receiver(const Receiver&) = default;

  /// All the input so far.
  struct Taken {
    double symbols;
    std::uint64_t photons;
    Channels channels;
    bool in_payload;  ///< whether it ends within a payload that has light
  };
  virtual Taken taken() const = 0;
  /// Fills in the parts of a summary that come from this receiver's own stages.
  virtual void describe(DetectorSummary& summary) const = 0;
  virtual const learn::Learner::Memory& learned() const = 0;
  /// Rebuilds the stages for the link that has been learned.
  virtual void adopt(const learn::Learner::Memory& memory) = 0;
};

}  // namespace photonsync
