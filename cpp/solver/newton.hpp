#pragma once

#include "loss/loss.hpp"

namespace mvb {

enum class Status { converged, separated, stopped };

struct NewtonOptions {
  double tolerance = 1e-19;  // on the decrement, which is twice the loss still to be gained
  Index max_iterations = 200;
  Progress progress;
  // Below this decrement, a short step is the last: it is taken, and its gain assumed. Long
  // steps there mean separation.
  double rough = 0;
  // A decrement at which to stop in any case, though the optimum may lie at infinity.
  double enough = 1e-24;
  // It stops once the least value is plainly above this.
  double ceiling = kInfinity;
};

struct NewtonFit {
  Vector beta;
  double value = 0;
  // The last Hessian used, on the support; possibly from an earlier point or a sample of rows.
  Matrix curvature;
  bool curvature_is_exact = false;  // whether it is that of all rows at `beta`
  Vector direction;  // the next step on the support: under separation, the way to infinity
  Index iterations = 0;
  Status status = Status::stopped;
};

// Minimizes the loss over the ascending `support`, outside which `start` is zero.
// An approximate Hessian, if there is one, saves computing the first.
NewtonFit newton(const Loss& loss, const Indices& support, Vector start,
                 const NewtonOptions& options, Matrix curvature = {});

// The same from zero. On tall data, a fit to a sample of rows gives the start and the Hessian.
NewtonFit newton_from_scratch(const Loss& loss, const Indices& support,
                              const NewtonOptions& options);

// BFGS from a rough Hessian, for a loss whose true one costs many passes. It cannot tell
// separation.
NewtonFit quasi_newton(const Loss& loss, const Indices& support, Vector start,
                       const NewtonOptions& options, const Matrix& curvature);

// While the error falls by this factor per pass, an old Hessian beats paying for a new one.
double worthwhile_contraction(Index order);

// A rise in an objective that rounding alone can explain.
inline double rounding_slack(double objective) { return 1e-13 * (1 + std::abs(objective)); }

}  // namespace mvb
