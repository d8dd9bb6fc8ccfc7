#include "bindings/common.hpp"
#include "selection/relaxed_lasso.hpp"
#include "selection/stepwise.hpp"

namespace mvb {

void bind_selection(py::module_& module) {
  py::class_<SupportSpace>(module, "SupportSpace")
      .def(py::init([](const Array<Index>& groups, std::map<Index, Indices> needs, Vector reach,
                       const Array<Index>& allowed, Indices kept, Index first_interaction,
                       Indices most_slopes, Vector margins, Masks outcomes) {
             const auto copy = [](const Array<Index>& a) {
               return Indices(a.data(), a.data() + a.size());
             };
             return SupportSpace{copy(groups),           std::move(needs),   std::move(reach),
                                 copy(allowed),          std::move(kept),    first_interaction,
                                 std::move(most_slopes), std::move(margins), std::move(outcomes)};
           }),
           "groups"_a, "needs"_a, "reach"_a, "allowed"_a, "kept"_a, "first_interaction"_a,
           "most_slopes"_a = Indices(), "margins"_a = Vector(), "outcomes"_a = Masks());

  py::class_<StepwiseFit>(module, "StepwiseFit")
      .def_readonly("support", &StepwiseFit::support)
      .def_readonly("moves", &StepwiseFit::moves)
      .def_readonly("scores", &StepwiseFit::scores);
  module.def("deletion_scores", &deletion_scores, "criteria"_a, "support"_a, "order"_a,
             WithoutGil());
  module.def("stepwise", &stepwise, "criteria"_a, "space"_a, "support"_a, "forward"_a, "progress"_a,
             WithoutGil());

  py::class_<Selection>(module, "Selection")
      .def(py::init<Indices, Vector, Matrix>(), "support"_a, "beta"_a, "curvature"_a = Matrix())
      .def_readonly("support", &Selection::support)
      .def_readonly("beta", &Selection::beta);
  py::class_<Effort>(module, "Effort")
      .def(py::init<double, Index, double, Index>(), "resolution"_a, "patience"_a, "least_share"_a,
           "most_trials"_a);
  py::class_<SupportSearch>(module, "SupportSearch")
      .def(py::init<const Criteria&, SupportSpace, Effort, Progress>(), "criteria"_a, "space"_a,
           "effort"_a, "progress"_a, py::keep_alive<1, 2>())
      .def("grow", &SupportSearch::grow, "empty"_a, WithoutGil())
      .def("improve", &SupportSearch::improve, "start"_a, WithoutGil());
  py::class_<RelaxedFit>(module, "RelaxedFit")
      .def_readonly("fit", &RelaxedFit::fit)
      .def_readonly("refit", &RelaxedFit::refit)
      .def_readonly("factors", &RelaxedFit::factors);
  module.def("relaxed_lasso", &relaxed_lasso, "criteria"_a, "space"_a, "at"_a, "penalty"_a,
             "lambda_"_a, "unbounded"_a, "options"_a, WithoutGil());
}

}  // namespace mvb
