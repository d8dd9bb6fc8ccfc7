#include "network/expansion.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "network/pseudo_likelihood.hpp"

namespace mvb {
namespace {

// The nodes' Hessians are found in batches of about this many entries.
constexpr Index kBatchEntries = 1 << 22;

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

Conditional Expansion::regression(Index node, const Indices& columns) const {
  Conditional model{node, {}, nodes_.col(node), of_node(node, centre_)};
  for (Index j = 0; j < nodes_.rows(); ++j) model.regressors.emplace_back(node, j);
  for (Index other = 0; other < outcomes(); ++other) {
    if (other == node) continue;
    for (const Index j : columns) model.regressors.emplace_back(other, j);
  }
  return model;
}

Matrix Expansion::profile_out(const Conditional& model, const ConditionalSums& sums) {
  const Index own = nodes_.rows(), size = model.size() - own;
  Matrix within = sums.hessian().topLeftCorner(own, own);
  within(0, 0) += 1e-10;
  within.diagonal().tail(own - 1).array() += kPriorPrecision;
  const Matrix across = sums.hessian().topRightCorner(own, size);
  const Matrix& response = responses_[model.node] = Cholesky(within).inverse() * across;
  auto block = sums.hessian().bottomRightCorner(size, size);
  block.noalias() -= across.transpose() * response;
  blocks_[model.node] = block.cast<float>();

  Matrix derivatives(2, size);
  derivatives << -sums.gradient().tail(size).transpose(), block.diagonal().transpose();
  return derivatives;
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
  Matrix derivatives = Matrix::Zero(4, centre_.size());
  for (Index b = 0; b < batches.size(); ++b) {
    const RowBlock batch = batches[b];
    Conditionals models;
    for (Index m = 0; m < batch.size; ++m) models.push_back(regression(batch.first + m, columns));
    fit_conditionals(rows, models, 1e-6);
    for (Conditional& model : models) {
      nodes_.col(model.node) = model.beta;
      model.beta.conservativeResize(model.size());
      model.beta.tail(size) = std::exchange(model.held, Vector());
    }

    Vector flat = rows.sums(models);
    std::vector<Matrix> lower;
    for (const ConditionalSums& sums : split_sums(models, flat)) {
      lower.push_back(profile_out(models[lower.size()], sums));
    }
    const auto first = responses_.begin() + batch.first;
    const std::vector<Matrix> higher = rows.higher_moments(models, {first, first + batch.size});

    for (Index m = 0; m < batch.size; ++m) {
      const Index node = batch.first + m;
      const Eigen::VectorXf root = of_node(node, shares).cwiseSqrt().cast<float>();
      blocks_[node] = root.asDiagonal() * blocks_[node] * root.asDiagonal();
      for (Index other = 0; other < outcomes(); ++other) {
        if (other == node) continue;
        auto sum = derivatives.middleCols(pair(node, other) * width(), width());
        sum.topRows(2) += lower[m].middleCols(slot(node, other), width());
        sum.bottomRows(2) += higher[m].middleCols(slot(node, other), width());
      }
    }
  }
  // A completed row has the right expected slope, but tells nothing more of the coefficient.
  for (Index i = 0; i < centre_.size(); ++i) {
    const auto own = derivatives.col(i);
    profiles_.emplace_back(own[0], shares(i) * own[1], shares(i) * own[2], shares(i) * own[3]);
  }
}

}  // namespace mvb
