#include "receive/sync/clock/tracker.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/normal.hpp"
#include "model/trellis/slot_likelihood.hpp"
#include "receive/sync/clock/row_moments.hpp"

namespace photonsync::tracking {
namespace {

// The models come in three groups, by their prior on the rate: all of them for a crystal, all for a
// loose clock, and the two steadiest for a shared one.
constexpr std::size_t kinds = tuning::clock_models.size();
constexpr std::size_t models = ClockTracker::models;
constexpr const tuning::ClockModel& kind_of(std::size_t model) {
  return tuning::clock_models[model % kinds];
}
constexpr bool jumps(std::size_t model) { return kind_of(model).kind == tuning::ClockModel::jumps; }
constexpr bool is_loose(std::size_t model) { return model / kinds == 1; }

// Each of these has a twin, stored after all the models, for the case that it has just jumped.
constexpr std::array<std::size_t, 4> jump_models{kinds - 2, kinds - 1, 2 * kinds - 2,
                                                 2 * kinds - 1};
static_assert(jumps(jump_models[0]) && models + jump_models.size() == RowMoments::size);

// How likely an observation is under each of several Gaussians, and the first two derivatives of
// its logarithm by their means.
struct Evidence {
  using Each = std::array<double, RowMoments::size>;
  Each chance, slope, curve;
};

Evidence weigh(const Observation& seen, const Evidence::Each& mean,
               const Evidence::Each& variance) {
  Evidence found;
  if (seen.kind == Observation::Kind::gaussian) {
    for (std::size_t index = 0; index < mean.size(); ++index) {
      const double total = variance[index] + seen.width * seen.width;
      const double away = seen.late - mean[index];
      found.chance[index] = std::exp(-away * away / (2 * total)) / std::sqrt(total) + 1e-30;
      found.slope[index] = away / total;
      found.curve[index] = -1 / total;
    }
    return found;
  }
  // Interpolate the row with Gaussians of this variance. Narrower ones would leave a ripple that
  // pulls the phase towards the nearest cell.
  constexpr double bell_variance = 0.5;
  constexpr double outlier_floor = 5e-5;  // so that one block cannot rule out the true clock
  const bool circle = seen.kind == Observation::Kind::circle;
  const double per_cell = 1 / seen.width;
  RowMoments moments;
  for (std::size_t index = 0; index < mean.size(); ++index) {
    double cell = model::SlotLikelihood::on_axis +
                  model::limited(seen.late - mean[index], -1e4, 1e4) * per_cell;
    if (circle) cell -= 16 * (static_cast<int>(cell / 16 + 0x1p20) - 0x1p20);
    moments.mean[index] = static_cast<float>(cell);
    moments.precision[index] =
        static_cast<float>(0.5 / (variance[index] * per_cell * per_cell + bell_variance));
  }
  const double floor =
      PHOTONSYNC_KERNEL(sum_row_moments)(seen.row, circle, moments) + outlier_floor;
  for (std::size_t index = 0; index < mean.size(); ++index) {
    const double inverse = 2.0 * moments.precision[index];
    const double scale = std::sqrt(inverse) * normal_density(0);
    found.chance[index] = floor + scale * moments.sums[0][index];
    const double share = scale * inverse * per_cell / found.chance[index];
    found.slope[index] = -share * moments.sums[1][index];
    found.curve[index] =
        share * per_cell * (inverse * moments.sums[2][index] - moments.sums[0][index]) -
        found.slope[index] * found.slope[index];
  }
  return found;
}

// The mean and spread of the readings of several models.
class Mixture {
 public:
  explicit Mixture(const ClockReading& about) : about_(about) {}

  void add(double weight, const ClockReading& own) {
    const double late = own.late.mean - about_.late.mean;
    const double rate = own.rate.mean - about_.rate.mean;
    const std::array<double, 6> terms{1,
                                      late,
                                      rate,
                                      late * late + own.late.std * own.late.std,
                                      rate * rate + own.rate.std * own.rate.std,
                                      late * rate + own.covariance};
    for (std::size_t term = 0; term < terms.size(); ++term) sums_[term] += weight * terms[term];
  }

  ClockReading reading() const {
    const double scale = 1 / sums_[0];
    const double late = sums_[1] * scale;
    const double rate = sums_[2] * scale;
    return {about_.slot,
            {about_.late.mean + late, std::sqrt(std::max(sums_[3] * scale - late * late, 0.0))},
            {about_.rate.mean + rate, std::sqrt(std::max(sums_[4] * scale - rate * rate, 0.0))},
            sums_[5] * scale - late * rate};
  }

 private:
  ClockReading about_;
  std::array<double, 6> sums_{};
};

// The first reading by which a path has left the line that its own rate gives, or its size.
std::size_t find_jump(const std::vector<ClockReading>& path) {
  double strayed = 0;
  model::Range seen;
  for (std::size_t next = 1; next < path.size(); ++next) {
    const ClockReading& last = path[next - 1];
    const double step =
        path[next].late.mean - last.late.mean - last.rate.mean * (path[next].slot - last.slot);
    // The leak forgets a slow walk, while a jump adds up within a few steps.
    strayed = strayed * 0.99 + step;
    seen = {std::min(seen.low, strayed), std::max(seen.high, strayed)};
    if (seen.width() > tuning::least_jump) return next;
  }
  return path.size();
}

ClockReading reading_of(const ClockTracker::Belief& belief, std::size_t model) {
  return {belief.slot,
          {belief.late[model], std::sqrt(belief.late_late[model])},
          {belief.rate[model], std::sqrt(belief.rate_rate[model])},
          belief.late_rate[model]};
}

std::size_t likeliest(const ClockTracker::Belief& belief, std::size_t first, std::size_t last) {
  const double* weights = belief.weight.data();
  return static_cast<std::size_t>(std::max_element(weights + first, weights + last) - weights);
}

}  // namespace

const ClockReading& ClockPath::nearest(double slot) const {
  return *std::partition_point(readings.begin(), readings.end() - 1,
                               [slot](const ClockReading& each) { return each.slot < slot; });
}

double ClockPath::late(double slot) const {
  const ClockReading& after = nearest(slot);
  if (&after == readings.data() || slot > after.slot) {
    return after.late.mean + after.rate.mean * (slot - after.slot);
  }
  const ClockReading& before = (&after)[-1];
  const double part = (slot - before.slot) / (after.slot - before.slot);
  return before.late.mean + part * (after.late.mean - before.late.mean);
}

double ClockPath::drift() const {
  if (readings.size() < 3) return 0;
  // Legendre's second polynomial, for readings that are evenly spaced.
  const double middle = (readings.front().slot + readings.back().slot) / 2;
  double mean = 0;
  for (const ClockReading& each : readings) mean += std::pow(each.slot - middle, 2);
  mean /= static_cast<double>(readings.size());
  const double rate = readings[readings.size() / 2].rate.mean;
  double along = 0;
  double squares = 0;
  for (const ClockReading& each : readings) {
    const double bend = std::pow(each.slot - middle, 2) - mean;
    along +=
        bend * (each.late.mean - readings[0].late.mean - rate * (each.slot - readings[0].slot));
    squares += bend * bend;
  }
  return 2 * along / squares;
}

ClockPath ClockTracker::Belief::line() const {
  ClockPath path;
  path.readings = {reading_of(*this, likeliest(*this, 0, models))};
  return path;
}

ClockTracker::Belief ClockTracker::prior(double slot, double late_std, double rate_std,
                                         const Belief::Each& earlier) {
  std::array<tuning::RatePrior, 3> groups{tuning::crystal_clock, tuning::loose_clock,
                                          tuning::shared_clock};
  if (rate_std > 0) {
    groups[0].deviation = groups[2].deviation = rate_std;
    groups[1].deviation = std::max(groups[1].deviation, rate_std);
  }
  Belief belief{slot, {}, {}, {}, {}, {}, {}, {}};
  for (std::size_t model = 0; model < models; ++model) {
    const tuning::RatePrior& group = groups[model / kinds];
    belief.weight[model] = tuning::other_clock * group.chance * kind_of(model).chance +
                           (1 - tuning::other_clock) * earlier[model];
    belief.late_late[model] = late_std * late_std;
    belief.rate_rate[model] = group.deviation * group.deviation;
  }
  return belief;
}

ClockTracker::ClockTracker(double walk_scale, double rate_walk_scale) {
  for (std::size_t model = 0; model < models; ++model) {
    walk_variance_[model] = std::pow(walk_scale * kind_of(model).walk, 2);
    rate_walk_variance_[model] = std::pow(rate_walk_scale * kind_of(model).rate_walk, 2);
    scatter_variance_[model] = std::pow(kind_of(model).scatter, 2);
  }
}

void ClockTracker::predict(Belief& belief, double slot) const {
  const double slots = slot - std::exchange(belief.slot, slot);
  // A prior may lie later than the first observation. A step back adds no process noise.
  const double walked = std::max(slots, 0.0);
  for (std::size_t model = 0; model < models; ++model) {
    const double rate_walk = rate_walk_variance_[model] * walked;
    const double late_rate = belief.late_rate[model] + slots * belief.rate_rate[model];
    belief.late[model] += slots * (belief.rate[model] + slots * drift_[model] / 2);
    belief.rate[model] += slots * drift_[model];
    belief.late_late[model] += slots * (belief.late_rate[model] + late_rate) +
                               walked * (walk_variance_[model] + rate_walk * walked * (1.0 / 3));
    belief.late_rate[model] = late_rate + rate_walk * walked / 2;
    belief.rate_rate[model] += rate_walk;
  }
}

// The posterior is replaced by the Gaussian with its mean and variance.
void ClockTracker::update(Belief& belief, const Observation& seen) const {
  constexpr double jump_variance = tuning::jump_deviation * tuning::jump_deviation;
  Evidence::Each mean, variance;
  for (std::size_t model = 0; model < models; ++model) {
    mean[model] = belief.late[model];
    variance[model] = belief.late_late[model] + scatter_variance_[model];
  }
  for (std::size_t twin = 0; twin < jump_models.size(); ++twin) {
    mean[models + twin] = mean[jump_models[twin]];
    variance[models + twin] = variance[jump_models[twin]] + jump_variance;
  }
  Evidence found{};
  found.chance.fill(1);
  if (seen.kind != Observation::Kind::none) found = weigh(seen, mean, variance);

  for (std::size_t twin = models; twin < mean.size(); ++twin) {
    const std::size_t model = jump_models[twin - models];
    const double jumped = tuning::jump_chance * found.chance[twin];
    found.chance[model] = jumped + (1 - tuning::jump_chance) * found.chance[model];
    const double share = jumped / found.chance[model];
    const auto shift = [&](std::size_t each) { return variance[each] * found.slope[each]; };
    const auto square = [&](std::size_t each) {
      return shift(each) * shift(each) + variance[each] * (1 + variance[each] * found.curve[each]);
    };
    const double moved = share * shift(twin) + (1 - share) * shift(model);
    const double spread = share * square(twin) + (1 - share) * square(model) - moved * moved;
    // A jump widens the phase before the update, so that the rate has no part in it.
    belief.jumped[model] = share * square(twin) * jump_variance / variance[twin];
    const double widened = belief.late_late[model] += belief.jumped[model];
    found.slope[model] = moved / widened;
    found.curve[model] = (spread - widened) / (widened * widened);
  }

  double total = 0;
  for (std::size_t model = 0; model < models; ++model) {
    const double late = belief.late_late[model];
    const double both = belief.late_rate[model];
    const double curve = std::max(found.curve[model], (1e-9 - 1) / late);
    belief.late[model] += late * found.slope[model];
    belief.rate[model] += both * found.slope[model];
    belief.late_late[model] += late * late * curve;
    belief.late_rate[model] += late * both * curve;
    belief.rate_rate[model] += both * both * curve;
    total += belief.weight[model] *= found.chance[model];
  }
  for (double& weight : belief.weight) weight = weight * (1 / total) + 1e-200;
}

void ClockTracker::filter(const Belief& prior, const std::vector<Observation>& observations,
                          double drift) {
  for (std::size_t model = 0; model < models; ++model) {
    drift_[model] = kind_of(model).kind == tuning::ClockModel::drifts ? drift : 0;
  }
  filtered_.resize(std::max(filtered_.size(), observations.size()));
  keyed_.clear();
  const Belief* last = &prior;
  for (const Observation& seen : observations) {
    Belief& belief = filtered_[keyed_.size()] = *last;
    predict(belief, seen.slot);
    update(belief, seen);
    keyed_.push_back(seen.keyed);
    last = &belief;
  }
  first_variance_ = prior.late_late;
}

// The backward pass of Rauch, Tung and Striebel.
double ClockTracker::smooth(std::size_t model, std::size_t size,
                            std::vector<ClockReading>& path) const {
  path.resize(size);
  path.back() = reading_of(filtered_[size - 1], model);
  double most_variance = keyed_[0] ? first_variance_[model] : 0;
  for (std::size_t next = size - 1; next > 0; --next) {
    const Belief& belief = filtered_[next - 1];
    const double slots = filtered_[next].slot - belief.slot;
    const double rate_walk = rate_walk_variance_[model] * slots;
    // The covariances of this step's lateness and rate with the next lateness, and then the
    // predicted covariance of the next state.
    const double with_late = belief.late_late[model] + slots * belief.late_rate[model];
    const double with_rate = belief.late_rate[model] + slots * belief.rate_rate[model];
    const double steady = with_late + slots * (with_rate + walk_variance_[model]) +
                          rate_walk * slots * slots * (1.0 / 3);
    const double late_late = steady + filtered_[next].jumped[model];
    const double late_rate = with_rate + rate_walk * slots / 2;
    const double rate_rate = belief.rate_rate[model] + rate_walk;
    if (keyed_[next]) most_variance = std::max(most_variance, steady);

    using Gain = std::array<double, 2>;
    const double inverse = 1 / (late_late * rate_rate - late_rate * late_rate);
    const auto gain = [&](double on_late, double on_rate) {
      return Gain{(on_late * rate_rate - on_rate * late_rate) * inverse,
                  (on_rate * late_late - on_late * late_rate) * inverse};
    };
    const Gain late = gain(with_late, belief.late_rate[model]);
    const Gain rate = gain(with_rate, belief.rate_rate[model]);
    const ClockReading& known = path[next];
    const double grown = slots * drift_[model];
    const auto shift = [&](const Gain& a) {
      return a[0] *
                 (known.late.mean - belief.late[model] - slots * (belief.rate[model] + grown / 2)) +
             a[1] * (known.rate.mean - belief.rate[model] - grown);
    };
    const auto change = [&](const Gain& a, const Gain& b) {
      return a[0] * b[0] * (known.late.std * known.late.std - late_late) +
             (a[0] * b[1] + a[1] * b[0]) * (known.covariance - late_rate) +
             a[1] * b[1] * (known.rate.std * known.rate.std - rate_rate);
    };
    const auto root = [](double variance) { return std::sqrt(std::max(variance, 0.0)); };
    path[next - 1] = {
        belief.slot,
        {belief.late[model] + shift(late), root(belief.late_late[model] + change(late, late))},
        {belief.rate[model] + shift(rate), root(belief.rate_rate[model] + change(rate, rate))},
        belief.late_rate[model] + change(late, rate)};
  }
  return 2 * normal_cdf(-0.5 / std::sqrt(most_variance + 1e-12));
}

ClockPath ClockTracker::smooth(std::size_t size, bool conservative) const {
  constexpr double negligible = 0.01;
  Belief last = filtered_[size - 1];
  for (std::size_t model = 0; conservative && model < models; ++model) {
    if (kind_of(model).walk >= 1e-3) last.weight[model] *= tuning::walk_for_start;
    if (model >= 2 * kinds) last.weight[model] *= tuning::shared_for_start;
  }
  const double total = std::accumulate(last.weight.begin(), last.weight.end(), 0.0);
  for (double& weight : last.weight) weight /= total;
  const std::size_t leader = likeliest(last, 0, models);
  const std::size_t loose_leader = likeliest(last, kinds, 2 * kinds);
  std::size_t last_keyed = size - 1;
  while (last_keyed > 0 && !keyed_[last_keyed]) --last_keyed;

  ClockPath path;
  path.first_jump = size;
  smooth(leader, size, path.readings);
  std::vector<Mixture> mixtures(path.readings.begin(), path.readings.end());
  std::array<Mixture, 2> ends{mixtures.front(), mixtures[last_keyed]};
  std::vector<ClockReading> model_path;
  for (std::size_t model = 0; model < models; ++model) {
    const double weight = last.weight[model];
    path.walk += weight * walk_variance_[model];
    path.scatter += weight * scatter_variance_[model];
    const bool counts = weight > negligible * last.weight[leader];
    const bool measures = is_loose(model) && weight > 5 * negligible * last.weight[loose_leader];
    if (!counts && !measures) continue;
    double slip_chance = smooth(model, size, model_path);
    if (measures) {
      ends[0].add(weight / last.weight[loose_leader], model_path.front());
      ends[1].add(weight / last.weight[loose_leader], model_path[last_keyed]);
    }
    if (!counts) continue;
    if (const std::size_t jump = jumps(model) ? find_jump(model_path) : size; jump <= last_keyed) {
      slip_chance = 1;
      if (model == leader) path.first_jump = jump;
    }
    for (std::size_t step = 0; step < size; ++step) {
      // The mean of two paths that lie a slot apart would suit neither.
      const bool apart = std::abs(model_path[step].late.mean - path.readings[step].late.mean) > 0.5;
      if (!apart) mixtures[step].add(weight, model_path[step]);
      if (apart && keyed_[step]) slip_chance = 1;
    }
    path.slip_chance += weight * slip_chance;
  }
  std::transform(mixtures.begin(), mixtures.end(), path.readings.begin(),
                 [](const Mixture& each) { return each.reading(); });
  path.ends = {ends[0].reading(), ends[1].reading()};
  path.walk = std::sqrt(path.walk);
  path.scatter = std::sqrt(path.scatter);
  return path;
}

ClockTracker::Belief ClockTracker::after(std::size_t size) const {
  constexpr double change_of_model = 1e-2;
  Belief belief = filtered_[size - 1];
  const std::size_t leader = likeliest(belief, 0, models);
  for (std::size_t model = 0; model < models; ++model) {
    const double least = change_of_model * kind_of(model).chance;
    if (belief.weight[model] >= least) continue;
    belief.weight[model] = least;
    for (Belief::Each* each :
         {&belief.late, &belief.rate, &belief.late_late, &belief.late_rate, &belief.rate_rate}) {
      (*each)[model] = (*each)[leader];
    }
  }
  return belief;
}

}  // namespace photonsync::tracking
