#include "bindings/common.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The numerical core of mvb and oem. Private: its arguments are not validated.";
  mvb::bind_runtime(module);
  mvb::bind_losses(module);
  mvb::bind_prediction(module);
  mvb::bind_likelihood_fits(module);
  mvb::bind_penalized_paths(module);
  mvb::bind_held_out(module);
  mvb::bind_bregman(module);
  mvb::bind_smoothing(module);
  mvb::bind_mixed(module);
}
