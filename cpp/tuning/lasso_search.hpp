#pragma once

#include "solver/proximal_newton.hpp"
#include "tuning/refits.hpp"
#include "tuning/term_penalty.hpp"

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
  Indices support = {};    // the coefficients that count as selected
  Vector refitted = {};    // their values in the refit, if there is a finite one
  double refit_value = 0;
  Vector factors = {};  // of the penalty, where a search chose them

  void take(const RefitScore& refit) {
    score = refit.score;
    charge = refit.charge;
    refitted = refit.coefficients;
    refit_value = refit.value;
    separated = refit.separated;
  }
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
  bool scored = true;  // a fit at a penalty that was chosen elsewhere needs no score

  double entry_penalty() const { return entry_penalty_; }
  // The loss there.
  double null_loss() const { return null_loss_; }
  Index fits() const { return fits_; }

  LassoFit fit(const Vector& lambda);

  // One fit per column.
  std::vector<LassoFit> fit_each(const Matrix& lambdas, Patience patience,
                                 const Progress& progress);

  // Nelder-Mead on log lambda, where the terms on one axis move together. The result scores no
  // worse than `start`, and of fits with the same score it is the one shrunk least.
  LassoFit refine(LassoFit start, const Indices& axes, Index max_fits, const Progress& progress);

 private:
  struct Fold {
    const Loss& training;
    std::unique_ptr<ProximalNewton> solver;
  };

  double held_out_loss(const Penalty& penalty, bool& converged);
  bool keep_better(LassoFit candidate, LassoFit& best) const;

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
