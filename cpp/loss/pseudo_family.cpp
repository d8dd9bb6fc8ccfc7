#include "loss/pseudo_family.hpp"

namespace mvb {

// A term adds to the log odds of each of its outcomes, in the rows that have all its others.
class PseudoFamily::Block final : public FamilyBlock {
 public:
  Block(const PseudoFamily& family, const Indices& active, Index height)
      : family_(family),
        active_(active),
        places_(family.terms()),
        parameters_(height, count(active)),
        residuals_(height, family.outcomes_),
        variances_(height, family.outcomes_),
        scratch_(height, 2) {
    for (Index t = 0; t < count(active); ++t) places_[active[t]] = t;
  }

  void reset(const RowBlock& rows, const double* weights) override {
    cells_ = family_.cells_ + rows.first;
    size_ = rows.size;
    weights_ = weights;
  }

  double* parameter(Index term) override { return parameters_.col(places_[term]); }

  double evaluate() override {
    double *loss = scratch_.col(0), *link = scratch_.col(1);
    std::fill_n(loss, padded(size_), 0.0);
    for (int k = 0; k < family_.outcomes_; ++k) {
      const Mask node = 1 << k;
      std::fill_n(link, padded(size_), 0.0);
      for (Index term : active_) {
        const Mask mask = family_.masks_[term];
        if (mask & node) simd_.subtract_observed(parameter(term), cells_, mask ^ node, link, size_);
      }
      Vector::Map(link, size_) *= -1;
      simd_.subtract_observed(link, cells_, node, loss, size_);
      simd_.logistic(link, 1, padded(size_), loss);
      // Both are kept negated, for `sum_over` to subtract.
      simd_.residual(link, cells_, node, weights_, residuals_.col(k), size_);
      simd_.covariance(link, link, link, weights_, variances_.col(k), size_);
      Vector::Map(residuals_.col(k), size_) *= -1;
      Vector::Map(variances_.col(k), size_) *= -1;
    }
    return simd_.dot(loss, weights_, size_);
  }

  void residual(Index term, double* out) override {
    sum_over(family_.masks_[term], family_.masks_[term], residuals_, out);
  }

  void covariance(Index term, Index other, double* out) override {
    const Mask a = family_.masks_[term], b = family_.masks_[other];
    sum_over(a & b, a | b, variances_, out);
  }

  double response_product(Index) override {
    throw std::logic_error("a pseudo-likelihood has no GACV");
  }

 private:
  // Each of the `nodes` counts in the rows that have all the other outcomes of `set`.
  void sum_over(Mask nodes, Mask set, const Panel& negated, double* out) const {
    std::fill_n(out, size_, 0.0);
    for (; nodes != 0; nodes &= nodes - 1) {
      const int k = __builtin_ctz(nodes);
      simd_.subtract_observed(negated.col(k), cells_, set ^ 1 << k, out, size_);
    }
  }

  const Kernels& simd_ = kernels();
  const PseudoFamily& family_;
  Indices active_, places_;
  Panel parameters_, residuals_, variances_, scratch_;
  const Mask* cells_ = nullptr;
  const double* weights_ = nullptr;
  Index size_ = 0;
};

std::unique_ptr<FamilyBlock> PseudoFamily::block(const Indices& active, const Pairing&,
                                                 Index height) const {
  return std::make_unique<Block>(*this, active, height);
}

}  // namespace mvb
