#include "averaging/dense_expansion.hpp"
#include "averaging/term_sampler.hpp"
#include "bindings/common.hpp"

namespace mvb {

void bind_averaging(py::module_& module) {
  py::class_<TermExpansion>(module, "TermExpansion")
      .def("nodes_at", &TermExpansion::nodes_at, "table"_a)
      .def("curvatures", [](const TermExpansion& self) {
        const auto curvature = [&](Index j, Index term) {
          return self.profile(term, j).curvature();
        };
        return Matrix(Matrix::NullaryExpr(self.centre().rows(), self.centre().cols(), curvature));
      });
  py::class_<DenseExpansion, TermExpansion>(module, "DenseExpansion")
      .def(py::init<Matrix, Indices, const Matrix&, const Matrix&, Vector, Matrix>(), "centre"_a,
           "places"_a, "curvature"_a, "shapes"_a, "intercepts"_a, "response"_a);
  py::class_<SlabPrior>(module, "SlabPrior")
      .def(py::init<double, double, double, double, double, bool>(), "scale"_a, "share"_a,
           "usual_scale"_a, "usual_odds"_a, "freedom"_a, "borrows"_a = false);
  py::class_<SweepSums>(module, "SweepSums")
      .def_readonly("mean", &SweepSums::mean)
      .def_readonly("square", &SweepSums::square)
      .def_readonly("probability", &SweepSums::probability)
      .def_readonly("present", &SweepSums::present)
      .def_readonly("absent", &SweepSums::absent)
      .def_readonly("priors", &SweepSums::priors)
      .def_readonly("nodes", &SweepSums::nodes)
      .def("draws", [](const SweepSums& self) {
        return py::make_tuple(Array<float>(count(self.values), self.values.data()),
                              Array<std::int32_t>(count(self.places), self.places.data()),
                              self.sizes);
      });
  py::class_<TermSampler>(module, "TermSampler")
      .def(py::init<Index, Indices, TermSampler::Kinds, const std::vector<SlabPrior>&, Index,
                    std::uint64_t>(),
           "width"_a, "starts"_a, "kinds"_a, "priors"_a, "chains"_a, "seed"_a)
      .def("run", &TermSampler::run, "expansion"_a, "powers"_a, "sweeps"_a, "thin"_a, WithoutGil());
}

}  // namespace mvb
