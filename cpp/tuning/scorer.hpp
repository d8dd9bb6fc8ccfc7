#pragma once

#include <map>

#include "solver/newton.hpp"

namespace mvb {

enum class Criterion { aic, bic, gacv, bgacv };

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
};

struct RefitScore {
  double score = kInfinity;
  double charge = 0;       // what the score adds for the size of the support
  bool separated = false;  // if so, the score is that of the limit
};

// Scores fits, and supports by their unpenalized refits.
class Scorer {
 public:
  Scorer(const Loss& loss, ScoreOptions options) : loss_(loss), options_(std::move(options)) {}

  const Loss& loss() const { return loss_; }
  bool counts_coefficients() const {
    return options_.criterion == Criterion::aic || options_.criterion == Criterion::bic;
  }

  // The criterion at beta, whose loss is `value`, with the coefficients in `support` as free.
  // Under a `ridge` on those, they count by their effective degrees of freedom.
  double score(const Vector& beta, double value, const Indices& support,
               const Vector& ridge = {}) const;

  // The refit from `start`, taken as zero outside the support.
  NewtonFit refit(const Indices& support, const Vector& start, Matrix curvature) const;
  double score(const NewtonFit& refit, const Indices& support) const;

  // The score of the refit. `curvature` is called only if the support is new.
  RefitScore score_support(const Indices& support, const Vector& start,
                           const std::function<Matrix()>& curvature);

  // What an ordinary coefficient costs, in units of the loss.
  double unit_charge() const;
  double entry_margin() const { return options_.entry_margin / loss_.observations(); }
  // The Hessian on a set and, for GACV, the matrix M for which the optimism of a support within the
  // set is near tr(inverse Hessian * M) / n. It is the covariance of the gradient, were the
  // residuals unrelated to the design.
  std::pair<Matrix, Matrix> curvature_and_spread(const Vector& beta, const Indices& set,
                                                 double* response_product = nullptr) const;

 private:
  double counted(double value, double freedom) const;
  double averaged(const Vector& beta, double value, const Indices& support, const Vector& ridge,
                  bool may_diverge) const;

  const Loss& loss_;
  ScoreOptions options_;
  std::map<Indices, RefitScore> scores_;
  Indices last_support_;  // and its refit, where a larger support starts
  NewtonFit last_fit_;
  std::vector<Indices> saturated_;  // these fit every row perfectly, and so does every superset
};

// The GACV correction to the loss, from the trace of the influence matrix and the degrees of
// freedom, where one number averages all terms; infinite for a saturated model.
double optimism(const Loss& loss, double response_product, double trace, double freedom);

// What multiplies that correction under the criterion.
double optimism_weight(Criterion criterion, double observations);

// Scores that differ by less are tied, and the earlier one stands.
inline bool improves(double score, double best) { return score < best - 1e-10 * std::abs(score); }

}  // namespace mvb
