#include "solver/bcr.hpp"

#include <cmath>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// Relative to the diagonal. With dependent columns in the set, the damped step runs far along
// their null direction, and so swaps one of them out.
constexpr double kDamping = 1e-12;

}  // namespace

void Bcr::reset(Matrix hessian) {
  ModelSolver::reset(std::move(hessian));
  factored_.clear();
}

void Bcr::update(const Vector& added, const Vector& removed) {
  ModelSolver::update(added, removed);
  if (factored_.empty()) return;
  if (!factor_.update(gather(added, factored_), 1) ||
      !factor_.update(gather(removed, factored_), -1)) {
    factored_.clear();
  }
}

Index Bcr::minimize(const Penalty& general, Vector& x, Vector gradient, double tolerance,
                    Index max_steps) {
  const auto& penalty = static_cast<const EntrywisePenalty&>(general);
  if (ridge_.size() != penalty.ridge.size() || ridge_ != penalty.ridge) factored_.clear();
  ridge_ = penalty.ridge;
  for (Index step = 1;; ++step) {
    checkpoint();
    // The present set goes first: where it settles decides which coefficients need to enter.
    if (step > 1) first_order_steps(penalty, x, gradient, tolerance);
    const Vector before = x;
    factor_nonzeros(penalty, x);
    newton_steps(penalty, x, gradient);
    gradient += sparse_product(hessian(), x - before);
    if (step >= max_steps || !(max_abs(penalty.violation(x, gradient)) > tolerance)) return step;
  }
}

void Bcr::first_order_steps(const EntrywisePenalty& penalty, Vector& x, Vector& gradient,
                            double tolerance) const {
  const auto excess = [&](Index j) { return penalty.pull(j, gradient[j]) - penalty.level[j]; };
  Indices entering =
      indices_where(x.size(), [&](Index j) { return x[j] == 0 && excess(j) > tolerance / 2; });
  std::stable_sort(entering.begin(), entering.end(),
                   [&](Index a, Index b) { return excess(a) > excess(b); });
  for (Index j : entering) {
    const double curvature = hessian()(j, j) + penalty.stiffness(j);
    if (excess(j) <= tolerance / 2 || !(curvature > 0)) continue;
    x[j] = -std::copysign(excess(j) / curvature, gradient[j]);
    kernels().add_scaled(x[j], hessian().col(j).data(), gradient.data(), x.size());
  }
}

void Bcr::drop(Index position) {
  factor_.remove(position);
  factored_.erase(factored_.begin() + position);
}

void Bcr::factor_nonzeros(const EntrywisePenalty& penalty, const Vector& x) {
  const auto diagonal = [&](Index j) {
    return (hessian()(j, j) + penalty.stiffness(j)) * (1 + kDamping);
  };
  std::vector<bool> present(x.size());
  for (Index i = count(factored_) - 1; i >= 0; --i) {
    present[factored_[i]] = true;
    if (x[factored_[i]] == 0) drop(i);
  }
  Indices missing = indices_where(x.size(), [&](Index j) { return x[j] != 0 && !present[j]; });

  if (factored_.empty() || count(missing) > 8 + count(factored_) / 8) {
    factored_ = nonzeros(x);
    Matrix block = gather(hessian(), factored_, factored_);
    for (Index i = 0; i < count(factored_); ++i) block(i, i) = diagonal(factored_[i]);
    factor_.compute(block);
    if (factor_.dropped().empty()) return;
    // Appending holds each pivot above a floor.
    missing = std::exchange(factored_, {});
    factor_.compute(Matrix());
  }
  for (Index j : missing) {
    factored_.push_back(j);
    Vector column = gather(hessian(), factored_, {j});
    column[column.size() - 1] = diagonal(j);
    factor_.append(column, std::max(kDamping * diagonal(j), 1e-30));
  }
}

void Bcr::newton_steps(const EntrywisePenalty& penalty, Vector& x, const Vector& gradient) {
  Vector descent = Vector::Zero(x.size());
  for (Index j : factored_) {
    descent[j] = -gradient[j] - std::copysign(penalty.level[j], x[j]) - penalty.stiffness(j) * x[j];
  }
  while (!factored_.empty()) {
    const Vector step = factor_.solve(gather(descent, factored_));
    double length = 1;
    Index blocking = -1;
    for (Index i = 0; i < step.size(); ++i) {
      const Index j = factored_[i];
      if (penalty.has_kink(j) && x[j] * step[i] < 0 &&
          std::abs(x[j]) < length * std::abs(step[i])) {
        length = -x[j] / step[i];
        blocking = i;
      }
    }
    for (Index i = 0; i < step.size(); ++i) x[factored_[i]] += length * step[i];
    if (blocking < 0) return;
    x[factored_[blocking]] = 0;
    drop(blocking);
    descent *= 1 - length;
    checkpoint();
  }
}

}  // namespace mvb
