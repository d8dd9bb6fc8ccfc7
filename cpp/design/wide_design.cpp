#include "design/wide_design.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kBatch = 64;

Vector products(const Columns& columns, const Vector& values) {
  Vector result = Vector::Zero(count(columns));
  const double* right = values.data();
  kernels().cross(columns.data(), count(columns), &right, 1, values.size(), result.data(), 0,
                  kWholeProduct);
  return result;
}

}  // namespace

void WideDesign::prepare(const Indices& columns) const {
  Indices missing;
  for (Index j : columns) {
    if (!held_[j]) missing.push_back(j);
  }
  if (missing.empty()) return;
  std::sort(missing.begin(), missing.end());
  missing.erase(std::unique(missing.begin(), missing.end()), missing.end());
  const Columns& read = readers_.emplace_back(design_, missing, rows()).read({0, rows()});
  for (Index i = 0; i < count(missing); ++i) held_[missing[i]] = read[i];
}

Columns WideDesign::pointers(const Indices& columns) const {
  prepare(columns);
  Columns result(columns.size());
  for (Index i = 0; i < count(columns); ++i) result[i] = held_[columns[i]];
  return result;
}

void WideDesign::read_all(const std::function<void(Index, const Columns&)>& visit) const {
  for (Index first = 0; first < cols(); first += kBatch) {
    checkpoint();
    Indices batch = all_indices(std::min(kBatch, cols() - first));
    for (Index& j : batch) j += first;
    visit(first, DenseDesign::Reader(design_, batch, rows()).read({0, rows()}));
  }
}

Vector WideDesign::product(const Vector& beta) const {
  const Indices used = nonzeros(beta);
  const Vector weights = gather(beta, used);
  Vector result(rows());
  double* out = result.data();
  kernels().combine(pointers(used).data(), count(used), weights.data(), 0, &out, 1, rows(), false);
  return result;
}

Vector WideDesign::transposed_product(const Vector& values, const Indices* columns) const {
  if (columns) return products(pointers(*columns), values);
  Vector result(cols());
  read_all([&](Index first, const Columns& batch) {
    result.segment(first, count(batch)) = products(batch, values);
  });
  return result;
}

Matrix WideDesign::gram(const Indices& left, const Indices& right, const Vector& weights) const {
  prepare(left);
  prepare(right);
  const bool symmetric = left == right;
  const RowBlocks blocks{rows(), std::min<Index>(rows(), 512)};
  const Panel scratch(blocks.height, kBatch);
  const std::vector<double*> weighted = scratch.cols(0, kBatch);
  Matrix result = Matrix::Zero(count(left), count(right));
  for (Index b = 0; b < blocks.size(); ++b) {
    const RowBlock block = blocks[b];
    Columns plain = pointers(left);
    for (const double*& column : plain) column += block.first;
    for (Index first = 0; first < count(right); first += kBatch) {
      checkpoint();
      const Index width = std::min(kBatch, count(right) - first);
      for (Index j = 0; j < width; ++j) {
        kernels().multiply(held_[right[first + j]] + block.first, &weights[block.first],
                           weighted[j], block.size);
      }
      kernels().cross(plain.data(), count(left), weighted.data(), width, block.size,
                      result.col(first).data(), count(left), symmetric ? first : kWholeProduct);
    }
  }
  if (symmetric) mirror_upper(result);
  return result;
}

void WideDesign::round_all() const {
  const Index stride = padded_floats(rows());
  rounded_.assign(stride * cols(), 0);
  Vector steps(cols());
  read_all([&](Index first, const Columns& batch) {
    for (Index j = first; j < first + count(batch); ++j) {
      steps[j] = narrow_kernels().round_to_shorts(batch[j - first], &rounded_[j * stride], rows());
    }
  });
  // A column of unit size has such an entry only in a row of little or no weight.
  const double outlier = 4 * std::sqrt(rows());
  coarse_ = indices_where(cols(), [&](Index j) { return kLargestShort * steps[j] > outlier; });
  steps_ = std::move(steps);
}

Vector WideDesign::screened_product(const Vector& values, const Indices& exact) const {
  if (steps_.size() == 0) round_all();
  Vector result = Vector::Constant(cols(), kInfinity);
  scatter(transposed_product(values, &exact), exact, result);
  scatter(transposed_product(values, &coarse_), coarse_, result);

  Floats narrow(padded_floats(rows()));
  std::copy(values.begin(), values.end(), narrow.begin());
  // In steps: half of one for each rounded entry, and the worst that summing floats can lose.
  const double error = (0.5 + kLargestShort * (rows() / 4 + 8) * 0x1p-24) * values.lpNorm<1>();
  const auto dot_shorts = narrow_kernels().dot_shorts;
  for (Index j = 0; j < cols(); ++j) {
    if (result[j] != kInfinity) continue;
    const double sum = dot_shorts(&rounded_[j * count(narrow)], narrow.data(), count(narrow));
    result[j] = steps_[j] * (sum + std::copysign(error, sum));
  }
  return result;
}

}  // namespace mvb
