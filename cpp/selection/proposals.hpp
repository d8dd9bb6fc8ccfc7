#pragma once

#include <map>

#include "selection/support_model.hpp"
#include "tuning/links.hpp"

namespace mvb {

// A support that a model expects to be better.
struct Candidate {
  Indices support;
  Vector start;     // for its refit, on the support
  double cost;      // the change in the charges
  double margin;    // what it must gain beyond that
  Indices moved;    // the coefficients of its last move
  double expected;  // that move's change in the objective, by the model alone
};

// By the coefficients of a move that was tried alone and failed: how much worse it was than the
// model expected.
using Shortfalls = std::map<Indices, double>;

// The moves of one model. Each must gain more than `least_gain`.
class Proposals {
 public:
  Proposals(const SupportModel& model, const SupportSpace& space, const Shortfalls& shortfalls,
            double least_gain);

  // Makes the best of the moves that should pay, again and again, and returns the support after
  // each.
  std::vector<Candidate> descend();
  // If that found none: of the moves that may pay, so many that promise most.
  std::vector<Candidate> doubtful(Index most);

 private:
  using Block = SupportModel::Block;
  struct Move : BlockMove {
    Indices blocks;
    double margin = 0;  // a part of its cost

    // Halfway from what is expected to the worst case.
    double cautious() const { return (loss + high) / 2 + cost; }
  };

  bool is_inside(Index block) const { return swept_.inside()[blocks_[block].members[0]]; }
  bool is_open(Index block) const;
  bool needs_company(Index block) const;
  bool is_allowed(const Indices& blocks) const;
  Move move_of(Indices blocks) const;
  std::vector<Move> single_moves(double leeway) const;
  std::vector<Move> paired_moves() const;
  std::vector<Move> displacements() const;
  Candidate make(const Move& move);

  const SupportModel& model_;
  const std::vector<Block>& blocks_;
  const SupportSpace& space_;
  const Shortfalls& shortfalls_;
  double least_gain_;

  SweptModel swept_;
  Vector start_;
  double cost_ = 0, margin_ = 0;
  // By term: its slopes' columns, and its entries' squared steps.
  Indices slopes_;
  std::vector<double> strides_;
  std::vector<Move> risky_;  // compound moves that are expected to pay, but may well not
  Links links_;
  std::vector<bool> left_;  // by block
};

}  // namespace mvb
