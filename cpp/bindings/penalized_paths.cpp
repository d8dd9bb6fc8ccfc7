#include <pybind11/native_enum.h>

#include "bindings/common.hpp"
#include "penalty/entrywise.hpp"
#include "penalty/grouped.hpp"
#include "penalty/structure.hpp"
#include "tuning/univariate_lasso.hpp"

namespace mvb {
namespace {

void bind_penalties(py::module_& module) {
  py::native_enum<Shape::Kind>(module, "Shape", "enum.Enum")
      .value("lasso", Shape::Kind::lasso)
      .value("mcp", Shape::Kind::mcp)
      .value("scad", Shape::Kind::scad)
      .finalize();
  py::class_<Penalty>(module, "Penalty");
  py::class_<EntrywisePenalty, Penalty>(module, "EntrywisePenalty")
      .def(py::init<Vector, Vector, Vector>(), "level"_a, "ridge"_a = Vector(),
           "sign"_a = Vector());
  py::class_<StructurePenalty, Penalty>(module, "StructurePenalty")
      .def(py::init<const Masks&, Index, Vector, Vector>(), "terms"_a, "columns"_a, "weights"_a,
           "roles"_a = Vector())
      .def(
          "hessian",
          [](const StructurePenalty& penalty, const Vector& beta, const Indices& set) {
            Vector gradient = Vector::Zero(count(set));
            Matrix hessian = Matrix::Zero(count(set), count(set));
            penalty.add_derivatives(beta, set, 0.0, gradient, hessian);
            return hessian;
          },
          "beta"_a, "set"_a, WithoutGil());
  module.def("entry_penalty", &entry_penalty, "penalty"_a, "gradient"_a, WithoutGil());
  py::class_<GroupPenalty, Penalty>(module, "GroupPenalty")
      .def(py::init([](Shape::Kind shape, double gamma, Indices group, Vector unit, Vector lasso,
                       Vector ridge, Vector level, Vector weight) {
             return GroupPenalty({shape, gamma}, {group, unit, lasso, ridge}, {level, weight});
           }),
           "shape"_a, "gamma"_a, "group"_a, "unit"_a, "lasso"_a, "ridge"_a, "level"_a, "weight"_a);
}

// Coefficients by penalty, and the loss, steps and convergence at each.
std::tuple<Matrix, Vector, Indices, std::vector<bool>> solve_each(PenaltyPath& path,
                                                                  const Vector& lambdas,
                                                                  const Progress& progress) {
  Matrix beta = Matrix::Zero(path.size(), lambdas.size());
  Vector values(lambdas.size());
  Indices steps;
  std::vector<bool> converged;
  for (const PathPoint& point : path.solve_each(lambdas, progress)) {
    beta.col(count(steps))(point.nonzero) = point.coefficients;
    values[count(steps)] = point.value;
    steps.push_back(point.report.steps);
    converged.push_back(point.report.converged);
  }
  return {std::move(beta), values, steps, converged};
}

}  // namespace

void bind_penalized_paths(py::module_& module) {
  bind_penalties(module);
  py::class_<PenaltyPath>(module, "PenaltyPath")
      .def(py::init<const Loss&, const Penalty&, SolverOptions>(), "loss"_a, "penalty"_a,
           "options"_a, py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), WithoutGil())
      .def("entry_penalty", &PenaltyPath::entry_penalty, WithoutGil())
      .def("solve_each", &solve_each, "lambdas"_a, "progress"_a, WithoutGil())
      .def_property_readonly("null_loss", &PenaltyPath::null_loss)
      .def_property_readonly("largest_eigenvalue", &PenaltyPath::largest_eigenvalue);
  py::class_<UnivariateLasso>(module, "UnivariateLasso")
      .def(py::init<const Loss&, Vector, SupportRule, SolverOptions, ScoreOptions>(), "loss"_a,
           "factors"_a, "rule"_a, "solver"_a, "score"_a, py::keep_alive<1, 2>(), WithoutGil())
      .def_property_readonly("null_loss", &UnivariateLasso::null_loss)
      .def("fit_each", &UnivariateLasso::fit_each, "lambdas"_a, "progress"_a, WithoutGil());
}

}  // namespace mvb
