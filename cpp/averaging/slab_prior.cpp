#include "averaging/slab_prior.hpp"

#include <cmath>
#include <tuple>
#include <utility>

namespace mvb {
namespace {

constexpr double kUsualCount = 4;
// Empty cells would let a learned scale grow without end, and log odds beyond a few times this all
// mean "never".
constexpr double kLargestScale = 3;
// Steps grow and shrink by these factors, and so settle where two in five are accepted.
constexpr double kLonger = 1.3, kShorter = 0.84;
// The notes describe the likelihoods only near the scale at which they were taken.
constexpr double kLongest = 0.5;
// Above this log Bayes factor a part is surely present.
constexpr double kCertain = 60;

}  // namespace

LearnedPrior::LearnedPrior(const SlabPrior& prior, double first_share)
    : prior_(prior),
      scale_(std::isnan(prior.scale) ? prior.usual_scale : prior.scale),
      share_(std::isnan(prior.share) ? first_share : prior.share) {}

void LearnedPrior::note(const Slab& slab, double spread) {
  const double precision = spread / slab.variance();
  notes_.push_back({(slab.mean() - slab.centre()) * precision,
                    std::max(spread * precision - 1 / (scale_ * scale_), 0.0)});
}

double LearnedPrior::next_spread(double spread, Index seen, double squares, double size,
                                 Normals& normals) const {
  const double scale = scale_ * size;
  const double next = std::sqrt((prior_.freedom + squares / (scale * scale)) /
                                normals.chi_square(prior_.freedom + seen));
  // Refusing a draw cuts the tail off where the scale is cut off.
  return next < std::max(spread, kLargestScale / scale) ? next : spread;
}

void LearnedPrior::end_part(double evidence) { parts_.emplace_back(count(notes_), evidence); }

// Of the logarithm of the scale and the logit of the share.
double LearnedPrior::log_density(double scale, double share) const {
  const double now = scale_ * scale_, next = scale * scale;
  double total = std::log(share) + prior_.usual_odds * std::log1p(-share) -
                 kUsualCount * (std::log(scale) + std::pow(prior_.usual_scale, 2) / (2 * next));
  double product = 1;
  Index i = 0;
  for (auto [end, evidence] : parts_) {
    double width = 1;
    for (; i < end; ++i) {
      const auto [slope, curvature] = notes_[i];
      const double before = 1 + curvature * now, after = 1 + curvature * next;
      evidence += slope * slope * (next - now) / (2 * before * after);
      width *= before / after;
    }
    total += std::max(evidence - kCertain, 0.0);
    product *= 1 - share + share * std::sqrt(width) * std::exp(std::min(evidence, kCertain));
    if (product > 1e100 || product < 1e-100) total += std::log(std::exchange(product, 1));
  }
  return total + std::log(product);
}

void LearnedPrior::update(Normals& normals, bool adapt) {
  const bool learned[2] = {std::isnan(prior_.scale), std::isnan(prior_.share)};
  double scale = scale_, share = share_;
  double density = learned[0] || learned[1] ? log_density(scale, share) : 0;
  for (const int move : {0, 1}) {
    if (!learned[move]) continue;
    const double factor = std::exp(steps_[move] * normals());
    const double next_share = move ? share * factor / (1 - share + share * factor) : share;
    // The data tell share * scale^2 best, so a move of the share keeps that.
    const double next_scale = scale * (move == 0    ? factor
                                       : learned[0] ? std::sqrt(share / next_share)
                                                    : 1);
    const bool allowed = !learned[0] || next_scale < kLargestScale;
    const double next = allowed ? log_density(next_scale, next_share) : -kInfinity;
    const bool accepted = std::log(normals.uniform()) < next - density;
    if (accepted) std::tie(scale, share, density) = std::tuple(next_scale, next_share, next);
    if (adapt) steps_[move] = std::min(kLongest, steps_[move] * (accepted ? kLonger : kShorter));
  }
  scale_ = scale;
  share_ = share;
  notes_.clear();
  parts_.clear();
}

}  // namespace mvb
