#pragma once

// The interpreter's lock, handled so that Python may exit while a daemon thread is in the core.
// Use these in place of pybind11's gil_scoped_release, gil_scoped_acquire and functional.h.

#include <pybind11/pybind11.h>

#include <functional>
#include <memory>

namespace mvb {

// Lets other Python threads run.
class ReleasedGil {
 public:
  ReleasedGil();
  ~ReleasedGil();
  ReleasedGil(const ReleasedGil&) = delete;
};

// Lets this thread use Python, whether or not it has released the lock.
class HeldGil {
 public:
  HeldGil();
  ~HeldGil();
  HeldGil(const HeldGil&) = delete;

 private:
  PyThreadState* const resumed_;
  PyGILState_STATE state_{};
};

// A Python function that may be copied and dropped without the lock.
class Callback {
 public:
  explicit Callback(pybind11::handle function);
  // Needs the lock.
  pybind11::object operator()(const pybind11::tuple& arguments) const;

 private:
  std::shared_ptr<PyObject> function_;
};

}  // namespace mvb

// A callable becomes a std::function that takes the lock, and None an empty one.
template <class Result, class... Arguments>
struct pybind11::detail::type_caster<std::function<Result(Arguments...)>> {
  using Function = std::function<Result(Arguments...)>;
  PYBIND11_TYPE_CASTER(Function, const_name("collections.abc.Callable | None"));

  bool load(handle source, bool) {
    if (source.is_none()) return true;
    if (!PyCallable_Check(source.ptr())) return false;
    value = [callback = mvb::Callback(source)](Arguments... arguments) -> Result {
      const mvb::HeldGil gil;
      return callback(pybind11::make_tuple(std::forward<Arguments>(arguments)...))
          .template cast<Result>();
    };
    return true;
  }
};
