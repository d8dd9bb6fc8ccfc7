#include "network/expansion.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "network/pseudo_likelihood.hpp"

namespace mvb {
namespace {

// The nodes' Hessians are found in batches of about this many entries.
constexpr Index kBatchEntries = 1 << 22;
// A neighbour that predicts less than this of an outcome is not worth its cost.
constexpr double kLeastCorrelation = 0.01;

}  // namespace

Index Expansion::pair(Index a, Index b) const {
  const auto [first, second] = std::minmax(a, b);
  return first * (2 * outcomes() - first - 3) / 2 + second - 1;
}

Vector Expansion::of_node(Index node, const Matrix& table) const {
  Vector own((outcomes() - 1) * width());
  for (Index other = 0; other < outcomes(); ++other) {
    if (other != node) own.segment(slot(node, other), width()) = table.col(pair(node, other));
  }
  return own;
}

Matrix Expansion::nodes_at(const Matrix& table) const {
  const Matrix moved = table - centre_;
  Matrix nodes = nodes_;
  for (Index k = 0; k < outcomes(); ++k) nodes.col(k) -= responses_[k] * of_node(k, moved);
  return nodes;
}

Conditional Expansion::regression(Index node, Index design, const Indices& columns) const {
  Conditional model{node, {}, nodes_.col(node), of_node(node, centre_)};
  for (Index j = 0; j < nodes_.rows(); ++j) {
    model.regressors.emplace_back(node, j < design ? j : (j - design + 1) << kLevelShift);
  }
  for (Index other = 0; other < outcomes(); ++other) {
    if (other == node) continue;
    for (const Index j : columns) model.regressors.emplace_back(other, j);
  }
  return model;
}

Vector Expansion::profile_out(const Conditional& model, const ConditionalSums& sums) {
  const Index own = nodes_.rows(), size = model.size() - own;
  Matrix within = sums.hessian().topLeftCorner(own, own);
  within(0, 0) += 1e-10;
  within.diagonal().tail(own - 1).array() += kPriorPrecision;
  const Matrix across = sums.hessian().topRightCorner(own, size);
  const Matrix& response = responses_[model.node] = Cholesky(within).inverse() * across;
  auto block = sums.hessian().bottomRightCorner(size, size);
  block.noalias() -= across.transpose() * response;
  blocks_[model.node] = block.cast<float>();
  return -sums.gradient().tail(size);
}

Matrix Expansion::conditional_variances(const Vector& totals, double weight) const {
  Matrix variances = Matrix::Zero(outcomes(), outcomes());
  for (Index k = 0; k < outcomes(); ++k) {
    for (Index b = 0; b < outcomes(); ++b) {
      if (b != k) variances(b, k) = std::max(blocks_[k](slot(k, b), slot(k, b)), 0.0F);
    }
  }
  for (Index b = 0; b < outcomes(); ++b) {
    const double overall = variances.row(b).sum() / (totals.sum() - totals[b]);
    variances.row(b) *= std::min(1.0, totals[b] / (weight * overall + 1e-300));
  }
  return variances * totals.cwiseMax(1e-10).cwiseInverse().asDiagonal();
}

// The pair (a, b) has the score r_a y_b + r_b y_a, for residuals r. Half of that has the right
// variance, but only half of the likelihood's covariance with the pair (a, c). The likelihood's
// score is nearly r_a y_b + r_b y_a - r_a r_b. So y_b is joined by its linear prediction from its
// other neighbours, which mends the covariances and leaves the score unbiased.
void Expansion::credit_neighbours(const LocalNetworkRows& rows, Index node, const Vector& variances,
                                  Vector& slopes) {
  const Eigen::MatrixXf plain = blocks_[node];  // symmetric, so its columns serve as its rows
  const Vector plain_slopes = slopes;
  Eigen::MatrixXf& block = blocks_[node];
  for (Index b = 0; b < outcomes(); ++b) {
    for (Index c = 0; b != node && c < outcomes(); ++c) {
      if (c == node || c == b) continue;
      // A probability cannot follow a large log odds ratio linearly.
      const double step = rows.unit(b) * rows.unit(c);
      const double edge = 2 * std::tanh(centre_(0, pair(b, c)) * step / 2) / step;
      const double slope = edge * variances[b];
      if (std::abs(edge) * std::sqrt(variances[b] * variances[c]) < kLeastCorrelation) continue;
      const Index to = slot(node, b), from = slot(node, c);
      block.middleCols(to, width()) += static_cast<float>(slope) * plain.middleCols(from, width());
      slopes.segment(to, width()) += slope * plain_slopes.segment(from, width());
    }
  }
  block.transposeInPlace();
}

Expansion::Expansion(const LocalNetworkRows& rows, const Indices& columns, Matrix centre,
                     Matrix nodes, const Vector& seen)
    : centre_(std::move(centre)),
      nodes_(std::move(nodes)),
      blocks_(outcomes()),
      responses_(outcomes()) {
  const Index size = (outcomes() - 1) * width();
  const Matrix shares = seen.transpose().replicate(width(), 1);
  const RowBlocks batches{outcomes(), std::max<Index>(thread_count(), kBatchEntries / size / size)};
  std::vector<Vector> slopes;
  std::vector<Matrix> higher;
  Vector totals(outcomes());  // of the variances in each regression
  for (Index b = 0; b < batches.size(); ++b) {
    const RowBlock batch = batches[b];
    Conditionals models;
    for (Index m = 0; m < batch.size; ++m) {
      models.push_back(regression(batch.first + m, rows.columns(), columns));
    }
    fit_conditionals(rows, models, 1e-6);
    for (Conditional& model : models) {
      nodes_.col(model.node) = model.beta;
      model.beta.conservativeResize(model.size());
      model.beta.tail(size) = std::exchange(model.held, Vector());
    }

    Vector flat = rows.sums(models);
    for (const ConditionalSums& sums : split_sums(models, flat)) {
      totals[count(slopes)] = sums.hessian()(0, 0);
      slopes.push_back(profile_out(models[count(slopes) - batch.first], sums));
    }
    const auto first = responses_.begin() + batch.first;
    for (Matrix& moments : rows.higher_moments(models, {first, first + batch.size})) {
      higher.push_back(std::move(moments));
    }
  }

  const Matrix variances = conditional_variances(totals, rows.weight());
  // By coefficient: the slope, the curvature before and after the changes, and the higher moments.
  Matrix derivatives = Matrix::Zero(5, centre_.size());
  within_.setZero(width(), centre_.size());
  for (Index node = 0; node < outcomes(); ++node) {
    checkpoint();
    Eigen::MatrixXf& block = blocks_[node];
    const Vector plain = block.diagonal().cast<double>();
    credit_neighbours(rows, node, variances.col(node), slopes[node]);
    // A completed row has the right expected slope, but tells nothing more of a coefficient.
    const Eigen::VectorXf root = of_node(node, shares).cwiseSqrt().cast<float>();
    block = root.asDiagonal() * block * root.asDiagonal();

    Matrix own(5, size);
    own << slopes[node].transpose(), plain.transpose(), block.diagonal().cast<double>().transpose(),
        higher[node];
    for (Index other = 0; other < outcomes(); ++other) {
      if (other == node) continue;
      const Index to = pair(node, other) * width(), from = slot(node, other);
      derivatives.middleCols(to, width()) += own.middleCols(from, width());
      within_.middleCols(to, width()) += block.block(from, from, width(), width()).cast<double>();
    }
  }
  for (Index i = 0; i < centre_.size(); ++i) {
    const auto own = derivatives.col(i);
    within_.row(i % width()).segment(i - i % width(), width()) *= own[2] > 0 ? 1 / own[2] : 0;
    const double change = own[1] > 0 ? own[2] / own[1] : 0;
    profiles_.emplace_back(own[0], own[2], change * own[3], change * own[4]);
  }
}

}  // namespace mvb
