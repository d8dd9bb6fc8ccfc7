#include "distribution/enumeration.hpp"

#include <map>
#include <mutex>

#include "distribution/masks.hpp"
#include "linalg/threads.hpp"

namespace mvb {
namespace {

Mask parent_of(Mask set) { return set == 0 ? 0 : set ^ last_of(set); }

}  // namespace

Enumeration::Sets::Sets(int outcomes, Masks sets) : members(std::move(sets)) {
  for (Mask set = 0; set < 1 << kLeafOutcomes; ++set) members.push_back(set);
  for (Index i = 0; i < count(members); ++i) {
    if (members[i] >= 1 << kLeafOutcomes) members.push_back(parent_of(members[i]));
  }
  std::sort(members.begin(), members.end());
  members.erase(std::unique(members.begin(), members.end()), members.end());
  const auto below = [&](Mask set) {
    return std::lower_bound(members.begin(), members.end(), set) - members.begin();
  };
  for (Mask set : members) parent.push_back(below(parent_of(set)));
  for (int k = 0; k <= outcomes; ++k) within.push_back(below(1 << k));
}

const Enumeration::Moments& Enumeration::Moments::of(int outcomes, int order) {
  static std::mutex lock;
  static auto& known = *new std::map<std::pair<int, int>, Moments>;  // outlives every thread
  const std::lock_guard<std::mutex> held(lock);
  const std::pair<int, int> key(outcomes, std::min(order, outcomes));
  if (const auto found = known.find(key); found != known.end()) return found->second;
  Masks small;
  for (Mask set = 0; set < 1 << outcomes; ++set) {
    if (size_of(set) <= order) small.push_back(set);
  }
  Moments moments{Sets(outcomes, std::move(small)), Masks(Index{1} << outcomes)};
  for (Index i = 0; i < count(moments.sets.members); ++i) {
    moments.column[moments.sets.members[i]] = static_cast<Mask>(i);
  }
  return known.emplace(key, std::move(moments)).first->second;
}

Enumeration::Enumeration(int outcomes, const Masks& terms, int order)
    : outcomes_(outcomes), terms_(outcomes, terms), moments_(Moments::of(outcomes, order)) {
  for (Mask term : terms_.members) term_columns_.push_back(column(term));
  Index vectors = 0;
  for (int k = 0; k <= outcomes; ++k) vectors += terms_.within[k] + moments_.sets.within[k];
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
  const EnumerationPlan plan{outcomes_, terms_.tree(), moments_.sets.tree(), term_columns_.data()};
  for (Index first = 0; first < length; first += kWidestVector) {
    if (outcomes_ > 12) checkpoint();
    kernels().enumerate(plan, table + first, length, loss + first, work_.col(0));
  }
}

}  // namespace mvb
