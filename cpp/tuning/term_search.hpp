#pragma once

#include "tuning/local_model.hpp"
#include "tuning/scorers.hpp"

namespace mvb {

// Searches the supports that a lasso with one penalty per term can have, for the one whose refit
// scores best. A LocalModel proposes the moves, and exact fits judge them.
class TermSearch {
 public:
  // It makes at most `most_fits` trials.
  TermSearch(const Criteria& criteria, SearchSpace space, SupportRule rule, SolverOptions solver,
             Index most_fits, Progress progress);

  // From a fit of the same penalty.
  PathFit improve(PathFit start);

  Index fits() const { return fits_; }

 private:
  Proposal proposal_of(const PathFit& fit) const;
  PathFit fit(Proposal proposal, Matrix curvature, double tolerance,
              int corrections = search::kMostCorrections) const;
  bool may_pay(const LocalModel& model, Proposal& proposal) const;
  bool attempt(const LocalModel& model, const Proposal& proposal);
  std::unique_ptr<LocalModel> descend();
  void finish(const LocalModel& model);
  Vector whole(const Indices& support, const Vector& coefficients) const {
    return scattered(coefficients, support, loss_.size());
  }

  const Loss& loss_;
  SearchSpace space_;
  SupportRule rule_;
  SolverOptions solver_;
  const Criteria& criteria_;
  Refits refits_;
  Index most_fits_, fits_ = 0;
  Progress progress_;
  double rough_tolerance_;
  PathFit best_;
};

}  // namespace mvb
