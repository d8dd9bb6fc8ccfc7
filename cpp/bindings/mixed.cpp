#include "bindings/common.hpp"
#include "mixed/mixed_loss.hpp"
#include "solver/newton.hpp"

namespace mvb {

void bind_mixed(py::module_& module) {
  py::class_<MixedLoss, Loss>(module, "MixedLoss")
      .def(py::init([](const DenseLoss& fixed, Matrix z, Indices terms, Indices starts,
                       std::vector<std::pair<Index, Index>> entries, std::vector<Matrix> nodes,
                       std::vector<Vector> weights, Indices rules) {
             return std::make_unique<MixedLoss>(
                 fixed, RandomEffects{std::move(z), terms, starts, entries},
                 Quadrature{std::move(nodes), std::move(weights), rules});
           }),
           "fixed"_a, "z"_a, "terms"_a, "starts"_a, "entries"_a, "nodes"_a, "weights"_a, "rules"_a,
           py::keep_alive<1, 2>())
      .def("hessian_columns", &MixedLoss::hessian_columns, "beta"_a, "set"_a, WithoutGil())
      .def("scores", &MixedLoss::scores, "beta"_a, WithoutGil())
      .def("effects", &MixedLoss::effects, "beta"_a, WithoutGil());
  module.def(
      "quasi_newton",
      [](const Loss& loss, const Indices& support, double tolerance, Index max_iterations,
         const Progress& progress, const Vector& start, const Matrix& curvature) {
        return quasi_newton(loss, support, start, {tolerance, max_iterations, progress}, curvature);
      },
      "loss"_a, "support"_a, "tolerance"_a, "max_iterations"_a, "progress"_a, "start"_a,
      "curvature"_a, WithoutGil());
}

}  // namespace mvb
