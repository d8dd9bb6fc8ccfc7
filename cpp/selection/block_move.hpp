#pragma once

#include "tuning/swept_model.hpp"

namespace mvb {

// Some coefficients entering a model and others leaving it, as a quadratic model foresees that.
// A logistic curvature changes by at most e^t over a step of t in the log odds, which bounds the
// model's error (Bach, 2010). The bounds are attained where events are rare.
struct BlockMove {
  BlockMove() = default;
  // `curvature` is the loss's along the move, for a unit step in the log odds.
  BlockMove(const SweptModel& model, Indices added, Indices dropped, double cost, double curvature);
  // An entry whose score statistic promises this fall in the loss.
  static BlockMove entry(double gain, double cost, double curvature);

  // Of the loss and the cost together.
  double expected() const { return loss + cost; }
  double best_case() const { return low + cost; }
  // The mean gain of a trial, were the change anywhere between its bounds.
  double promise() const;
  Indices moved() const;

  Indices added, dropped;  // positions in the model
  double cost = 0;         // the change in the charges
  double loss = 0, low = 0, high = 0;
  double step = 0;  // in the log odds, of the entry

 private:
  void enter(double gain, double curvature);
  void leave(double rise, double curvature);
};

// Orders moves by an ascending key, in single precision so that rounding does not decide ties.
template <class Key>
auto ranking(Key key) {
  return [key](const auto& a, const auto& b) {
    return static_cast<float>(std::invoke(key, a)) < static_cast<float>(std::invoke(key, b));
  };
}

template <class Moves, class Key>
void rank_moves(Moves& moves, Key key) {
  std::stable_sort(moves.begin(), moves.end(), ranking(key));
}

template <class Moves, class Key>
auto first_ranked(Moves& moves, Key key) {
  return std::min_element(moves.begin(), moves.end(), ranking(key));
}

}  // namespace mvb
