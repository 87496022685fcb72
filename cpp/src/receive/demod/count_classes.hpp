// Groups slots with the same count and context into classes, and fits the levels to them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/count_law.hpp"
#include "model/trellis/axis.hpp"
#include "model/trellis/patterns.hpp"
#include "receive/tuning.hpp"

namespace photonsync::demod {

using model::Levels;

/// What is assumed about a slot.
struct Context {
  double on_chance = 0.5;
  double neighbours = 0.5;  ///< how lit the slots are whose light leaks into it, from 0 to 1
  double gain = 1;          ///< of its signal, over the window's
  double glare = 0;         ///< its background, less the window's
  double dimming = 1;       ///< a factor on both

  Levels of(Levels window) const;
  bool faded() const { return gain * dimming < tuning::deep_fade; }
};

/// The laws of an off slot's count and an on slot's.
struct CountModel {
  model::SlotGate gate;
  Levels levels;
  Levels scatter;  ///< the variance of each level from slot to slot, beyond what the link gives
  double gain_error = 0;  ///< and the RMS error of the signal, as a share
  bool dims = false;      ///< whether the background shares that error

  /// The share of the signal that a slot catches.
  double share(const Context& context, bool on) const {
    return context.gain * context.dimming *
           ((on ? gate.own + gate.overrun_out : 0) + gate.from_others(on) * context.neighbours);
  }
  std::array<model::CountLaw, 2> laws(const Context& context) const;
};

class CountClasses {
 public:
  struct Class {
    double count, live;  ///< the means over its slots
    double slots;
    std::uint16_t context;
    double log_flash;  ///< the count's chance if it is a flash, prior included
  };
  /// Whether a class's slots are off, on or flashes, given the count.
  struct Posterior {
    std::array<double, 2> chances;
    double flash;
    double log_scale, likelihood;  ///< the count's likelihood is `likelihood` × e^`log_scale`
  };
  /// The standard errors of the levels that were fitted.
  struct Errors {
    double background, signal;
  };

  /// Sorts the first `size` slots. Each has the context that `context_of` names.
  void sort(const model::SlotCounts& counts, std::size_t size, const std::vector<Context>& contexts,
            const std::vector<std::uint16_t>& context_of);

  const std::vector<Class>& classes() const { return classes_; }
  const std::vector<Context>& contexts() const { return contexts_; }
  const std::vector<std::uint32_t>& class_of() const { return class_of_; }

  /// Calls `visit(index, laws, posterior)` for each class.
  template <typename Visit>
  void explain(const CountModel& model, const Visit& visit) const {
    for (std::size_t next = 0; next < by_context_.size();) {
      const std::uint16_t context = classes_[by_context_[next]].context;
      const auto laws = model.laws(contexts_[context]);
      for (; next < by_context_.size() && classes_[by_context_[next]].context == context; ++next) {
        const std::size_t index = by_context_[next];
        visit(index, laws, posterior(classes_[index], laws, contexts_[context].on_chance));
      }
    }
  }
  const std::vector<std::uint32_t>& by_context() const { return by_context_; }

  /// Fits the model's levels. `prior` has the weight of `prior_slots` slots at each level.
  Errors fit(CountModel& model, Levels prior, double prior_slots) const;
  /// Raises the model's scatter if the counts vary significantly more than it predicts.
  bool fit_scatter(CountModel& model) const;
  double log_likelihood(const CountModel& model) const;
  /// A quick test that the levels are constant along the slots. `correlation` is the factor by
  /// which leaks between slots raise the variance of a sum.
  bool look_steady(const CountModel& model, double correlation) const;

 private:
  static Posterior posterior(const Class& own, const std::array<model::CountLaw, 2>& laws,
                             double on_chance);

  std::vector<Context> contexts_;
  std::vector<Class> classes_;
  std::vector<std::uint32_t> class_of_;
  std::vector<std::uint32_t> by_context_;
  std::vector<std::uint64_t> keys_;    // of the classes
  std::vector<std::uint32_t> places_;  // a hash table of them, counted from 1
};

}  // namespace photonsync::demod
