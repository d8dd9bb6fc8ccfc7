#pragma once

#include "loss/family.hpp"

namespace mvb {

// A family of one term, whose natural parameter in each row is raised by a known amount. It
// borrows the family and the offsets.
class OffsetFamily final : public Family {
 public:
  OffsetFamily(const Family& family, const double* offsets) : family_(family), offsets_(offsets) {}
  Index terms() const override { return 1; }
  bool is_quadratic() const override { return family_.is_quadratic(); }

  // The term is active even where all its coefficients are zero.
  std::unique_ptr<FamilyBlock> block(const Indices&, const Pairing& paired,
                                     Index height) const override {
    return std::make_unique<Shifted>(family_.block({0}, paired, height), offsets_);
  }
  Index width(const Indices&, const Pairing& paired) const override {
    return family_.width({0}, paired);
  }
  Index work(const Indices&) const override { return family_.work({0}); }

 private:
  class Shifted final : public FamilyBlock {
   public:
    Shifted(std::unique_ptr<FamilyBlock> block, const double* offsets)
        : block_(std::move(block)), offsets_(offsets) {}

    void reset(const RowBlock& rows, const double* weights) override {
      rows_ = rows;
      block_->reset(rows, weights);
    }
    double* parameter(Index term) override { return block_->parameter(term); }
    double evaluate() override {
      kernels().add_scaled(1, offsets_ + rows_.first, parameter(0), rows_.size);
      return block_->evaluate();
    }
    void residual(Index term, double* out) override { block_->residual(term, out); }
    void covariance(Index term, Index other, double* out) override {
      block_->covariance(term, other, out);
    }
    double response_product(Index term) override { return block_->response_product(term); }

   private:
    std::unique_ptr<FamilyBlock> block_;
    const double* offsets_;
    RowBlock rows_{};
  };

  const Family& family_;
  const double* offsets_;
};

}  // namespace mvb
