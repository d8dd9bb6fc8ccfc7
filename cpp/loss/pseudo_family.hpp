#pragma once

#include "loss/family.hpp"

namespace mvb {

// The pseudo-likelihood of a multivariate Bernoulli model of any order: the sum, over the outcomes,
// of each one's loss given the others. It needs no normalizer.
class PseudoFamily final : public Family {
 public:
  PseudoFamily(const Mask* cells, int outcomes, Masks terms)
      : cells_(cells), outcomes_(outcomes), masks_(std::move(terms)) {}

  Index terms() const override { return count(masks_); }
  Index width(const Indices& active, const Pairing&) const override {
    return count(active) + 3 * outcomes_;
  }
  Index work(const Indices&) const override { return outcomes_; }
  std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                     Index height) const override;

 private:
  class Block;

  const Mask* cells_;
  int outcomes_;
  Masks masks_;
};

}  // namespace mvb
