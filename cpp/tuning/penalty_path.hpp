#pragma once

#include "tuning/scorers.hpp"
#include "tuning/subset_search.hpp"
#include "tuning/term_penalty.hpp"

namespace mvb {

// How much of a descending path to fit, where only its best point is wanted.
struct Patience {
  // It ends so many penalties after the best, or with zero never; and only once the support has
  // grown by this share.
  Index penalties = 0;
  double growth = 0;
  // It takes steps of so many penalties, and goes back for those between that might be the best.
  Index stride = 1;
};

// Fits a loss under a sequence of penalties, each from the last solution, and has them scored.
class PenaltyPath {
 public:
  // The penalties are multiples of one, and descend.
  PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options, Scorer* scorer);
  // They have a lambda for each term, and come in any order.
  PenaltyPath(const Loss& loss, TermPenalty penalty, SolverOptions options, Scorer* scorer);

  // The smallest common lambda that holds every penalized coefficient at zero, and the loss there.
  double entry_penalty() const;
  double null_loss() const { return null_loss_; }

  // One fit for each column that `patience` reaches.
  std::vector<PathFit> fit_each(const Matrix& lambdas, Patience patience, const Progress& progress);

  // Nelder-Mead on log lambda, where the terms on one axis move together. An added coefficient must
  // gain the `margin` too. Of fits with the same score, the result is the one shrunk least.
  PathFit refine(PathFit best, const Indices& axes, Index max_fits, double margin,
                 const Progress& progress);

  Index size() const { return null_gradient_.size(); }
  double largest_eigenvalue() { return solver_.largest_eigenvalue(); }

 private:
  void start(const Penalty& largest);
  // For the `first` lambda, and as many after it as are best solved together.
  std::vector<PathFit> fit_next(const Matrix& lambdas, Index first);
  Vector extrapolated(double lambda, Index steps) const;

  const Penalty* common_ = nullptr;  // or else
  TermPenalty by_term_;
  PathSolver solver_;
  Scorer* scorer_;  // may be null
  std::optional<SubsetSearch> search_;
  double last_ = kHugePenalty, before_last_ = kHugePenalty;  // lambda
  Vector earlier_;                                           // the solution before the last
  Vector null_gradient_;
  double null_loss_;
};

}  // namespace mvb
