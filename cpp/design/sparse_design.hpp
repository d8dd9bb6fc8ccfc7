#pragma once

#include "design/column_design.hpp"
#include "design/source.hpp"

namespace mvb {

// A matrix known through the non-zeros of its columns.
class SparseMatrix {
 public:
  virtual ~SparseMatrix() = default;
  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  virtual SparseColumn column(Index j) const = 0;
  // The product of every column with `values`.
  virtual Vector transposed_product(const Vector& values) const;
  // X'WX on two sets of columns, where -1 is a column of zeros. If the sets are equal, only the
  // upper triangle need be filled.
  virtual Matrix gram(const Indices& left, const Indices& right, const Vector& weights) const;
};

// Borrows compressed sparse columns. To be read as a Source, each must list its rows in order.
class CompressedColumns final : public SparseMatrix, public Source {
 public:
  CompressedColumns(Index rows, Index cols, const Index* starts, const Index* indices,
                    const double* values)
      : rows_(rows), cols_(cols), starts_(starts), indices_(indices), values_(values) {}

  Index rows() const override { return rows_; }
  Index cols() const override { return cols_; }
  SparseColumn column(Index j) const override {
    return {indices_ + starts_[j], values_ + starts_[j], starts_[j + 1] - starts_[j]};
  }
  void read(const RowBlock& rows, const Indices& columns, const double* shift, const double* scale,
            double* const* out) const override;

 private:
  Index rows_, cols_;
  const Index *starts_, *indices_;
  const double* values_;
};

// The columns (x - shift) * scale, after a constant column if asked for. The shift enters through
// the algebra, so that x stays sparse.
class SparseDesign final : public ColumnDesign {
 public:
  SparseDesign(const SparseMatrix& x, Vector shift, Vector scale, bool constant);

  Index rows() const override { return x_.rows(); }
  Index cols() const override { return x_.cols() + constant_; }

  DesignColumn column(Index j) const override { return {stored(j), shift_[j], scale_[j]}; }
  std::vector<Vector> products(const Several& betas) const override;
  std::vector<Vector> transposed_products(const Several& values,
                                          const Indices* columns) const override;
  Matrix gram(const Indices& left, const Indices& right, const Vector& weights) const override;

 private:
  SparseColumn stored(Index j) const;
  template <int L>
  std::vector<Vector> combine(const Several& betas) const;
  template <int L>
  std::vector<Vector> cross(const Several& values, const Indices& columns) const;

  const SparseMatrix& x_;
  bool constant_;
  Vector shift_, scale_;  // the constant is an empty column shifted by -1
};

}  // namespace mvb
