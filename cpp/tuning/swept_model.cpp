#include "tuning/swept_model.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/pseudo_inverse.hpp"

namespace mvb {

SweptModel::SweptModel(const Matrix& hessian, const Vector& gradient, const Vector& beta,
                       const Indices& inside, const Vector& diagonal, double ridge)
    : diagonal_(diagonal), inside_(gradient.size()) {
  const Indices all = all_indices(gradient.size());
  const Matrix inverse = Cholesky(gather(hessian, inside, inside)).inverse();
  const Matrix border = gather(hessian, all, inside).transpose();
  const Matrix regression = transposed_times(inverse, border);
  const Vector slope = gather(gradient, inside), step = sparse_product(inverse, slope);
  value_ = -slope.dot(step) / 2;
  right_ = border.transpose() * step - gradient;
  swept_ = hessian;
  if (hessian.cols() > count(inside))
    swept_ -= transposed_times(border, regression.leftCols(hessian.cols()));
  for (Index j = hessian.cols(); j < size(); ++j) {
    diagonal_[j] = std::max(diagonal[j] - border.col(j).dot(regression.col(j)), 0.0) + ridge;
  }
  for (Index a = 0; a < count(inside); ++a) {
    swept_.col(inside[a]) = regression.row(a).transpose();
    swept_.row(inside[a]) = regression.row(a).head(hessian.cols());
  }
  for (Index a = 0; a < count(inside); ++a) {
    for (Index b = 0; b < count(inside); ++b) swept_(inside[b], inside[a]) = -inverse(b, a);
    right_[inside[a]] = beta[inside[a]] - step[a];
    inside_[inside[a]] = true;
  }
}

// The system is definite on each side, so it needs no pivoting.
double SweptModel::change(const Indices& moved) const {
  const Index size = count(moved);
  system_.resize(size * size);
  steps_.resize(size);
  const auto at = [&](Index i, Index j) -> double& { return system_[i + j * size]; };
  for (Index j = 0; j < size; ++j) {
    steps_[j] = right_[moved[j]];
    for (Index i = j; i < size; ++i) at(i, j) = entry(moved[i], moved[j]);
  }
  double change = 0;
  for (Index k = 0; k < size; ++k) {
    change -= steps_[k] * steps_[k] / at(k, k) / 2;
    for (Index j = k + 1; j < size; ++j) {
      const double factor = at(j, k) / at(k, k);
      steps_[j] -= factor * steps_[k];
      for (Index i = j; i < size; ++i) at(i, j) -= factor * at(i, k);
    }
  }
  for (Index k = size - 1; k >= 0; --k) {
    for (Index i = k + 1; i < size; ++i) steps_[k] -= at(i, k) * steps_[i];
    steps_[k] /= at(k, k);
  }
  return change;
}

Vector SweptModel::moved(Vector beta, const Indices& moved,
                         const std::vector<double>& steps) const {
  for (Index k = 0; k < count(moved); ++k) {
    for (Index i = 0; i < swept_.cols(); ++i) {
      if (inside_[i]) beta[i] -= entry(i, moved[k]) * steps[k];
    }
  }
  for (Index k = 0; k < count(moved); ++k) {
    beta[moved[k]] = inside_[moved[k]] ? 0 : beta[moved[k]] + steps[k];
  }
  return beta;
}

void SweptModel::recentre(const Vector& gradient, const Vector& beta) {
  const Vector force =
      Vector::NullaryExpr(size(), [&](Index j) { return inside_[j] ? gradient[j] : 0; });
  right_ = response(force);
  value_ = force.dot(right_) / 2;
  for (Index j = 0; j < size(); ++j) right_[j] += inside_[j] ? beta[j] : -gradient[j];
}

SweptModel SweptModel::part(const Indices& set, const Vector& raised) const {
  SweptModel part;
  part.swept_ = gather(swept_, set, set);
  part.right_ = gather(right_, set);
  if (raised.size() > 0) part.right_ += gather(raised, set);
  for (Index j : set) part.inside_.push_back(inside_[j]);
  return part;
}

void SweptModel::toggle(Index k) {
  const Vector column = swept_.col(k);
  const double pivot = column[k], sign = inside_[k] ? -1 : 1, step = right_[k] / pivot;
  value_ += change(k);
  for (Index j = 0; j < size(); ++j) {
    kernels().add_scaled(-column[j] / pivot, column.data(), &swept_(0, j), size());
  }
  swept_.col(k) = sign / pivot * column;
  swept_.row(k) = sign / pivot * column;
  swept_(k, k) = -1 / pivot;
  right_ -= step * column;
  right_[k] = sign * step;
  inside_[k] = !inside_[k];
}

}  // namespace mvb
