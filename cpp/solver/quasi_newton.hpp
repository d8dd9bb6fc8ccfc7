#pragma once

#include "solver/proximal_newton.hpp"

namespace mvb {

// Whether so many coefficients are free that their Hessian is not worth forming: those of a large
// ridge, or the non-zero ones of a lasso on sparse rows.
bool needs_no_hessian(const Loss& loss, const Penalty& penalty, const Vector& beta);

// Minimizes loss + such a penalty from `beta` by limited-memory BFGS, which needs only gradients.
// Each step stays within one orthant, where a lasso is smooth (Andrew and Gao, 2007).
SolverReport solve_by_gradients(const Loss& loss, const Penalty& penalty,
                                const SolverOptions& options, Vector& beta);

}  // namespace mvb
