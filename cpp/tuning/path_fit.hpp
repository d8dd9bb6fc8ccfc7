#pragma once

#include "solver/proximal_newton.hpp"
#include "tuning/refits.hpp"

namespace mvb {

// A penalized fit, and what a scorer found of it.
struct PathFit {
  PathFit() = default;
  PathFit(Vector lambda, const Vector& beta, double value, SolverReport report)
      : lambda(std::move(lambda)),
        nonzero(nonzeros(beta)),
        coefficients(gather(beta, nonzero)),
        value(value),
        report(report) {}

  Vector beta(Index size) const { return scattered(coefficients, nonzero, size); }

  Vector lambda;  // one for all terms, or one for each
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0;
  SolverReport report;

  Indices support;  // the coefficients that count as selected
  Score score;
};

}  // namespace mvb
