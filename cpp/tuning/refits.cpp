#include "tuning/refits.hpp"

namespace mvb {

NewtonFit refit(const Loss& loss, const Indices& support, const Vector& start, Matrix curvature,
                double rough) {
  return newton(loss, support, scattered(gather(start, support), support, start.size()),
                {1e-14, 100, {}, rough}, std::move(curvature));
}

Score Refits::score(const Indices& support, const Vector& start,
                    const std::function<Matrix()>& curvature) {
  if (const auto known = scores_.find(support); known != scores_.end()) return known->second;
  const auto holds = [&](const Indices& smaller) {
    return std::includes(support.begin(), support.end(), smaller.begin(), smaller.end());
  };
  if (std::any_of(saturated_.begin(), saturated_.end(), holds)) {
    const double limit = criteria_.saturated(count(support));
    return {limit, limit, 0, {}, true};
  }
  NewtonFit fit;
  // A rough search brings a better start of its own, except for what diverges.
  const bool extends = (rough_ == 0 || last_fit_.status == Status::separated) &&
                       !last_support_.empty() && holds(last_support_);
  if (extends) fit = refit(criteria_.loss(), support, last_fit_.beta, curvature(), rough_);
  if (fit.status == Status::stopped)
    fit = refit(criteria_.loss(), support, start, curvature(), rough_);
  if (extends && last_fit_.status == Status::separated) fit.status = Status::separated;
  const bool separated = fit.status == Status::separated;
  if (separated && fit.value < 1e-7) saturated_.push_back(support);
  const double total = criteria_.score(fit, support);
  const double charge = total - criteria_.uncharged(fit.value);
  Vector coefficients = separated ? Vector() : gather(fit.beta, support);
  if (fit.status == Status::converged && rough_ == 0) coefficients += fit.direction;
  last_support_ = support;
  last_fit_ = std::move(fit);
  return scores_[support] = {total, charge, last_fit_.value, std::move(coefficients), separated};
}

}  // namespace mvb
