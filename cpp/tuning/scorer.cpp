#include "tuning/scorer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/pseudo_inverse.hpp"
#include "linalg/threads.hpp"

namespace mvb {
namespace {

// A direction along which all rows together hold less information than this is diverging. One
// event gives about 1.
constexpr double kFlat = 1e-3;

// Inverts the Hessian on the directions that change the natural parameters in a way uncorrelated
// with every flat direction. Returns the number of flat ones, aliases apart.
Index invert_where_curved(const Matrix& hessian, const Matrix& gram, double flat, Matrix& inverse) {
  const Matrix basis = pseudo_inverse_root(gram, 1e-12 * gram.diagonal().maxCoeff());
  const Matrix curved =
      pseudo_inverse_root(transposed_times(basis, transposed_times(hessian, basis)), flat);
  const Matrix root = transposed_times(curved, basis.transpose());
  inverse = transposed_times(root, root);
  return basis.cols() - curved.cols();
}

// The trace of inverse * spread is a sum of eigenvalues, each a direction's optimism as a multiple
// of 1/n. One above `most` nearly diverges, and the expansion behind GACV fails there. Its charge
// goes smoothly from `most` down to the 1 of a diverging direction; this returns the total saved.
double relief(const Matrix& inverse, Matrix spread, double most) {
  double saved = 0;
  for (Index found = 0; found < inverse.rows(); ++found) {
    checkpoint();
    // Power iteration, from the coefficient with the largest share of the trace.
    const Vector shares = inverse.cwiseProduct(spread).colwise().sum();
    Index first;
    if (!(shares.sum() > most)) break;
    shares.cwiseAbs().maxCoeff(&first);
    Vector direction = inverse.col(first), pushed;
    double value = 0, size = 0;
    for (int step = 0; step < 60; ++step) {
      pushed = sparse_product(spread, direction.normalized());
      size = pushed.dot(direction.normalized());
      direction = sparse_product(inverse, pushed);
      const double before = std::exchange(value, pushed.dot(direction) / size);
      if (step > 2 && value - before < (value > most / 2 ? 1e-7 : 1e-3) * value) break;
    }
    if (!(value > most && size > 0)) break;
    saved += value - 1 - (most - 1) * most / value;
    for (Index j = 0; j < spread.cols(); ++j) spread.col(j) -= pushed * (pushed[j] / size);
  }
  return saved;
}

// From the inverse of the Hessian plus the ridge, if there is one.
double effective_freedom(const Matrix& inverse, const Vector& ridge) {
  return inverse.rows() - (ridge.size() > 0 ? inverse.diagonal().dot(ridge) : 0);
}

}  // namespace

double optimism(const Loss& loss, double response_product, double trace, double freedom) {
  const double residual_freedom = loss.observations() * loss.terms() - freedom;
  return residual_freedom > 0 ? trace * response_product / residual_freedom : kInfinity;
}

double optimism_weight(Criterion criterion, double observations) {
  const bool bayesian = criterion == Criterion::bic || criterion == Criterion::bgacv;
  return bayesian ? std::log(observations) / 2 : 1;
}

double Scorer::unit_charge() const {
  const double n = loss_.observations();
  return (optimism_weight(options_.criterion, n) + options_.search_charge / 2) / n;
}

double Scorer::counted(double value, double freedom) const {
  const double deviance = options_.deviance_scale * value;
  return (options_.log_deviance ? std::log(std::max(deviance, 1e-300)) : deviance) +
         2 * unit_charge() * freedom;
}

std::pair<Matrix, Matrix> Scorer::curvature_and_spread(const Vector& beta, const Indices& set,
                                                       double* response_product) const {
  if (counts_coefficients()) return {loss_.evaluate(beta, {nullptr, false, &set}).hessian, {}};
  if (!options_.blocks || options_.probes.size() > 0 || loss_.terms() == 1) {
    Evaluation at = loss_.evaluate(beta, {nullptr, false, &set, true});
    // A residual times the response can sum below zero at a penalized fit, but optimism cannot.
    const double product = std::max(at.response_product, 0.0);
    if (response_product) *response_product = product;
    return {std::move(at.hessian), loss_.gram(set, set) * (product / loss_.terms())};
  }
  Indices terms, term_of;
  for (Index j : set) {
    if (terms.empty() || terms.back() != j / loss_.columns()) terms.push_back(j / loss_.columns());
    term_of.push_back(count(terms) - 1);
  }
  Evaluation at = loss_.evaluate(beta, {nullptr, false, &set, false, &terms});
  Matrix spread = loss_.column_products(set, set);
  for (Index j = 0; j < count(set); ++j) {
    for (Index i = 0; i < count(set); ++i) {
      const Index a = term_of[i], b = term_of[j];
      spread(i, j) *= (at.response_products(a, b) + at.response_products(b, a)) / 2;
    }
  }
  return {std::move(at.hessian), std::move(spread)};
}

double Scorer::averaged(const Vector& beta, double value, const Indices& support,
                        const Vector& ridge, bool may_diverge) const {
  if (support.empty()) return value;
  double product = 0;
  auto [hessian, spread] = curvature_and_spread(beta, support, &product);
  if (ridge.size() > 0) hessian.diagonal() += ridge;
  const Cholesky factor(hessian);
  Matrix inverse = factor.inverse();
  Index diverging = 0;
  if (may_diverge && !loss_.is_quadratic()) {
    const Matrix gram = loss_.gram(support, support);
    const double flat = kFlat / loss_.observations();
    if (!factor.dropped().empty() || !(inverse.cwiseProduct(gram).sum() < 1 / flat)) {
      diverging = invert_where_curved(hessian, gram, flat, inverse);
    }
  }
  double trace = inverse.cwiseProduct(spread).sum();
  if (const Index probes = options_.probes.cols()) {
    const Matrix u = gather(options_.probes, support, all_indices(probes));
    trace = transposed_times(inverse, u).cwiseProduct(u).sum() / probes * product / loss_.terms();
  }
  const double n = loss_.observations();
  if (may_diverge && !loss_.is_quadratic()) {
    trace -= relief(inverse, std::move(spread), std::max(30.0, n / 15));
  }
  const double rows_left = n - effective_freedom(inverse, ridge) / loss_.terms();
  if (!(rows_left > 0)) return kInfinity;
  return value + unit_charge() * (std::max(trace, 0.0) * n / rows_left + diverging);
}

double Scorer::score(const Vector& beta, double value, const Indices& support,
                     const Vector& ridge) const {
  if (!counts_coefficients()) return averaged(beta, value, support, ridge, false);
  if (ridge.size() == 0) return counted(value, count(support));
  Matrix hessian = curvature_and_spread(beta, support).first;
  hessian.diagonal() += ridge;
  return counted(value, effective_freedom(Cholesky(hessian).inverse(), ridge));
}

NewtonFit Scorer::refit(const Indices& support, const Vector& start, Matrix curvature) const {
  Vector beta = Vector::Zero(start.size());
  scatter(gather(start, support), support, beta);
  return newton(loss_, support, std::move(beta), {1e-14, 100, {}}, std::move(curvature));
}

double Scorer::score(const NewtonFit& refit, const Indices& support) const {
  if (counts_coefficients()) return counted(refit.value, count(support));
  if (refit.status == Status::separated) {
    // Going on towards the limit sets the flat directions well apart from the others.
    Vector beta = refit.beta;
    scatter(gather(beta, support) + 6 * refit.direction, support, beta);
    const double value = loss_.evaluate(beta, {}).value;
    if (value < refit.value) return averaged(beta, value, support, {}, true);
  }
  return averaged(refit.beta, refit.value, support, {}, true);
}

RefitScore Scorer::score_support(const Indices& support, const Vector& start,
                                 const std::function<Matrix()>& curvature) {
  if (const auto known = scores_.find(support); known != scores_.end()) return known->second;
  const auto holds = [&](const Indices& smaller) {
    return std::includes(support.begin(), support.end(), smaller.begin(), smaller.end());
  };
  const double size = count(support);
  if (std::any_of(saturated_.begin(), saturated_.end(), holds)) {
    const double limit = counts_coefficients() ? counted(0, size) : unit_charge() * size;
    return {limit, limit, true};
  }
  NewtonFit fit;
  const bool extends = !last_support_.empty() && holds(last_support_);
  if (extends) fit = refit(support, last_fit_.beta, curvature());
  if (fit.status == Status::stopped) fit = refit(support, start, curvature());
  if (extends && last_fit_.status == Status::separated) fit.status = Status::separated;
  const bool separated = fit.status == Status::separated;
  if (separated && fit.value < 1e-7) saturated_.push_back(support);
  const double total = score(fit, support);
  const double charge = total - (counts_coefficients() ? counted(fit.value, 0) : fit.value);
  last_support_ = support;
  last_fit_ = std::move(fit);
  return scores_[support] = {total, charge, separated};
}

}  // namespace mvb
