#include "bindings/common.hpp"
#include "mixed/mixed_loss.hpp"

namespace mvb {

void bind_mixed(py::module_& module) {
  py::class_<MixedLoss, Loss>(module, "MixedLoss")
      .def(py::init([](const DenseLoss& fixed, Matrix z, Indices terms, Indices starts,
                       Matrix nodes, Vector node_weights) {
             return std::make_unique<MixedLoss>(
                 fixed, RandomEffects{std::move(z), terms, starts, nodes, node_weights});
           }),
           "fixed"_a, "z"_a, "terms"_a, "starts"_a, "nodes"_a, "node_weights"_a,
           py::keep_alive<1, 2>())
      .def("unshifted_hessian", &MixedLoss::unshifted_hessian, "beta"_a, "set"_a, WithoutGil())
      .def("effects", &MixedLoss::effects, "beta"_a, WithoutGil());
}

}  // namespace mvb
