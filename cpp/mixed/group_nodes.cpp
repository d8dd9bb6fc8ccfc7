#include "mixed/group_nodes.hpp"

#include "linalg/threads.hpp"
#include "mixed/products.hpp"

namespace mvb {

GroupNodes::GroupNodes(const DenseLoss& fixed, const RandomEffects& random, const GroupRows& rows)
    : weights_(fixed.weights()),
      family_(static_cast<const BernoulliFamily&>(fixed.family())),
      random_(random),
      rows_(rows),
      height_(std::min<Index>(128, CellTable::block_height(Index{1} << family_.outcomes()))),
      table_({family_.outcomes(), family_.masks(), family_.order()}, height_),
      scratch_(height_, 1) {}

Index GroupNodes::capacity() const {
  constexpr Index kMostMeans = 1 << 18;
  return std::min(height_, padded(1 + kMostMeans / rows_.offsets().size()));
}

void GroupNodes::evaluate(const Matrix& effects) {
  const Kernels& simd = kernels();
  const Masks& masks = family_.masks();
  const Index size = effects.rows(), width = random_.z.cols(), rows = rows_.group().size;
  losses.setZero(size);
  gradients.setZero(size, effects.cols());
  means_.resize(size, rows_.offsets().size());
  Vector totals = Vector::Zero(effects.cols());  // the observed part of each gradient
  double *loss = scratch_.col(0), fixed_total = 0;
  for (Index i = 0, row = rows_.group().first; i < rows; ++i, ++row) {
    if (i % 256 == 255) checkpoint();
    const double weight = weights_[row];
    table_.reset(size);
    for (Index t = 0; t < count(masks); ++t) {
      Eigen::Map<Vector>(table_.parameter(masks[t]), size).setConstant(rows_.offsets()(i, t));
      if (observed(row, masks[t])) fixed_total += weight * rows_.offsets()(i, t);
    }
    for (Index e = 0; e < effects.cols(); ++e) {
      simd.add_scaled(random_.z(row, e % width), &effects(0, e),
                      table_.parameter(masks[random_.terms[e / width]]), size);
    }
    std::fill_n(loss, padded(size), 0.0);
    table_.to_moments(loss);
    simd.add_scaled(weight, loss, losses.data(), size);
    for (Index t = 0; t < count(masks); ++t)
      std::copy_n(table_.moment(masks[t], loss), size, &means_(0, t * rows + i));
    for (Index e = 0; e < effects.cols(); ++e) {
      const Index t = random_.terms[e / width];
      const double share = weight * random_.z(row, e % width);
      simd.add_scaled(share, &means_(0, t * rows + i), &gradients(0, e), size);
      if (observed(row, masks[t])) totals[e] += share;
    }
  }
  losses.array() -= sparse_product(effects, totals).array() + fixed_total;
  gradients.rowwise() -= totals.transpose();
}

Matrix GroupNodes::residuals(const Vector& shares) const {
  Matrix result = crossed(means_, shares).reshaped(rows_.group().size, family_.terms());
  const double total = shares.sum();
  for (Index t = 0; t < result.cols(); ++t) {
    for (Index i = 0, row = rows_.group().first; i < result.rows(); ++i, ++row)
      result(i, t) = weights_[row] * (result(i, t) - total * observed(row, family_.masks()[t]));
  }
  return result;
}

}  // namespace mvb
