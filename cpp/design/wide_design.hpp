#pragma once

#include <deque>

#include "design/column_design.hpp"
#include "design/dense_design.hpp"
#include "linalg/floats.hpp"

namespace mvb {

// A dense design by columns. It keeps each column that is asked for, and screens the others on a
// copy rounded to 16 bits, which is a quarter of the memory to read.
class WideDesign final : public ColumnDesign {
 public:
  explicit WideDesign(const DenseDesign& design) : design_(design), held_(design.cols()) {}

  Index rows() const override { return design_.rows(); }
  Index cols() const override { return design_.cols(); }

  void prepare(const Indices& columns) const override;
  DesignColumn column(Index j) const override { return {{nullptr, held_[j], rows()}}; }

  std::vector<Vector> products(const Several& betas) const override;
  std::vector<Vector> transposed_products(const Several& values,
                                          const Indices* columns) const override;
  Matrix gram(const Indices& left, const Indices& right, const Vector& weights) const override;
  std::vector<Vector> screened_products(const Several& values, const Indices& exact) const override;
  bool screens() const override { return true; }

 private:
  Columns pointers(const Indices& columns) const;
  // Calls visit(first, columns) on all columns in turn, and keeps none.
  void read_all(const std::function<void(Index, const Columns&)>& visit) const;
  void round_all() const;
  // Upper bounds on the sizes of the products, with their signs.
  template <int L>
  std::vector<Vector> rounded_products(const Several& values, const Indices& skipped) const;

  const DenseDesign& design_;
  mutable Columns held_;
  mutable std::deque<DenseDesign::Reader> readers_;  // own what is held
  mutable Shorts rounded_;
  mutable Vector steps_;    // of each rounded column
  mutable Indices coarse_;  // the columns that rounding would blur
};

}  // namespace mvb
