#include "bindings/common.hpp"
#include "design/cross_products.hpp"
#include "design/genotypes.hpp"
#include "design/moments.hpp"
#include "design/pattern_matrix.hpp"
#include "design/sparse_design.hpp"
#include "linalg/cholesky.hpp"
#include "loss/centred_squares.hpp"
#include "loss/column_loss.hpp"
#include "loss/definite_loss.hpp"
#include "loss/dense_loss.hpp"
#include "loss/grouped_family.hpp"
#include "loss/offset_family.hpp"
#include "loss/pseudo_family.hpp"
#include "loss/quadratic_loss.hpp"

namespace mvb {
namespace {

using MaybeIndices = std::optional<Indices>;
// The last is the matrix of response products if that was requested, and else their trace.
using Sums = std::tuple<double, Vector, Matrix, std::variant<double, Matrix>>;

MaybeIndices copy_of(const Indices* set) { return set ? MaybeIndices(*set) : std::nullopt; }

// A loss whose sums Python computes, from chunks on disk or on other machines.
class RemoteLoss final : public Loss {
 public:
  using Evaluate = std::function<Sums(Vector, MaybeIndices, MaybeIndices, bool, MaybeIndices)>;
  using Gram = std::function<Matrix(Indices, Indices)>;

  using Bordered = std::function<std::tuple<Vector, Vector, Matrix>(Vector, Indices, Indices)>;

  RemoteLoss(Index columns, Index terms, double observations, Evaluate evaluate, Gram gram,
             Bordered border, const Loss* sample)
      : Loss(columns, terms, observations),
        evaluate_(std::move(evaluate)),
        gram_(std::move(gram)),
        border_(std::move(border)),
        sample_(sample) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    auto [value, gradient, hessian, product] = evaluate_(
        beta, request.whole_gradient ? all_indices(size()) : copy_of(request.gradient),
        copy_of(request.hessian), request.response_product, copy_of(request.response_terms));
    if (request.response_terms)
      return {value, std::move(gradient), std::move(hessian), 0, std::get<Matrix>(product)};
    return {value, std::move(gradient), std::move(hessian), std::get<double>(product), {}};
  }

  Border border(const Vector& beta, const Indices& inside,
                const Indices& candidates) const override {
    auto [gradient, diagonal, hessian] = border_(beta, inside, candidates);
    return {std::move(gradient), std::move(diagonal), std::move(hessian)};
  }

  const Loss* sample() const { return sample_; }
  bool is_remote() const override { return true; }
  std::unique_ptr<Loss> subsample(Index) const override {
    return sample_ ? std::make_unique<DefiniteLoss>(*sample_) : nullptr;
  }

 private:
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return gram_(left, right);
  }

  Evaluate evaluate_;
  Gram gram_;
  Bordered border_;
  const Loss* sample_;  // of rows held here, if any
};

template <class Held, class T>
void bind_array_source(py::class_<DenseDesign>& design) {
  design.def(py::init([](const py::array_t<T, 0>& x, Vector shift, Vector scale, bool constant,
                         bool reused) {
               constexpr py::ssize_t kItem = sizeof(T);
               const Held source(
                   {x.data(), x.shape(0), x.shape(1), x.strides(0) / kItem, x.strides(1) / kItem});
               return DenseDesign(std::make_shared<Held>(source), std::move(shift),
                                  std::move(scale), constant, reused);
             }),
             "x"_a.noconvert(), "shift"_a, "scale"_a, "constant"_a, "reused"_a,
             py::keep_alive<1, 2>());
}

template <class Held>
void bind_source(py::class_<DenseDesign>& design) {
  design.def(py::init([](const Held& x, Vector shift, Vector scale, bool constant, bool reused) {
               return DenseDesign(std::make_shared<Held>(x), std::move(shift), std::move(scale),
                                  constant, reused);
             }),
             "x"_a, "shift"_a, "scale"_a, "constant"_a, "reused"_a, py::keep_alive<1, 2>());
}

void bind_designs(py::module_& module) {
  py::class_<DenseDesign> dense(module, "DenseDesign");
  bind_array_source<DoubleSource, double>(dense);
  bind_array_source<FloatSource, float>(dense);
  bind_array_source<ByteSource, std::uint8_t>(dense);
  bind_array_source<SignedByteSource, std::int8_t>(dense);
  bind_source<CompressedColumns>(dense);
  bind_source<Genotypes>(dense);
  dense
      .def(
          "column_sums",
          [](const DenseDesign& design, const std::optional<Array<double>>& weights) {
            return column_sums(design, data_or_null(weights));
          },
          "weights"_a, WithoutGil())
      .def(
          "cross_products",
          [](const DenseDesign& design, const Array<double>& y,
             const std::optional<Array<double>>& weights,
             const std::optional<Array<std::int32_t>>& folds, Index fold_count) {
            return cross_products(design, y.data(), data_or_null(weights), data_or_null(folds),
                                  fold_count);
          },
          "y"_a, "weights"_a, "folds"_a, "fold_count"_a, WithoutGil());

  module.def("column_ranges", &column_ranges, "x"_a);
  module.def("central_moments", &central_moments, "sums"_a, "origin"_a, "observations"_a,
             "rounding"_a, "tiny"_a);

  py::class_<SparseMatrix>(module, "SparseMatrix")
      .def("transposed_product", &SparseMatrix::transposed_product, "values"_a, WithoutGil());
  py::class_<PatternMatrix, SparseMatrix>(module, "PatternMatrix")
      .def(py::init<const SparseMatrix&, Index>(), "x"_a, "max_order"_a, py::keep_alive<1, 2>(),
           WithoutGil())
      .def("pattern", &PatternMatrix::pattern, "column"_a);
  py::class_<CompressedColumns, SparseMatrix>(module, "CompressedColumns",
                                              py::multiple_inheritance())
      .def(py::init([](Index rows, const Array<Index>& starts, const Array<Index>& indices,
                       const Array<double>& values) {
             return CompressedColumns(rows, starts.size() - 1, starts.data(), indices.data(),
                                      values.data());
           }),
           "rows"_a, "starts"_a.noconvert(), "indices"_a.noconvert(), "values"_a.noconvert(),
           py::keep_alive<1, 3>(), py::keep_alive<1, 4>(), py::keep_alive<1, 5>());
  py::class_<SparseDesign>(module, "SparseDesign")
      .def(py::init<const SparseMatrix&, Vector, Vector, bool>(), "x"_a, "shift"_a, "scale"_a,
           "constant"_a, py::keep_alive<1, 2>());
}

void bind_families(py::module_& module) {
  py::class_<Family>(module, "Family");
  py::class_<GaussianFamily, Family>(module, "GaussianFamily")
      .def(py::init([](const Array<double>& y) { return GaussianFamily(y.data()); }),
           "y"_a.noconvert(), py::keep_alive<1, 2>());
  py::class_<OffsetFamily, Family>(module, "OffsetFamily")
      .def(py::init([](const Family& family, const Array<double>& offsets) {
             return OffsetFamily(family, offsets.data());
           }),
           "family"_a, "offsets"_a.noconvert(), py::keep_alive<1, 2>(), py::keep_alive<1, 3>());
  py::class_<CategoricalFamily, Family>(module, "CategoricalFamily")
      .def(py::init([](const Array<std::int32_t>& indicators, Indices sizes) {
             return CategoricalFamily(indicators.data(), indicators.shape(1), std::move(sizes));
           }),
           "indicators"_a.noconvert(), "sizes"_a, py::keep_alive<1, 2>());
  py::class_<BernoulliFamily, Family>(module, "BernoulliFamily")
      .def(py::init([](const Array<Mask>& cells, int outcomes, Masks terms) {
             return BernoulliFamily(cells.data(), outcomes, std::move(terms));
           }),
           "cells"_a.noconvert(), "outcomes"_a, "terms"_a, py::keep_alive<1, 2>());
  py::class_<PseudoFamily, Family>(module, "PseudoFamily")
      .def(py::init([](const Array<Mask>& cells, int outcomes, Masks terms) {
             return PseudoFamily(cells.data(), outcomes, std::move(terms));
           }),
           "cells"_a.noconvert(), "outcomes"_a, "terms"_a, py::keep_alive<1, 2>());
  py::class_<GroupedFamily, Family>(module, "GroupedFamily")
      .def(py::init([](const Array<Index>& row, const Array<Mask>& unknown, const Array<Mask>& cell,
                       const Array<double>& weight, Index rows, int outcomes, Masks terms) {
             std::vector<GroupedFamily::Response> responses(row.size());
             for (Index i = 0; i < count(responses); ++i) {
               responses[i] = {row.data()[i], unknown.data()[i], cell.data()[i], weight.data()[i]};
             }
             const ReleasedGil released;
             return std::make_unique<GroupedFamily>(std::move(responses), rows, outcomes,
                                                    std::move(terms));
           }),
           "row"_a, "unknown"_a, "cell"_a, "weight"_a, "rows"_a, "outcomes"_a, "terms"_a);
}

template <class RowLoss, class Design>
void bind_row_loss(py::module_& module, const char* name) {
  py::class_<RowLoss, Loss>(module, name)
      .def(py::init([](const Design& design, const Family& family, const Array<double>& weights,
                       double observations) {
             return std::make_unique<RowLoss>(design, family, weights.data(), observations);
           }),
           "design"_a, "family"_a, "weights"_a.noconvert(), "observations"_a,
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>(), py::keep_alive<1, 4>());
}

}  // namespace

void bind_losses(py::module_& module) {
  bind_designs(module);
  bind_families(module);

  py::class_<Loss>(module, "Loss")
      .def_property_readonly("size", &Loss::size)
      .def_property_readonly("columns", &Loss::columns)
      .def_property_readonly("terms", &Loss::terms)
      .def_property_readonly("observations", &Loss::observations)
      .def("subsample", &Loss::subsample, "rows"_a, py::keep_alive<0, 1>())
      .def("gram", &Loss::gram, "left"_a, "right"_a, WithoutGil())
      .def(
          "border",
          [](const Loss& loss, const Vector& beta, const Indices& inside,
             const Indices& candidates) {
            Border at = loss.border(beta, inside, candidates);
            return std::tuple(std::move(at.gradient), std::move(at.diagonal),
                              std::move(at.hessian));
          },
          "beta"_a, "inside"_a, "candidates"_a, WithoutGil())
      .def(
          "evaluate",
          [](const Loss& loss, const Vector& beta, const MaybeIndices& gradient,
             const MaybeIndices& hessian, bool product, const MaybeIndices& terms) {
            Evaluation at = loss.evaluate(
                beta, {gradient ? &*gradient : nullptr, false, hessian ? &*hessian : nullptr,
                       product, terms ? &*terms : nullptr});
            Sums sums{at.value, std::move(at.gradient), std::move(at.hessian), at.response_product};
            if (terms) std::get<3>(sums) = std::move(at.response_products);
            return sums;
          },
          "beta"_a, "gradient"_a = py::none(), "hessian"_a = py::none(),
          "response_product"_a = false, "response_terms"_a = py::none(), WithoutGil());
  py::class_<DefiniteLoss, Loss>(module, "DefiniteLoss")
      .def(py::init<const Loss&>(), "loss"_a, py::keep_alive<1, 2>());
  bind_row_loss<DenseLoss, DenseDesign>(module, "DenseLoss");
  bind_row_loss<ColumnLoss, SparseDesign>(module, "SparseLoss");
  py::class_<QuadraticLoss, Loss>(module, "QuadraticLoss")
      .def(py::init<Matrix, Vector, double, double>(), "xtx"_a, "xty"_a, "yty"_a, "observations"_a);
  module.def("centred_squares", &centred_squares, "sums"_a, "mean"_a, "variance"_a, "scale"_a,
             "intercept"_a);
  py::class_<RemoteLoss, Loss>(module, "RemoteLoss")
      .def(py::init<Index, Index, double, RemoteLoss::Evaluate, RemoteLoss::Gram,
                    RemoteLoss::Bordered, const Loss*>(),
           "columns"_a, "terms"_a, "observations"_a, "evaluate"_a, "gram"_a, "border"_a,
           "sample"_a = nullptr, py::keep_alive<1, 8>())
      .def_property_readonly("sample", &RemoteLoss::sample);

  py::class_<Cholesky>(module, "Cholesky")
      .def(py::init<const Matrix&, double>(), "matrix"_a, "dependent"_a = Cholesky::kDependent,
           WithoutGil())
      .def("dropped", &Cholesky::dropped)
      .def("solve", &Cholesky::solve, "right"_a, WithoutGil())
      .def("inverse", &Cholesky::inverse, WithoutGil());
}

}  // namespace mvb
