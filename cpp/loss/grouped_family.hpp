#pragma once

#include "loss/family.hpp"

namespace mvb {

// Multivariate Bernoulli responses of which any number share a row of the design, and so its
// normalizer. A response may lack outcomes, which are summed out. The weight of a row of the
// design must be the total of its responses'.
class GroupedFamily final : public Family {
 public:
  struct Response {
    Index row;
    Mask unknown, cell;  // the cell holds no unknown outcome
    double weight;
  };

  GroupedFamily(std::vector<Response> responses, Index rows, int outcomes, Masks terms);

  Index terms() const override { return model_.terms(); }
  Index width(const Indices& active, const Pairing& paired) const override;
  Index work(const Indices& active) const override { return model_.work(active); }
  std::unique_ptr<FamilyBlock> block(const Indices& active, const Pairing& paired,
                                     Index height) const override;

 private:
  class Block;
  // A term whose indicator a response leaves open, with its unknown outcomes numbered among those
  // of the response.
  struct Open {
    std::int32_t term;
    Mask set;
  };

  // For each term, the weight in each row of the responses that are known to hold it.
  void sum_known(const RowBlock& rows, const Panel& totals) const;

  BernoulliFamily model_;
  std::vector<Response> responses_;  // distinct, and in order of row
  Indices row_starts_;               // in `responses_`
  std::vector<Open> open_;
  Indices open_starts_;          // by response
  std::vector<double> holding_;  // by set of outcomes, the weight of the cells that hold it
  Panel known_;                  // `sum_known` for all rows, if that is small
};

}  // namespace mvb
