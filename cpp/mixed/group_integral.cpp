#include "mixed/group_integral.hpp"

#include <Eigen/Cholesky>
#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {

GroupIntegral::GroupIntegral(const DenseLoss& fixed, const RandomEffects& random,
                             const Vector& beta, const Matrix& factor)
    : beta_gradient(Matrix::Zero(fixed.columns(), fixed.terms())),
      factor_gradient(Matrix::Zero(factor.rows(), factor.cols())),
      fixed_(fixed),
      family_(static_cast<const BernoulliFamily&>(fixed.family())),
      random_(random),
      beta_(beta),
      factor_(factor),
      height_(std::min<Index>(256, CellTable::block_height(Index{1} << family_.outcomes()))),
      reader_(fixed.design(), all_indices(fixed.columns()), height_),
      // The determinant's gradient takes third cumulants of the terms.
      table_({family_.outcomes(), family_.masks(), 3 * family_.order()}, height_),
      scratch_(height_, 5) {}

GroupIntegral::Array GroupIntegral::moment(Mask term, Index slot) {
  return {table_.moment(term, scratch_.col(slot)), rows_.size};
}

template <class Visit>
double GroupIntegral::for_each_block(const Vector& b, const Visit& visit) {
  const Kernels& simd = kernels();
  const Index width = random_.z.cols();
  double total = 0, *loss = scratch_.col(0);
  for (Index at = 0; at < group_.size; at += height_) {
    if (at > 0) checkpoint();
    rows_ = {group_.first + at, std::min(height_, group_.size - at)};
    table_.reset(rows_.size);
    for (Index t = 0; t < fixed_.terms(); ++t) {
      std::copy_n(&offset_(at, t), rows_.size, table_.parameter(family_.masks()[t]));
    }
    for (Index e = 0; e < b.size(); ++e) {
      simd.add_scaled(b[e], z(e % width).data(), table_.parameter(random_mask(e / width)),
                      rows_.size);
    }
    std::fill_n(loss, padded(rows_.size), 0.0);
    for (Mask term : family_.masks()) {
      simd.subtract_observed(table_.parameter(term), family_.observed() + rows_.first, term, loss,
                             rows_.size);
    }
    table_.to_moments(loss);
    total += simd.dot(loss, weights().data(), rows_.size);
    visit(at);
  }
  return total;
}

Vector GroupIntegral::crossed_with_z(const Matrix& by_row) const {
  const Index width = random_.z.cols();
  Vector result(random_.dimension());
  for (Index e = 0; e < result.size(); ++e) {
    result[e] = kernels().dot(&random_.z(group_.first, e % width),
                              by_row.col(random_.terms[e / width]).data(), group_.size);
  }
  return result;
}

// Leaves each row's weighted residuals in residual_.
GroupIntegral::Local GroupIntegral::local(const Vector& u, bool second_order) {
  const Index width = random_.z.cols(), paired = second_order ? count(random_.terms) : 0;
  Matrix hessian = Matrix::Zero(paired * width, paired * width);
  const double value = for_each_block(factor_.lazyProduct(u), [&](Index at) {
    for (Index t = 0; t < fixed_.terms(); ++t) {
      const Mask term = family_.masks()[t];
      kernels().residual(moment(term, 0).data(), family_.observed() + rows_.first, term,
                         weights().data(), &residual_(at, t), rows_.size);
    }
    double *covariance = scratch_.col(3), *scaled = scratch_.col(4);
    for (Index k = 0; k < paired; ++k) {
      for (Index l = 0; l <= k; ++l) {
        const Mask a = random_mask(k), b = random_mask(l);
        kernels().covariance(moment(a | b, 0).data(), moment(a, 1).data(), moment(b, 2).data(),
                             weights().data(), covariance, rows_.size);
        for (Index j = 0; j < width; ++j) {
          kernels().multiply(covariance, z(j).data(), scaled, rows_.size);
          for (Index i = 0; i < width; ++i) {
            hessian(l * width + i, k * width + j) += kernels().dot(scaled, z(i).data(), rows_.size);
          }
        }
      }
    }
  });
  mirror_upper(hessian);
  return {value, crossed_with_z(residual_), std::move(hessian)};
}

void GroupIntegral::find_mode(Index group, Eigen::Ref<Vector> mode) {
  group_ = {random_.starts[group], random_.starts[group + 1] - random_.starts[group]};
  offset_.resize(group_.size, fixed_.terms());
  residual_.resizeLike(offset_);
  std::vector<double*> out(fixed_.terms());
  for (Index at = 0; at < group_.size; at += height_) {
    const RowBlock rows{group_.first + at, std::min(height_, group_.size - at)};
    for (Index t = 0; t < count(out); ++t) out[t] = &offset_(at, t);
    kernels().combine(reader_.read(rows).data(), fixed_.columns(), beta_.data(), fixed_.columns(),
                      out.data(), count(out), rows.size, false);
  }

  const Matrix identity = Matrix::Identity(mode.size(), mode.size());
  mode_ = mode.allFinite() ? Vector(mode) : Vector::Zero(mode.size());
  at_mode_ = local(mode_, true);
  Eigen::LLT<Matrix> curvature;
  double previous = kInfinity;
  for (int iteration = 0;; ++iteration) {
    curvature.compute(identity + factor_.transpose() * at_mode_.hessian * factor_);
    const Vector slope = mode_ + factor_.transpose() * at_mode_.gradient;
    Vector step = -curvature.solve(slope);
    const double decrement = -slope.dot(step), objective = at_mode_.value + mode_.squaredNorm() / 2;
    const bool stalled = decrement < 1e-14 && decrement > previous / 4;
    if (!(decrement > 1e-22) || stalled || iteration == 200) break;
    previous = decrement;
    for (int halvings = 0; halvings < 60; ++halvings) {
      at_mode_ = local(mode_ + step, true);
      if (at_mode_.value + (mode_ + step).squaredNorm() / 2 <= objective + 1e-11 * (1 + objective))
        break;
      step /= 2;
    }
    mode_ += step;
  }
  root_ = curvature.matrixU().solve(identity);
  mode = mode_;
}

// The derivative of trace(spread * C) in each row's natural parameters: third cumulants of the
// responses, contracted with V[k, l] = z' spread[k, l] z.
Matrix GroupIntegral::skewness(const Matrix& spread) {
  const Index width = random_.z.cols(), randoms = count(random_.terms);
  Matrix result = Matrix::Zero(group_.size, fixed_.terms());
  for_each_block(factor_.lazyProduct(mode_), [&](Index at) {
    Eigen::ArrayXd form(rows_.size), second = Eigen::ArrayXd::Zero(rows_.size);
    Eigen::ArrayXXd first = Eigen::ArrayXXd::Zero(rows_.size, randoms);
    auto out = result.middleRows(at, rows_.size).array();
    for (Index k = 0; k < randoms; ++k) {
      for (Index l = 0; l <= k; ++l) {
        form.setZero();
        for (Index e = 0; e < width * width; ++e) {
          form +=
              spread(k * width + e / width, l * width + e % width) * z(e / width) * z(e % width);
        }
        form *= (k == l ? 1 : 2) * weights();
        const Mask a = random_mask(k), b = random_mask(l);
        first.col(k) += form * moment(b, 0);
        first.col(l) += form * moment(a, 0);
        second += form * moment(a | b, 0);
        for (Index t = 0; t < fixed_.terms(); ++t)
          out.col(t) += form * moment(a | b | family_.masks()[t], 0);
      }
    }
    for (Index t = 0; t < fixed_.terms(); ++t) {
      const Mask term = family_.masks()[t];
      const Array mean = moment(term, 0);
      out.col(t) -= second * mean;
      for (Index k = 0; k < randoms; ++k) {
        out.col(t) -=
            first.col(k) * (moment(random_mask(k) | term, 1) - moment(random_mask(k), 2) * mean);
      }
    }
  });
  return result;
}

// Subtracts the change in each row's residuals at the mode when b moves by `shift`.
void GroupIntegral::subtract_response(const Vector& shift, Matrix& by_row) {
  const Index width = random_.z.cols();
  for_each_block(factor_.lazyProduct(mode_), [&](Index at) {
    Eigen::ArrayXd change(rows_.size);
    for (Index k = 0; k < count(random_.terms); ++k) {
      change.setZero();
      for (Index j = 0; j < width; ++j) change += shift[k * width + j] * z(j) * weights();
      for (Index t = 0; t < fixed_.terms(); ++t) {
        const Mask a = random_mask(k), b = family_.masks()[t];
        by_row.col(t).segment(at, rows_.size).array() -=
            change * (moment(a | b, 0) - moment(a, 1) * moment(b, 2));
      }
    }
  });
}

void GroupIntegral::integrate() {
  const Index dimension = mode_.size();
  const double least = at_mode_.value + mode_.squaredNorm() / 2;

  // Means over the nodes, under the weights that the integrand gives them.
  double mass = 0;
  Matrix by_row = Matrix::Zero(group_.size, fixed_.terms());
  Vector slope = Vector::Zero(dimension);
  Matrix direct = Matrix::Zero(dimension, dimension), tilt = direct;
  for (Index k = 0; k < random_.nodes.cols(); ++k) {
    const Vector node = random_.nodes.col(k), u = mode_ + root_ * node;
    const Local at = random_.nodes.cols() == 1 ? at_mode_ : local(u, false);
    const double weight = random_.node_weights[k] *
                          std::exp(least - at.value + (node.squaredNorm() - u.squaredNorm()) / 2);
    const Vector node_slope = u + factor_.transpose() * at.gradient;
    mass += weight;
    by_row += weight * residual_;
    slope += weight * node_slope;
    direct += weight * at.gradient * u.transpose();
    tilt += weight * node * node_slope.transpose();
  }
  value += least - std::log(mass) - root_.diagonal().array().log().sum();

  // The loss moves by trace(N dM): through the determinant, and through R, which places the nodes.
  const Matrix lower = (tilt * root_ / mass).triangularView<Eigen::Lower>();
  const Matrix inner =
      Matrix::Identity(dimension, dimension) - Matrix(lower.selfadjointView<Eigen::Lower>());
  const Matrix n = root_ * inner * root_.transpose() / 2;
  Matrix through_m = skewness(factor_ * n * factor_.transpose());

  // The mode moves too, by the implicit function theorem.
  const Vector pull = slope / mass + factor_.transpose() * crossed_with_z(through_m);
  const Vector adjoint = mode_covariance() * pull;
  subtract_response(factor_ * adjoint, through_m);
  factor_gradient += direct / mass + crossed_with_z(through_m) * mode_.transpose() -
                     at_mode_.gradient * adjoint.transpose() + 2 * at_mode_.hessian * factor_ * n;

  by_row = by_row / mass + through_m;
  Columns columns(fixed_.terms());
  for (Index at = 0; at < group_.size; at += height_) {
    const RowBlock rows{group_.first + at, std::min(height_, group_.size - at)};
    for (Index t = 0; t < count(columns); ++t) columns[t] = &by_row(at, t);
    kernels().cross(reader_.read(rows).data(), fixed_.columns(), columns.data(), count(columns),
                    rows.size, beta_gradient.data(), fixed_.columns(), kWholeProduct);
  }
}

}  // namespace mvb
