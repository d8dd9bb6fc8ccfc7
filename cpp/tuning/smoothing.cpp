#include "tuning/smoothing.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/dense_design.hpp"
#include "tuning/nelder_mead.hpp"
#include "tuning/scorer.hpp"

namespace mvb {
namespace {

class RidgedLoss final : public Loss {
 public:
  RidgedLoss(const Loss& loss, Vector ridge)
      : Loss(loss.columns(), loss.terms(), loss.observations()),
        loss_(loss),
        ridge_(std::move(ridge)) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    Evaluation at = loss_.evaluate(beta, request);
    const Vector slope = ridge_.cwiseProduct(beta);
    at.value += slope.dot(beta) / 2;
    at.gradient += request.select(slope);
    if (request.hessian) at.hessian.diagonal() += gather(ridge_, *request.hessian);
    return at;
  }

 private:
  const Loss& loss_;
  Vector ridge_;
};

// Fits one lambda after another, each from the last, and keeps the best.
class Smoother {
 public:
  Smoother(const Loss& loss, const Indices& support, const Vector& ridge, const Progress& progress)
      : loss_(loss),
        support_(support),
        ridge_(ridge),
        progress_(progress),
        gram_(loss.gram(support, support)),
        beta_(Vector::Zero(loss.size())) {}

  double score(const Vector& lambda) {
    Vector ridge(ridge_.size());
    for (Index j = 0; j < ridge.size(); ++j) ridge[j] = ridge_[j] * lambda[j / loss_.columns()];
    const auto penalized = [&](Matrix hessian) {
      if (hessian.size() > 0) hessian.diagonal() += gather(ridge, support_);
      return hessian;
    };
    SmoothFit result;
    result.lambda = lambda;
    result.fit =
        newton(RidgedLoss(loss_, ridge), support_, beta_, {1e-16, 100, {}}, penalized(hessian_));
    Evaluation at = loss_.evaluate(result.fit.beta, {nullptr, false, &support_, true});
    result.covariance = Cholesky(penalized(at.hessian)).inverse();
    result.freedom = result.covariance.cwiseProduct(at.hessian).colwise().sum();
    result.mean_loss = at.value;
    const double trace = result.covariance.cwiseProduct(gram_).sum();
    result.score =
        at.value + optimism(loss_, std::max(at.response_product, 0.0), trace, result.freedom.sum());
    if (result.fit.status == Status::converged) {
      beta_ = result.fit.beta;
      hessian_ = std::move(at.hessian);
    }
    const double value = result.score;
    if (progress_) progress_(fits_, value);
    if (fits_++ == 0 || improves(value, best.score)) best = std::move(result);
    return value;
  }

  SmoothFit best;

 private:
  const Loss& loss_;
  const Indices& support_;
  const Vector& ridge_;
  const Progress& progress_;
  Matrix gram_, hessian_;
  Vector beta_;
  Index fits_ = 0;
};

}  // namespace

SmoothFit smooth(const Loss& loss, const Indices& support, const Vector& ridge,
                 const Vector& lambda, const Progress& progress) {
  Smoother smoother(loss, support, ridge, progress);
  DistinctIndices distinct(loss.terms());
  for (Index j : support) {
    if (ridge[j] > 0) distinct.add(j / loss.columns());
  }
  const Indices smoothed = distinct.finish();
  if (lambda.size() > 0 || smoothed.empty()) {
    smoother.score(lambda.size() > 0 ? lambda : Vector::Ones(loss.terms()));
    return std::move(smoother.best);
  }

  // For columns of size one, these span a straight line to near interpolation. Far on the rough
  // side GACV can dip again, so the grid is left once the score has clearly turned.
  constexpr double kSmoothest = 4, kRoughest = -20;
  for (double at = kSmoothest, rises = 0; at >= kRoughest && rises < 4; at -= 1) {
    const double score = smoother.score(Vector::Constant(loss.terms(), std::exp(at)));
    rises = at < -4 && score > smoother.best.score ? rises + 1 : 0;
  }
  Vector point = smoother.best.lambda;
  const auto objective = [&](const Vector& log_lambda) {
    scatter(log_lambda.cwiseMax(kRoughest).cwiseMin(kSmoothest).array().exp(), smoothed, point);
    return smoother.score(point);
  };
  nelder_mead(objective, gather(point, smoothed).array().log(), smoother.best.score,
              {count(smoothed) > 1 ? 2.0 : 0.5, 0.1, 25 * count(smoothed)});
  return std::move(smoother.best);
}

}  // namespace mvb
