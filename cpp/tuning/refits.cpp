#include "tuning/refits.hpp"

namespace mvb {

NewtonFit refit(const Loss& loss, const Indices& support, const Vector& start, Matrix curvature) {
  Vector beta = Vector::Zero(start.size());
  scatter(gather(start, support), support, beta);
  return newton(loss, support, std::move(beta), {1e-14, 100, {}}, std::move(curvature));
}

RefitScore Refits::score(const Indices& support, const Vector& start,
                         const std::function<Matrix()>& curvature) {
  if (const auto known = scores_.find(support); known != scores_.end()) return known->second;
  const auto holds = [&](const Indices& smaller) {
    return std::includes(support.begin(), support.end(), smaller.begin(), smaller.end());
  };
  if (std::any_of(saturated_.begin(), saturated_.end(), holds)) {
    const double limit = criteria_.saturated(count(support));
    return {limit, limit, true};
  }
  NewtonFit fit;
  const bool extends = !last_support_.empty() && holds(last_support_);
  if (extends) fit = refit(criteria_.loss(), support, last_fit_.beta, curvature());
  if (fit.status == Status::stopped) fit = refit(criteria_.loss(), support, start, curvature());
  if (extends && last_fit_.status == Status::separated) fit.status = Status::separated;
  const bool separated = fit.status == Status::separated;
  if (separated && fit.value < 1e-7) saturated_.push_back(support);
  const double total = criteria_.score(fit, support);
  const double charge = total - criteria_.uncharged(fit.value);
  last_support_ = support;
  last_fit_ = std::move(fit);
  return scores_[support] = {total, charge, separated};
}

}  // namespace mvb
