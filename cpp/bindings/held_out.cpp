#include "loss/held_out.hpp"

#include <pybind11/native_enum.h>

#include "bindings/common.hpp"

namespace mvb {

void bind_held_out(py::module_& module) {
  py::native_enum<Measure>(module, "Measure", "enum.Enum")
      .value("squared", Measure::squared)
      .value("absolute", Measure::absolute)
      .value("deviance", Measure::deviance)
      .value("brier", Measure::brier)
      .value("binary_absolute", Measure::binary_absolute)
      .value("misclassified", Measure::misclassified)
      .finalize();
  module.def("measure_sums", &measure_sums, "measure"_a, "link"_a, "y"_a, "weights"_a,
             WithoutGil());
  module.def(
      "held_out_sums",
      [](Measure measure, const DenseDesign& design, const Array<double>& y,
         const std::optional<Array<double>>& weights, const Array<std::int32_t>& folds,
         const std::vector<Matrix>& beta) {
        return held_out_sums(measure, design, y.data(), data_or_null(weights), folds.data(), beta);
      },
      "measure"_a, "design"_a, "y"_a, "weights"_a, "folds"_a, "beta"_a, WithoutGil());
}

}  // namespace mvb
