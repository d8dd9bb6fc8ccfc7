#pragma once

#include "penalty/entrywise.hpp"
#include "tuning/lasso_search.hpp"
#include "tuning/penalty_path.hpp"

namespace mvb {

// A lasso path for one natural parameter, with each support scored by its unpenalized refit.
// Supports may run to thousands, so a large one is refitted from the last, by the path's algorithm,
// and beside its neighbours where that can take several.
class UnivariateLasso {
 public:
  UnivariateLasso(const Loss& loss, Vector factors, SupportRule rule, SolverOptions solver,
                  ScoreOptions score);

  // With every penalized coefficient at zero.
  double null_loss() const { return path_.null_loss(); }
  // Among large supports, only the best is examined for separation.
  std::vector<LassoFit> fit_each(const Vector& lambdas, const Progress& progress);

 private:
  bool is_large(const Indices& support) const;
  EntrywisePenalty confined_to(const Indices& support) const;
  std::vector<Solution> refit(const std::vector<Indices>& supports, const PathPoint& point);
  bool diverges(const Indices& support, const Vector& refitted) const;

  const Loss& loss_;
  EntrywisePenalty penalty_;
  SupportRule rule_;
  SolverOptions refit_options_;
  Criteria criteria_;
  Refits refits_{criteria_};
  PenaltyPath path_;
  std::optional<PathSolver> refitter_;
};

}  // namespace mvb
