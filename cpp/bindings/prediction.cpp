#include "distribution/prediction.hpp"

#include "bindings/common.hpp"
#include "loss/residuals.hpp"

namespace mvb {
namespace {

template <class T, class Fill>
Array<T> filled(std::vector<py::ssize_t> shape, Fill fill) {
  Array<T> result(std::move(shape));
  T* out = result.mutable_data();
  {
    const ReleasedGil released;
    fill(out);
  }
  return result;
}

}  // namespace

void bind_prediction(py::module_& module) {
  module.def("residuals", &residuals, "family"_a, "terms"_a, "link"_a, "weights"_a, WithoutGil());
  py::class_<Prediction>(module, "Prediction")
      .def(py::init([](const Strided& link, int outcomes, Masks terms,
                       const std::optional<Array<Mask>>& known,
                       const std::optional<Array<Mask>>& values) {
             return Prediction(view_of(link), outcomes, std::move(terms), data_or_null(known),
                               data_or_null(values));
           }),
           "link"_a.noconvert(), "outcomes"_a, "terms"_a, "known"_a.noconvert() = py::none(),
           "values"_a.noconvert() = py::none(), py::keep_alive<1, 2>(), py::keep_alive<1, 5>(),
           py::keep_alive<1, 6>())
      .def("joint",
           [](const Prediction& self) {
             return filled<double>({self.rows(), self.cells()},
                                   [&](double* out) { self.joint(out); });
           })
      .def(
          "moments",
          [](const Prediction& self, const Masks& sets) {
            return filled<double>({self.rows(), count(sets)},
                                  [&](double* out) { self.moments(sets, out); });
          },
          "sets"_a)
      .def("most_probable",
           [](const Prediction& self) {
             return filled<Mask>({self.rows()}, [&](Mask* out) { self.most_probable(out); });
           })
      .def(
          "sample",
          [](const Prediction& self, const Vector& uniforms) {
            return filled<Mask>({self.rows()},
                                [&](Mask* out) { self.sample(uniforms.data(), out); });
          },
          "uniforms"_a);
}

}  // namespace mvb
