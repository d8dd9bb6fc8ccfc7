#include "bindings/common.hpp"

namespace mvb {

void bind_runtime(py::module_& module);
void bind_mixed(py::module_& module);
void bind_averaging(py::module_& module);
void bind_network(py::module_& module);
void bind_smoothing(py::module_& module);
void bind_bregman(py::module_& module);
void bind_held_out(py::module_& module);
void bind_penalized_paths(py::module_& module);
void bind_selection(py::module_& module);
void bind_wide(py::module_& module);
void bind_losses(py::module_& module);
void bind_prediction(py::module_& module);
void bind_likelihood_fits(py::module_& module);

}  // namespace mvb

PYBIND11_MODULE(_core, module) {
  module.doc() = "The numerical core of mvb and oem. Private: its arguments are not validated.";
  mvb::bind_runtime(module);
  mvb::bind_wide(module);
  mvb::bind_losses(module);
  mvb::bind_prediction(module);
  mvb::bind_likelihood_fits(module);
  mvb::bind_penalized_paths(module);
  mvb::bind_selection(module);
  mvb::bind_held_out(module);
  mvb::bind_bregman(module);
  mvb::bind_smoothing(module);
  mvb::bind_mixed(module);
  mvb::bind_averaging(module);
  mvb::bind_network(module);
}
