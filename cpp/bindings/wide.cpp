#include "bindings/common.hpp"
#include "design/column_products.hpp"
#include "design/genotypes.hpp"
#include "distribution/saddlepoint.hpp"

namespace mvb {
namespace {

Bed bed_of(const Array<std::uint8_t>& bed) { return {bed.data(), bed.shape(0), bed.shape(1)}; }

Matrix columns_of(const Genotypes& x, const Indices& columns) {
  Matrix out(x.rows(), count(columns));
  std::vector<double*> each;
  for (Index k = 0; k < out.cols(); ++k) each.push_back(out.col(k).data());
  const Vector shift = Vector::Zero(x.cols()), scale = Vector::Ones(x.cols());
  x.read({0, x.rows()}, columns, shift.data(), scale.data(), each.data());
  return out;
}

}  // namespace

void bind_wide(py::module_& module) {
  module.def("column_products", &column_products, "design"_a, "values"_a, "squared"_a,
             WithoutGil());
  module.def("saddlepoint_tails", &saddlepoint_tails, "columns"_a, "means"_a, "counts"_a, "z"_a,
             WithoutGil());
  module.def(
      "code_counts",
      [](const Array<std::uint8_t>& bed, const Indices& samples) {
        return code_counts(bed_of(bed), samples);
      },
      "bed"_a.noconvert(), "samples"_a, WithoutGil());
  py::class_<Genotypes>(module, "Genotypes")
      .def(py::init([](const Array<std::uint8_t>& bed, const Array<Index>& samples,
                       const Array<double>& fill, const Strided& leading) {
             return Genotypes(bed_of(bed), samples.data(), fill.data(), view_of(leading));
           }),
           "bed"_a.noconvert(), "samples"_a.noconvert(), "fill"_a.noconvert(),
           "leading"_a.noconvert(), py::keep_alive<1, 2>(), py::keep_alive<1, 3>(),
           py::keep_alive<1, 4>(), py::keep_alive<1, 5>())
      .def("columns", &columns_of, "ascending"_a, WithoutGil())
      .def("products", &Genotypes::products, "first"_a, "shift"_a, "values"_a, "squared"_a,
           "rough"_a, WithoutGil());
}

}  // namespace mvb
