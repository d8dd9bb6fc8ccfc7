#pragma once

// One coefficient's likelihood, and its posterior under a normal prior.

#include "distribution/gibbs.hpp"

namespace mvb {

// A log-likelihood in the shape of a binomial's, which has given derivatives at zero. Unlike a
// parabola it is skewed, and flat on one side where a cell is empty.
class Profile {
 public:
  Profile() = default;
  // `curvature` and `skew` are the second and third derivatives of the loss. `fourth` is the
  // curvature weighted by the regressor's square, which tells how soon the tails become straight.
  Profile(double slope, double curvature, double skew, double fourth);

  Profile tempered(double power) const;
  double value(double x) const;
  // The first derivative, and minus the second.
  std::pair<double, double> derivatives(double x) const;
  double curvature() const { return trials_ * rate_ * rate_ * chance_ * (1 - chance_); }
  double rate() const { return rate_; }
  double slope() const { return tail_ - trials_ * rate_ * chance_; }

 private:
  double tail_ = 0, trials_ = 0, rate_ = 1, chance_ = 0.5;
};

class Normals {
 public:
  explicit Normals(Uniforms uniforms) : uniform(uniforms) {}
  double operator()();
  double chi_square(double freedom);  // at least 2

  Uniforms uniform;

 private:
  double spare_ = 0;
};

// The posterior of a coefficient that puts the profile at `origin` when it is zero, as two halves
// of normals that meet at the mode.
class Slab {
 public:
  Slab() = default;
  Slab(const Profile& profile, double origin, double centre, double scale);

  // The log of the Bayes factor against a coefficient of zero.
  double evidence() const { return evidence_; }
  double draw(Normals& normals) const;
  double mean() const;
  double variance() const;
  double centre() const { return centre_; }  // the prior's

 private:
  double centre_ = 0, mode_ = 0, below_ = 0, above_ = 0, evidence_ = 0;
};

}  // namespace mvb
