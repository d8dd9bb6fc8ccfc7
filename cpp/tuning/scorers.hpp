#pragma once

#include "solver/path_solver.hpp"
#include "tuning/path_fit.hpp"

namespace mvb {

// Which coefficients count as selected.
struct SupportRule {
  Vector threshold;  // on the size of each
  // For a centred design, the first is judged as intercept_offset + intercept_weights . beta.
  Vector intercept_weights;
  double intercept_offset = 0;

  Indices select(const Vector& beta) const;
};

// Gives the fits of a path their supports and scores. This one scores nothing.
class Scorer {
 public:
  explicit Scorer(SupportRule rule) : rule_(std::move(rule)) {}
  virtual ~Scorer() = default;

  // For the fits of some problems that were solved together. The solver is at the last.
  void assess(std::vector<PathFit>& fits, const std::vector<Posed>& problems,
              const PathSolver& solver);
  // Once the path has ended.
  virtual void examine(std::vector<PathFit>& /*path*/) const {}

 private:
  virtual void prepare(const std::vector<PathFit>&, const PathSolver&) {}
  virtual void score(PathFit&, const Penalty&, const PathSolver&) {}

  SupportRule rule_;
};

// A criterion of the penalized fit itself, under an entrywise penalty.
class FitScorer final : public Scorer {
 public:
  FitScorer(SupportRule rule, const Criteria& criteria)
      : Scorer(std::move(rule)), criteria_(criteria) {}

 private:
  void score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) override;

  const Criteria& criteria_;
};

// A criterion of the support's unpenalized refit.
class RefitScorer : public Scorer {
 public:
  RefitScorer(SupportRule rule, const Criteria& criteria)
      : Scorer(std::move(rule)), criteria_(criteria) {}

 protected:
  void score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) override;

  const Criteria& criteria_;

 private:
  Refits refits_{criteria_};
};

// The held-out loss of the same penalty, fitted to the rows outside each fold.
class HeldOutScorer final : public Scorer {
 public:
  HeldOutScorer(SupportRule rule, const Loss& loss, std::vector<const Loss*> training,
                SolverOptions options);

 private:
  void score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) override;

  const Loss& loss_;
  std::vector<const Loss*> training_;
  std::vector<PathSolver> solvers_;
};

}  // namespace mvb
