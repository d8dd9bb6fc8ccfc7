#pragma once

#include "selection/block_move.hpp"
#include "selection/support_space.hpp"

namespace mvb {

// A quadratic model of the loss near the refit of a support, and what each block would be charged.
class SupportModel {
 public:
  struct Block {
    Indices members;  // positions in the set
    Index term;
    bool is_constant;
    double cost;                // of having it, in units of the loss
    double margin;              // what it must gain beyond that to enter
    double curvature;           // see BlockMove
    Indices needs, dependents;  // blocks
  };

  // `set` holds the support, and the whole blocks that might join it.
  SupportModel(const Criteria& criteria, const SupportSpace& space, Indices set, Indices support,
               const Vector& beta);

  const Indices& set() const { return set_; }
  const Indices& support() const { return support_; }
  const Vector& beta() const { return beta_; }  // on the set, where the model was made
  Vector refit() const;                         // of all coefficients, by Newton's step from there
  const SweptModel& swept() const { return swept_; }
  const std::vector<Block>& blocks() const { return blocks_; }

  // A block, with the absent ones that it needs or the present ones that need it. It comes last.
  Indices with_company(Index block, const SweptModel& state) const;

  double observations() const { return criteria_->loss().observations(); }
  // The loss of the refit, and that with the support's charges.
  double value() const { return value_; }
  double objective() const;
  // By about how much a move may change the charges, beyond the cost of its block.
  double charge_error() const;
  // The Hessian on a part of the set.
  Matrix curvature(const Indices& part) const;

 private:
  std::vector<Vector> ratios(const Matrix& form) const;

  const Criteria* criteria_;
  const SupportSpace* space_;
  Indices set_, support_, inside_;
  Vector beta_;
  Curvature at_;
  SweptModel swept_;
  std::vector<Block> blocks_;
  double value_;
};

// Adds kLeastInformation to the diagonal of a Hessian on a set.
void add_least_information(Matrix& hessian, const Indices& set, const SupportSpace& space,
                           double observations);

}  // namespace mvb
