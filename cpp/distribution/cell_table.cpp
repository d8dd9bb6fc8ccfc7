#include "distribution/cell_table.hpp"

#include "distribution/masks.hpp"

namespace mvb {

CellTable::Component CellTable::component(const Shape& shape, Mask members, Index first_column) {
  const int bits = size_of(members);
  const Index cells = Index{1} << bits;
  if (bits <= kLeafOutcomes) return {members, bits, first_column, cells, cells, {}, {}};
  const Index columns = Enumeration::column_count(bits, shape.order);
  Component whole{members, bits, first_column, columns, std::max(columns, cells / 8), {}, {}};
  if (!shape.paired || bits < 10) return whole;

  Masks joined;
  for (Mask term : *shape.paired) {
    if (term & members) joined.push_back(term & members);
  }
  // One pass for each paired term, and about one for each outcome.
  const Index passes = 3 + bits + count(joined);
  if (!shape.mutual) joined.clear();
  joined.insert(joined.end(), shape.terms.begin(), shape.terms.end());
  JunctionTree tree(members, joined);
  // A pass over a cell of the tree costs as much as two cells enumerated, or one for a Hessian.
  const Index work = (shape.paired->empty() ? 2 : 1) * passes * tree.cells() / 8;
  if (work >= whole.work) return whole;
  return {members, bits, first_column, tree.columns(), work, {}, std::move(tree)};
}

std::vector<CellTable::Component> CellTable::connect(const Shape& shape) {
  const int outcomes = shape.outcomes;
  Masks reach(outcomes);
  for (int k = 0; k < outcomes; ++k) reach[k] = 1 << k;
  for (Mask term : shape.terms) {
    if ((term & ~reach[__builtin_ctz(term)]) == 0) continue;
    Mask joined = 0;
    for (int k = 0; k < outcomes; ++k) joined |= term >> k & 1 ? reach[k] : 0;
    for (int k = 0; k < outcomes; ++k) reach[k] = joined >> k & 1 ? joined : reach[k];
  }
  std::vector<Component> components;
  Index first = 0;
  for (int k = 0; k < outcomes; ++k) {
    if (__builtin_ctz(reach[k]) != k) continue;
    components.push_back(component(shape, reach[k], first));
    first += components.back().columns;
  }
  return components;
}

CellTable::Footprint CellTable::footprint(const Shape& shape) {
  Footprint total{0, 0};
  for (const Component& component : connect(shape)) {
    total.columns += component.columns;
    total.work += component.work;
  }
  return total;
}

Index CellTable::block_height(Index columns) {
  return std::max(kWidestVector, padded(32 * 1024 / columns));
}

CellTable::CellTable(const Shape& shape, Index height)
    : components_(connect(shape)),
      component_index_(shape.outcomes),
      storage_((components_.back().first_column + components_.back().columns) * padded(height), 1) {
  for (Index c = 0; c < count(components_); ++c) {
    Component& component = components_[c];
    for (int k = 0; k < shape.outcomes; ++k) {
      if (component.members >> k & 1) component_index_[k] = c;
    }
    if (component.bits <= kLeafOutcomes || component.tree) continue;
    Masks terms;
    for (Mask term : shape.terms) terms.push_back(among(term, component.members));
    component.enumeration.emplace(component.bits, terms, shape.order);
  }
}

void CellTable::reset(Index rows) {
  length_ = padded(rows);
  for (Component& component : components_) {
    if (component.tree) {
      component.tree->reset(start(component), length_);
    } else if (component.enumeration) {
      component.enumeration->reset(start(component), length_);
    } else {
      std::fill_n(start(component), component.columns * length_, 0.0);
    }
  }
}

double* CellTable::entry(const Component& component, Mask term) const {
  if (component.tree) return component.tree->parameter(term);
  const Mask cell = among(term, component.members);
  const Index column = component.enumeration ? component.enumeration->column(cell) : cell;
  return start(component) + column * length_;
}

void CellTable::to_moments(double* loss) {
  const Kernels& simd = kernels();
  for (Component& component : components_) {
    double* table = start(component);
    if (component.tree) {
      component.tree->to_moments(loss);
    } else if (component.enumeration) {
      component.enumeration->to_moments(table, length_, loss);
    } else if (component.bits == 1) {
      simd.logistic(table + length_, 1, length_, loss);
    } else {
      simd.subset_sums(table, component.bits, length_);
      simd.softmax(table, component.columns, length_, loss);
      simd.superset_sums(table, component.bits, length_);
    }
  }
}

const double* CellTable::moment(Mask term, double* scratch, Mask common) const {
  const double* product = nullptr;
  while (term != 0) {
    const Component& component = component_of(term);
    const Mask part = term & component.members;
    const double* factor =
        component.tree ? component.tree->moment(part, common & part) : entry(component, part);
    if (product) {
      kernels().multiply(product, factor, scratch, length_);
    } else if (component.tree && component.tree->is_passing(factor)) {
      factor = std::copy_n(factor, length_, scratch) - length_;
    }
    product = product ? scratch : factor;
    term &= ~component.members;
  }
  return product;
}

}  // namespace mvb
