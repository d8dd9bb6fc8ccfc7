#pragma once

#include "averaging/term_expansion.hpp"
#include "network/expansion.hpp"

namespace mvb {

// The pseudo-likelihood as the sampler sees it. A term is a pair, which lies in two nodes' blocks.
class PairExpansion final : public TermExpansion {
 public:
  explicit PairExpansion(Expansion blocks) : blocks_(std::move(blocks)) {
    for (Index a = 0; a < blocks_.outcomes(); ++a) {
      for (Index b = a + 1; b < blocks_.outcomes(); ++b) ends_.emplace_back(a, b);
    }
  }

  const Expansion& blocks() const { return blocks_; }

  const Matrix& centre() const override { return blocks_.centre(); }
  const Profile& profile(Index pair, Index j) const override { return blocks_.profile(pair, j); }
  const double* within(Index pair, Index j) const override {
    return blocks_.within(pair, j).data();
  }

  Fields fields_at(const Matrix& table) const override {
    const Matrix moved = table - centre();
    Fields fields;
    for (Index k = 0; k < blocks_.outcomes(); ++k) {
      fields.emplace_back(blocks_.block(k) * blocks_.of_node(k, moved).cast<float>());
    }
    return fields;
  }
  float field(const Fields& fields, Index pair, Index j) const override {
    const auto [a, b] = ends_[pair];
    return fields[a][blocks_.slot(a, b) + j] + fields[b][blocks_.slot(b, a) + j];
  }
  void move(Fields& fields, Index pair, Index j, float step) const override {
    const auto [a, b] = ends_[pair];
    fields[a] += step * blocks_.block(a).col(blocks_.slot(a, b) + j);
    fields[b] += step * blocks_.block(b).col(blocks_.slot(b, a) + j);
  }

  Matrix nodes_at(const Matrix& table) const override { return blocks_.nodes_at(table); }

 private:
  Expansion blocks_;
  std::vector<std::pair<Index, Index>> ends_;
};

}  // namespace mvb
