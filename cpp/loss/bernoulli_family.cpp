#include "distribution/masks.hpp"
#include "loss/bernoulli_block.hpp"

namespace mvb {
namespace {

constexpr Index kShortBlock = 128;  // products over fewer rows are mostly overhead

CellTable::Shape shape_of(const BernoulliFamily& family, const Indices& active,
                          const Pairing& paired) {
  const Masks& masks = family.masks();
  CellTable::Shape shape{family.outcomes(), {}, family.order(), Masks()};
  for (Index term : active) shape.terms.push_back(masks[term]);
  shape.mutual = paired.mutual;
  for (Index term : paired.terms) {
    shape.paired->push_back(masks[term]);
    shape.order = std::max(shape.order, 2 * size_of(masks[term]));
  }
  return shape;
}

// Rows with one observed cell each.
class BernoulliBlock final : public ModelBlock {
 public:
  BernoulliBlock(const BernoulliFamily& family, const Indices& active, const Pairing& paired,
                 Index height)
      : ModelBlock(family, active, paired, height), cells_(family.observed()) {}

  double evaluate() override {
    double* loss = scratch_.col(0);
    std::fill_n(loss, padded(rows_.size), 0.0);
    for (Index term : active_) subtract_observed(parameter(term), term, loss);
    table_.to_moments(loss);
    return simd_.dot(loss, weights_, rows_.size);
  }

  void residual(Index term, double* out) override {
    simd_.residual(mean(term), cells_ + rows_.first, masks_[term], weights_, out, rows_.size);
  }

  double response_product(Index term) override {
    double *errors = scratch_.col(1), *products = scratch_.col(2);
    residual(term, errors);
    std::fill_n(products, rows_.size, 0.0);
    subtract_observed(errors, term, products);
    return Eigen::Map<Vector>(products, rows_.size).sum();
  }

  void add_response_products(const Indices& terms, Matrix& sums) override {
    const Index size = count(terms);
    const Panel& panels = pair_of_panels(size);
    const std::vector<double*> errors = panels.cols(0, size), negated = panels.cols(size, size);
    double* ones = scratch_.col(1);
    std::fill_n(ones, rows_.size, 1.0);
    for (Index t = 0; t < size; ++t) {
      residual(terms[t], errors[t]);
      std::fill_n(negated[t], rows_.size, 0.0);
      subtract_observed(ones, terms[t], negated[t]);
    }
    simd_.cross(errors.data(), size, negated.data(), size, rows_.size, sums.data(), size,
                kWholeProduct);
  }

 private:
  void subtract_observed(const double* values, Index term, double* out) const {
    simd_.subtract_observed(values, cells_ + rows_.first, masks_[term], out, rows_.size);
  }

  const Mask* cells_;
};

}  // namespace

ModelBlock::ModelBlock(const BernoulliFamily& family, const Indices& active, const Pairing& paired,
                       Index height)
    : masks_(family.masks()),
      active_(active),
      table_(shape_of(family, active, paired), height),
      scratch_(height, 3),
      height_(height),
      room_(height, count(paired.terms)),
      own_room_(masks_.size()),
      means_(masks_.size()) {
  for (Index t = 0; t < count(paired.terms); ++t) own_room_[paired.terms[t]] = room_.col(t);
}

const double* ModelBlock::mean(Index term) {
  if (!own_room_[term]) return table_.moment(masks_[term], scratch_.col(0));
  if (!means_[term]) means_[term] = table_.moment(masks_[term], own_room_[term]);
  return means_[term];
}

void ModelBlock::reset(const RowBlock& rows, const double* weights) {
  rows_ = rows;
  weights_ = weights;
  table_.reset(rows.size);
  std::fill(means_.begin(), means_.end(), nullptr);
}

void ModelBlock::covariance(Index term, Index other, double* out) {
  const Mask a = masks_[term], b = masks_[other];
  const double *first = mean(term), *second = mean(other);
  const double* joint = contains(a, b) ? first : table_.moment(a | b, scratch_.col(1), a);
  simd_.covariance(joint, first, second, weights_, out, rows_.size);
}

const Panel& ModelBlock::pair_of_panels(Index terms) {
  if (terms > panel_terms_) panels_ = Panel(height_, 2 * (panel_terms_ = terms));
  return panels_;
}

BernoulliFamily::BernoulliFamily(const Mask* cells, int outcomes, Masks terms)
    : observed_(cells), outcomes_(outcomes), masks_(std::move(terms)) {
  for (Mask term : masks_) order_ = std::max(order_, size_of(term));
}

Index BernoulliFamily::work(const Indices& active) const {
  return CellTable::footprint(shape_of(*this, active, {})).work;
}

Index BernoulliFamily::width(const Indices& active, const Pairing& paired) const {
  const Index columns = CellTable::footprint(shape_of(*this, active, paired)).columns;
  if (CellTable::block_height(columns) >= kShortBlock) return columns;
  // So many are an enumeration's moments or a tree's tables, which need not all stay cached.
  return std::max<Index>(256, columns / 32);
}

std::unique_ptr<FamilyBlock> BernoulliFamily::block(const Indices& active, const Pairing& paired,
                                                    Index height) const {
  return std::make_unique<BernoulliBlock>(*this, active, paired, height);
}

}  // namespace mvb
