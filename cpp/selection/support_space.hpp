#pragma once

#include <map>

#include "tuning/criteria.hpp"

namespace mvb {

// The supports that a search may choose. A block is one variable on one term, and moves whole.
struct SupportSpace {
  Indices groups;  // by design column, the first column of its variable
  // By the first column of a variable: those of all the variables without which its meaning would
  // depend on how it was coded. On any term it is in only with them.
  std::map<Index, Indices> needs;
  // By design column: about how many deviations from its mean lie the rows that tell its slope.
  Vector reach;
  Indices allowed, kept;  // ascending coefficients; the kept ones never leave
  // From this term on, column 0 is a constant without which the term has no slope.
  Index first_interaction = 0;
  // By term, the most columns that its slopes may have. A node may have any one variable.
  Indices most_slopes;
  // By a block's coefficients, the log-likelihood that it must gain beyond its charge to enter.
  // Empty for none.
  Vector margins;
  // Of each term. Empty if the loss's quadratic model sees that two edges explain a third.
  Masks outcomes;

  Index columns() const { return count(groups); }
  Index term_of(Index j) const { return j / columns(); }
  bool is_interaction(Index term) const { return term >= first_interaction; }
  bool is_constant(Index j) const { return is_interaction(term_of(j)) && j % columns() == 0; }
  // Whether coefficient j is in only with i, which is of the same term.
  bool depends(Index j, Index i) const {
    if (is_constant(i)) return j != i;
    const auto own = needs.find(groups[j % columns()]);
    return own != needs.end() &&
           std::count(own->second.begin(), own->second.end(), groups[i % columns()]);
  }
  bool has_room(Index term, Index slopes, Index more) const {
    return most_slopes.empty() || slopes + more <= most_slopes[term] ||
           (slopes == 0 && !is_interaction(term));
  }
  double margin(const Criteria& criteria, Index j) const {
    if (margins.size() == 0) return 0;
    return margins[j] * criteria.design_effect(j) / criteria.loss().observations();
  }

  // Calls visit(begin, end) for the positions of each block of an ascending set, but the kept.
  template <class Visit>
  void for_each_block(const Indices& set, Visit visit) const {
    const auto first_of = [&](Index j) { return j - j % columns() + groups[j % columns()]; };
    for (Index begin = 0, end = 0; begin < count(set); begin = end) {
      const Index first = first_of(set[begin]);
      while (++end < count(set) && first_of(set[end]) == first) continue;
      if (!std::binary_search(kept.begin(), kept.end(), set[begin])) visit(begin, end);
    }
  }
};

inline Indices range_of(Index begin, Index end) {
  Indices range(end - begin);
  std::iota(range.begin(), range.end(), begin);
  return range;
}

// The information, in cases, that a search grants every direction. It keeps aliased columns apart,
// and slows a separated coefficient on its way to infinity.
inline constexpr double kLeastInformation = 1e-5;

}  // namespace mvb
