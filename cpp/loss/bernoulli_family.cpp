#include "loss/cell_table.hpp"
#include "loss/family.hpp"

namespace mvb {
namespace {

constexpr Index kShortBlock = 128;  // products over fewer rows are mostly overhead

class BernoulliBlock final : public FamilyBlock {
 public:
  BernoulliBlock(const BernoulliFamily& family, const CellTable::Shape& shape, Index height)
      : family_(family), active_(shape.terms), table_(shape, height), scratch_(height, 3) {}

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

CellTable::Shape shape_of(const BernoulliFamily& family, const Indices& active,
                          const Indices& paired) {
  const Masks& masks = family.masks();
  CellTable::Shape shape{family.outcomes(), {}, family.order()};
  for (Index term : active) shape.terms.push_back(masks[term]);
  for (Index term : paired) {
    shape.order = std::max(shape.order, 2 * __builtin_popcount(masks[term]));
  }
  return shape;
}

}  // namespace

BernoulliFamily::BernoulliFamily(const Mask* cells, int outcomes, Masks terms)
    : observed_(cells), outcomes_(outcomes), masks_(std::move(terms)) {
  for (Mask term : masks_) order_ = std::max(order_, __builtin_popcount(term));
}

Index BernoulliFamily::work(const Indices& active) const {
  return CellTable::footprint(shape_of(*this, active, {})).work;
}

Index BernoulliFamily::width(const Indices& active, const Indices& paired) const {
  const Index columns = CellTable::footprint(shape_of(*this, active, paired)).columns;
  if (CellTable::block_height(columns) >= kShortBlock) return columns;
  // So many are an enumeration's moments. They are read once or twice, and need not stay cached.
  return std::max<Index>(256, columns / 32);
}

std::unique_ptr<FamilyBlock> BernoulliFamily::block(const Indices& active, const Indices& paired,
                                                    Index height) const {
  return std::make_unique<BernoulliBlock>(*this, shape_of(*this, active, paired), height);
}

}  // namespace mvb
