#pragma once

#include <deque>

#include "penalty/entrywise.hpp"
#include "tuning/scorers.hpp"

namespace mvb {

// For one natural parameter, whose supports may run to thousands. A large one is refitted from the
// last, by the path's algorithm, and beside its neighbours where that can take several.
class WideRefitScorer final : public RefitScorer {
 public:
  WideRefitScorer(SupportRule rule, const Criteria& criteria, SolverOptions options);

  // Among large supports, only the best is examined for separation.
  void examine(std::vector<PathFit>& path) const override;

 private:
  void prepare(const std::vector<PathFit>& fits, const PathSolver& solver) override;
  void score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) override;
  bool is_large(const Indices& support, const PathSolver& solver) const;
  EntrywisePenalty confined_to(const Indices& support) const;

  const Loss& loss_;
  SolverOptions options_;
  std::optional<PathSolver> refitter_;
  std::deque<Solution> refitted_;  // of the large supports that wait for their scores
  Indices last_support_, best_support_;
  double last_score_ = kInfinity, best_score_ = kInfinity;
  Vector best_refit_;  // empty unless its support is large
};

}  // namespace mvb
