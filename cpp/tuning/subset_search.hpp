#pragma once

#include <set>

#include "penalty/separable.hpp"
#include "solver/path_solver.hpp"
#include "tuning/swept_model.hpp"

namespace mvb {

// Where MCP or SCAD bends more than the loss, as it does for any logistic loss at the usual gamma,
// a block is either near zero or past all shrinkage at a fixed charge. Nearly every subset is then
// a local minimum, and a path stays in one long after another is lower. This adds, drops and
// exchanges blocks, for as long as that lowers the objective. A quadratic model proposes the moves,
// one pass over the data tells most bad ones, and the solver finishes the rest.
class SubsetSearch {
 public:
  SubsetSearch(const Loss& loss, PathSolver& solver) : loss_(loss), solver_(solver) {}

  // From the solver's present solution.
  void improve(const Penalty& penalty, Solution& solution);

 private:
  struct Block {
    Indices members;  // as positions in the set
    double charge;    // what the penalty gains if the block changes sides
    double doubt;     // how far the model may be out about that move
  };
  struct Move {
    double change, doubt;  // in the objective, by the model
    Indices members;       // of the blocks that change sides
  };

  bool update_hessian(const Penalty& penalty);
  void update_model(const SeparablePenalty& penalty);
  std::vector<Move> promising_moves() const;
  Vector screened_start(const Penalty& penalty, const Move& move, double objective);
  bool descend(const Penalty& penalty, SolverReport& report);

  const Loss& loss_;
  PathSolver& solver_;
  Vector beta_, gradient_;  // the solution in hand, for all coefficients
  std::set<Indices> seen_;  // supports that cannot beat it

  Indices set_;
  Vector anchor_;  // where the Hessian on the set was taken
  Matrix hessian_;

  std::vector<Block> blocks_;
  Vector ridge_;      // as included in the model; empty if that is out of date
  SweptModel model_;  // with the coefficients inside that are past all shrinkage
};

}  // namespace mvb
