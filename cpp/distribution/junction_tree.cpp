#include "distribution/junction_tree.hpp"

#include "distribution/masks.hpp"
#include "linalg/threads.hpp"

namespace mvb {
namespace {

using Span = Eigen::Map<Eigen::ArrayXd>;

// The outcome whose summing out joins the fewest new pairs, and then has the fewest neighbours.
int cheapest(const Mask* neighbours, Mask left) {
  int best = -1, least = 0;
  for (; left != 0; left &= left - 1) {
    const int k = __builtin_ctz(left);
    int cost = size_of(neighbours[k]);
    for (Mask rest = neighbours[k]; rest != 0; rest &= rest - 1) {
      cost += 32 * (size_of(neighbours[k] & ~neighbours[__builtin_ctz(rest)]) - 1);
    }
    if (best < 0 || cost < least) best = k, least = cost;
  }
  return best;
}

void join(Mask* neighbours, Mask set) {
  for (Mask rest = set; rest != 0; rest &= rest - 1) {
    neighbours[__builtin_ctz(rest)] |= set ^ (rest & -rest);
  }
}

}  // namespace

JunctionTree::JunctionTree(Mask members, const Masks& sets) {
  Mask neighbours[32] = {};
  for (Mask set : sets) join(neighbours, set & members);
  for (Mask left = members; left != 0;) {
    const int k = cheapest(neighbours, left);
    left ^= 1 << k;
    join(neighbours, neighbours[k]);
    for (Mask& others : neighbours) others &= left;
    place_[k] = count(cliques_);
    cliques_.push_back({1 << k, neighbours[k], cells_, Index{1} << size_of(neighbours[k]), -1});
    cells_ += 2 * cliques_.back().half;
  }
  for (Clique& clique : cliques_) {
    if (clique.neighbours) clique.parent = clique_of(clique.neighbours) - cliques_.data();
  }
}

// A set within any clique is within that of its first outcome to be summed out.
const JunctionTree::Clique* JunctionTree::clique_of(Mask set) const {
  int first = count(cliques_);
  for (Mask rest = set; rest != 0; rest &= rest - 1) {
    first = std::min(first, place_[__builtin_ctz(rest)]);
  }
  const Clique& clique = cliques_[first];
  return contains(clique.outcome | clique.neighbours, set) ? &clique : nullptr;
}

double* JunctionTree::entry(Table table, const Clique& clique, Mask set) const {
  return column(table, clique, clique.half + among(set, clique.neighbours));
}

template <class Visit>
void JunctionTree::for_each_parent_cell(const Clique& clique, Visit visit) const {
  const Clique& parent = cliques_[clique.parent];
  const Mask on = among(parent.outcome, clique.neighbours);
  Mask set = 0;
  for (Index cell = 0; cell < parent.half; ++cell) {
    const Mask own = among(set, clique.neighbours);
    visit(cell, own);
    visit(parent.half + cell, own | on);
    set = (set - parent.neighbours) & parent.neighbours;
  }
}

void JunctionTree::reset(double* table, Index length) {
  table_ = table;
  length_ = length;
  held_ = 0;
  std::fill_n(table_, cells_ * length_, 0.0);
}

void JunctionTree::to_moments(double* loss) {
  const Kernels& simd = kernels();
  for (const Clique& clique : cliques_) {
    simd.subset_sums(column(kChances, clique, clique.half), size_of(clique.neighbours), length_);
  }
  for (const Clique& clique : cliques_) {
    // The halves are the log weights with the outcome at zero and at one.
    double *message = column(kChances, clique), *chance = column(kChances, clique, clique.half);
    simd.add_scaled(-1, message, chance, clique.half * length_);
    simd.logistic(chance, 1, clique.half * length_, message);
    if (clique.parent < 0) {
      simd.add_scaled(1, message, loss, length_);
      continue;
    }
    double* parent = column(kChances, cliques_[clique.parent]);
    for_each_parent_cell(clique, [&](Index cell, Index own) {
      simd.add_scaled(1, message + own * length_, parent + cell * length_, length_);
    });
  }
  propagate(kMoments, 0);
}

void JunctionTree::propagate(Table table, Mask held) const {
  const Kernels& simd = kernels();
  if (cells_ > 1024) checkpoint();
  for (const Clique& clique : cliques_) {
    const Index size = clique.half * length_;
    const Span chance(column(kChances, clique, clique.half), size);
    Span(column(table, clique), size) = (1 - chance) * !(held & clique.outcome);
    Span(column(table, clique, clique.half), size) = chance;
  }
  // Towards the root: the chance that the held outcomes below a clique are one.
  Mask informed = held;
  for (const Clique& clique : cliques_) {
    const Index size = clique.half * length_;
    Span message(column(kChances, clique), size);
    if (!(informed & clique.outcome)) {
      if (clique.parent < 0) message.setOnes();
      continue;
    }
    Span off(column(table, clique), size), on(column(table, clique, clique.half), size);
    message = off + on;
    on /= message.max(1e-300);
    off = 1 - on;
    if (clique.parent < 0) continue;
    informed |= cliques_[clique.parent].outcome;
    double* parent = column(table, cliques_[clique.parent]);
    for_each_parent_cell(clique, [&](Index cell, Index own) {
      double* weight = parent + cell * length_;
      simd.multiply(weight, message.data() + own * length_, weight, length_);
    });
  }
  // Away from it: the chance of each cell of the neighbours, and then of the clique.
  for (auto clique = cliques_.rbegin(); clique != cliques_.rend(); ++clique) {
    const Index size = clique->half * length_;
    double* margin = column(kChances, *clique);
    if (clique->parent >= 0) {
      std::fill_n(margin, size, 0.0);
      const double* parent = column(table, cliques_[clique->parent]);
      for_each_parent_cell(*clique, [&](Index cell, Index own) {
        simd.add_scaled(1, parent + cell * length_, margin + own * length_, length_);
      });
    }
    for (double* half : {column(table, *clique), column(table, *clique, clique->half)}) {
      simd.multiply(half, margin, half, size);
    }
  }
  for (const Clique& clique : cliques_) {
    simd.superset_sums(column(table, clique, clique.half), size_of(clique.neighbours), length_);
  }
}

const double* JunctionTree::moment(Mask set, Mask common) const {
  if (const Clique* clique = clique_of(set)) return entry(kMoments, *clique, set);
  if (common == 0 || common == set || !clique_of(set ^ common)) common = set ^ last_of(set);
  if (held_ != common) propagate(kHeld, held_ = common);
  return entry(kHeld, *clique_of(set ^ common), set ^ common);
}

}  // namespace mvb
