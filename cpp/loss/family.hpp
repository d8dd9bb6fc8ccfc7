#pragma once

#include <memory>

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
};

// An exponential family together with the observed responses, which it borrows.
class Family {
 public:
  virtual ~Family() = default;
  virtual Index terms() const = 0;
  virtual bool is_quadratic() const { return false; }
  // Only the `active` terms have non-zero natural parameters.
  virtual Index cells(const Indices& /*active*/) const { return terms(); }
  virtual std::unique_ptr<FamilyBlock> block(const Indices& active, Index height) const = 0;
};

// Half the squared error.
class GaussianFamily final : public Family {
 public:
  explicit GaussianFamily(const double* y) : y_(y) {}
  Index terms() const override { return 1; }
  bool is_quadratic() const override { return true; }
  std::unique_ptr<FamilyBlock> block(const Indices& active, Index height) const override;

 private:
  const double* y_;
};

// Logistic regression is the case of one outcome.
class BernoulliFamily final : public Family {
 public:
  BernoulliFamily(const Mask* cells, int outcomes, Masks terms)
      : observed_(cells), outcomes_(outcomes), masks_(std::move(terms)) {}
  Index terms() const override { return count(masks_); }
  Index cells(const Indices& active) const override;
  std::unique_ptr<FamilyBlock> block(const Indices& active, Index height) const override;

  const Mask* observed() const { return observed_; }
  int outcomes() const { return outcomes_; }
  const Masks& masks() const { return masks_; }

 private:
  Masks masks_of(const Indices& terms) const;

  const Mask* observed_;
  int outcomes_;
  Masks masks_;
};

}  // namespace mvb
