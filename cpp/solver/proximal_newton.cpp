#include "solver/proximal_newton.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/panel.hpp"
#include "loss/column_loss.hpp"
#include "solver/newton.hpp"
#include "solver/quasi_newton.hpp"

namespace mvb {
namespace {

bool screens(const Loss& loss) {
  const auto* by_columns = dynamic_cast<const ColumnLoss*>(&loss);
  return by_columns && by_columns->design().screens();
}

}  // namespace

ProximalNewton::ProximalNewton(const Loss& loss, std::unique_ptr<ModelSolver> model,
                               SolverOptions options)
    : ProximalNewton(loss, std::move(model), options, Vector::Zero(loss.size()), {}, {}) {}

ProximalNewton::ProximalNewton(const Loss& loss, std::unique_ptr<ModelSolver> model,
                               SolverOptions options, Vector start, Indices working, Matrix hessian)
    : loss_(loss),
      model_(std::move(model)),
      options_(options),
      working_(std::move(working)),
      beta_(std::move(start)),
      screened_(screens(loss)) {
  hessian.rows() == count(working_) ? model_->reset(std::move(hessian)) : refresh_hessian();
  evaluate(beta_, true);
}

void ProximalNewton::move_to(Vector beta) {
  beta_ = std::move(beta);
  hessian_is_exact_ = loss_.is_quadratic();
  const Indices support = nonzeros(beta_);
  if (count(nonzeros(gather(beta_, working_))) < count(support)) {
    std::vector<bool> present(loss_.size());
    for (Index j : working_) present[j] = true;
    for (Index j : support) present[j] = true;
    working_ = indices_where(loss_.size(), [&](Index j) { return present[j]; });
    refresh_hessian();
  }
  evaluate(beta_, true);
}

void ProximalNewton::evaluate(const Vector& beta, bool everywhere) {
  const bool screens = screened_ && sets_ < kMostScreenedSets;
  Evaluation at = loss_.evaluate(beta, {everywhere && !screens ? nullptr : &working_, everywhere});
  value_ = at.value;
  if (everywhere) {
    gradient_ = std::move(at.gradient);
  } else {
    scatter(at.gradient, working_, gradient_);
  }
  gradient_is_whole_ = everywhere;
}

Matrix ProximalNewton::curvature(const Indices& set) const {
  Indices order = all_indices(count(working_)), positions;
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return working_[a] < working_[b]; });
  for (Index i : order) {
    if (positions.size() < set.size() && working_[i] == set[positions.size()]) {
      positions.push_back(i);
    }
  }
  return positions.size() == set.size() ? gather(model_->hessian(), positions, positions)
                                        : Matrix();
}

void ProximalNewton::refresh_hessian() {
  model_->reset(loss_.is_quadratic() ? loss_.gram(working_, working_)
                                     : loss_.evaluate(beta_, {nullptr, false, &working_}).hessian);
  hessian_is_exact_ = true;
}

void ProximalNewton::take_hessian(Indices working, Matrix hessian) {
  working_ = std::move(working);
  model_->reset(std::move(hessian));
  hessian_is_exact_ = true;
  if (screened_) evaluate(beta_, true);
}

void ProximalNewton::choose_working_set(const Penalty& penalty, const Vector& violation) {
  const Index active = (beta_.array() != 0).count();
  const Index entering = (violation.array() > options_.tolerance && beta_.array() == 0).count();
  // Spare room makes a new Hessian last for several penalties; a quadratic's is simply amended.
  const Index spare = loss_.is_quadratic() ? 16 : 32 + active / 4;
  const Index room =
      loss_.size() <= kSmallProblem ? loss_.size() : std::min(entering, 64 + active) + spare;
  if (loss_.is_quadratic() && !working_.empty()) {
    exchange_columns(penalty, room);
  } else {
    working_ = penalty.working_set(beta_, gradient_, room);
    refresh_hessian();
  }
  ++sets_;
  if (screened_) {
    scatter(loss_.evaluate(beta_, Request::first_order(working_)).gradient, working_, gradient_);
  }
}

// A quadratic's Hessian stays true, so only new columns are computed. They take the places of those
// no longer wanted, since growing copies the whole.
void ProximalNewton::exchange_columns(const Penalty& penalty, Index room) {
  const Index old = count(working_);
  Indices added, places;
  const auto compare_with = [&](const Indices& chosen) {
    std::vector<bool> absent(loss_.size());
    for (Index j : chosen) absent[j] = true;
    places = indices_where(old, [&](Index i) { return !absent[working_[i]]; });
    for (Index j : working_) absent[j] = false;
    added = indices_where(loss_.size(), [&](Index j) { return absent[j]; });
  };
  compare_with(penalty.working_set(beta_, gradient_, room));
  if (count(added) <= count(places)) {
    const auto pull = [&](Index i) { return std::abs(gradient_[working_[i]]); };
    std::stable_sort(places.begin(), places.end(),
                     [&](Index a, Index b) { return pull(a) < pull(b); });
    places.resize(added.size());
    for (Index i = 0; i < count(added); ++i) working_[places[i]] = added[i];
    return model_->replace(places, loss_.gram(working_, added));
  }

  compare_with(penalty.working_set(beta_, gradient_, room + old / 4));
  working_.insert(working_.end(), added.begin(), added.end());
  Matrix hessian(count(working_), count(working_));
  hessian.topLeftCorner(old, old) = model_->hessian();
  hessian.rightCols(count(added)) = loss_.gram(working_, added);
  hessian.bottomLeftCorner(count(added), old) =
      hessian.topRightCorner(old, count(added)).transpose();
  model_->extend(std::move(hessian));
}

void ProximalNewton::learn(const Vector& step, const Vector& change) {
  if (loss_.is_quadratic()) return;
  hessian_is_exact_ = false;
  const Vector expected = sparse_product(model_->hessian(), step);
  const double actual = step.dot(change), modelled = step.dot(expected);
  // The change in the gradient over a tiny step is mostly rounding error.
  if (actual > 1e-22 && modelled > 1e-22) {
    model_->update(change / std::sqrt(actual), expected / std::sqrt(modelled));
  }
}

bool ProximalNewton::take_step(const Penalty& penalty, double violation, SolverReport& report) {
  const Vector start = gather(beta_, working_), slope = gather(gradient_, working_);
  const double objective = value_ + penalty.value(start);
  Vector target = start;
  const double accuracy =
      std::max(options_.tolerance / 4, loss_.is_quadratic() ? 0 : violation / 1e3);
  report.steps += model_->minimize(penalty, target, slope, accuracy, options_.max_steps);

  const bool everywhere =
      loss_.is_quadratic() || loss_.is_remote() || 2 * count(working_) > loss_.size();
  for (double length = 1; length > (hessian_is_exact_ ? 1e-2 : 0.1); length /= 4) {
    const Vector trial = length == 1 ? target : Vector(start + length * (target - start));
    scatter(trial, working_, beta_);
    evaluate(beta_, everywhere);
    if (value_ + penalty.value(trial) <= objective + rounding_slack(objective)) {
      learn(trial - start, gather(gradient_, working_) - slope);
      return true;
    }
  }
  scatter(start, working_, beta_);
  evaluate(beta_, everywhere);
  return false;
}

SolverReport ProximalNewton::solve(const Penalty& penalty) {
  SolverReport report;
  sets_ = 0;
  std::unique_ptr<Penalty> local = penalty.restricted(working_);
  const auto local_violation = [&] {
    return max_abs(local->violation(gather(beta_, working_), gather(gradient_, working_)));
  };
  for (double previous = kInfinity;; ++report.iterations) {
    if (needs_no_hessian(loss_, penalty, beta_)) {
      report = solve_by_gradients(loss_, penalty, options_, beta_);
      evaluate(beta_, true);
      working_.clear();
      model_->reset(Matrix());
      return report;
    }
    double violation = local_violation();
    if (violation <= options_.tolerance && !gradient_is_whole_) evaluate(beta_, true);
    if (gradient_is_whole_ && count(working_) < loss_.size()) {
      Vector outside = penalty.violation(beta_, gradient_);
      for (Index j : working_) outside[j] = 0;
      if (max_abs(outside) > options_.tolerance) {
        choose_working_set(penalty, outside);
        local = penalty.restricted(working_);
        violation = std::max(local_violation(), max_abs(outside));
      }
    }
    report.converged = violation <= options_.tolerance;
    const bool exhausted = loss_.is_quadratic() && report.steps >= options_.max_steps;
    if (report.converged || exhausted || report.iterations == options_.max_iterations) break;

    if (!hessian_is_exact_ && violation > worthwhile_contraction(count(working_)) * previous) {
      refresh_hessian();
    }
    previous = violation;
    if (take_step(*local, violation, report)) continue;
    if (!hessian_is_exact_) {
      refresh_hessian();
    } else if (!loss_.is_quadratic()) {
      // The model's minimum lies where the model no longer holds. A stiffer one stays nearer.
      Matrix stiffer = 4 * model_->hessian();
      stiffer.diagonal().array() += 1e-4;
      model_->reset(std::move(stiffer));
    } else {
      break;
    }
  }
  if (!gradient_is_whole_) evaluate(beta_, true);
  return report;
}

}  // namespace mvb
