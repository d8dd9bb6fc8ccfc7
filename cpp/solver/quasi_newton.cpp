#include "solver/quasi_newton.hpp"

#include <deque>

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "penalty/entrywise.hpp"
#include "solver/newton.hpp"

namespace mvb {
namespace {

constexpr Index kLargeRidge = 400, kLargeSupport = 700, kMostFactoredColumns = 1000;
// Where a pass is cheap, a long memory would cost more than the passes that it saves.
constexpr Index kMemory = 30, kSparseMemory = 6;

// Approximates the inverse Hessian by blocks. The terms' first coefficients, which are their
// intercepts, have their exact one; a term's slopes have the design's Gram matrix times the term's
// mean variance, or if they are many or sparse, their diagonal.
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

    const bool factored = columns <= kMostFactoredColumns && !loss.is_sparse();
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
    if (loss.is_sparse()) diagonal_ = loss.border(beta, {}, free).diagonal.cwiseMax(1e-12) + ridge;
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

// On one set of coefficients. Returns whether it met the tolerance there.
bool descend(const Loss& loss, const EntrywisePenalty& whole, const Indices& free,
             const SolverOptions& options, Vector& beta, Index& iterations) {
  const Vector level = gather(whole.level, free);
  const Vector ridge = whole.ridge.size() ? gather(whole.ridge, free) : Vector(0 * level);
  const auto evaluate = [&](const Vector& at) {
    scatter(at, free, beta);
    Evaluation found = loss.evaluate(beta, Request::first_order(free));
    found.value += at.dot(ridge.cwiseProduct(at)) / 2 + level.dot(at.cwiseAbs());
    found.gradient += ridge.cwiseProduct(at);
    return found;
  };

  const Index memory = loss.is_sparse() ? kSparseMemory : kMemory;
  Vector x = gather(beta, free), slope(x.size()), orthant(x.size());
  std::deque<Secant> history;
  std::optional<Preconditioner> start;
  Evaluation here = evaluate(x);
  // A step here costs a fraction of a Newton step.
  const Index most = options.max_iterations * 5 * (kMemory / memory);
  for (Index steps = 0; iterations < most; ++steps, ++iterations) {
    // The steepest slope of the objective, and the signs that it leads to; zero leaves one free.
    for (Index j = 0; j < x.size(); ++j) {
      const double gradient = here.gradient[j], side = x[j] != 0 ? x[j] : -gradient;
      orthant[j] = level[j] > 0 ? std::copysign(1.0, side) : 0;
      const bool held = x[j] == 0 && std::abs(gradient) <= level[j];
      slope[j] = held ? 0 : gradient + orthant[j] * level[j];
    }
    if (max_abs(slope) <= options.tolerance) return true;
    if (steps % (2 * kMemory) == 0) start.emplace(loss, free, ridge, beta);
    Vector step = direction(slope, history, *start);
    step = (x.array() == 0 && slope.array() == 0 && level.array() > 0).select(0, step);

    Vector next;
    Evaluation there;
    bool descends = false;
    for (int cuts = 0; !descends && cuts < 40; ++cuts, step /= 3) {
      next = ((x + step).cwiseProduct(orthant).array() < 0).select(0, x + step);
      there = evaluate(next);
      descends = there.value <= here.value + 1e-4 * std::min(slope.dot(next - x), 0.0) +
                                    rounding_slack(here.value);
    }
    if (!descends) break;
    step = next - x;
    Vector change = (step.array() == 0).select(0, there.gradient - here.gradient);
    if (const double curvature = step.dot(change); curvature > 0) {
      history.push_back({std::move(step), std::move(change), curvature});
      if (count(history) > memory) history.pop_front();
    }
    x = std::move(next);
    here = std::move(there);
  }
  scatter(x, free, beta);
  return false;
}

}  // namespace

bool needs_no_hessian(const Loss& loss, const Penalty& general, const Vector& beta) {
  const auto* penalty = dynamic_cast<const EntrywisePenalty*>(&general);
  if (!penalty || loss.terms() == 1 || penalty->sign.size() > 0) return false;
  if (loss.is_sparse() && (beta.array() != 0).count() > kLargeSupport) return true;
  const auto level = penalty->level.array();
  return (penalty->ridge.array() > 0).count() > kLargeRidge &&
         (level == 0 || level == kInfinity).all();
}

SolverReport solve_by_gradients(const Loss& loss, const Penalty& general,
                                const SolverOptions& options, Vector& beta) {
  const auto& penalty = static_cast<const EntrywisePenalty&>(general);
  beta = (penalty.level.array() == kInfinity).select(0, beta);
  const Indices allowed =
      indices_where(beta.size(), [&](Index j) { return penalty.level[j] < kInfinity; });
  SolverReport report;
  for (bool solved = true; solved;) {
    const Vector gradient = loss.evaluate(beta, Request::first_order(allowed)).gradient;
    Indices free;
    bool enters = !report.converged;
    for (Index i = 0; i < count(allowed); ++i) {
      const Index j = allowed[i];
      const double excess = std::abs(gradient[i]) - penalty.level[j];
      enters |= beta[j] == 0 && excess > options.tolerance;
      // Those near the threshold come too, and so spare another round.
      if (beta[j] != 0 || excess >= -0.1 * penalty.level[j]) free.push_back(j);
    }
    if (!enters) break;
    report.converged = solved = descend(loss, penalty, free, options, beta, report.iterations);
  }
  return report;
}

}  // namespace mvb
