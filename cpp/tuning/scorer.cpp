#include "tuning/scorer.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/cholesky.hpp"

namespace mvb {

double optimism(const Loss& loss, double response_product, double trace, double freedom) {
  const double residual_freedom = loss.observations() * loss.terms() - freedom;
  return residual_freedom > 0 ? trace * response_product / residual_freedom : kInfinity;
}

double optimism_weight(Criterion criterion, double observations) {
  const bool bayesian = criterion == Criterion::bic || criterion == Criterion::bgacv;
  return bayesian ? std::log(observations) / 2 : 1;
}

double Scorer::score(const Vector& beta, double value, const Indices& support) const {
  const double weight = optimism_weight(options_.criterion, loss_.observations());
  if (options_.criterion == Criterion::aic || options_.criterion == Criterion::bic) {
    const double deviance = options_.deviance_scale * value;
    return (options_.log_deviance ? std::log(std::max(deviance, 1e-300)) : deviance) +
           2 * weight * count(support) / loss_.observations();
  }
  const Evaluation at = loss_.evaluate(beta, {nullptr, false, &support, true});
  const Cholesky factor(at.hessian);
  double trace = 0;
  if (options_.probes.size() == 0) {
    trace = factor.inverse().cwiseProduct(loss_.gram(support, support)).sum();
  }
  for (Index r = 0; r < options_.probes.cols(); ++r) {
    const Vector probe = gather(options_.probes, support, {r});
    trace += probe.dot(factor.solve(probe)) / options_.probes.cols();
  }
  // A residual times the response can sum below zero at a penalized fit, but optimism cannot.
  return value +
         weight * optimism(loss_, std::max(at.response_product, 0.0), trace, count(support));
}

NewtonFit Scorer::refit(const Indices& support, const Vector& start, Matrix curvature) const {
  Vector beta = Vector::Zero(start.size());
  scatter(gather(start, support), support, beta);
  return newton(loss_, support, std::move(beta), {1e-14, 100, {}}, std::move(curvature));
}

std::optional<double> Scorer::score_support(const Indices& support, const Vector& start,
                                            const std::function<Matrix()>& curvature) {
  if (const auto known = scores_.find(support); known != scores_.end()) return known->second;
  for (const Indices& smaller : separated_) {
    if (std::includes(support.begin(), support.end(), smaller.begin(), smaller.end())) return {};
  }
  const NewtonFit fit = refit(support, start, curvature());
  if (fit.status != Status::converged) {
    separated_.push_back(support);
    return {};
  }
  return scores_[support] = score(fit.beta, fit.value, support);
}

}  // namespace mvb
