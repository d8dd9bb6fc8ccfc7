#pragma once

// All that a sampler knows of a log-likelihood: its shape along each coefficient near one point,
// and how the others move each one along that shape.

#include "averaging/slab.hpp"

namespace mvb {

// Its tables have a column for each term, and a row for each design column, the constant first.
class TermExpansion {
 public:
  // The curvature times the distance from the centre, in the expansion's own layout.
  using Fields = std::vector<Eigen::VectorXf>;

  virtual ~TermExpansion() = default;

  virtual const Matrix& centre() const = 0;
  // Along one coefficient, from the centre.
  virtual const Profile& profile(Index term, Index j) const = 0;
  // How far a unit of one coefficient moves each of its term's along their profiles.
  virtual const double* within(Index term, Index j) const = 0;

  virtual Fields fields_at(const Matrix& table) const = 0;
  virtual float field(const Fields& fields, Index term, Index j) const = 0;
  virtual void move(Fields& fields, Index term, Index j, float step) const = 0;

  // The best values of the nodes' coefficients that were profiled out, to first order.
  virtual Matrix nodes_at(const Matrix& table) const = 0;
};

}  // namespace mvb
