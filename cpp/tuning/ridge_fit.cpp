#include "tuning/ridge_fit.hpp"

#include <algorithm>

#include "linalg/cholesky.hpp"

namespace mvb {
namespace {

// A coefficient with fewer degrees of freedom than this is stiff.
constexpr double kStiff = 0.01;

class RidgedLoss final : public Loss {
 public:
  RidgedLoss(const Loss& loss, const Vector& ridge)
      : Loss(loss.columns(), loss.terms(), loss.observations()), loss_(loss), ridge_(ridge) {}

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
  const Vector& ridge_;
};

// The place of `member` in an ascending set, or -1.
Index position_in(const Indices& set, Index member) {
  const auto found = std::lower_bound(set.begin(), set.end(), member);
  return found != set.end() && *found == member ? found - set.begin() : -1;
}

}  // namespace

RidgeFitter::RidgeFitter(const Criteria& criteria, Indices support)
    : criteria_(criteria),
      loss_(criteria.loss()),
      support_(std::move(support)),
      beta_(Vector::Zero(loss_.size())),
      variances_(Vector::Constant(loss_.terms(), 0.25)) {}

RidgeFit RidgeFitter::approximate(const Vector& ridge) {
  Indices flexible, stiff;
  for (Index j : support_) {
    (kStiff * ridge[j] > variances_[j / loss_.columns()] ? stiff : flexible).push_back(j);
  }
  RidgeFit result = fit(ridge, flexible, stiff);
  result.covariance = {};
  return result;
}

// The last Hessian; a coefficient that was stiff there is taken as unrelated to the others.
Matrix RidgeFitter::expected_hessian(const Indices& set) const {
  Indices known;
  for (Index j : set) known.push_back(position_in(flexible_, j));
  Matrix hessian = Matrix::Zero(count(set), count(set));
  for (Index j = 0; j < count(set); ++j) {
    hessian(j, j) = variances_[set[j] / loss_.columns()];
    for (Index i = 0; known[j] >= 0 && i < count(set); ++i) {
      if (known[i] >= 0) hessian(i, j) = hessian_(known[i], known[j]);
    }
  }
  return hessian;
}

RidgeFit RidgeFitter::fit(const Vector& ridge, const Indices& flexible, const Indices& stiff) {
  const auto penalized = [&](Matrix hessian) {
    hessian.diagonal() += gather(ridge, flexible);
    return hessian;
  };
  Vector start = Vector::Zero(loss_.size());
  scatter(gather(beta_, flexible), flexible, start);
  RidgeFit result;
  result.fit = newton(RidgedLoss(loss_, ridge), flexible, std::move(start),
                      {stiff.empty() ? 1e-16 : 1e-12, 100, {}},
                      flexible_.empty() ? Matrix() : penalized(expected_hessian(flexible)));
  Vector& beta = result.fit.beta;
  Curvature derivatives = criteria_.curvature_at(beta, flexible);
  const Matrix& spread = derivatives.spread;
  Matrix& hessian = derivatives.hessian;
  result.covariance = Cholesky(penalized(hessian)).inverse();
  result.freedom = Vector::Zero(loss_.size());
  scatter(result.covariance.cwiseProduct(hessian).colwise().sum(), flexible, result.freedom);
  double trace = result.fit.status == Status::separated
                     ? limiting_trace(penalized(hessian), spread, loss_.observations())
                     : result.covariance.cwiseProduct(spread).sum();

  Vector variances(loss_.terms()), spreads(loss_.terms());
  for (Index term = 0; term < loss_.terms(); ++term) {
    const Index constant = position_in(flexible, term * loss_.columns());
    variances[term] = hessian(constant, constant);
    spreads[term] = spread(constant, constant);
  }
  const Evaluation at = loss_.evaluate(beta, Request::first_order(stiff));
  result.mean_loss = at.value;
  for (Index i = 0; i < count(stiff); ++i) {
    const Index j = stiff[i], term = j / loss_.columns();
    const double inverse = 1 / (variances[term] + ridge[j]);
    beta[j] = -at.gradient[i] * inverse;
    result.mean_loss += beta[j] * (at.gradient[i] + variances[term] * beta[j] / 2);
    result.freedom[j] = variances[term] * inverse;
    trace += spreads[term] * inverse;
  }

  result.score = result.mean_loss + optimism(loss_, trace, result.freedom.sum());

  if (result.fit.status == Status::converged) {
    beta_ = beta;
    variances_ = std::move(variances);
    flexible_ = flexible;
    hessian_ = std::move(hessian);
  }
  return result;
}

}  // namespace mvb
