#include "loss/completions.hpp"

#include <cmath>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// The kernels take the cells of the first outcomes as the rows of a table.
constexpr int kLaneBits = 3;
static_assert(1 << kLaneBits == kWidestVector);

}  // namespace

void Completions::reset(int unknown) {
  bits_ = unknown;
  table_.assign(Index{1} << unknown, 0.0);
}

template <bool Subsets>
void Completions::lattice_sums() {
  for (Index bit = 1; bit < std::min(count(table_), kWidestVector); bit *= 2) {
    for (Index first = 0; first < count(table_); first += 2 * bit) {
      double *without = &table_[first], *with = without + bit;
      for (Index i = 0; i < bit; ++i) Subsets ? with[i] += without[i] : without[i] += with[i];
    }
  }
  if (bits_ <= kLaneBits) return;
  const auto sums = Subsets ? kernels().subset_sums : kernels().superset_sums;
  sums(table_.data(), bits_ - kLaneBits, kWidestVector);
}

double Completions::to_moments() {
  if (bits_ > 12) checkpoint();
  lattice_sums<true>();
  // Each lane is normalized on its own, and then weighted by its share of the whole.
  const Index lanes = std::min(count(table_), kWidestVector);
  double lane[kWidestVector] = {};
  if (bits_ > kLaneBits) {
    kernels().softmax(table_.data(), count(table_) / lanes, lanes, lane);
  } else {
    for (Index i = 0; i < lanes; ++i) lane[i] = std::exchange(table_[i], 1.0);
  }
  const double top = *std::max_element(lane, lane + lanes);
  double total = 0;
  for (Index i = 0; i < lanes; ++i) total += lane[i] = std::exp(lane[i] - top);
  for (Index i = 0; i < lanes; ++i) lane[i] /= total;
  for (Index cell = 0; cell < count(table_); ++cell) table_[cell] *= lane[cell % kWidestVector];
  lattice_sums<false>();
  return top + std::log(total);
}

}  // namespace mvb
