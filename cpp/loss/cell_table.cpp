#include "loss/cell_table.hpp"

namespace mvb {

std::vector<CellTable::Component> CellTable::connect(int outcomes, const Masks& terms) {
  Masks reach(outcomes);
  for (int k = 0; k < outcomes; ++k) reach[k] = 1 << k;
  for (Mask term : terms) {
    if ((term & ~reach[__builtin_ctz(term)]) == 0) continue;
    Mask joined = 0;
    for (int k = 0; k < outcomes; ++k) joined |= term >> k & 1 ? reach[k] : 0;
    for (int k = 0; k < outcomes; ++k) reach[k] = joined >> k & 1 ? joined : reach[k];
  }
  std::vector<Component> components;
  Index cells = 0;
  for (int k = 0; k < outcomes; ++k) {
    if (__builtin_ctz(reach[k]) != k) continue;
    components.push_back({reach[k], __builtin_popcount(reach[k]), cells});
    cells += Index{1} << components.back().bits;
  }
  return components;
}

Index CellTable::cell_count(int outcomes, const Masks& terms) {
  const Component last = connect(outcomes, terms).back();
  return last.first_cell + (Index{1} << last.bits);
}

Index CellTable::block_height(Index cells) {
  return std::max(kWidestVector, padded(32 * 1024 / cells));
}

CellTable::CellTable(int outcomes, const Masks& terms, Index height)
    : components_(connect(outcomes, terms)),
      component_index_(outcomes),
      cells_(components_.back().first_cell + (Index{1} << components_.back().bits)),
      storage_(cells_ * padded(height), 1) {
  for (Index c = 0; c < count(components_); ++c) {
    for (int k = 0; k < outcomes; ++k) {
      if (components_[c].members >> k & 1) component_index_[k] = c;
    }
  }
}

void CellTable::reset(Index rows) {
  length_ = padded(rows);
  std::fill_n(storage_.col(0), cells_ * length_, 0.0);
}

double* CellTable::entry(const Component& component, Mask term) const {
  // The leading outcomes keep their bits; later ones close ranks.
  const Mask leading = component.members & ~(component.members + 1);
  Index cell = term & leading, bit = leading + 1;
  for (Mask rest = component.members ^ leading; rest != 0; rest &= rest - 1, bit <<= 1) {
    if (term & rest & -rest) cell |= bit;
  }
  return storage_.col(0) + (component.first_cell + cell) * length_;
}

void CellTable::to_moments(double* loss) {
  const Kernels& simd = kernels();
  for (const Component& component : components_) {
    double* table = storage_.col(0) + component.first_cell * length_;
    if (component.bits == 1) {
      simd.logistic(table + length_, length_, loss);
      continue;
    }
    simd.subset_sums(table, component.bits, length_);
    simd.softmax(table, Index{1} << component.bits, length_, loss);
    simd.superset_sums(table, component.bits, length_);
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
