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
  module.def("smooth", &smooth, "loss"_a, "support"_a, "ridge"_a, "lambda_"_a, "progress"_a,
             WithoutGil());
}

}  // namespace mvb
