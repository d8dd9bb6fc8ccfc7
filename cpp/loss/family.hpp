#pragma once

#include <memory>
#include <stdexcept>

#include "linalg/panel.hpp"

namespace mvb {

// One thread's view of a response distribution on a block of rows. After `reset`, write the
// natural parameters, then call `evaluate`; the other methods hold until the next `reset`.
// Outputs are multiplied by the row weights given to `reset`.
class FamilyBlock {
 public:
  virtual ~FamilyBlock() = default;
  virtual void reset(const RowBlock& rows, const double* weights) = 0;
  virtual double* parameter(Index term) = 0;
  // The sum of the negative log-likelihoods.
  virtual double evaluate() = 0;
  // The first and second derivatives with respect to the natural parameters.
  virtual void residual(Index term, double* out) = 0;
  virtual void covariance(Index term, Index other, double* out) = 0;
  // The term's share of B'(B - mean).
  virtual double response_product(Index term) = 0;
  // Adds the sum of (B - mean) B' on some terms.
  virtual void add_response_products(const Indices& /*terms*/, Matrix& /*sums*/) {
    throw std::logic_error("this family has no products between terms");
  }
};

// The terms that will be asked for covariances: with each other, or else only with active terms.
struct Pairing {
  Indices terms;
  bool mutual = true;
};

// An exponential family together with the observed responses, which it borrows.
class Family {
 public:
  virtual ~Family() = default;
  virtual Index terms() const = 0;
  virtual bool is_quadratic() const { return false; }
  // Only the `active` terms have non-zero natural parameters.
  virtual std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                             Index height) const = 0;
  // The doubles that a block holds per row, and its work per row in exponentials.
  virtual Index width(const Indices& /*active*/, const Pairing& /*paired*/) const {
    return terms();
  }
  virtual Index work(const Indices& /*active*/) const { return terms(); }
};

// Half the squared error.
class GaussianFamily final : public Family {
 public:
  explicit GaussianFamily(const double* y) : y_(y) {}
  Index terms() const override { return 1; }
  bool is_quadratic() const override { return true; }
  std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                     Index height) const override;

 private:
  const double* y_;
};

// Logistic regression is the case of one outcome.
class BernoulliFamily final : public Family {
 public:
  BernoulliFamily(const Mask* cells, int outcomes, Masks terms);
  Index terms() const override { return count(masks_); }
  Index width(const Indices& active, const Pairing& paired) const override;
  Index work(const Indices& active) const override;
  std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                     Index height) const override;

  const Mask* observed() const { return observed_; }
  int outcomes() const { return outcomes_; }
  int order() const { return order_; }
  const Masks& masks() const { return masks_; }

 private:
  const Mask* observed_;
  int outcomes_, order_ = 1;
  Masks masks_;
};

// Independent categorical responses, with a natural parameter for each class of each. A response
// of size one is binary. `indicators` has a column of zeros and ones for each term.
class CategoricalFamily final : public Family {
 public:
  CategoricalFamily(const std::int32_t* indicators, Index rows, Indices sizes)
      : indicators_(indicators), rows_(rows), sizes_(std::move(sizes)) {}
  Index terms() const override { return std::accumulate(sizes_.begin(), sizes_.end(), Index{0}); }
  // Each response is finished on its own, so the block need not stay cached.
  Index width(const Indices&, const Pairing&) const override {
    return std::min<Index>(terms(), 128);
  }
  std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                     Index height) const override;

 private:
  const std::int32_t* indicators_;
  Index rows_;
  Indices sizes_;
};

}  // namespace mvb
