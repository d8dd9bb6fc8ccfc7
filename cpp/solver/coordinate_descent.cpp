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
    : loss_(loss), options_(options), held_(loss.design()), least_variance_(kLeastVariance) {
  if (loss_.is_quadratic()) held_.reweight(loss_.shares());
  move_to(Vector::Zero(loss.size()));
}

void CoordinateDescent::move_to(Vector beta) {
  open_.clear();
  fits_.resize(1);
  fits_[0].rows = loss_.by_row(loss_.design().product(beta), !loss_.is_quadratic());
  working_ = nonzeros(beta);
  fits_[0].beta = std::move(beta);
  gradient_is_whole_ = false;
}

Several CoordinateDescent::residuals() const {
  Several parts;
  for (const Fit* fit : open_) parts.push_back(&fit->rows.first);
  return parts;
}

// Returns how many fits moved.
Index CoordinateDescent::move_where_lower(std::vector<Vector> betas) {
  std::vector<Vector> parameters = loss_.design().products(several(betas));
  Index moved = 0;
  for (Index k = 0; k < count(open_); ++k) {
    Fit& fit = *open_[k];
    auto rows = loss_.by_row(std::move(parameters[k]), !loss_.is_quadratic());
    const double objective = rows.value + fit.penalty->value(betas[k]);
    if (!(objective <= fit.objective + rounding_slack(fit.objective))) continue;
    fit.objective = objective;
    fit.beta = std::move(betas[k]);
    fit.rows = std::move(rows);
    gradient_is_whole_ = false;
    ++moved;
  }
  return moved;
}

void CoordinateDescent::differentiate(bool everywhere) {
  const ColumnDesign& design = loss_.design();
  gradient_is_whole_ = everywhere || 2 * count(working_) > loss_.size();
  std::vector<Vector> products =
      gradient_is_whole_ && sets_ < kMostScreenedSets
          ? design.screened_products(residuals(), working_)
          : design.transposed_products(residuals(), gradient_is_whole_ ? nullptr : &working_);
  for (Index k = 0; k < count(open_); ++k) {
    Vector& gradient = open_[k]->gradient;
    if (gradient_is_whole_) {
      gradient = std::move(products[k]);
    } else {
      scatter(products[k], working_, gradient.setZero(loss_.size()));
    }
  }
}

void CoordinateDescent::pose(const std::vector<Posed>& problems) {
  // The last fit may have closed before the working set was last chosen.
  if (count(fits_) > 1) {
    working_ = nonzeros(beta());
    gradient_is_whole_ = false;
    fits_.back().gradient = fits_.back().violations = {};
  }
  fits_.erase(fits_.begin(), fits_.end() - 1);
  fits_.resize(problems.size(), fits_[0]);
  open_.clear();
  std::vector<Vector> guesses;
  bool guessed = false;
  for (Index k = 0; k < count(fits_); ++k) {
    const auto& [penalty, guess] = problems[k];
    fits_[k].penalty = penalty;
    fits_[k].objective = value() + penalty->value(beta());
    fits_[k].report = {};
    open_.push_back(&fits_[k]);
    guesses.push_back(guess.size() > 0 ? guess : beta());
    guessed |= guess.size() > 0;
  }
  sets_ = 0;
  if (guessed) move_where_lower(std::move(guesses));
  if (!gradient_is_whole_) differentiate(true);
}

// Returns the largest violation of those that stay open.
double CoordinateDescent::close_converged() {
  double largest = 0;
  for (Fit* fit : open_) {
    fit->violations = fit->penalty->violation(fit->beta, fit->gradient);
    const double violation = max_abs(fit->violations);
    fit->report.converged = violation <= options_.tolerance;
    if (!fit->report.converged && !(violation <= largest)) largest = violation;
  }
  if (!gradient_is_whole_) {
    for (Fit* fit : open_) fit->report.converged = false;
    if (largest != 0) return largest;
    differentiate(true);
    return close_converged();
  }
  const auto converged = [](const Fit* fit) { return fit->report.converged; };
  open_.erase(std::remove_if(open_.begin(), open_.end(), converged), open_.end());
  return largest;
}

// Returns whether it has room for every coefficient that would enter.
bool CoordinateDescent::choose_working_set() {
  // The last penalty is mostly the smallest, and says best what else may enter.
  const Fit& last = *open_.back();
  Vector used = Vector::Zero(loss_.size()), pressed = used;
  for (const Fit* fit : open_) {
    used += fit->beta.cwiseAbs();
    pressed = pressed.cwiseMax(fit->violations);
  }
  const auto enters = pressed.array() > options_.tolerance && used.array() == 0;
  const Index active = (used.array() != 0).count(), entering = enters.count();
  const Index admitted = std::min(entering, 64 + active);
  const bool complete = admitted == entering;
  if (complete) used += enters.cast<double>().matrix();
  const Index room = (complete ? 0 : admitted) + admitted / 2 + active / 16 + 16;
  Indices chosen = last.penalty->working_set(used, last.gradient, room);
  if (loss_.design().screens()) {
    Indices added;
    std::set_difference(chosen.begin(), chosen.end(), working_.begin(), working_.end(),
                        std::back_inserter(added));
    const std::vector<Vector> exact = loss_.design().transposed_products(residuals(), &added);
    for (Index k = 0; k < count(open_); ++k) scatter(exact[k], added, open_[k]->gradient);
  }
  working_ = std::move(chosen);
  ++sets_;
  return complete;
}

void CoordinateDescent::update_weights(bool slow) {
  if (loss_.is_quadratic()) return;
  Vector weights = open_[open_.size() / 2]->rows.second.cwiseMax(least_variance_ * loss_.shares());
  const double drift = weights_.size() ? (weights - weights_).lpNorm<1>() / weights.sum() : 1;
  if (drift <= (slow ? 0 : 0.01)) return;
  weights_ = std::move(weights);
  held_.reweight(weights_);
}

// Replaces `betas` by the minima of the models, and returns the sweeps taken.
Index CoordinateDescent::sweep(std::vector<Vector>& betas, double tolerance, Index max_sweeps) {
  std::vector<SeparablePenalty> penalties;
  Several gradients;
  for (const Fit* fit : open_) {
    gradients.push_back(&fit->gradient);
    penalties.emplace_back(*fit->penalty);
    betas.push_back(fit->beta);
  }
  return count(open_) == 1
             ? alone_.minimize(penalties, working_, betas, gradients, tolerance, max_sweeps)
             : abreast_.minimize(penalties, working_, betas, gradients, tolerance, max_sweeps);
}

bool CoordinateDescent::solve(double budget) {
  const bool quadratic = loss_.is_quadratic();
  const double tolerance = options_.tolerance;
  spent_ = 0;
  for (double previous = kInfinity, aim = tolerance;;) {
    const double violation = close_converged();
    if (open_.empty()) return true;
    const SolverReport& report = open_[0]->report;
    if (report.iterations == options_.max_iterations || spent_ >= budget ||
        report.steps >= kMostFullModels * options_.max_steps) {
      return false;
    }

    const bool complete = !gradient_is_whole_ || choose_working_set();
    update_weights(violation > 0.3 * std::exchange(previous, violation));
    const double reach = !complete ? 0.03 : quadratic ? 1e-5 : 0.01;
    const bool last = reach * violation < 4 * tolerance;
    const double affordable = 8 + (budget - spent_) / (1 + held_.cost(count(open_)));
    std::vector<Vector> targets;
    const Index steps = sweep(targets, last ? aim : reach * violation,
                              static_cast<Index>(std::min<double>(options_.max_steps, affordable)));
    for (Fit* fit : open_) {
      fit->report.steps += steps;
      ++fit->report.iterations;
    }
    // Sweeps only estimate what they leave, so one that falls short is followed by a stricter.
    if (last && steps <= 5) aim = std::max(aim * 0.7, tolerance / 8);
    spent_ += (steps + (quadratic ? 3 : 5)) * held_.cost(count(open_));

    const Index moved = move_where_lower(std::move(targets));
    if (moved > 0) differentiate(last || !complete);
    if (moved == count(open_)) {
      least_variance_ = std::max(least_variance_ / 10, kLeastVariance);
    } else if (moved == 0 && (quadratic || least_variance_ == kLargestVariance)) {
      return false;
    } else {
      least_variance_ = std::clamp(30 * least_variance_, 1e-4, kLargestVariance);
    }
  }
}

}  // namespace mvb
