#include "tuning/smoothing.hpp"

#include <cmath>

#include "design/dense_design.hpp"
#include "tuning/nelder_mead.hpp"

namespace mvb {
namespace {

class Smoother {
 public:
  Smoother(const Criteria& criteria, const Indices& support, const Roughness& roughness,
           const Progress& progress)
      : loss_(criteria.loss()),
        roughness_(roughness),
        progress_(progress),
        fitter_(criteria, support),
        variances_(
            Matrix::Ones(1 + *std::max_element(roughness.pieces.begin(), roughness.pieces.end()),
                         loss_.terms())) {
    DistinctIndices terms(loss_.terms()), pieces(variances_.rows());
    for (Index j : support) {
      if (!(roughness.ridge[j % loss_.columns()] > 0)) continue;
      terms.add(j / loss_.columns());
      pieces.add(roughness.pieces[j % loss_.columns()]);
    }
    smoothed_ = terms.finish();
    if (pieces.finish().size() > 1) weigh_subspaces();
  }

  Vector choose_lambda() {
    Vector best = Vector::Ones(loss_.terms());
    if (smoothed_.empty()) return best;
    double least = kInfinity;
    const auto score = [&](const Vector& lambda) {
      const double value = trial(lambda).score;
      if (improves(value, least)) best = lambda, least = value;
      return value;
    };
    // For columns of size one, these span a straight line to near interpolation. Far on the rough
    // side GACV can dip again, so the grid is left once the score has clearly turned.
    constexpr double kSmoothest = 4, kRoughest = -20;
    for (double at = kSmoothest, rises = 0; at >= kRoughest && rises < 4; at -= 1) {
      const double value = score(Vector::Constant(loss_.terms(), std::exp(at)));
      rises = at < -4 && value > least ? rises + 1 : 0;
    }
    Vector point = best;
    const auto objective = [&](const Vector& log_lambda) {
      scatter(log_lambda.cwiseMax(kRoughest).cwiseMin(kSmoothest).array().exp(), smoothed_, point);
      return score(point);
    };
    nelder_mead(objective, gather(point, smoothed_).array().log(), least,
                {count(smoothed_) > 1 ? 2.0 : 0.5, 0.1, 25 * count(smoothed_)});
    return best;
  }

  SmoothFit finish(const Vector& lambda) {
    fitter_.approximate(ridge(lambda));  // a cheap start
    return {fitter_.exact(ridge(lambda)), lambda};
  }

 private:
  Vector ridge(const Vector& lambda) const {
    Vector ridge(loss_.size());
    for (Index j = 0; j < loss_.size(); ++j) {
      const Index term = j / loss_.columns(), column = j % loss_.columns();
      ridge[j] =
          lambda[term] * roughness_.ridge[column] / variances_(roughness_.pieces[column], term);
    }
    return ridge;
  }

  RidgeFit trial(const Vector& lambda) {
    RidgeFit result = fitter_.approximate(ridge(lambda));
    if (progress_) progress_(trials_++, result.score);
    return result;
  }

  // A subspace's variance as a random effect is its squared norm over its degrees of freedom,
  // iterated (Schall, 1991).
  void weigh_subspaces() {
    constexpr int kRounds = 10;
    Vector lambda = Vector::Constant(loss_.terms(), 1e-3);
    for (int round = 0; round < kRounds; ++round) {
      const RidgeFit at = trial(lambda);
      for (Index term : smoothed_) {
        Vector norms = Vector::Zero(variances_.rows()), freedom = norms;
        for (Index column = 0, j = term * loss_.columns(); column < loss_.columns();
             ++column, ++j) {
          norms[roughness_.pieces[column]] +=
              roughness_.ridge[column] * std::pow(at.fit.beta[j], 2);
          freedom[roughness_.pieces[column]] += at.freedom[j];
        }
        double largest = std::numeric_limits<double>::min();
        for (Index piece = 0; piece < norms.size(); ++piece) {
          norms[piece] = freedom[piece] > 0 ? norms[piece] / freedom[piece] : 0;
          largest = std::max(largest, norms[piece]);
        }
        variances_.col(term) = (norms / largest).cwiseMax(1e-8);
        lambda[term] = std::clamp(1 / (largest * loss_.observations()), 1e-9, 100.0);
      }
    }
  }

  const Loss& loss_;
  const Roughness& roughness_;
  const Progress& progress_;
  RidgeFitter fitter_;
  Matrix variances_;  // of each subspace and term, as a share of the term's largest
  Indices smoothed_;  // the terms that have a penalized coefficient
  Index trials_ = 0;
};

}  // namespace

SmoothFit smooth(const Criteria& criteria, const Indices& support, const Roughness& roughness,
                 const Vector& lambda, const Progress& progress) {
  Smoother smoother(criteria, support, roughness, progress);
  return smoother.finish(lambda.size() > 0 ? lambda : smoother.choose_lambda());
}

}  // namespace mvb
