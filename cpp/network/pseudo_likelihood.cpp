#include "network/pseudo_likelihood.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"
#include "solver/newton.hpp"

namespace mvb {
namespace {

// Where probabilities saturate the curvature vanishes, and a full Newton step is far too long.
constexpr double kLongestStep = 4;

double first_length(const Vector& direction) {
  return std::min(1.0, kLongestStep / (max_abs(direction) + 1e-300));
}

// The pseudo-likelihood near a point. Its Hessian is a sum of one small block for each node.
class JointQuadratic {
 public:
  JointQuadratic(const NetworkRows& rows, const NodeRegressions& network, Vector beta)
      : network_(&network), beta_(std::move(beta)), gradient_(Vector::Zero(beta_.size())) {
    const Conditionals models = network.conditionals(beta_);
    Vector flat = rows.sums(models);
    for (const ConditionalSums& sums : split_sums(models, flat)) {
      add(sums.gradient(), count(blocks_), gradient_);
      value_ += sums.value();
      blocks_.emplace_back(sums.hessian());
    }
  }

  const Vector& beta() const { return beta_; }
  double value() const { return value_; }
  double value(const Vector& precision) const {
    return value_ + precision.dot(beta_.cwiseAbs2()) / 2;
  }
  Vector gradient(const Vector& precision) const {
    return gradient_ + precision.cwiseProduct(beta_);
  }

  // By conjugate gradients. The nodes' own inverses precondition them, each with half of an edge.
  Vector newton_step(const Vector& precision, const Vector& share) const {
    std::vector<Cholesky> factors;
    for (Matrix block : blocks_) {
      block.diagonal().array() += kPriorPrecision;
      factors.emplace_back(block);
    }
    const Vector root = share.cwiseSqrt();
    Vector step = Vector::Zero(beta_.size()), residual = -gradient(precision), direction = step;
    double previous = kInfinity, first = 0;
    for (Index iteration = 0; iteration < 500; ++iteration) {
      checkpoint();
      const Vector eased = root.cwiseProduct(by_node(
          root.cwiseProduct(residual), [&](Index k, Vector v) { return factors[k].solve(v); }));
      const double size = residual.dot(eased);
      if (iteration == 0) first = size;
      if (!(size > 1e-12 * first)) break;
      direction = eased + size / previous * direction;
      const Vector product =
          precision.cwiseProduct(direction) +
          by_node(direction, [&](Index k, Vector v) { return sparse_product(blocks_[k], v); });
      const double curvature = direction.dot(product);
      if (!(curvature > 0)) break;
      step += size / curvature * direction;
      residual -= size / curvature * product;
      previous = size;
    }
    return step;
  }

 private:
  void add(const Vector& part, Index node, Vector& whole) const {
    const Indices& positions = network_->positions()[node];
    for (Index j = 0; j < part.size(); ++j) whole[positions[j]] += part[j];
  }

  Vector by_node(const Vector& v, const std::function<Vector(Index, Vector)>& apply) const {
    Vector result = Vector::Zero(v.size());
    for (Index k = 0; k < count(blocks_); ++k) {
      add(apply(k, gather(v, network_->positions()[k])), k, result);
    }
    return result;
  }

  const NodeRegressions* network_;
  Vector beta_, gradient_;
  double value_ = 0;
  std::vector<Matrix> blocks_;
};

}  // namespace

Quadratic::Quadratic(const Conditional& model, const ConditionalSums& sums)
    : value(sums.value()),
      gradient(sums.gradient().head(model.fitted())),
      hessian(sums.hessian().topRows(model.fitted())) {
  hessian(0, 0) += 1e-10;
  for (Index j = 1; j < model.fitted(); ++j) {
    value += kPriorPrecision / 2 * model.beta[j] * model.beta[j];
    gradient[j] += kPriorPrecision * model.beta[j];
    hessian(j, j) += kPriorPrecision;
  }
}

Vector fit_conditionals(const NetworkRows& rows, Conditionals& models, double tolerance) {
  Vector values = Vector::Constant(count(models), kInfinity);
  Conditionals trials = models;
  Indices open = all_indices(count(models));
  for (int pass = 0; pass < 200 && !open.empty(); ++pass) {
    Vector flat = rows.sums(trials);
    const std::vector<ConditionalSums> sums = split_sums(trials, flat);
    Index kept = 0;
    for (Index t = 0; t < count(open); ++t) {
      const Index m = open[t];
      Vector &best = models[m].beta, &next = trials[t].beta;
      const Quadratic at(trials[t], sums[t]);
      if (at.value <= values[m] + rounding_slack(at.value)) {
        const Vector step = -Cholesky(at.hessian).solve(at.gradient);
        const double decrement = -at.gradient.dot(step);
        best = next;
        values[m] = at.value;
        next += first_length(step) * step;
        if (decrement <= tolerance + rounding_slack(at.value)) {
          best = next;
          values[m] -= decrement / 2;
          continue;
        }
      } else {
        next = best + (next - best) / 4;
      }
      open[kept] = m;
      std::swap(trials[kept++], trials[t]);
    }
    open.resize(kept);
    trials.resize(kept);
  }
  return values;
}

NodeRegressions::NodeRegressions(Index outcomes, const Support& support)
    : models_(outcomes), positions_(outcomes, Indices(1)) {
  for (Index k = 0; k < outcomes; ++k) models_[k] = {k, {{k, 0}}, {}};
  for (Index i = 0; i < count(support); ++i) {
    const auto [a, b, column] = support[i];
    if (a == b && column == 0) {
      positions_[a][0] = i;
      continue;
    }
    models_[a].regressors.emplace_back(b, column);
    positions_[a].push_back(i);
    if (a == b) continue;
    models_[b].regressors.emplace_back(a, column);
    positions_[b].push_back(i);
  }
}

Conditionals NodeRegressions::conditionals(const Vector& beta) const {
  Conditionals models = models_;
  for (Conditional& model : models) model.beta = gather(beta, positions_[model.node]);
  return models;
}

NetworkFit fit_network(const NetworkRows& rows, const Support& support, Vector start,
                       const Vector& limits, Index max_iterations) {
  const NodeRegressions network(rows.outcomes(), support);
  Vector share(count(support)), prior(count(support));
  for (Index i = 0; i < count(support); ++i) {
    const auto [a, b, column] = support[i];
    share[i] = a == b ? 1 : 0.5;
    prior[i] = a == b && column == 0 ? 0 : kPriorPrecision / share[i];
  }

  NetworkFit fit;
  fit.precision = prior;
  JointQuadratic at(rows, network, std::move(start));
  std::optional<JointQuadratic> anchor;  // the optimum with the whole prior
  while (fit.iterations < max_iterations) {
    const Vector step = at.newton_step(fit.precision, share);
    const double decrement = -at.gradient(fit.precision).dot(step);
    const double value = at.value(fit.precision);
    if (!anchor && decrement < 1e-3) {
      anchor = at;
      fit.precision.setZero();
      continue;
    }
    // A step is at most its coefficient's error times the root of the decrement. Along an
    // exponential tail the steps stay long while the decrement vanishes.
    bool restored = false;
    for (Index i = 0; anchor && i < count(support); ++i) {
      const double longest = limits[design_column(support[i][2])] * std::sqrt(std::abs(decrement));
      if (fit.precision[i] < prior[i] && std::abs(step[i]) > longest) {
        fit.precision[i] = prior[i];
        restored = true;
      }
    }
    if (restored) {
      at = *anchor;
      continue;
    }
    fit.converged = decrement < 1e-13 + 1e-22 * value;
    if (fit.converged) break;

    ++fit.iterations;
    const Vector from = at.beta();
    double length = first_length(step);
    do {
      at = JointQuadratic(rows, network, from + length * step);
      length /= 4;
    } while (!(at.value(fit.precision) <= value + rounding_slack(value)) && length > 1e-12);
  }
  fit.beta = at.beta();
  fit.value = at.value();
  return fit;
}

}  // namespace mvb
