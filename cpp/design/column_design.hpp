#pragma once

#include "linalg/abreast.hpp"

namespace mvb {

struct SparseColumn {
  const Index* rows;
  const double* values;
  Index size;
};

// The column (stored - shift) * scale. A dense one lists no rows, and has no shift or scale.
struct DesignColumn {
  SparseColumn stored;
  double shift = 0, scale = 1;

  bool is_dense() const { return stored.size > 0 && !stored.rows; }
};

// Overstated gradients could take turns in a working set for ever, so a solver that has chosen this
// many sets for one penalty screens no more.
inline constexpr Index kMostScreenedSets = 6;

// A design that is read by whole columns, of which a fit may need only a few.
class ColumnDesign {
 public:
  virtual ~ColumnDesign() = default;
  virtual Index rows() const = 0;
  virtual Index cols() const = 0;

  // Announces columns before they are read one by one.
  virtual void prepare(const Indices&) const {}
  virtual DesignColumn column(Index j) const = 0;

  virtual std::vector<Vector> products(const Several& betas) const = 0;
  // For the listed columns, or for all if `columns` is null.
  virtual std::vector<Vector> transposed_products(const Several& values,
                                                  const Indices* columns) const = 0;
  Vector product(const Vector& beta) const { return std::move(products({&beta})[0]); }
  Vector transposed_product(const Vector& values, const Indices* columns) const {
    return std::move(transposed_products({&values}, columns)[0]);
  }
  virtual Matrix gram(const Indices& left, const Indices& right, const Vector& weights) const = 0;

  // For all columns. If the design `screens`, sizes outside `exact` may be slightly overstated,
  // which is enough to show that a coefficient stays at zero.
  virtual std::vector<Vector> screened_products(const Several& values,
                                                const Indices& /*exact*/) const {
    return transposed_products(values, nullptr);
  }
  virtual bool screens() const { return false; }
};

}  // namespace mvb
