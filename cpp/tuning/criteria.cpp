#include "tuning/criteria.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/pseudo_inverse.hpp"

namespace mvb {
namespace {

// A direction along which all rows together hold less information than this is diverging. One
// event gives about 1.
constexpr double kFlat = 1e-3;

// R with R R' the inverse of the Hessian on the directions that change the natural parameters in a
// way uncorrelated with every flat direction; and the number of flat ones, aliases apart.
std::pair<Matrix, Index> curved_root(const Matrix& hessian, const Matrix& gram, double flat) {
  const Matrix basis = pseudo_inverse_root(gram, 1e-12 * gram.diagonal().maxCoeff());
  const Matrix curved =
      pseudo_inverse_root(transposed_times(basis, transposed_times(hessian, basis)), flat);
  return {transposed_times(basis.transpose(), curved), basis.cols() - curved.cols()};
}

double clipped_trace(const Matrix& shares) {
  if (shares.size() == 0) return 0;
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(shares, Eigen::EigenvaluesOnly);
  return solver.eigenvalues().cwiseMax(kLeastShare).cwiseMin(kMostShare).sum();
}

// From the inverse of the Hessian plus the ridge, if there is one.
double effective_freedom(const Matrix& inverse, const Vector& ridge) {
  return inverse.rows() - (ridge.size() > 0 ? inverse.diagonal().dot(ridge) : 0);
}

}  // namespace

double optimism(const Loss& loss, double trace, double freedom) {
  const double rows_left = loss.observations() - freedom / loss.terms();
  // A residual times the response can sum below zero at a penalized fit, but optimism cannot.
  return rows_left > 0 ? std::max(trace, 0.0) / rows_left : kInfinity;
}

double limiting_trace(const Matrix& hessian, const Matrix& spread, double observations) {
  const Matrix root = pseudo_inverse_root(hessian, kFlat / observations);
  return transposed_times(spread, root).cwiseProduct(root).sum() + (root.rows() - root.cols());
}

double compound_optimism(Index terms, SplitTrace influence, SplitTrace leverage,
                         SplitTrace response) {
  const auto across = [&](SplitTrace trace) {
    return (trace.whole - trace.along) / std::max<Index>(terms - 1, 1);
  };
  if (std::max(leverage.along, across(leverage)) >= 1) return kInfinity;
  const double along = influence.along / (1 - leverage.along),
               rest = across(influence) / (1 - across(leverage));
  return std::max(rest * response.whole + (along - rest) * response.along, 0.0);
}

double optimism_weight(Criterion criterion, double observations) {
  const bool bayesian = criterion == Criterion::bic || criterion == Criterion::bgacv;
  return bayesian ? std::log(observations) / 2 : 1;
}

Curvature Curvature::part(const Indices& positions) const {
  return {{value,
           gather(gradient, positions),
           gather(hessian, positions, positions),
           response_product,
           {}},
          spread.size() > 0 ? gather(spread, positions, positions) : Matrix()};
}

Criteria::Criteria(const Loss& loss, ScoreOptions options)
    : loss_(loss), options_(std::move(options)) {
  for (double effect : options_.design_effects) excess_weight_ = std::min(excess_weight_, effect);
}

double Criteria::unit_charge() const {
  const double n = loss_.observations();
  return (optimism_weight(options_.criterion, n) + options_.search_charge / 2) / n;
}

double Criteria::design_charge(const Indices& support) const {
  double total = 0;
  for (Index j : support) total += design_charge(j);
  return total;
}

double Criteria::counted(double value, double freedom) const {
  const double deviance = options_.deviance_scale * value;
  return (options_.log_deviance ? std::log(std::max(deviance, 1e-300)) : deviance) +
         2 * unit_charge() * freedom;
}

Curvature Criteria::curvature_at(const Vector& beta, const Indices& set) const {
  if (counts_coefficients()) return {loss_.evaluate(beta, Request::second_order(set)), {}};
  if (!options_.blocks || options_.probes.size() > 0 || loss_.terms() == 1) {
    Evaluation at = loss_.evaluate(beta, {&set, false, &set, true});
    const double product = at.response_product = std::max(at.response_product, 0.0);
    return {std::move(at), loss_.gram(set, set) * (product / loss_.terms())};
  }
  Indices terms, term_of;
  for (Index j : set) {
    if (terms.empty() || terms.back() != j / loss_.columns()) terms.push_back(j / loss_.columns());
    term_of.push_back(count(terms) - 1);
  }
  Evaluation at = loss_.evaluate(beta, {&set, false, &set, false, &terms});
  Matrix spread = loss_.column_products(set, set);
  for (Index j = 0; j < count(set); ++j) {
    for (Index i = 0; i < count(set); ++i) {
      const Index a = term_of[i], b = term_of[j];
      spread(i, j) *= (at.response_products(a, b) + at.response_products(b, a)) / 2;
    }
  }
  return {std::move(at), std::move(spread)};
}

double Criteria::averaged(Curvature at, const Indices& support, const Vector& ridge,
                          std::optional<double> flat) const {
  if (support.empty()) return 0;
  Matrix &hessian = at.hessian, &spread = at.spread;
  if (ridge.size() > 0) hessian.diagonal() += ridge;
  const Cholesky factor(hessian);
  Matrix inverse = factor.inverse();
  std::optional<Matrix> root;
  Index diverging = 0;
  if (flat && !loss_.is_quadratic()) {
    const Matrix gram = loss_.gram(support, support);
    const double least = *flat / loss_.observations();
    if (!factor.dropped().empty() || !(inverse.cwiseProduct(gram).sum() < 1 / least)) {
      std::tie(root, diverging) = curved_root(hessian, gram, least);
      inverse = transposed_times(root->transpose(), root->transpose());
    }
  }
  double trace = inverse.cwiseProduct(spread).sum();
  if (const Index probes = options_.probes.cols()) {
    const Matrix u = gather(options_.probes, support, all_indices(probes));
    trace = transposed_times(inverse, u).cwiseProduct(u).sum() / probes * at.response_product /
            loss_.terms();
  } else if (flat && options_.clipped) {
    trace = clipped_trace(root ? transposed_times(*root, transposed_times(spread, *root))
                               : factor.whitened(std::move(spread)));
  }
  const double freedom = effective_freedom(inverse, ridge);
  const double size = ridge.size() > 0 ? freedom : count(support);
  const double excess = charge(trace, diverging, freedom) - unit_charge() * size;
  return excess_weight_ * excess + size * (unit_charge() + design_charge(support) / count(support));
}

double Criteria::refit_charge(Curvature at, const Indices& support, double flat) const {
  if (counts_coefficients()) return unit_charge() * count(support) + design_charge(support);
  return averaged(std::move(at), support, {}, flat);
}

double Criteria::charge(double trace, double diverging, double freedom) const {
  const double n = loss_.observations();
  return unit_charge() * (options_.clipped
                              ? n * optimism(loss_, trace + kMostShare * diverging, freedom)
                              : n * optimism(loss_, trace, freedom) + diverging);
}

double Criteria::score(const Vector& beta, double value, const Indices& support,
                       const Vector& ridge) const {
  if (!counts_coefficients())
    return value + averaged(curvature_at(beta, support), support, ridge, {});
  if (ridge.size() == 0) return counted(value, count(support)) + 2 * design_charge(support);
  Matrix hessian = curvature_at(beta, support).hessian;
  hessian.diagonal() += ridge;
  const double freedom = effective_freedom(Cholesky(hessian).inverse(), ridge);
  return counted(value, freedom) + 2 * design_charge(support) * freedom / count(support);
}

double Criteria::projection_score(double value, double size) const {
  if (counts_coefficients()) return counted(value, size);
  return value + unit_charge() * loss_.observations() * optimism(loss_, 2 * value * size, size);
}

double Criteria::score(const NewtonFit& refit, const Indices& support) const {
  if (counts_coefficients()) return score(refit.beta, refit.value, support);
  if (refit.status == Status::separated) {
    // Going on towards the limit sets the flat directions well apart from the others.
    Vector beta = refit.beta;
    scatter(gather(beta, support) + 6 * refit.direction, support, beta);
    const double value = loss_.evaluate(beta, {}).value;
    if (value < refit.value)
      return value + refit_charge(curvature_at(beta, support), support, kFlat);
  }
  return refit.value + refit_charge(curvature_at(refit.beta, support), support, kFlat);
}

}  // namespace mvb
