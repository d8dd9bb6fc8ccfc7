#include "bindings/gil.hpp"

#include <chrono>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace mvb {
namespace {

// This thread's state, while ReleasedGil has set it aside.
thread_local PyThreadState* suspended = nullptr;

// An exiting Python before 3.14 ends any other thread that asks for the lock, by pthread_exit.
// Unwinding the core's frames from there aborts the process, so the thread waits for the end where
// it is, as it does from 3.14 on. Windows ends a thread without unwinding it. Not inlined, since a
// compiler may drop the handler within a destructor.
template <class Call>
[[gnu::noinline]] void parking_at_exit(Call call) {
#ifdef _WIN32
  call();
#else
  void (*const park)(void*) = [](void*) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  };
  pthread_cleanup_push(park, nullptr);
  call();
  pthread_cleanup_pop(0);
#endif
}

void resume(PyThreadState* state) {
  parking_at_exit([&] { PyEval_RestoreThread(state); });
}

}  // namespace

ReleasedGil::ReleasedGil() { suspended = PyEval_SaveThread(); }

ReleasedGil::~ReleasedGil() { resume(std::exchange(suspended, nullptr)); }

HeldGil::HeldGil() : resumed_(std::exchange(suspended, nullptr)) {
  if (resumed_) {
    resume(resumed_);  // PyGILState_Ensure would read tables that an exiting Python frees
  } else {
    parking_at_exit([&] { state_ = PyGILState_Ensure(); });
  }
}

HeldGil::~HeldGil() {
  if (resumed_) {
    suspended = PyEval_SaveThread();
  } else {
    PyGILState_Release(state_);
  }
}

Callback::Callback(pybind11::handle function)
    : function_(function.inc_ref().ptr(), [](PyObject* held) {
        const HeldGil gil;
        parking_at_exit([&] { Py_DECREF(held); });
      }) {}

pybind11::object Callback::operator()(const pybind11::tuple& arguments) const {
  PyObject* result = nullptr;
  parking_at_exit([&] { result = PyObject_CallObject(function_.get(), arguments.ptr()); });
  if (!result) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

}  // namespace mvb
