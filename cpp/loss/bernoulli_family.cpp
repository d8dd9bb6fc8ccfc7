#include "loss/cell_table.hpp"
#include "loss/family.hpp"

namespace mvb {
namespace {

class BernoulliBlock final : public FamilyBlock {
 public:
  BernoulliBlock(const BernoulliFamily& family, Masks active, Index height)
      : family_(family),
        active_(std::move(active)),
        table_(family.outcomes(), active_, height),
        scratch_(height, 3) {}

  void reset(const RowBlock& rows, const double* weights) override {
    observed_ = family_.observed() + rows.first;
    size_ = rows.size;
    weights_ = weights;
    table_.reset(size_);
  }
  double* parameter(Index term) override { return table_.parameter(mask(term)); }

  double evaluate() override {
    double* loss = scratch_.col(0);
    std::fill_n(loss, padded(size_), 0.0);
    for (Mask term : active_) {
      simd_.subtract_observed(table_.parameter(term), observed_, term, loss, size_);
    }
    table_.to_moments(loss);
    return simd_.dot(loss, weights_, size_);
  }

  void residual(Index term, double* out) override {
    simd_.residual(moment(mask(term), 0), observed_, mask(term), weights_, out, size_);
  }

  void covariance(Index term, Index other, double* out) override {
    const Mask a = mask(term), b = mask(other);
    simd_.covariance(moment(a | b, 0), moment(a, 1), moment(b, 2), weights_, out, size_);
  }

  double response_product(Index term) override {
    double *errors = scratch_.col(1), *products = scratch_.col(2);
    residual(term, errors);
    std::fill_n(products, size_, 0.0);
    simd_.subtract_observed(errors, observed_, mask(term), products, size_);
    return Eigen::Map<Vector>(products, size_).sum();
  }

 private:
  Mask mask(Index term) const { return family_.masks()[term]; }
  const double* moment(Mask term, Index slot) { return table_.moment(term, scratch_.col(slot)); }

  const Kernels& simd_ = kernels();
  const BernoulliFamily& family_;
  Masks active_;
  CellTable table_;
  Panel scratch_;
  const Mask* observed_ = nullptr;
  const double* weights_ = nullptr;
  Index size_ = 0;
};

}  // namespace

Masks BernoulliFamily::masks_of(const Indices& terms) const {
  Masks masks(terms.size());
  for (Index i = 0; i < count(terms); ++i) masks[i] = masks_[terms[i]];
  return masks;
}

Index BernoulliFamily::cells(const Indices& active) const {
  return CellTable::cell_count(outcomes_, masks_of(active));
}

std::unique_ptr<FamilyBlock> BernoulliFamily::block(const Indices& active, Index height) const {
  return std::make_unique<BernoulliBlock>(*this, masks_of(active), height);
}

}  // namespace mvb
