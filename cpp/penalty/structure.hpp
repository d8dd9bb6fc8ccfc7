#pragma once

#include "penalty/penalty.hpp"

namespace mvb {

// The structure penalty of Ding, Wahba and Zhu (2011, equation 18): the sum over terms v of
// level[v] times the norm of the coefficients of all terms that contain v.
class StructurePenalty final : public CurvedPenalty {
 public:
  // `terms` are ordered by size, and include every subset of each. A coefficient's role is 1 if it
  // counts in the norms, 0 if it is free, and infinity if it is held at zero. By default all count.
  StructurePenalty(const Masks& terms, Index columns, Vector level, Vector roles = {});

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
  const Indices& members(Index group) const { return (*members_)[group]; }
  // Over the coefficients that count.
  Vector term_sums(const Vector& values) const;
  Vector group_sums(const Vector& by_term) const;
  Vector group_norms(const Vector& beta) const {
    return group_sums(term_sums(beta.cwiseAbs2())).cwiseSqrt();
  }
  // For each term, the sum of level / norm over the non-zero groups that hold it.
  Vector stiffness(const Vector& norms) const;
  // The proximal map on the terms' norms, as the share of each that remains.
  Vector remaining(const Vector& u, double step) const;
  // The gradient of the terms whose groups are zero.
  Vector idle_part(const Vector& norms, Vector gradient) const;
  bool counts(Index j) const { return roles_[j] == 1; }

  Masks terms_;
  Index columns_;
  Vector level_, roles_;
  std::shared_ptr<const std::vector<Indices>> members_;  // of each group, its own term first
};

}  // namespace mvb
