#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

namespace py = pybind11;
using py::literals::operator""_a;

// Borrowed arrays are declared with .noconvert(), so that a pointer never outlives a temporary.
template <class T>
using Array = py::array_t<T, py::array::c_style>;
using Strided = py::array_t<double, 0>;
using WithoutGil = py::call_guard<ReleasedGil>;

inline MatrixView view_of(const Strided& x) {
  constexpr py::ssize_t kItem = sizeof(double);
  return {x.data(), x.shape(0), x.shape(1), x.strides(0) / kItem, x.strides(1) / kItem};
}

template <class T>
const T* data_or_null(const std::optional<Array<T>>& array) {
  return array ? array->data() : nullptr;
}

}  // namespace mvb
