#pragma once

#include <pybind11/eigen.h>
#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

namespace py = pybind11;
using py::literals::operator""_a;

// Borrowed arrays are declared with .noconvert(), so that a pointer never outlives a temporary.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Strided = py::array_t<double, 0>;
using WithoutGil = py::call_guard<py::gil_scoped_release>;

inline MatrixView view_of(const Strided& x) {
  constexpr py::ssize_t kItem = sizeof(double);
  return {x.data(), x.shape(0), x.shape(1), x.strides(0) / kItem, x.strides(1) / kItem};
}

template <class T>
const T* data_or_null(const std::optional<Array<T>>& array) {
  return array ? array->data() : nullptr;
}

void bind_runtime(py::module_& module);
void bind_mixed(py::module_& module);
void bind_smoothing(py::module_& module);
void bind_bregman(py::module_& module);
void bind_held_out(py::module_& module);
void bind_penalized_paths(py::module_& module);
void bind_losses(py::module_& module);
void bind_prediction(py::module_& module);
void bind_likelihood_fits(py::module_& module);

}  // namespace mvb
