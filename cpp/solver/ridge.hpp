#pragma once

#include "solver/proximal_newton.hpp"

namespace mvb {

// Whether a penalty is a ridge on so many coefficients that their Hessian is not worth forming.
bool is_large_ridge(const Loss& loss, const Penalty& penalty);

// Minimizes loss + such a ridge from `beta` by limited-memory BFGS, which needs only gradients.
SolverReport solve_ridge(const Loss& loss, const Penalty& penalty, const SolverOptions& options,
                         Vector& beta);

}  // namespace mvb
