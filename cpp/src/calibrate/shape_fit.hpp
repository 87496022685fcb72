// Fits the shape of a link's pulses and its clock, with only the terms that are significant.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "calibrate/measured.hpp"

namespace photonsync::calibrate {

/// The settings of a link that move its photons.
enum Term : std::size_t { jitter_term, spread_term, duty_term, distortion_term, clock_term, terms };
using Shape = std::array<double, terms>;

Shape shape_of(const Link& link);
Link with_shape(Link link, const Shape& shape);

class ShapeFit {
 public:
  struct Scales {
    double finest;  ///< a width that is too small to matter
    double bin;
    double length;            ///< of the preamble
    double dead_time_bias;    ///< a hidden dead time can mimic this much spread or distortion
    bool shows_width = true;  ///< false if paralysis hides the ends of the pulses
  };
  struct Candidate {
    Shape shape;
    double evidence;
    int fitted;  ///< how many terms it has beyond those given
  };

  /// `evidence` is the log-likelihood of a shape. What `given` has is kept, but for its clock.
  ShapeFit(std::function<double(const Shape&)> evidence, const Link& given, Scales scales);

  /// The best shape in which every term is clearly needed. A small spread looks like jitter and a
  /// shift, so it must also gain `spread_penalty`.
  Shape choose(double clock_ppm, double spread_penalty);
  /// All the shapes that choose() compared.
  const std::vector<Candidate>& candidates() const { return candidates_; }
  /// The standard errors of the terms that were fitted, and NaN for the rest.
  Shape errors(const Shape& shape);
  double clock_error(Shape shape);
  /// Half the value of a term that the frames rule out by two standard deviations.
  double hidden_size(const Shape& shape, Term term);
  bool is_fitted(const Shape& shape, Term term) const {
    return term != clock_term && shape[term] != given_[term];
  }

 private:
  double at(const Shape& shape);
  /// Notes a candidate, and returns it.
  Shape offer(const Shape& shape);
  Shape widen(const Shape& shape, Term term, double guess, double factor);
  Shape slide(const Shape& shape, Term term, double step);
  /// The best with both widths. The frames fix the total far better than its division.
  Shape mix(Shape shape, Term first, Term second);
  /// The best `term` when `width` is fitted anew for each value, and its standard error.
  std::pair<Shape, double> along_ridge(const Shape& shape, Term term, Term width);
  double step_of(const Shape& shape, Term term) const;
  Shape jitter_and_clock(Shape shape);
  void try_smear(const Shape& sharp, const Shape& jittered);
  void try_other_duties(const Shape& blurred);
  void try_pulses(const Shape& probe);
  void try_distortion(const Shape& sharp, const Shape& smeared);
  const Candidate& best(double spread_penalty) const;

  std::function<double(const Shape&)> evidence_;
  Shape given_;
  std::array<bool, terms> free_;
  Scales scales_;
  std::map<Shape, double> known_;
  std::vector<Candidate> candidates_;
};

}  // namespace photonsync::calibrate
