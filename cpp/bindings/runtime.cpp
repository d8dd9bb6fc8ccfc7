#include "bindings/common.hpp"
#include "linalg/threads.hpp"

namespace mvb {

void bind_runtime(py::module_& module) {
  set_interrupt_poll([] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
  module.def("thread_count", &thread_count);
  module.def("set_thread_count", &set_thread_count, "threads"_a);
  module.def("override_thread_count", &override_thread_count, "threads"_a);

  module.def("instruction_set", [] { return kernels().name; });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (int i = 0; supported_kernels(i); ++i) names.emplace_back(supported_kernels(i)->name);
    return names;
  });
  module.def(
      "select_instruction_set",
      [](const std::string& name) {
        for (int i = 0; supported_kernels(i); ++i) {
          if (name == supported_kernels(i)->name) select_kernels(*supported_kernels(i));
        }
      },
      "name"_a);
}

}  // namespace mvb
