#include <pybind11/native_enum.h>

#include "bindings/common.hpp"
#include "penalty/entrywise.hpp"
#include "penalty/grouped.hpp"
#include "penalty/structure.hpp"
#include "tuning/penalty_path.hpp"
#include "tuning/term_search.hpp"
#include "tuning/wide_refit_scorer.hpp"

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
  py::class_<TermPenalty>(module, "TermPenalty")
      .def(py::init(&TermPenalty::of), "loss"_a, "factors"_a, "alpha"_a = 1.0);
}

void bind_scorers(py::module_& module) {
  py::class_<SupportRule>(module, "SupportRule")
      .def(py::init<Vector, Vector, double>(), "threshold"_a, "intercept_weights"_a = Vector(),
           "intercept_offset"_a = 0.0);
  py::class_<Scorer>(module, "Scorer").def(py::init<SupportRule>(), "rule"_a);
  py::class_<FitScorer, Scorer>(module, "FitScorer")
      .def(py::init<SupportRule, const Criteria&>(), "rule"_a, "criteria"_a,
           py::keep_alive<1, 3>());
  py::class_<RefitScorer, Scorer>(module, "RefitScorer")
      .def(py::init<SupportRule, const Criteria&>(), "rule"_a, "criteria"_a,
           py::keep_alive<1, 3>());
  py::class_<WideRefitScorer, Scorer>(module, "WideRefitScorer")
      .def(py::init<SupportRule, const Criteria&, SolverOptions>(), "rule"_a, "criteria"_a,
           "options"_a, py::keep_alive<1, 3>());
  py::class_<HeldOutScorer, Scorer>(module, "HeldOutScorer")
      .def(py::init<SupportRule, const Loss&, std::vector<const Loss*>, SolverOptions>(), "rule"_a,
           "loss"_a, "training"_a, "options"_a, py::keep_alive<1, 3>(), py::keep_alive<1, 4>(),
           WithoutGil());
  py::class_<PathFit>(module, "PathFit")
      .def_readonly("lambda_", &PathFit::lambda)
      .def_readonly("nonzero", &PathFit::nonzero)
      .def_readonly("coefficients", &PathFit::coefficients)
      .def_readonly("value", &PathFit::value)
      .def_readonly("support", &PathFit::support)
      .def_property_readonly("iterations", [](const PathFit& f) { return f.report.iterations; })
      .def_property_readonly("converged", [](const PathFit& f) { return f.report.converged; })
      .def_property_readonly("score", [](const PathFit& f) { return f.score.total; })
      .def_property_readonly("refitted", [](const PathFit& f) { return f.score.coefficients; })
      .def_property_readonly("separated", [](const PathFit& f) { return f.score.separated; });
}

// Coefficients by penalty, and the loss, steps and convergence at each.
std::tuple<Matrix, Vector, Indices, std::vector<bool>> solve_each(PenaltyPath& path,
                                                                  const Vector& lambdas,
                                                                  const Progress& progress) {
  Matrix beta = Matrix::Zero(path.size(), lambdas.size());
  Vector values(lambdas.size());
  Indices steps;
  std::vector<bool> converged;
  for (const PathFit& point : path.fit_each(lambdas.transpose(), {}, progress)) {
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
  py::class_<SolverOptions>(module, "SolverOptions")
      .def(py::init<double, Index, Index>(), "tolerance"_a, "max_iterations"_a,
           "max_steps"_a = SolverOptions().max_steps);
  bind_scorers(module);
  py::class_<Patience>(module, "Patience")
      .def(py::init<Index, double, Index>(), "penalties"_a = 0, "growth"_a = 0.0, "stride"_a = 1);
  py::class_<PenaltyPath>(module, "PenaltyPath")
      .def(py::init<const Loss&, const Penalty&, SolverOptions, Scorer*>(), "loss"_a, "penalty"_a,
           "options"_a, "scorer"_a = nullptr, py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
           py::keep_alive<1, 5>(), WithoutGil())
      .def(py::init<const Loss&, TermPenalty, SolverOptions, Scorer*>(), "loss"_a, "penalty"_a,
           "options"_a, "scorer"_a, py::keep_alive<1, 2>(), py::keep_alive<1, 5>(), WithoutGil())
      .def("entry_penalty", &PenaltyPath::entry_penalty, WithoutGil())
      .def("solve_each", &solve_each, "lambdas"_a, "progress"_a, WithoutGil())
      .def("fit_each", &PenaltyPath::fit_each, "lambdas"_a, "patience"_a, "progress"_a,
           WithoutGil())
      .def("refine", &PenaltyPath::refine, "start"_a, "axes"_a, "max_fits"_a, "margin"_a,
           "progress"_a, WithoutGil())
      .def_property_readonly("null_loss", &PenaltyPath::null_loss)
      .def_property_readonly("largest_eigenvalue", &PenaltyPath::largest_eigenvalue);
  py::class_<TermSearch>(module, "TermSearch")
      .def(py::init([](const Criteria& criteria, TermPenalty penalty, Masks outcomes,
                       Indices most_tuned, SupportRule rule, SolverOptions solver, Index most_fits,
                       Progress progress) {
             SearchSpace space{std::move(penalty), std::move(outcomes), std::move(most_tuned)};
             return std::make_unique<TermSearch>(criteria, std::move(space), std::move(rule),
                                                 solver, most_fits, std::move(progress));
           }),
           "criteria"_a, "penalty"_a, "outcomes"_a, "most_tuned"_a, "rule"_a, "solver"_a,
           "most_fits"_a, "progress"_a, py::keep_alive<1, 2>())
      .def_property_readonly("fits", &TermSearch::fits)
      .def("improve", &TermSearch::improve, "start"_a, WithoutGil());
}

}  // namespace mvb
