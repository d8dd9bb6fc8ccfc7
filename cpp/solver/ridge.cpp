#include "solver/ridge.hpp"

#include <deque>

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "penalty/entrywise.hpp"
#include "solver/newton.hpp"

namespace mvb {
namespace {

constexpr Index kLarge = 400, kMostFactoredColumns = 1000, kMemory = 30;

Indices free_set(const EntrywisePenalty& penalty) {
  return indices_where(penalty.level.size(), [&](Index j) { return penalty.level[j] == 0; });
}

// Approximates the inverse Hessian by blocks. The terms' first coefficients, which are their
// intercepts, have their exact one; a term's slopes have the design's Gram matrix times the term's
// mean variance.
class Preconditioner {
 public:
  Preconditioner(const Loss& loss, const Indices& free, const Vector& ridge, const Vector& beta)
      : diagonal_(count(free)) {
    const Index columns = loss.columns();
    Indices firsts, own;
    std::vector<Indices> slopes(loss.terms());
    for (Index i = 0; i < count(free); ++i) {
      const bool opens_term = i == 0 || free[i] / columns != free[i - 1] / columns;
      if (opens_term) firsts.push_back(free[i]);
      (opens_term ? own : slopes[count(firsts) - 1]).push_back(i);
    }
    const Matrix hessian = loss.evaluate(beta, {nullptr, false, &firsts}).hessian;
    add_block(hessian, own, ridge);

    const bool factored = columns <= kMostFactoredColumns;
    const Matrix gram = factored ? loss.gram(all_indices(columns), all_indices(columns)) : Matrix();
    for (Index t = 0; t < count(firsts); ++t) {
      Indices used;
      for (Index i : slopes[t]) {
        used.push_back(free[i] % columns);
        diagonal_[i] = hessian(t, t) + ridge[i];  // the columns have size one
      }
      if (factored && !used.empty())
        add_block(hessian(t, t) * gather(gram, used, used), slopes[t], ridge);
    }
  }

  Vector solve(const Vector& right) const {
    Vector result = right.cwiseQuotient(diagonal_);
    for (const auto& [set, factor] : blocks_)
      scatter(factor.solve(gather(right, set)), set, result);
    return result;
  }

 private:
  void add_block(Matrix block, const Indices& set, const Vector& ridge) {
    for (Index i = 0; i < count(set); ++i) {
      diagonal_[set[i]] = block(i, i) = block(i, i) * (1 + 1e-8) + ridge[set[i]] + 1e-12;
    }
    blocks_.emplace_back(set, Cholesky(block));
    checkpoint();
  }

  Vector diagonal_;
  std::vector<std::pair<Indices, Cholesky>> blocks_;
};

struct Secant {
  Vector step, change;
  double curvature;
};

Vector direction(Vector gradient, const std::deque<Secant>& history, const Preconditioner& start) {
  std::vector<double> shares(history.size());
  for (Index k = count(history) - 1; k >= 0; --k) {
    shares[k] = history[k].step.dot(gradient) / history[k].curvature;
    gradient -= shares[k] * history[k].change;
  }
  Vector result = start.solve(gradient);
  if (!history.empty()) {
    const Secant& last = history.back();
    result *= last.curvature / last.change.dot(start.solve(last.change));
  }
  for (Index k = 0; k < count(history); ++k) {
    result += (shares[k] - history[k].change.dot(result) / history[k].curvature) * history[k].step;
  }
  return -result;
}

}  // namespace

bool is_large_ridge(const Loss& loss, const Penalty& general) {
  const auto* penalty = dynamic_cast<const EntrywisePenalty*>(&general);
  if (!penalty || loss.terms() == 1 || penalty->sign.size() > 0) return false;
  const auto level = penalty->level.array();
  return (penalty->ridge.array() > 0).count() > kLarge && (level == 0 || level == kInfinity).all();
}

SolverReport solve_ridge(const Loss& loss, const Penalty& general, const SolverOptions& options,
                         Vector& beta) {
  const auto& penalty = static_cast<const EntrywisePenalty&>(general);
  const Indices free = free_set(penalty);
  const Vector ridge = gather(penalty.ridge, free);
  Vector x = gather(beta, free);
  beta.setZero();
  const auto evaluate = [&](const Vector& at) {
    scatter(at, free, beta);
    Evaluation found = loss.evaluate(beta, Request::first_order(free));
    found.value += at.dot(ridge.cwiseProduct(at)) / 2;
    found.gradient += ridge.cwiseProduct(at);
    return found;
  };

  SolverReport report;
  std::deque<Secant> history;
  std::optional<Preconditioner> start;
  for (Evaluation here = evaluate(x);; ++report.iterations) {
    report.converged = max_abs(here.gradient) <= options.tolerance;
    // A step here costs a fraction of a Newton step.
    if (report.converged || report.iterations == 5 * options.max_iterations) break;
    if (report.iterations % (2 * kMemory) == 0) start.emplace(loss, free, ridge, beta);
    Vector step = direction(here.gradient, history, *start);
    Evaluation there = evaluate(x + step);
    const auto descends = [&] {
      return there.value <=
             here.value + 1e-4 * step.dot(here.gradient) + rounding_slack(here.value);
    };
    for (int cuts = 0; !descends() && cuts < 40; ++cuts) there = evaluate(x + (step /= 3));
    if (!descends()) break;
    x += step;
    Vector change = there.gradient - here.gradient;
    if (const double curvature = step.dot(change); curvature > 0) {
      history.push_back({std::move(step), std::move(change), curvature});
      if (count(history) > kMemory) history.pop_front();
    }
    here = std::move(there);
  }
  scatter(x, free, beta);
  return report;
}

}  // namespace mvb
