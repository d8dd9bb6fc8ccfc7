#pragma once

#include <unordered_map>

#include "design/weighted_columns.hpp"
#include "solver/anderson.hpp"
#include "solver/group_step.hpp"

namespace mvb {

// Minimizes a penalized quadratic model of the loss by cyclic block-coordinate descent, with
// Anderson's extrapolation after each sweep. The Hessian X'WX is never formed, so time and memory
// go with the non-zeros of X. It acts only on the move from the start, where the gradient is exact:
// rounding X limits the gain from one model, and not the accuracy.
class Sweeps {
 public:
  explicit Sweeps(const ColumnDesign& design) : design_(design), held_(design.cols()) {}

  void reweight(const Vector& weights);

  // Moves the coefficients in `set`, which holds whole blocks, from where the model has this
  // gradient, until no violation seems to exceed the tolerance. Tries `guess` first, unless
  // that is empty. Returns the sweeps taken.
  Index minimize(const SeparablePenalty& penalty, const Indices& set, Vector& beta,
                 const Vector& gradient, const Vector& guess, double tolerance, Index max_sweeps);

  // An estimate, for the Hessian on the last set.
  double largest_eigenvalue();
  // Of the last sweep, in nanoseconds or so.
  double cost() const { return cost_; }
  Index size() const { return count(coordinates_); }

 private:
  using Column = WeightedColumns::Column;
  using Image = WeightedColumns::Image;

  // Blocks stay in the order of their first use, which is that of their columns in memory.
  struct HeldBlock {
    Index first, size, group;
  };
  struct Block {
    std::int32_t first, size, group;
    float asleep_until;  // a drift that could move a block off zero
    BlockPenalty penalty;
  };
  struct Coordinate {
    Column column;
    double x, gradient;  // the gradient at the start
    CoefficientPenalty penalty;
  };

  void hold(const SeparablePenalty& penalty, const Indices& set);
  void select(const SeparablePenalty& penalty, const Indices& set, const Vector& beta,
              const Vector& gradient);
  // Each returns the largest violation that it met.
  double sweep();
  double update_one(Block& block, float* step);
  double update_group(Block& block, float* step);
  void extrapolate();
  void try_move();

  const ColumnDesign& design_;
  WeightedColumns store_;
  std::vector<bool> held_;
  std::vector<HeldBlock> held_blocks_;
  Indices held_indices_;
  std::vector<Column> held_columns_;
  std::vector<GroupStep> groups_;
  std::unordered_map<Index, Index> group_of_label_;  // outlasts the weights, as do the groups' axes

  // The problem in hand.
  Shape shape_{Shape::Kind::lasso, 0};
  std::vector<Block> blocks_;
  std::vector<Coordinate> coordinates_;
  Indices indices_;
  std::vector<double> start_, move_, scratch_;
  std::vector<GroupStep::Member> members_;
  Image image_, move_image_;  // of x - start, and of a proposed move
  Floats step_, state_;
  Anderson anderson_;
  double drift_ = 0;  // how far the gradients may have moved: the sum of the sweeps' violations
  double cost_ = 0;
};

}  // namespace mvb
