#pragma once

#include "solver/newton.hpp"

namespace mvb {

enum class Criterion { aic, bic, gacv, bgacv };

// GACV's optimism is a sum of shares, one for each direction, of which true leave-one-out gives
// about one. Averaging over rows inflates a rare direction's, and a diverging one has the most.
inline constexpr double kLeastShare = 1, kMostShare = 2;

struct ScoreOptions {
  Criterion criterion = Criterion::aic;
  // AIC and BIC start from deviance_scale * loss, or from its logarithm.
  double deviance_scale = 2;
  bool log_deviance = false;
  // With columns u ~ N(0, D'D/n), the trace in GACV is estimated from them. Empty for exact.
  Matrix probes;
  // Whether GACV averages over rows by blocks of terms, or else by one number for all terms.
  bool blocks = true;
  // Added to a coefficient's charge in AIC or BIC, on the scale where AIC's is 2.
  double search_charge = 0;
  // The log-likelihood that a coefficient must gain, beyond its charge, for a search to add it.
  double entry_margin = 0;
  bool clipped = false;  // whether a refit's shares are held within their bounds
  // By coefficient, how many times a sampling design multiplies its chance gain. Empty for once.
  Vector design_effects;
};

// The derivatives on a set and, for GACV, the `spread` M for which the optimism of a support within
// the set is near tr(inverse Hessian * M) / n. It is the covariance of the gradient, were the
// residuals unrelated to the design.
struct Curvature : Evaluation {
  Matrix spread;

  Curvature part(const Indices& positions) const;
};

// AIC, BIC, GACV and BGACV of the fits of one loss.
class Criteria {
 public:
  Criteria(const Loss& loss, ScoreOptions options);

  const Loss& loss() const { return loss_; }
  bool counts_coefficients() const {
    return options_.criterion == Criterion::aic || options_.criterion == Criterion::bic;
  }

  double score_per_loss() const { return counts_coefficients() ? 2 : 1; }

  // The criterion at beta, whose loss is `value`, with the coefficients in `support` as free.
  // Under a `ridge` on those, they count by their effective degrees of freedom.
  double score(const Vector& beta, double value, const Indices& support,
               const Vector& ridge = {}) const;

  // The same for an unpenalized fit; if that diverges, for its limit.
  double score(const NewtonFit& refit, const Indices& support) const;
  // The same for least squares, whose influence matrix is a projection and so needs no Hessian.
  double projection_score(double value, double size) const;
  // The score of a loss with no charge, and that of a support which fits every row perfectly.
  double uncharged(double value) const { return counts_coefficients() ? counted(value, 0) : value; }
  double saturated(double size) const {
    return counts_coefficients() ? counted(0, size) : charge(0, size, size);
  }

  // What an ordinary coefficient costs, in units of the loss.
  double unit_charge() const;
  // What each further share costs, beyond a direction's first.
  double excess_charge() const { return excess_weight_ * unit_charge(); }
  // What a direction with this share costs.
  double charge_of(double share) const {
    share = std::clamp(share, kLeastShare, options_.clipped ? kMostShare : kInfinity);
    return unit_charge() + excess_charge() * (share - 1);
  }
  // What a refit's support costs, in units of the loss. A direction with less information than
  // `flat`, in cases, is diverging.
  double refit_charge(Curvature at, const Indices& support, double flat) const;
  double design_effect(Index j) const {
    return options_.design_effects.size() > 0 ? options_.design_effects[j] : 1;
  }
  // What a sampling design adds to the cost of a coefficient, and of a support.
  double design_charge(Index j) const { return unit_charge() * (design_effect(j) - 1); }
  double design_charge(const Indices& support) const;
  double entry_margin() const { return options_.entry_margin / loss_.observations(); }
  Curvature curvature_at(const Vector& beta, const Indices& set) const;

 private:
  double counted(double value, double freedom) const;
  // GACV's charge. `flat` is given for a refit.
  double averaged(Curvature at, const Indices& support, const Vector& ridge,
                  std::optional<double> flat) const;
  double charge(double trace, double diverging, double freedom) const;

  const Loss& loss_;
  ScoreOptions options_;
  // Of the shares beyond one. A design that makes a coefficient's chance gain small must not leave
  // it their full charge, so this is the least design effect, up to one.
  double excess_weight_ = 1;
};

// GACV's correction to the mean loss, from tr(inverse Hessian * spread) and the degrees of freedom.
// It is infinite for a saturated model.
double optimism(const Loss& loss, double trace, double freedom);

// That trace in the limit of a separated fit, where each diverging direction counts as one.
double limiting_trace(const Matrix& hessian, const Matrix& spread, double observations);

// A trace over all terms, and its part along the vector of ones.
struct SplitTrace {
  double whole, along;
};

// The correction of Ding, Wahba and Zhu (2011), from the row means of H, of H W and of
// (B - mean) B'. Each is averaged to one value on its diagonal and one off it.
double compound_optimism(Index terms, SplitTrace influence, SplitTrace leverage,
                         SplitTrace response);

// What multiplies a correction under the criterion.
double optimism_weight(Criterion criterion, double observations);

// Scores that differ by less are tied, and the earlier one stands.
inline bool improves(double score, double best) { return score < best - 1e-10 * std::abs(score); }

}  // namespace mvb
