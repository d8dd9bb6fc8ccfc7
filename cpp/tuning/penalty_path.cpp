#include "tuning/penalty_path.hpp"

#include <cmath>

#include "solver/bcr.hpp"
#include "solver/oem.hpp"

namespace mvb {
namespace {

std::unique_ptr<ModelSolver> solver_for(const Penalty& penalty) {
  if (dynamic_cast<const EntrywisePenalty*>(&penalty)) return std::make_unique<Bcr>();
  return std::make_unique<Oem>();
}

}  // namespace

PenaltyPath::PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options)
    : penalty_(penalty), solver_(loss, solver_for(penalty), options) {
  solve(kHugePenalty);
  null_gradient_ = solver_.gradient();
  null_loss_ = solver_.value();
}

PathPoint PenaltyPath::solve(double lambda) {
  const SolverReport report = solver_.solve(*penalty_.scaled(lambda));
  Indices nonzero = nonzeros(solver_.beta());
  Vector coefficients = gather(solver_.beta(), nonzero);
  return {std::move(nonzero), std::move(coefficients), solver_.value(), report};
}

std::vector<PathPoint> PenaltyPath::solve_each(const Vector& lambdas, const Progress& progress) {
  std::vector<PathPoint> points;
  for (double lambda : lambdas) {
    points.push_back(solve(lambda));
    if (progress) progress(count(points) - 1, points.back().value);
  }
  return points;
}

}  // namespace mvb
