#pragma once

// The regression of one outcome on the covariates and the other outcomes. A network's
// pseudo-likelihood, and every statistic that selects its terms, is a sum of these.

#include <array>
#include <utility>

#include "linalg/panel.hpp"
#include "network/node_family.hpp"

namespace mvb {

// An outcome and a design column, standing for their product. In a node's own regression the node
// stands for 1. Design column 0 is the constant.
using Regressor = std::pair<Index, Index>;

// The first regressor is the intercept. Those past the end of `beta` are candidates, which are held
// at zero unless `held` has their values.
struct Conditional {
  Index node = 0;
  std::vector<Regressor> regressors;
  Vector beta;
  Vector held = Vector();

  Index fitted() const { return beta.size(); }
  Index size() const { return count(regressors); }
};
using Conditionals = std::vector<Conditional>;

// A regression's negative log-likelihood and its derivatives, summed over rows. They lie in one
// array, so that the sums for parts of the data add up.
class ConditionalSums {
 public:
  static Index length(const Conditional& model) { return 1 + model.size() * (model.fitted() + 2); }

  ConditionalSums(const Conditional& model, double* data)
      : size_(model.size()), fitted_(model.fitted()), data_(data) {}

  double& value() const { return *data_; }
  // Every regressor by the fitted ones.
  Eigen::Map<Matrix> hessian() const { return {data_ + 1, size_, fitted_}; }
  Eigen::Map<Vector> gradient() const { return {data_ + 1 + size_ * fitted_, size_}; }
  // The diagonal of the Hessian, at the candidates alone.
  Eigen::Map<Vector> diagonal() const { return {data_ + 1 + size_ * (fitted_ + 1), size_}; }

 private:
  Index size_, fitted_;
  double* data_;
};

// Views of the array that NetworkRows::sums returns.
std::vector<ConditionalSums> split_sums(const Conditionals& models, Vector& sums);

// All that a network's solvers know of the data.
class NetworkRows {
 public:
  NetworkRows(Index outcomes, Index columns) : outcomes_(outcomes), columns_(columns) {}
  virtual ~NetworkRows() = default;

  Index outcomes() const { return outcomes_; }
  Index columns() const { return columns_; }

  // The ConditionalSums of the models, end to end.
  virtual Vector sums(const Conditionals& models) const = 0;

  // A row per outcome, and a last one for the constant, with their products with these columns:
  // for each model its variance, and then its residual times each of the `moderators`.
  // Where there are ratings, a row for each outcome's square follows.
  virtual Matrix screen(const Conditionals& models, const Indices& moderators) const = 0;

 private:
  Index outcomes_, columns_;
};

class LocalNetworkRows : public NetworkRows {
 public:
  // The design is a constant and (x - shift) * scale. Outcome k is column `order[k]` of `y`, which
  // holds rows of `width` scores. There are no `scales` if all the outcomes are binary.
  LocalNetworkRows(const MatrixView& x, const Vector& shift, const Vector& scale,
                   const std::uint8_t* y, Index width, const Indices& order, const double* weights,
                   std::vector<Scale> scales);

  Vector sums(const Conditionals& models) const override;
  Matrix screen(const Conditionals& models, const Indices& moderators) const override;

  double weight() const { return Eigen::Map<const Vector>(design_.col(columns()), rows_).sum(); }
  // The step between an outcome's levels.
  double unit(Index outcome) const { return rated() ? scales_[outcome].unit : 1; }

  // Rows by models: the loss and the residual, without the row's weight, and the variance, with it.
  std::array<Matrix, 3> by_row(const Conditionals& models) const;
  // Each row's derivative of the models' log-likelihoods in `size` coefficients, among which each
  // model's have their `positions`.
  Matrix scores(const Conditionals& models, const std::vector<Indices>& positions,
                Index size) const;
  // Rows by a model's coefficients: the regressors, with a bend's as RatingFamily gives it.
  Matrix regressors(const Conditional& model) const;

  // A column for each of a model's last regressors, taken less its `responses` times the first
  // ones: the loss's third derivative along it, and the variances summed with its fourth power.
  std::vector<Matrix> higher_moments(const Conditionals& models,
                                     const std::vector<Matrix>& responses) const;

 private:
  struct Workspace;

  const std::uint8_t* patterns(Index outcome, Index row) const {
    return patterns_.data() + (outcome * rows_ + row) / kPatternRows;
  }
  bool rated() const { return !scales_.empty(); }
  const std::uint8_t* levels(Index outcome, Index row) const {
    return patterns_.data() + outcome * rows_ + row;
  }
  void expand(Index outcome, const RowBlock& rows, double* out) const;
  // A regressor at some rows, written to `space` unless the design holds it.
  const double* values(Index node, Regressor regressor, const RowBlock& rows, double* space) const;
  // Finds the fitted regressors and the weighted residuals and variances. Returns the loss.
  double prepare(const Conditional& model, const RowBlock& rows, Workspace& work,
                 double* third = nullptr) const;
  // Adds a screen's products with the first `count` of the workspace's right columns.
  void add_products(const RowBlock& rows, Index count, Workspace& work, Matrix& sums) const;
  // Prepares each model on each run of rows, and calls visit(model, the rows that are not padding).
  template <class Visit>
  void each_run(const Conditionals& models, Visit visit) const;
  void add_sums(const Conditional& model, const RowBlock& rows, Workspace& work,
                const ConditionalSums& sums) const;

  std::vector<Scale> scales_;
  Index data_rows_;
  Index rows_;                          // padded with rows of no weight
  Panel design_;                        // and then the weights
  std::vector<std::uint8_t> patterns_;  // bits, or a byte for each score where there are ratings
};

// Rows held elsewhere, which two functions sum over.
class RemoteNetworkRows : public NetworkRows {
 public:
  using Sums = std::function<Vector(const Conditionals&)>;
  using Screen = std::function<Matrix(const Conditionals&, const Indices&)>;

  RemoteNetworkRows(Index outcomes, Index columns, Sums sums, Screen screen)
      : NetworkRows(outcomes, columns), sums_(std::move(sums)), screen_(std::move(screen)) {}

  Vector sums(const Conditionals& models) const override { return sums_(models); }
  Matrix screen(const Conditionals& models, const Indices& moderators) const override {
    return screen_(models, moderators);
  }

 private:
  Sums sums_;
  Screen screen_;
};

}  // namespace mvb
