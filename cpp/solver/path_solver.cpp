#include "solver/path_solver.hpp"

#include "loss/dense_loss.hpp"
#include "solver/bcr.hpp"
#include "solver/oem.hpp"

namespace mvb {
namespace {

constexpr Index kLargestHessian = 6000;
constexpr Index kMostCopiedDoubles = Index{1} << 27;

// On taller data a pass costs so much that a Hessian, which saves passes, is always worth having.
bool is_wide(const DenseLoss& loss) {
  const Index rows = loss.design().rows(), columns = loss.columns();
  return rows < 8 * columns && rows * std::min(columns, 2 * rows) <= kMostCopiedDoubles;
}

bool has_ridge(const Penalty& penalty) {
  const auto* entrywise = dynamic_cast<const EntrywisePenalty*>(&penalty);
  return entrywise && (entrywise->ridge.array() > 0).any();
}

}  // namespace

PathSolver::PathSolver(const Loss& loss, const Penalty& penalty, SolverOptions options)
    : options_(options),
      entrywise_(dynamic_cast<const EntrywisePenalty*>(&penalty)),
      ridged_(has_ridge(penalty)),
      convex_(SeparablePenalty(penalty).shape().is_convex()),
      loss_(&loss) {
  if (loss.terms() == 1 && loss.size() > kSmallProblem && SeparablePenalty::covers(penalty)) {
    if (const auto* dense = dynamic_cast<const DenseLoss*>(&loss); dense && is_wide(*dense)) {
      loss_ = &wide_loss_.emplace(wide_design_.emplace(dense->design()), dense->family(),
                                  dense->weights(), dense->observations());
    }
    if (by_columns() && by_columns()->design().rows() <= INT32_MAX) {
      descent_.emplace(*by_columns(), options);
      return;
    }
  }
  start_newton();
}

PathSolver::PathSolver(const Loss& loss, SolverOptions options)
    : options_(options), in_order_(false), loss_(&loss) {
  start_newton();
}

void PathSolver::start_newton() {
  std::unique_ptr<ModelSolver> model = std::make_unique<Oem>();
  if (entrywise_) model = std::make_unique<Bcr>();
  newton_.emplace(*loss_, std::move(model), options_);
  if (descent_) newton_->move_to(descent_->beta());
  descent_.reset();
}

// In nanoseconds or so, as measured on one machine; only the proportions matter.
PathSolver::NewtonCost PathSolver::newton_cost() const {
  const double active = (beta().array() != 0).count(), size = 1.2 * active + 32;
  if (active > kLargestHessian) return {kInfinity, kInfinity};
  const double pass = descent_->sweep_cost(), square = size * size;
  const double rows = by_columns()->design().rows();
  const double hessian =
      wide_design_ ? 0.04 * rows * square : 0.3 * pass * pass / rows + 5 * square;
  const double factor = 0.015 * active * active * active + 6 * square;
  double each =
      3 * pass + (entrywise_ ? 6 * square + (ridged_ ? factor : 0) : 30 * square + 3 * factor);
  if (!loss_->is_quadratic()) each = 2 * each + 3 * pass + hessian / 2 + factor;
  return {hessian + factor, each};
}

// Along a path, a new Hessian pays once the old has cost as many extra passes as it would.
SolverReport PathSolver::solve_by_newton(const Penalty& penalty) {
  const double passes_per_hessian = 1 + newton_->hessian().rows() / 25.0;
  if (in_order_ && !loss_->is_quadratic() && extra_passes_ > 2 * passes_per_hessian) {
    newton_->refresh_hessian();
    extra_passes_ = 0;
  }
  const SolverReport report = newton_->solve(penalty);
  extra_passes_ += std::max<Index>(report.iterations - 1, 0);
  return report;
}

// Returns whether Newton's method should take over.
bool PathSolver::solve_by_descent(Index penalties) {
  // The costs change with the coefficients, so they are weighed again whenever a budget is spent.
  for (double spent = 0;;) {
    NewtonCost cost = newton_cost();
    const double budget = std::max(spent, 2 * penalties * cost.each + cost.start);
    const bool converged = descent_->solve(budget);
    spent += descent_->spent();
    cost = newton_cost();
    if (!converged && descent_->spent() < budget) return cost.start < kInfinity;
    const double regret = std::max(0.0, regret_ + spent - penalties * cost.each);
    // The few coefficients that start a path say little of the many that may end it.
    const Index most = std::min(by_columns()->design().rows(), loss_->size());
    const bool outlasted = regret > cost.start + 60 * most * descent_->column_cost();
    if (converged) regret_ = regret;
    if (converged || outlasted) return outlasted;
  }
}

std::vector<Solution> PathSolver::solve(const std::vector<Posed>& problems) {
  std::vector<Solution> solutions(problems.size());
  if (descent_) {
    descent_->pose(problems);
    const bool passes = solve_by_descent(count(problems));
    for (Index k = 0; k < count(problems); ++k) solutions[k] = descent_->solution(k);
    if (!passes) return solutions;
    start_newton();
  }
  for (Index k = 0; k < count(problems); ++k) {
    auto& [beta, value, report] = solutions[k];
    if (report.converged && k + 1 < count(problems)) continue;
    if (beta.size() > 0 && beta != newton_->beta()) newton_->move_to(beta);
    if (report.converged) continue;
    const SolverReport more = solve_by_newton(*problems[k].penalty);
    report = {report.iterations + more.iterations, report.steps + more.steps, more.converged};
    beta = newton_->beta();
    value = newton_->value();
  }
  return solutions;
}

void PathSolver::move_to(const Vector& beta) {
  descent_ ? descent_->move_to(beta) : newton_->move_to(beta);
}

void PathSolver::offer_hessian(const Indices& set, const Matrix& hessian) {
  if (!newton_) return;
  newton_->take_hessian(set, hessian);
  extra_passes_ = 0;
}

Vector PathSolver::gradient() const {
  if (newton_ && !wide_design_) return newton_->gradient();
  return loss_->evaluate(beta(), Request::everywhere()).gradient;
}

double PathSolver::largest_eigenvalue() {
  return descent_ ? descent_->largest_eigenvalue() : mvb::largest_eigenvalue(newton_->hessian());
}

}  // namespace mvb
