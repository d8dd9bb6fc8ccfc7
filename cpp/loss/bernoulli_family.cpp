#include "linalg/threads.hpp"
#include "loss/cell_table.hpp"
#include "loss/family.hpp"

namespace mvb {
namespace {

constexpr Index kShortBlock = 128;  // products over fewer rows are mostly overhead

// The table of many outcomes stays cached for only a few rows. This fills it a strip at a time, and
// keeps the wanted moments of a whole block.
class StripedTable {
 public:
  StripedTable(int outcomes, const Masks& terms, Index height, Masks wanted)
      : strip_(CellTable::block_height(CellTable::cell_count(outcomes, terms))),
        table_(outcomes, terms, strip_),
        terms_(terms),
        wanted_(std::move(wanted)),
        position_(Index{1} << outcomes),
        storage_(height, count(wanted_)) {
    for (Index i = 0; i < count(wanted_); ++i) position_[wanted_[i]] = i;
  }

  void reset(Index rows) {
    rows_ = rows;
    for (Mask term : terms_) std::fill_n(parameter(term), padded(rows), 0.0);
  }
  double* parameter(Mask term) const { return storage_.col(position_[term]); }
  const double* moment(Mask term, double*) const { return parameter(term); }

  void to_moments(double* loss) {
    for (Index first = 0; first < rows_; first += strip_) {
      checkpoint();
      const Index size = padded(std::min(strip_, rows_ - first));
      table_.reset(size);
      for (Mask term : terms_) std::copy_n(parameter(term) + first, size, table_.parameter(term));
      table_.to_moments(loss + first);
      for (Mask term : wanted_) {
        double* out = parameter(term) + first;
        if (const double* in = table_.moment(term, out); in != out) std::copy_n(in, size, out);
      }
    }
  }

 private:
  Index strip_, rows_ = 0;
  CellTable table_;
  Masks terms_, wanted_, position_;
  Panel storage_;
};

template <class Table>
class BernoulliBlock final : public FamilyBlock {
 public:
  template <class... Extra>
  BernoulliBlock(const BernoulliFamily& family, Masks active, Index height, Extra... extra)
      : family_(family),
        active_(std::move(active)),
        table_(family.outcomes(), active_, height, std::move(extra)...),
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
  Table table_;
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

Masks BernoulliFamily::wanted_moments(const Indices& paired) const {
  std::vector<bool> seen(Index{1} << outcomes_);
  Masks wanted = masks_;
  for (Mask term : masks_) seen[term] = true;
  for (Index a : paired) {
    for (Index b : paired) {
      const Mask joint = masks_[a] | masks_[b];
      if (!seen[joint]) wanted.push_back(joint);
      seen[joint] = true;
    }
  }
  return wanted;
}

Index BernoulliFamily::width(const Indices& active, const Indices& paired) const {
  const Index table = cells(active);
  if (CellTable::block_height(table) >= kShortBlock) return table;
  // Kept moments are read once or twice, so they need not stay cached.
  return std::max<Index>(256, count(wanted_moments(paired)) / 32);
}

std::unique_ptr<FamilyBlock> BernoulliFamily::block(const Indices& active, const Indices& paired,
                                                    Index height) const {
  if (CellTable::block_height(cells(active)) >= height) {
    return std::make_unique<BernoulliBlock<CellTable>>(*this, masks_of(active), height);
  }
  return std::make_unique<BernoulliBlock<StripedTable>>(*this, masks_of(active), height,
                                                        wanted_moments(paired));
}

}  // namespace mvb
