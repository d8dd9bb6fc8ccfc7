#pragma once

// Where the slabs of some coefficients are centred.

#include "averaging/term_expansion.hpp"

namespace mvb {

// The slopes of correlated columns are often large and nearly cancel, which slabs about zero take
// for noise. So the slabs' means are normal too, with the covariance that the estimates have times
// a learned factor (the g-prior of Zellner, 1986).
class SlabMeans {
 public:
  // `places` are flat positions in a table of this shape. All other means are zero.
  SlabMeans(Index rows, Index terms, Indices places);

  const Matrix& table() const { return table_; }

  void follow(const TermExpansion& expansion);
  // Draws them given the coefficients and their slabs' precisions, which are zero where absent.
  void update(const TermExpansion& expansion, const Matrix& values, const Matrix& precisions,
              Normals& normals);

 private:
  // Whether to multiply the size by exp(step), for this gain in the rest of the log density.
  bool resize(double step, double gain, Normals& normals);

  Matrix table_;
  Indices places_;
  TermExpansion::Fields fields_;  // the curvature times the means
  double size_ = 1;               // of the means, in standard errors
};

}  // namespace mvb
