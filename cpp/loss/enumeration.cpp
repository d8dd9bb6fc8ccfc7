#include "loss/enumeration.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

Mask parent_of(Mask set) { return set == 0 ? 0 : set ^ (1 << (31 - __builtin_clz(set))); }

std::vector<char> mark_each(int outcomes, const Masks& sets) {
  std::vector<char> marked(Index{1} << outcomes);
  for (Mask set : sets) marked[set] = true;
  return marked;
}

std::vector<char> mark_up_to(int outcomes, int order) {
  std::vector<char> marked(Index{1} << outcomes);
  for (Mask set = 0; set < count(marked); ++set) marked[set] = __builtin_popcount(set) <= order;
  return marked;
}

}  // namespace

Enumeration::Sets::Sets(int outcomes, std::vector<char> marked)
    : position(marked.size()), within(outcomes + 1) {
  std::fill_n(marked.begin(), 1 << kLeafOutcomes, true);
  for (Mask set = count(marked) - 1; set > 0; --set) {
    if (marked[set]) marked[parent_of(set)] = true;
  }
  for (int k = 0, set = 0; k <= outcomes; ++k) {
    for (; set < 1 << k; ++set) {
      if (!marked[set]) continue;
      position[set] = count(members);
      members.push_back(set);
      parent.push_back(position[parent_of(set)]);
    }
    within[k] = count(members);
  }
}

Enumeration::Enumeration(int outcomes, const Masks& terms, int order)
    : outcomes_(outcomes),
      terms_(outcomes, mark_each(outcomes, terms)),
      moments_(outcomes, mark_up_to(outcomes, order)) {
  for (Mask term : terms_.members) term_columns_.push_back(column(term));
  Index vectors = 0;
  for (int k = 0; k <= outcomes; ++k) vectors += terms_.within[k] + moments_.within[k];
  work_ = Panel(vectors * kWidestVector, 1);
}

Index Enumeration::column_count(int outcomes, int order) {
  Index total = 0, of_all = 1, of_leaf = 1;  // the sets of each size
  for (int size = 0; size <= outcomes; ++size) {
    total += size <= order ? of_all : of_leaf;
    of_all = of_all * (outcomes - size) / (size + 1);
    of_leaf = of_leaf * (kLeafOutcomes - size) / (size + 1);
  }
  return total;
}

void Enumeration::reset(double* table, Index length) const {
  for (Index column : term_columns_) std::fill_n(table + column * length, length, 0.0);
}

void Enumeration::to_moments(double* table, Index length, double* loss) {
  const EnumerationPlan plan{outcomes_, terms_.tree(), moments_.tree(), term_columns_.data()};
  for (Index first = 0; first < length; first += kWidestVector) {
    if (outcomes_ > 12) checkpoint();
    kernels().enumerate(plan, table + first, length, loss + first, work_.col(0));
  }
}

}  // namespace mvb
