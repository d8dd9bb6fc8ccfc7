#include "design/wide_design.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kBatch = 64;

// Writes the products from position `first` of each result.
void cross(const Columns& columns, const Several& values, Index first,
           std::vector<Vector>& results) {
  Columns right;
  for (const Vector* each : values) right.push_back(each->data());
  Matrix sums = Matrix::Zero(count(columns), count(values));
  kernels().cross(columns.data(), count(columns), right.data(), count(right), values[0]->size(),
                  sums.data(), sums.rows(), kWholeProduct);
  for (Index k = 0; k < count(values); ++k) results[k].segment(first, sums.rows()) = sums.col(k);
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

std::vector<Vector> WideDesign::products(const Several& betas) const {
  const Indices used = nonzeros(betas);
  Matrix weights(count(used), count(betas));
  std::vector<Vector> result(betas.size());
  std::vector<double*> out;
  for (Index k = 0; k < count(betas); ++k) {
    weights.col(k) = gather(*betas[k], used);
    result[k].resize(rows());
    out.push_back(result[k].data());
  }
  kernels().combine(pointers(used).data(), count(used), weights.data(), count(used), out.data(),
                    count(out), rows(), false);
  return result;
}

std::vector<Vector> WideDesign::transposed_products(const Several& values,
                                                    const Indices* columns) const {
  std::vector<Vector> result(values.size(), Vector(columns ? count(*columns) : cols()));
  if (columns) {
    cross(pointers(*columns), values, 0, result);
  } else {
    read_all([&](Index first, const Columns& batch) { cross(batch, values, first, result); });
  }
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

template <int L>
std::vector<Vector> WideDesign::rounded_products(const Several& values,
                                                 const Indices& skipped) const {
  const Index stride = padded_floats(rows());
  const Abreast<L> abreast = interleaved<L>(values);
  Floats narrow(L * stride), sums(L * cols());
  std::copy_n(abreast.data(), abreast.size(), narrow.begin());
  for (Index first = 0, k = 0; k <= count(skipped); ++k) {
    const Index end = k < count(skipped) ? skipped[k] : cols();
    narrow_kernels().cross_shorts(rounded_.data() + first * stride, end - first, narrow.data(),
                                  stride, L, sums.data() + L * first);
    first = end + 1;
  }
  std::vector<Vector> result;
  for (Index k = 0; k < count(values); ++k) {
    // In steps: half of one for each rounded entry, and the worst that summing floats can lose.
    const double error =
        (0.5 + kLargestShort * (rows() / 4 + 8) * 0x1p-24) * values[k]->lpNorm<1>();
    result.push_back(Vector::NullaryExpr(cols(), [&](Index j) {
      const double sum = sums[L * j + k];
      return steps_[j] * (sum + std::copysign(error, sum));
    }));
  }
  return result;
}

std::vector<Vector> WideDesign::screened_products(const Several& values,
                                                  const Indices& exact) const {
  if (steps_.size() == 0) round_all();
  DistinctIndices distinct(cols());
  for (Index j : exact) distinct.add(j);
  for (Index j : coarse_) distinct.add(j);
  const Indices unrounded = distinct.finish();
  std::vector<Vector> result = values.size() == 1 ? rounded_products<1>(values, unrounded)
                                                  : rounded_products<kAbreast>(values, unrounded);
  const std::vector<Vector> parts = transposed_products(values, &unrounded);
  for (Index k = 0; k < count(values); ++k) scatter(parts[k], unrounded, result[k]);
  return result;
}

}  // namespace mvb
