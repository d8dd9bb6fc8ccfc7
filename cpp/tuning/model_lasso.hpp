#pragma once

#include "tuning/swept_model.hpp"
#include "tuning/term_penalty.hpp"

namespace mvb {

// What stays the same while a search moves on one quadratic model.
struct ModelSetting {
  SearchSpace space;
  std::vector<Indices> members;  // of each term
  Vector beta, curvatures;       // where the model was made, and its Hessian's diagonal
  Vector charges;                // in units of the loss
  double observations;
};

// Some coefficients changing sides.
struct Move {
  Indices moved;
  Vector signs;         // of those that enter
  double loss, charge;  // the changes in the two parts of the score
  double doubt;         // see `doubt_of`
  // Whether a coefficient leaves that only its penalty keeps finite. Its Wald statistic is no
  // guide.
  bool drops_separated = false;

  double change() const { return loss + charge; }
  double best_case() const { return charge + (loss < 0 ? loss * doubt : loss / doubt); }
  // A coefficient leaves untried only if it surely should.
  double cautious() const {
    return drops_separated ? kInfinity : charge + (loss < 0 ? loss : loss * doubt);
  }
};

// A lasso fit on a quadratic model, with the model's inside as its support.
class ModelLasso {
 public:
  ModelLasso() = default;
  ModelLasso(const ModelSetting& setting, SweptModel model, Vector signs, Vector lambda);

  const SweptModel& model() const { return model_; }
  const Vector& lambda() const { return lambda_; }
  // Inside, the lasso's coefficient; outside, minus its gradient.
  const Vector& shrunk() const { return shrunk_; }
  bool has(Index term) const;
  // That of the support's refit, up to a constant.
  double score() const;

  // To each support on the term's own path, while the other terms keep their penalties.
  std::vector<Move> term_moves(Index term) const;
  // The exchanges of one coefficient for one of another term that should pay.
  std::vector<Move> swaps() const;

  // These adjust the penalties, and return whether that gave a lasso fit again. A term whose
  // support no penalty gives takes the best that is left on its path.
  bool make(const Move& move);
  bool repair(bool lower, Index first_term = 0);

 private:
  Index tuned_inside(Index term) const;
  bool is_separated(Index j) const { return -model_.entry(j, j) > setting_->observations; }
  Vector response(Index term) const;
  std::pair<double, double> range(Index term, const Vector& response) const;
  void toggle(const Move& move);
  void shrink();

  const ModelSetting* setting_ = nullptr;
  SweptModel model_;
  Vector signs_, lambda_, shrunk_;
};

}  // namespace mvb
