#include "loss/family.hpp"

namespace mvb {
namespace {

class GaussianBlock final : public FamilyBlock {
 public:
  GaussianBlock(const double* y, Index height) : y_(y), storage_(height, 2) {}

  void reset(const RowBlock& rows, const double* weights) override {
    rows_ = rows;
    weights_ = weights;
    std::fill_n(error(), rows.size, 0.0);
  }
  double* parameter(Index) override { return error(); }

  double evaluate() override {
    kernels().add_scaled(-1, y_ + rows_.first, error(), rows_.size);
    kernels().multiply(error(), weights_, weighted(), rows_.size);
    return kernels().dot(error(), weighted(), rows_.size) / 2;
  }
  void residual(Index, double* out) override { std::copy_n(weighted(), rows_.size, out); }
  void covariance(Index, Index, double* out) override { std::copy_n(weights_, rows_.size, out); }
  double response_product(Index) override {
    return -kernels().dot(y_ + rows_.first, weighted(), rows_.size);
  }

 private:
  double* error() const { return storage_.col(0); }
  double* weighted() const { return storage_.col(1); }

  const double *y_, *weights_ = nullptr;
  RowBlock rows_{};
  Panel storage_;
};

}  // namespace

std::unique_ptr<FamilyBlock> GaussianFamily::block(const Indices&, const Pairing&,
                                                   Index height) const {
  return std::make_unique<GaussianBlock>(y_, height);
}

}  // namespace mvb
