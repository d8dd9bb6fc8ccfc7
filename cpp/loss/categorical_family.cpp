#include "loss/family.hpp"

namespace mvb {
namespace {

class CategoricalBlock final : public FamilyBlock {
 public:
  CategoricalBlock(const std::int32_t* indicators, Index rows, const Indices& sizes, Index height)
      : indicators_(indicators), all_rows_(rows), sizes_(sizes), scratch_(height, 3) {
    for (Index v = 0; v < count(sizes); ++v) response_.resize(count(response_) + sizes[v], v);
    table_ = Panel(count(response_) * padded(height), 1);
  }

  void reset(const RowBlock& rows, const double* weights) override {
    rows_ = rows;
    weights_ = weights;
    std::fill_n(table_.col(0), count(response_) * length(), 0.0);
  }
  double* parameter(Index term) override { return table_.col(0) + term * length(); }

  double evaluate() override {
    double* loss = zeroed(0);
    const Index terms = count(response_);
    for (Index term = 0; term < terms; ++term) {
      simd_.subtract_observed(parameter(term), observed(term), 1, loss, rows_.size);
    }
    if (terms == count(sizes_)) {
      simd_.logistic(parameter(0), terms, length(), loss);
    } else {
      for (Index first = 0, size; first < terms; first += size) {
        size = sizes_[response_[first]];
        size == 1 ? simd_.logistic(parameter(first), 1, length(), loss)
                  : simd_.softmax(parameter(first), size, length(), loss);
      }
    }
    return simd_.dot(loss, weights_, rows_.size);
  }

  void residual(Index term, double* out) override {
    simd_.residual(parameter(term), observed(term), 1, weights_, out, rows_.size);
  }

  void covariance(Index term, Index other, double* out) override {
    const double* zero = zeroed(0);
    simd_.covariance(term == other ? parameter(term) : zero, parameter(term),
                     response_[term] == response_[other] ? parameter(other) : zero, weights_, out,
                     rows_.size);
  }

  double response_product(Index term) override {
    double *errors = scratch_.col(1), *products = zeroed(2);
    residual(term, errors);
    simd_.subtract_observed(errors, observed(term), 1, products, rows_.size);
    return Eigen::Map<Vector>(products, rows_.size).sum();
  }

 private:
  Index length() const { return padded(rows_.size); }
  const std::int32_t* observed(Index term) const {
    return indicators_ + term * all_rows_ + rows_.first;
  }
  double* zeroed(Index slot) const {
    return std::fill_n(scratch_.col(slot), length(), 0.0) - length();
  }

  const Kernels& simd_ = kernels();
  const std::int32_t* indicators_;
  Index all_rows_;
  const Indices& sizes_;
  Indices response_;  // of each term
  Panel table_, scratch_;
  RowBlock rows_{};
  const double* weights_ = nullptr;
};

}  // namespace

std::unique_ptr<FamilyBlock> CategoricalFamily::block(const Indices&, const Pairing&,
                                                      Index height) const {
  return std::make_unique<CategoricalBlock>(indicators_, rows_, sizes_, height);
}

}  // namespace mvb
