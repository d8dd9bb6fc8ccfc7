#include "solver/model_solver.hpp"

#include "linalg/kernels.hpp"

namespace mvb {

void ModelSolver::replace(const Indices& positions, const Matrix& columns) {
  for (Index j = 0; j < hessian_.cols(); ++j) {
    for (Index i = 0; i < count(positions); ++i) hessian_(positions[i], j) = columns(j, i);
  }
  for (Index i = 0; i < count(positions); ++i) hessian_.col(positions[i]) = columns.col(i);
}

void ModelSolver::update(const Vector& added, const Vector& removed) {
  const double* in[] = {added.data(), removed.data()};
  for (Index j = 0; j < hessian_.cols(); ++j) {
    const double weights[] = {added[j], -removed[j]};
    double* column = hessian_.col(j).data();
    kernels().combine(in, 2, weights, 0, &column, 1, hessian_.rows(), true);
  }
}

}  // namespace mvb
