#include <atomic>

#include "bindings/common.hpp"
#include "linalg/machine.hpp"
#include "linalg/threads.hpp"

// threadpoolctl tells this library from others named _core by this symbol.
extern "C" PYBIND11_EXPORT void mvb_core_library() {}

namespace mvb {
namespace {

std::atomic<unsigned long> main_thread{0};

// Python handles signals on its main thread alone, so no other waits for the lock to ask.
void raise_pending_signal() {
  if (PyThread_get_thread_ident() != main_thread) return;
  const HeldGil gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

}  // namespace

void bind_runtime(py::module_& module) {
  set_interrupt_poll(raise_pending_signal);
  module.def("set_main_thread", [](unsigned long ident) { main_thread = ident; }, "ident"_a);
  module.def("physical_memory", &physical_memory);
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
