#include "averaging/slab_means.hpp"

#include <cmath>

namespace mvb {
namespace {

// The size is log-normal about one standard error.
constexpr double kSizeSpread = 0.5;
// Added to the curvature, which an empty cell lacks.
constexpr double kLeastCurvature = 4;

}  // namespace

SlabMeans::SlabMeans(Index rows, Index terms, Indices places)
    : table_(Matrix::Zero(rows, terms)), places_(std::move(places)) {}

void SlabMeans::follow(const TermExpansion& expansion) {
  if (!places_.empty()) fields_ = expansion.fields_at(expansion.centre() + table_);
}

bool SlabMeans::resize(double step, double gain, Normals& normals) {
  gain -= step * (std::log(size_) + step / 2) / (kSizeSpread * kSizeSpread);
  if (!(std::log(normals.uniform()) < gain)) return false;
  size_ *= std::exp(step);
  return true;
}

void SlabMeans::update(const TermExpansion& expansion, const Matrix& values,
                       const Matrix& precisions, Normals& normals) {
  const Index rows = table_.rows();
  const auto pull = [&](Index i) {
    return expansion.field(fields_, i / rows, i % rows) + kLeastCurvature * table_(i);
  };
  const double tightness = 1 / (size_ * size_);
  for (const Index i : places_) {
    const double curvature = expansion.profile(i / rows, i % rows).curvature() + kLeastCurvature;
    const double precision = tightness * curvature + precisions(i);
    const double slope = precisions(i) * (values(i) - table_(i)) - tightness * pull(i);
    const auto step = static_cast<float>(slope / precision + normals() / std::sqrt(precision));
    expansion.move(fields_, i / rows, i % rows, step);
    table_(i) += step;
  }

  double form = 0, squares = 0, products = 0;
  for (const Index i : places_) {
    form += tightness * table_(i) * pull(i);
    squares += precisions(i) * table_(i) * table_(i);
    products += precisions(i) * table_(i) * values(i);
  }
  // The size moves alone, and then with the means. Each step is short where the other is long.
  double step = normals() * 1.5 / std::sqrt(count(places_) + 2);
  resize(step, -step * count(places_) - form * std::expm1(-2 * step) / 2, normals);
  step = normals() * 3 / std::sqrt(count(places_) + 30);
  if (!resize(step, products * std::expm1(step) - squares * std::expm1(2 * step) / 2, normals)) {
    return;
  }
  table_ *= std::exp(step);
  follow(expansion);  // scaling the fields would compound their rounding errors
}

}  // namespace mvb
