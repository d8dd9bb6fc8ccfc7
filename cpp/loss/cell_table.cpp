#include "loss/cell_table.hpp"

namespace mvb {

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
    const int bits = __builtin_popcount(reach[k]);
    const Index columns =
        bits > kLeafOutcomes ? Enumeration::column_count(bits, shape.order) : 1 << bits;
    components.push_back({reach[k], bits, first, columns, {}});
    first += columns;
  }
  return components;
}

CellTable::Footprint CellTable::footprint(const Shape& shape) {
  Footprint total{0, 0};
  for (const Component& component : connect(shape)) {
    total.columns += component.columns;
    total.work += std::max(component.columns, (Index{1} << component.bits) / 8);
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
    if (component.bits <= kLeafOutcomes) continue;
    Masks terms;
    for (Mask term : shape.terms) terms.push_back(component.local(term));
    component.enumeration.emplace(component.bits, terms, shape.order);
  }
}

void CellTable::reset(Index rows) {
  length_ = padded(rows);
  for (const Component& component : components_) {
    if (component.enumeration) {
      component.enumeration->reset(start(component), length_);
    } else {
      std::fill_n(start(component), component.columns * length_, 0.0);
    }
  }
}

Mask CellTable::Component::local(Mask term) const {
  // The leading outcomes keep their bits; later ones close ranks.
  const Mask leading = members & ~(members + 1);
  Mask cell = term & leading, bit = leading + 1;
  for (Mask rest = members ^ leading; rest != 0; rest &= rest - 1, bit <<= 1) {
    if (term & rest & -rest) cell |= bit;
  }
  return cell;
}

double* CellTable::entry(const Component& component, Mask term) const {
  const Mask cell = component.local(term);
  const Index column = component.enumeration ? component.enumeration->column(cell) : cell;
  return start(component) + column * length_;
}

void CellTable::to_moments(double* loss) {
  const Kernels& simd = kernels();
  for (Component& component : components_) {
    double* table = start(component);
    if (component.enumeration) {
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

const double* CellTable::moment(Mask term, double* scratch) const {
  const double* product = nullptr;
  while (term != 0) {
    const Component& component = component_of(term);
    const double* factor = entry(component, term);
    if (product) kernels().multiply(product, factor, scratch, length_);
    product = product ? scratch : factor;
    term &= ~component.members;
  }
  return product;
}

}  // namespace mvb
