#include "loss/graphical_losses.hpp"

#include <cmath>

#include "linalg/panel.hpp"

namespace mvb {
namespace {

Matrix couplings(const Vector& beta, Index nodes) {
  Matrix matrix = Matrix::Zero(nodes, nodes);
  for (Index k = 1; k < nodes; ++k)
    matrix.col(k).head(k) = beta.segment(nodes + pair_count(k - 1), k);
  mirror_upper(matrix);
  return matrix;
}

// A pair's coefficient stands on both sides of the diagonal.
Vector folded(const Vector& by_node, const Matrix& by_entry) {
  const Index nodes = by_node.size();
  Vector gradient(pair_count(nodes));
  gradient.head(nodes) = by_node;
  for (Index k = 1; k < nodes; ++k) {
    gradient.segment(nodes + pair_count(k - 1), k) =
        by_entry.col(k).head(k) + by_entry.row(k).head(k).transpose();
  }
  return gradient;
}

}  // namespace

Evaluation SymmetricLoss::evaluate(const Vector& beta, const Request& request) const {
  const Index nodes = conditionals_.terms();
  Vector flat(conditionals_.size());
  Eigen::Map<Matrix>(flat.data(), nodes + 1, nodes) << beta.head(nodes).transpose(),
      couplings(beta, nodes);
  const bool first_order = request.whole_gradient || request.gradient;
  Evaluation at = conditionals_.evaluate(flat, {nullptr, first_order});
  if (first_order) {
    const Eigen::Map<const Matrix> slopes(at.gradient.data(), nodes + 1, nodes);
    at.gradient = request.select(folded(slopes.row(0), slopes.bottomRows(nodes)));
  }
  return at;
}

Evaluation PrecisionLoss::evaluate(const Vector& beta, const Request& request) const {
  const Index nodes = covariance_.rows();
  Matrix precision = couplings(beta, nodes), slopes(nodes, nodes);
  precision.diagonal() = beta.head(nodes);
  Vector by_node(nodes);
  Evaluation at;
  for (Index j = 0; j < nodes; ++j) {
    slopes.col(j) = sparse_product(covariance_, precision.col(j)) / beta[j];
    const double half_square = slopes.col(j).dot(precision.col(j)) / 2;
    at.value += half_square - std::log(beta[j]) / 2;
    by_node[j] = slopes(j, j) - (half_square + 0.5) / beta[j];
  }
  at.gradient = request.select(folded(by_node, slopes));
  return at;
}

}  // namespace mvb
