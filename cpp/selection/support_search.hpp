#pragma once

#include "selection/proposals.hpp"

namespace mvb {

// A support, and about its refit.
struct Selection {
  Indices support;
  Vector beta;       // of all coefficients
  Matrix curvature;  // on the support; may be empty
};

// How hard a search tries.
struct Effort {
  double resolution = 0.01;  // the log-likelihood below which a gain is neglected
  Index patience = 6;        // it ends after so many doubtful moves have failed in a row
  double least_share = 0.5;  // see `shortlist`
  Index most_trials = std::numeric_limits<Index>::max();
};

// A local search for the support whose refit has the least score. A
// SupportModel proposes many moves at a time, and an exact refit judges them together.
class SupportSearch {
 public:
  SupportSearch(const Criteria& criteria, SupportSpace space, Effort effort, Progress progress);

  // From the kept coefficients alone. Returns their refit, and where each stage ended.
  std::vector<Selection> grow(const Selection& empty);
  Selection improve(const Selection& start);

 private:
  NewtonFit refit(const Indices& support, const Vector& start, Matrix curvature,
                  double ceiling = kInfinity) const;
  Selection descend(const Indices& allowed, Selection at);
  bool advance();
  bool attempt(const Candidate& candidate, bool is_single, bool is_doubtful);
  bool bar_unbounded_terms();
  void take(SupportModel model);
  Selection selection() const;

  const Criteria& criteria_;
  const Loss& loss_;
  SupportSpace space_;
  Effort effort_;
  Progress progress_;
  double resolution_;  // in units of the loss

  std::optional<SupportModel> model_;  // at the best support so far
  double objective_ = kInfinity;
  Shortfalls shortfalls_;
  Index trials_ = 0;
};

// The interactions whose constants diverge in a refit, from its Hessian.
Indices unbounded_terms(const SupportSpace& space, const Indices& support, const Matrix& hessian,
                        double observations);

}  // namespace mvb
