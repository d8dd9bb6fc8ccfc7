#include <pybind11/native_enum.h>

#include "bindings/common.hpp"
#include "tuning/stepwise.hpp"
#include "tuning/term_search.hpp"

namespace mvb {
namespace {

void bind_newton(py::module_& module) {
  py::class_<NewtonFit>(module, "NewtonFit")
      .def_readonly("beta", &NewtonFit::beta)
      .def_readonly("value", &NewtonFit::value)
      .def_readonly("direction", &NewtonFit::direction)
      .def_readonly("curvature", &NewtonFit::curvature)
      .def_readonly("curvature_is_exact", &NewtonFit::curvature_is_exact)
      .def_readonly("iterations", &NewtonFit::iterations)
      .def_property_readonly("converged",
                             [](const NewtonFit& fit) { return fit.status == Status::converged; })
      .def_property_readonly("separated",
                             [](const NewtonFit& fit) { return fit.status == Status::separated; });
  module.def(
      "newton",
      [](const Loss& loss, const Indices& support, double tolerance, Index max_iterations,
         const Progress& progress, const std::optional<Vector>& start) {
        const NewtonOptions options{tolerance, max_iterations, progress};
        return start ? newton(loss, support, *start, options)
                     : newton_from_scratch(loss, support, options);
      },
      "loss"_a, "support"_a, "tolerance"_a, "max_iterations"_a, "progress"_a,
      "start"_a = py::none(), WithoutGil());
}

void bind_scores(py::module_& module) {
  py::native_enum<Criterion>(module, "Criterion", "enum.Enum")
      .value("aic", Criterion::aic)
      .value("bic", Criterion::bic)
      .value("gacv", Criterion::gacv)
      .value("bgacv", Criterion::bgacv)
      .finalize();
  py::class_<ScoreOptions>(module, "ScoreOptions")
      .def(py::init<Criterion, double, bool, Matrix, bool, double, double, bool, Vector>(),
           "criterion"_a, "deviance_scale"_a = 2.0, "log_deviance"_a = false, "probes"_a = Matrix(),
           "blocks"_a = true, "search_charge"_a = 0.0, "entry_margin"_a = 0.0, "clipped"_a = false,
           "design_effects"_a = Vector());
  module.def("optimism_weight", &optimism_weight, "criterion"_a, "observations"_a);
  py::class_<SplitTrace>(module, "SplitTrace")
      .def(py::init<double, double>(), "whole"_a, "along"_a);
  module.def("compound_optimism", &compound_optimism, "terms"_a, "influence"_a, "leverage"_a,
             "response"_a);
  py::class_<Criteria>(module, "Criteria")
      .def(py::init<const Loss&, ScoreOptions>(), "loss"_a, "options"_a, py::keep_alive<1, 2>());

  py::class_<StepwiseFit>(module, "StepwiseFit")
      .def_readonly("support", &StepwiseFit::support)
      .def_readonly("moves", &StepwiseFit::moves)
      .def_readonly("scores", &StepwiseFit::scores);
  module.def("deletion_scores", &deletion_scores, "criteria"_a, "support"_a, "order"_a,
             WithoutGil());
  module.def("stepwise", &stepwise, "criteria"_a, "support"_a, "candidates"_a, "forward"_a,
             "progress"_a, "kept"_a = Indices(), WithoutGil());
}

void bind_lasso(py::module_& module) {
  py::class_<SolverOptions>(module, "SolverOptions")
      .def(py::init<double, Index, Index>(), "tolerance"_a, "max_iterations"_a,
           "max_steps"_a = SolverOptions().max_steps);
  py::class_<SupportRule>(module, "SupportRule")
      .def(py::init<Vector, Vector, double>(), "threshold"_a, "intercept_weights"_a = Vector(),
           "intercept_offset"_a = 0.0);
  py::class_<LassoFit>(module, "LassoFit")
      .def_readonly("lambda_", &LassoFit::lambda)
      .def_readonly("nonzero", &LassoFit::nonzero)
      .def_readonly("coefficients", &LassoFit::coefficients)
      .def_readonly("support", &LassoFit::support)
      .def_readonly("refitted", &LassoFit::refitted)
      .def_readonly("factors", &LassoFit::factors)
      .def_readonly("value", &LassoFit::value)
      .def_readonly("score", &LassoFit::score)
      .def_readonly("iterations", &LassoFit::iterations)
      .def_readonly("converged", &LassoFit::converged)
      .def_readonly("separated", &LassoFit::separated);
  py::class_<LassoSearch>(module, "LassoSearch")
      .def(py::init<const Loss&, Vector, SupportRule, SolverOptions, ScoreOptions, bool, double,
                    const std::vector<const Loss*>&>(),
           "loss"_a, "factors"_a, "rule"_a, "solver"_a, "score"_a, "refit"_a, "alpha"_a = 1.0,
           "training"_a = py::tuple(), py::keep_alive<1, 2>(), py::keep_alive<1, 9>(), WithoutGil())
      .def_readwrite("scored", &LassoSearch::scored)
      .def_property_readonly("entry_penalty", &LassoSearch::entry_penalty)
      .def_property_readonly("null_loss", &LassoSearch::null_loss)
      .def_property_readonly("fits", &LassoSearch::fits)
      .def(
          "fit_each",
          [](LassoSearch& search, const Matrix& lambdas, Index patience, const Progress& progress,
             double growth, Index stride) {
            return search.fit_each(lambdas, {patience, growth, stride}, progress);
          },
          "lambdas"_a, "patience"_a, "progress"_a, "growth"_a = 0.0, "stride"_a = 1, WithoutGil())
      .def("refine", &LassoSearch::refine, "start"_a, "axes"_a, "max_fits"_a, "progress"_a,
           WithoutGil());
  py::class_<TermSearch>(module, "TermSearch")
      .def(py::init([](const Loss& loss, Vector factors, double alpha, std::vector<bool> optional,
                       Masks outcomes, Indices most_tuned, SupportRule rule, SolverOptions solver,
                       ScoreOptions score, Index most_fits, Progress progress) {
             SearchSpace space{TermPenalty::of(loss, std::move(factors), alpha),
                               std::move(optional), std::move(outcomes), std::move(most_tuned)};
             return std::make_unique<TermSearch>(loss, std::move(space), std::move(rule), solver,
                                                 std::move(score), most_fits, std::move(progress));
           }),
           "loss"_a, "factors"_a, "alpha"_a, "optional"_a, "outcomes"_a, "most_tuned"_a, "rule"_a,
           "solver"_a, "score"_a, "most_fits"_a, "progress"_a, py::keep_alive<1, 2>())
      .def_property_readonly("fits", &TermSearch::fits)
      .def("improve", &TermSearch::improve, "start"_a, WithoutGil())
      .def("search", &TermSearch::search, WithoutGil());
}

}  // namespace

void bind_likelihood_fits(py::module_& module) {
  bind_newton(module);
  bind_scores(module);
  bind_lasso(module);
}

}  // namespace mvb
