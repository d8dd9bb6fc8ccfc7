#include <pybind11/native_enum.h>

#include "bindings/common.hpp"
#include "tuning/criteria.hpp"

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
      .def(py::init<const Loss&, ScoreOptions>(), "loss"_a, "options"_a, py::keep_alive<1, 2>())
      .def_property_readonly("entry_margin", &Criteria::entry_margin);
}

}  // namespace

void bind_likelihood_fits(py::module_& module) {
  bind_newton(module);
  bind_scores(module);
}

}  // namespace mvb
