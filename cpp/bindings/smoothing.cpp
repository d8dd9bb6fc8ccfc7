#include "tuning/smoothing.hpp"

#include "bindings/common.hpp"

namespace mvb {

void bind_smoothing(py::module_& module) {
  py::class_<SmoothFit>(module, "SmoothFit")
      .def_readonly("fit", &SmoothFit::fit)
      .def_readonly("lambda_", &SmoothFit::lambda)
      .def_readonly("covariance", &SmoothFit::covariance)
      .def_readonly("freedom", &SmoothFit::freedom)
      .def_readonly("mean_loss", &SmoothFit::mean_loss)
      .def_readonly("score", &SmoothFit::score);
  module.def(
      "smooth",
      [](const Criteria& criteria, const Indices& support, const Vector& ridge,
         const Indices& pieces, const Vector& lambda, const Progress& progress) {
        return smooth(criteria, support, {ridge, pieces}, lambda, progress);
      },
      "criteria"_a, "support"_a, "ridge"_a, "pieces"_a, "lambda_"_a, "progress"_a, WithoutGil());
}

}  // namespace mvb
