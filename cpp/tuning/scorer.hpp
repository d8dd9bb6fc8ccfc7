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
};

// Scores fits, and supports by their unpenalized refits.
class Scorer {
 public:
  Scorer(const Loss& loss, ScoreOptions options) : loss_(loss), options_(std::move(options)) {}

  const Loss& loss() const { return loss_; }
  Criterion criterion() const { return options_.criterion; }

  // The criterion at beta, whose loss is `value`, with the coefficients in `support` as free.
  double score(const Vector& beta, double value, const Indices& support) const;

  // The refit from `start`, taken as zero outside the support.
  NewtonFit refit(const Indices& support, const Vector& start, Matrix curvature) const;

  // The score of the refit, or nothing where it diverges. `curvature` is called only if the
  // support is new.
  std::optional<double> score_support(const Indices& support, const Vector& start,
                                      const std::function<Matrix()>& curvature);

 private:
  const Loss& loss_;
  ScoreOptions options_;
  std::map<Indices, double> scores_;
  std::vector<Indices> separated_;  // every superset of these diverges too
};

// The GACV correction to the loss, from the trace of the influence matrix and the degrees of
// freedom; infinite for a saturated model.
double optimism(const Loss& loss, double response_product, double trace, double freedom);

// What multiplies that correction under the criterion.
double optimism_weight(Criterion criterion, double observations);

// Scores that differ by less are tied, and the earlier one stands.
inline bool improves(double score, double best) { return score < best - 1e-10 * std::abs(score); }

}  // namespace mvb
