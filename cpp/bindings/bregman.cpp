#include "solver/bregman.hpp"

#include "bindings/common.hpp"
#include "loss/graphical_losses.hpp"

namespace mvb {

void bind_bregman(py::module_& module) {
  py::class_<SymmetricLoss, Loss>(module, "SymmetricLoss")
      .def(py::init<const Loss&>(), "conditionals"_a, py::keep_alive<1, 2>());
  py::class_<PrecisionLoss, Loss>(module, "PrecisionLoss").def(py::init<Matrix>(), "covariance"_a);
  py::class_<BregmanOptions>(module, "BregmanOptions")
      .def(py::init<double, double, double, Index>(), "kappa"_a, "alpha"_a, "entry_time"_a,
           "lead"_a);
  py::class_<BregmanPath>(module, "BregmanPath")
      .def_readonly("beta", &BregmanPath::beta)
      .def_readonly("times", &BregmanPath::times)
      .def_readonly("diverged", &BregmanPath::diverged)
      .def_readonly("oscillated", &BregmanPath::oscillated);
  module.def("linearized_bregman", &linearized_bregman, "loss"_a, "penalty"_a, "start"_a, "rate"_a,
             "times"_a, "options"_a, "progress"_a, WithoutGil());
  module.def("inverse_scale_space", &inverse_scale_space, "loss"_a, "level"_a, "most_nonzero"_a,
             WithoutGil());
}

}  // namespace mvb
