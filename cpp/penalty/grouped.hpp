#pragma once

#include "penalty/penalty.hpp"
#include "penalty/shape.hpp"

namespace mvb {

// The sum over disjoint groups of weight * shape(|unit * b|; level), plus the sum over coefficients
// of lasso * |b| + ridge * b^2 / 2. Groups of one give entry-wise MCP and SCAD.
class GroupPenalty final : public CurvedPenalty {
 public:
  struct Coefficients {
    Indices group;
    Vector unit, lasso, ridge;
  };
  struct Groups {
    Vector level, weight;
  };

  GroupPenalty(Shape shape, Coefficients coefficients, Groups groups)
      : shape_(shape), each_(std::move(coefficients)), groups_(std::move(groups)) {}

  const Shape& shape() const { return shape_; }
  const Coefficients& coefficients() const { return each_; }
  const Groups& groups() const { return groups_; }

  double value(const Vector& beta) const override;
  void prox(Vector& u, double step, const Vector& around) const override;
  Vector violation(const Vector& beta, const Vector& gradient) const override;
  Indices working_set(const Vector& beta, const Vector& gradient, Index room) const override;
  std::unique_ptr<Penalty> restricted(const Indices& set) const override;
  std::unique_ptr<Penalty> scaled(double lambda) const override;
  Indices smooth_set(const Vector& beta) const override;
  void add_derivatives(const Vector& beta, const Indices& set, double concavity, Vector& gradient,
                       Matrix& hessian) const override;
  double stop_at_kinks(const Vector& from, Vector& to) const override;

 private:
  template <class Values>
  Vector group_sums(const Values& values) const;
  Vector norms(const Vector& beta) const;
  Vector slopes(const Vector& norms) const;
  // What the lasso leaves of each gradient, and the dual norm of that in each group.
  Vector excess(const Vector& gradient) const;
  Vector pulls(const Vector& excess) const;
  double derivative(const Vector& beta, Index j, const Vector& norms, const Vector& slopes) const;

  Shape shape_;
  Coefficients each_;
  Groups groups_;
};

}  // namespace mvb
