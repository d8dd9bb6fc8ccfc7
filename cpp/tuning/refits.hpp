#pragma once

#include <map>

#include "tuning/criteria.hpp"

namespace mvb {

// The unpenalized fit of a support from `start`, taken as zero outside it.
NewtonFit refit(const Loss& loss, const Indices& support, const Vector& start, Matrix curvature,
                double rough = 0);

// The values of the coefficients of a set, among zeros.
inline Vector scattered(const Vector& part, const Indices& set, Index size) {
  Vector whole = Vector::Zero(size);
  scatter(part, set, whole);
  return whole;
}

struct Score {
  double total = kInfinity;
  // The rest is known where a refit was scored.
  double charge = 0;       // what the total adds for the size of the support
  double value = 0;        // of the loss
  Vector coefficients;     // on the support, unless they diverge
  bool separated = false;  // if so, the score is that of the limit
};

// Scores supports by their unpenalized refits, each only once.
class Refits {
 public:
  // `rough` is that of NewtonOptions.
  explicit Refits(const Criteria& criteria, double rough = 0)
      : criteria_(criteria), rough_(rough) {}

  // `curvature` is called only if the support is new.
  Score score(const Indices& support, const Vector& start,
              const std::function<Matrix()>& curvature);

 private:
  const Criteria& criteria_;
  double rough_;
  std::map<Indices, Score> scores_;
  Indices last_support_;  // and its refit, where a larger support starts
  NewtonFit last_fit_;
  std::vector<Indices> saturated_;  // these fit every row perfectly, and so does every superset
};

}  // namespace mvb
