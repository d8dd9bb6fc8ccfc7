#pragma once

#include "penalty/separable.hpp"
#include "solver/path_solver.hpp"
#include "tuning/swept_model.hpp"

namespace mvb {

// Where MCP or SCAD bends more than the loss, as it does for any logistic loss at the usual gamma,
// a block is either near zero or past all shrinkage at a fixed charge. Nearly every subset is then
// a local minimum, and a path stays in one long after another is lower. This adds, drops and
// exchanges blocks, for as long as that lowers the objective.
class SubsetSearch {
 public:
  SubsetSearch(const Loss& loss, PathSolver& solver) : loss_(loss), solver_(solver) {}

  // From the solver's present solution.
  void improve(const Penalty& penalty, Solution& solution);

 private:
  struct Block {
    Indices members;  // as positions in the set
    bool free;        // past all shrinkage
    double charge;    // what the penalty gains if the block changes sides
  };
  struct Move {
    double change, doubt;  // in the objective, by a quadratic model of the loss
    Index first, second;   // blocks; the second may be -1
  };

  bool update_hessian(const Penalty& penalty);
  void update_model(const SeparablePenalty& penalty);
  double solve_move(const Move& move);
  std::vector<Move> promising_moves();
  Vector moved(const Move& move);
  bool descend(const Penalty& penalty, SolverReport& report);

  const Loss& loss_;
  PathSolver& solver_;
  Indices set_;
  Vector anchor_;  // where the Hessian on the set was taken
  Matrix hessian_;

  std::vector<Block> blocks_;
  Vector gradient_;
  SweptModel model_;  // with the free coefficients inside
  Indices involved_;  // in the last move that was solved
};

}  // namespace mvb
