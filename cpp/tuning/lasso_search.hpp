#pragma once

#include "solver/proximal_newton.hpp"
#include "tuning/local_model.hpp"
#include "tuning/refits.hpp"

namespace mvb {

// Which coefficients count as selected.
struct SupportRule {
  Vector threshold;  // on the size of each
  // For a centred design, the first is judged as intercept_offset + intercept_weights . beta.
  Vector intercept_weights;
  double intercept_offset = 0;

  Indices select(const Vector& beta) const;
};

struct LassoFit {
  Vector lambda;  // one per term
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0, score = kInfinity, charge = 0;
  Index iterations = 0;
  bool converged = false;
  bool separated = false;  // whether the refit that was scored diverges
};

// How much of a descending path to fit, where only its best point is wanted.
struct Patience {
  // It ends so many penalties after the best, or with zero never; and only once the support has
  // grown by this share.
  Index penalties = 0;
  double growth = 0;
  // It takes steps of so many penalties, and goes back for those between that might be the best.
  Index stride = 1;
};

// Fits and scores the lasso or the elastic net of a TermPenalty, warm-starting each fit from the
// last.
class LassoSearch {
 public:
  // With `training`, the loss on the rows outside each fold, the score is the held-out loss.
  LassoSearch(const Loss& loss, Vector factors, SupportRule rule, SolverOptions solver,
              ScoreOptions score, bool refit, double alpha = 1,
              const std::vector<const Loss*>& training = {});

  // The smallest common penalty that holds every penalized coefficient at zero; for a ridge, one
  // that nearly does.
  double entry_penalty() const { return entry_penalty_; }
  // The loss there.
  double null_loss() const { return null_loss_; }
  Index fits() const { return fits_; }

  LassoFit fit(const Vector& lambda);

  // One fit per column.
  std::vector<LassoFit> fit_each(const Matrix& lambdas, Patience patience,
                                 const Progress& progress);

  // Moves terms' penalties from knot to knot, and fits only what a LocalModel expects to win. The
  // result scores no worse than `start`, and of fits with the same score it is the one shrunk
  // least. No support grows beyond `largest`.
  LassoFit move_knots(LassoFit start, Index largest, Index max_fits, const Progress& progress);

  // The same by Nelder-Mead on log lambda, where the terms on one axis move together.
  LassoFit refine(LassoFit start, const Indices& axes, Index max_fits, const Progress& progress);

  // Adds what gains at least `least_gain` in the refit's log-likelihood, for as long as the score
  // stays within `ceiling`. GACV can charge a rare term several times that.
  LassoFit add_strong(LassoFit start, double least_gain, double ceiling, Index max_fits);

 private:
  struct Fold {
    const Loss& training;
    std::unique_ptr<ProximalNewton> solver;
  };

  double held_out_loss(const Penalty& penalty, bool& converged);
  bool keep_better(LassoFit candidate, LassoFit& best) const;
  LocalModel model_at(const LassoFit& fit, std::optional<double> flat_charge = {});
  LassoFit attempt(const Proposal& proposal);

  const Loss& loss_;
  TermPenalty penalty_;
  SupportRule rule_;
  ProximalNewton solver_;
  Criteria criteria_;
  Refits refits_{criteria_};
  bool refit_;
  std::vector<Fold> folds_;
  double entry_penalty_ = 0, null_loss_;
  Index fits_ = 0;
};

}  // namespace mvb
