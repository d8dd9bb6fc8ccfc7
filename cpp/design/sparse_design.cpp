#include "design/sparse_design.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

template <int L>
using Entry = Eigen::Array<double, L, 1>;

// With L interleaved vectors.
template <int L>
inline Entry<L> dot(const SparseColumn& column, const double* values) {
  const auto term = [&](Index k) -> Entry<L> {
    return column.values[k] * Eigen::Map<const Entry<L>>(values + L * column.rows[k]);
  };
  Entry<L> even = Entry<L>::Zero(), odd = even;
  Index k = 0;
  for (; k + 1 < column.size; k += 2) {
    even += term(k);
    odd += term(k + 1);
  }
  if (k < column.size) even += term(k);
  return even + odd;
}

// Some columns of a sparse matrix, stored by row with ascending positions.
struct CompressedRows {
  CompressedRows(Index rows, const std::vector<SparseColumn>& columns) : starts(rows + 1, 0) {
    for (const SparseColumn& column : columns) {
      for (Index k = 0; k < column.size; ++k) ++starts[column.rows[k] + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    positions.resize(starts.back());
    values.resize(starts.back());
    Indices next = starts;
    for (Index j = 0; j < count(columns); ++j) {
      for (Index k = 0; k < columns[j].size; ++k) {
        const Index slot = next[columns[j].rows[k]]++;
        positions[slot] = j;
        values[slot] = columns[j].values[k];
      }
    }
  }

  Indices starts, positions;
  std::vector<double> values;
};

}  // namespace

Vector SparseMatrix::transposed_product(const Vector& values) const {
  Vector product(cols());
  for (Index j = 0; j < cols(); ++j) product[j] = dot<1>(column(j), values.data())[0];
  return product;
}

Matrix SparseMatrix::gram(const Indices& left, const Indices& right, const Vector& weights) const {
  const bool symmetric = left == right;
  std::vector<SparseColumn> left_columns;
  for (Index j : left)
    left_columns.push_back(j < 0 ? SparseColumn{nullptr, nullptr, 0} : column(j));
  const CompressedRows by_row(rows(), left_columns);
  Matrix result = Matrix::Zero(count(left), count(right));
  for (Index j = 0; j < count(right); ++j) {
    checkpoint();
    if (right[j] < 0) continue;
    const SparseColumn entries = column(right[j]);
    const Index last = symmetric ? j : count(left);
    double* out = result.col(j).data();
    for (Index k = 0; k < entries.size; ++k) {
      const Index row = entries.rows[k], end = by_row.starts[row + 1];
      const double factor = weights[row] * entries.values[k];
      for (Index e = by_row.starts[row]; e < end && by_row.positions[e] <= last; ++e) {
        out[by_row.positions[e]] += factor * by_row.values[e];
      }
    }
  }
  return result;
}

void CompressedColumns::read(const RowBlock& rows, const Indices& columns, const double* shift,
                             const double* scale, double* const* out) const {
  for (Index j = 0; j < count(columns); ++j) {
    const double centre = shift[columns[j]], factor = scale[columns[j]];
    std::fill_n(out[j], rows.size, -centre * factor);
    const Index *at = indices_ + starts_[columns[j]], *end = indices_ + starts_[columns[j] + 1];
    const auto put = [&](Index i) { out[j][i] = (values_[at - indices_] - centre) * factor; };
    if (rows.listed) {
      for (Index i = 0; i < rows.size; ++i) {
        at = std::lower_bound(at, end, rows.listed[i]);
        if (at < end && *at == rows.listed[i]) put(i);
      }
    } else {
      at = std::lower_bound(at, end, rows.first);
      for (; at < end && *at < rows.first + rows.size; ++at) put(*at - rows.first);
    }
  }
}

SparseDesign::SparseDesign(const SparseMatrix& x, Vector shift, Vector scale, bool constant)
    : x_(x), constant_(constant), shift_(-Vector::Ones(cols())), scale_(Vector::Ones(cols())) {
  shift_.tail(x.cols()) = shift;
  scale_.tail(x.cols()) = scale;
}

SparseColumn SparseDesign::stored(Index j) const {
  return constant_ && j == 0 ? SparseColumn{nullptr, nullptr, 0} : x_.column(j - constant_);
}

template <int L>
std::vector<Vector> SparseDesign::combine(const Several& betas) const {
  const Abreast<L> factors = interleaved<L>(betas);
  Abreast<L> sums = Abreast<L>::Zero(L, rows());
  Entry<L> offset = Entry<L>::Zero();
  double* out = sums.data();
  for (Index j : nonzeros(betas)) {
    const Entry<L> factor = factors.col(j) * scale_[j];
    const SparseColumn column = stored(j);
    for (Index k = 0; k < column.size; ++k) {
      Eigen::Map<Entry<L>>(out + L * column.rows[k]) += factor * column.values[k];
    }
    offset -= factor * shift_[j];
  }
  sums.colwise() += offset;
  return separated(sums, count(betas));
}

std::vector<Vector> SparseDesign::products(const Several& betas) const {
  return count(betas) == 1 ? combine<1>(betas) : combine<kAbreast>(betas);
}

template <int L>
std::vector<Vector> SparseDesign::cross(const Several& values, const Indices& columns) const {
  const Abreast<L> abreast = interleaved<L>(values);
  Entry<L> total = Entry<L>::Zero();
  for (Index k = 0; k < count(values); ++k) total[k] = values[k]->sum();
  Abreast<L> result(L, count(columns));
  for (Index i = 0; i < count(columns); ++i) {
    const Index j = columns[i];
    result.col(i) = (dot<L>(stored(j), abreast.data()) - total * shift_[j]) * scale_[j];
  }
  return separated(result, count(values));
}

std::vector<Vector> SparseDesign::transposed_products(const Several& values,
                                                      const Indices* columns) const {
  if (count(values) > 1) return cross<kAbreast>(values, columns ? *columns : all_indices(cols()));
  if (columns) return cross<1>(values, *columns);
  std::vector<Vector> result(1, Vector::Zero(cols()));
  result[0].tail(x_.cols()) = x_.transposed_product(*values[0]);
  result[0] = (result[0] - values[0]->sum() * shift_).cwiseProduct(scale_);
  return result;
}

Matrix SparseDesign::gram(const Indices& left, const Indices& right, const Vector& weights) const {
  const auto stored_indices = [&](Indices set) {
    for (Index& j : set) j -= constant_;
    return set;
  };
  const auto sums_of = [&](const Indices& set) {
    Vector sums(count(set));
    for (Index i = 0; i < count(set); ++i) sums[i] = dot<1>(stored(set[i]), weights.data())[0];
    return sums;
  };
  const bool symmetric = left == right;
  const Vector left_sums = sums_of(left), right_sums = symmetric ? left_sums : sums_of(right);
  const Vector left_shift = gather(shift_, left), left_scale = gather(scale_, left);
  const double total = weights.sum();
  Matrix result = x_.gram(stored_indices(left), stored_indices(right), weights);
  for (Index j = 0; j < count(right); ++j) {
    const double shift = shift_[right[j]];
    result.col(j) -= shift * left_sums + (right_sums[j] - shift * total) * left_shift;
    result.col(j).array() *= left_scale.array() * scale_[right[j]];
  }
  if (symmetric) mirror_upper(result);
  return result;
}

}  // namespace mvb
