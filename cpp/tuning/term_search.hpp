#pragma once

#include "tuning/lasso_search.hpp"
#include "tuning/local_model.hpp"

namespace mvb {

// Searches the supports that a lasso with one penalty per term can have, for the one whose refit
// scores best. A LocalModel proposes the moves, and exact fits judge them.
class TermSearch {
 public:
  // It makes at most `most_fits` trials.
  TermSearch(const Loss& loss, SearchSpace space, SupportRule rule, SolverOptions solver,
             ScoreOptions score, Index most_fits, Progress progress);

  // From a fit of the same penalty.
  LassoFit improve(LassoFit start);
  // From the model of the free coefficients alone. Returns the start, and each fit that improved.
  std::vector<LassoFit> search();

  Index fits() const { return fits_; }

 private:
  SearchSpace staged(Index columns) const;
  LassoFit empty_model();
  std::optional<LassoFit> start_from_sample();
  Proposal proposal_of(const LassoFit& fit) const;
  LassoFit fit(const SearchSpace& space, Proposal proposal, Matrix curvature, double tolerance,
               int corrections = search::kMostCorrections) const;
  LassoFit scored(LassoFit fit, const Matrix& curvature);
  std::unique_ptr<LocalModel> grow();
  bool may_pay(const LocalModel& model, Proposal& proposal) const;
  bool attempt(const SearchSpace& space, const LocalModel& model, const Proposal& proposal);
  std::unique_ptr<LocalModel> descend(const SearchSpace& space);
  void finish(const LocalModel& model);
  Vector whole(const Indices& support, const Vector& coefficients) const;

  const Loss& loss_;
  SearchSpace space_;
  SupportRule rule_;
  SolverOptions solver_;
  Criteria criteria_;
  Refits refits_;
  Index most_fits_, fits_ = 0;
  int most_failures_ = search::kMostFailures;
  Progress progress_;
  double rough_tolerance_;
  std::vector<LassoFit> kept_;  // the last is the best so far
};

}  // namespace mvb
