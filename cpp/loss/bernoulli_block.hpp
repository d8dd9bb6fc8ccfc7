#pragma once

#include "distribution/cell_table.hpp"
#include "loss/family.hpp"

namespace mvb {

// The part of a Bernoulli block that does not depend on the responses: the model's moments.
class ModelBlock : public FamilyBlock {
 public:
  ModelBlock(const BernoulliFamily& family, const Indices& active, const Pairing& paired,
             Index height);

  void reset(const RowBlock& rows, const double* weights) override;
  double* parameter(Index term) override { return table_.parameter(masks_[term]); }
  void covariance(Index term, Index other, double* out) override;

 protected:
  const double* mean(Index term);
  // Room for two columns per term, kept from block to block.
  const Panel& pair_of_panels(Index terms);

  const Kernels& simd_ = kernels();
  const Masks& masks_;
  Indices active_;
  CellTable table_;
  Panel scratch_;  // three columns, of which `mean` uses the first
  RowBlock rows_{};
  const double* weights_ = nullptr;

 private:
  Index height_, panel_terms_ = 0;
  Panel panels_;
  // A paired term's mean is wanted many times, and may cost a pass over a junction tree.
  Panel room_;
  std::vector<double*> own_room_;
  Columns means_;
};

}  // namespace mvb
