#include "solver/coordinate_descent.hpp"

#include <iterator>
#include <utility>

#include "solver/newton.hpp"

namespace mvb {
namespace {

constexpr double kLeastVariance = 1e-9, kLargestVariance = 0.25;

// A solution may take as many sweeps as this many models.
constexpr Index kMostFullModels = 10;

}  // namespace

CoordinateDescent::CoordinateDescent(const ColumnLoss& loss, SolverOptions options)
    : loss_(loss), options_(options), sweeps_(loss.design()), least_variance_(kLeastVariance) {
  if (loss_.is_quadratic()) sweeps_.reweight(loss_.shares());
  move_to(Vector::Zero(loss.size()));
}

void CoordinateDescent::move_to(Vector beta) {
  beta_ = std::move(beta);
  rows_ = loss_.by_row(beta_, !loss_.is_quadratic());
  working_ = nonzeros(beta_);
  gradient_is_whole_ = false;
}

bool CoordinateDescent::move_if_lower(const Penalty& penalty, Vector beta) {
  ColumnLoss::RowDerivatives rows = loss_.by_row(beta, !loss_.is_quadratic());
  const double objective = rows_.value + penalty.value(beta_);
  if (!(rows.value + penalty.value(beta) <= objective + rounding_slack(objective))) return false;
  beta_ = std::move(beta);
  rows_ = std::move(rows);
  gradient_is_whole_ = false;
  return true;
}

void CoordinateDescent::differentiate(bool everywhere) {
  const ColumnDesign& design = loss_.design();
  gradient_is_whole_ = everywhere || 2 * count(working_) > loss_.size();
  if (gradient_is_whole_) {
    gradient_ = sets_ < kMostScreenedSets ? design.screened_product(rows_.first, working_)
                                          : design.transposed_product(rows_.first, nullptr);
  } else {
    gradient_.setZero();
    scatter(design.transposed_product(rows_.first, &working_), working_, gradient_);
  }
}

// Returns whether it has room for every coefficient that would enter.
bool CoordinateDescent::choose_working_set(const Penalty& penalty, const Vector& violation) {
  const Index active = (beta_.array() != 0).count();
  const Index entering = (violation.array() > options_.tolerance && beta_.array() == 0).count();
  const Index admitted = std::min(entering, 64 + active);
  Indices chosen =
      penalty.working_set(beta_, gradient_, admitted + admitted / 2 + active / 16 + 16);
  if (loss_.design().screens()) {
    Indices added;
    std::set_difference(chosen.begin(), chosen.end(), working_.begin(), working_.end(),
                        std::back_inserter(added));
    scatter(loss_.design().transposed_product(rows_.first, &added), added, gradient_);
  }
  working_ = std::move(chosen);
  ++sets_;
  return admitted == entering;
}

void CoordinateDescent::update_weights(bool slow) {
  if (loss_.is_quadratic()) return;
  Vector weights = rows_.second.cwiseMax(least_variance_ * loss_.shares());
  const double drift = weights_.size() ? (weights - weights_).lpNorm<1>() / weights.sum() : 1;
  if (drift <= (slow ? 0 : 0.01)) return;
  weights_ = std::move(weights);
  sweeps_.reweight(weights_);
}

SolverReport CoordinateDescent::solve(const Penalty& penalty, const Vector& guess, double budget) {
  const SeparablePenalty separable(penalty);
  const bool quadratic = loss_.is_quadratic();
  const double tolerance = options_.tolerance;
  sets_ = 0;
  // A quadratic model tries the guess itself. Any other is better made there.
  if (!quadratic && guess.size() > 0) move_if_lower(penalty, guess);
  if (!gradient_is_whole_) differentiate(true);
  SolverReport report;
  spent_ = 0;
  for (double previous = kInfinity, aim = tolerance;; ++report.iterations) {
    Vector violations = penalty.violation(beta_, gradient_);
    if (!gradient_is_whole_ && max_abs(violations) <= tolerance) {
      differentiate(true);
      violations = penalty.violation(beta_, gradient_);
    }
    const double violation = max_abs(violations);
    report.converged = violation <= tolerance;
    const bool exhausted = report.iterations == options_.max_iterations || spent_ >= budget ||
                           report.steps >= kMostFullModels * options_.max_steps;
    if (report.converged || exhausted) break;

    const bool complete = !gradient_is_whole_ || choose_working_set(penalty, violations);
    update_weights(violation > 0.3 * std::exchange(previous, violation));
    const double reach = !complete ? 0.03 : quadratic ? 1e-5 : 0.01;
    const bool last = reach * violation < 4 * tolerance;
    const double affordable = 8 + (budget - spent_) / (1 + sweeps_.cost());
    Vector target = beta_;
    const Index steps = sweeps_.minimize(
        separable, working_, target, gradient_, quadratic && report.steps == 0 ? guess : Vector(),
        last ? aim : reach * violation,
        static_cast<Index>(std::min<double>(options_.max_steps, affordable)));
    report.steps += steps;
    // Sweeps only estimate what they leave, so one that falls short is followed by a stricter.
    if (last && steps <= 5) aim = std::max(aim * 0.7, tolerance / 8);
    spent_ += (steps + (quadratic ? 3 : 5)) * sweeps_.cost();

    if (move_if_lower(penalty, std::move(target))) {
      differentiate(last || !complete);
      least_variance_ = std::max(least_variance_ / 10, kLeastVariance);
    } else if (quadratic || least_variance_ == kLargestVariance) {
      break;
    } else {
      least_variance_ = std::clamp(30 * least_variance_, 1e-4, kLargestVariance);
    }
  }
  return report;
}

}  // namespace mvb
