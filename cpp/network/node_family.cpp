#include "network/node_family.hpp"

#include <utility>

namespace mvb {
namespace {

using Run = Eigen::Map<Eigen::ArrayXd>;
using ConstRun = Eigen::Map<const Eigen::ArrayXd>;

template <class Table>
auto columns_of(Table& table) {
  std::vector<decltype(table.data())> columns(table.cols());
  for (Index j = 0; j < table.cols(); ++j) columns[j] = table.col(j).data();
  return columns;
}

void combine(const Columns& in, const Matrix& weights, Index rows, Matrix& out) {
  out.resize(rows, weights.cols());
  kernels().combine(in.data(), count(in), weights.data(), weights.rows(), columns_of(out).data(),
                    out.cols(), rows, false);
}

}  // namespace

void binary_moments(const double* weights, Index rows, const NodeMoments& out) {
  std::fill_n(out.log_normalizer, rows, 0.0);
  kernels().logistic(out.mean, 1, rows, out.log_normalizer);
  kernels().covariance(out.mean, out.mean, out.mean, weights, out.variance, rows);
  if (!out.third) return;
  for (Index i = 0; i < rows; ++i) out.third[i] = out.variance[i] * (1 - 2 * out.mean[i]);
}

void RatingFamily::moments(const Scale& scale, const std::uint8_t* levels, const double* weights,
                           Index rows, const NodeMoments& out) {
  Columns inputs{out.mean};
  for (const Bend& bend : bends) inputs.push_back(bend.covariate);
  Matrix loadings(count(inputs), scale.levels);
  statistics_.resize(scale.levels, count(bends));
  for (Index c = 0; c < scale.levels; ++c) {
    loadings(0, c) = scale.value(c);
    for (Index b = 0; b < count(bends); ++b) {
      statistics_(c, b) = scale.bend(bends[b].level, c);
      loadings(1 + b, c) = bends[b].beta * statistics_(c, b);
    }
  }
  combine(inputs, loadings, rows, chances_);
  for (Index i = 0; i < rows; ++i) out.observed[i] = chances_(i, levels[i]);
  std::fill_n(out.log_normalizer, rows, 0.0);
  kernels().softmax(chances_.data(), scale.levels, rows, out.log_normalizer);

  const Columns chances = columns_of(std::as_const(chances_));
  const Vector values = loadings.row(0);
  kernels().combine(chances.data(), scale.levels, values.data(), 0, &out.mean, 1, rows, false);
  // About the mean, so that a row that is nearly certain keeps its small variance.
  Run mean(out.mean, rows), variance(out.variance, rows), third(out.third, out.third ? rows : 0);
  spread_.resize(rows, scale.levels);
  variance = 0;
  third = 0;
  for (Index c = 0; c < scale.levels; ++c) {
    spread_.col(c) = chances_.col(c).array() * (values[c] - mean);
    variance += spread_.col(c).array() * (values[c] - mean);
    if (out.third) third += spread_.col(c).array() * (values[c] - mean).square();
  }

  combine(chances, statistics_, rows, means_);
  combine(columns_of(std::as_const(spread_)), statistics_, rows, slopes_);
  errors_.resize(rows, count(bends));
  const Eigen::ArrayXd precision = (variance + 1e-12).inverse();
  for (Index b = 0; b < count(bends); ++b) {
    const ConstRun covariate(bends[b].covariate, rows);
    for (Index i = 0; i < rows; ++i) {
      errors_(i, b) = (means_(i, b) - statistics_(levels[i], b)) * covariate[i];
    }
    means_.col(b).array() *= covariate;
    slopes_.col(b).array() *= covariate * precision;
  }
  variance *= ConstRun(weights, rows);
  if (out.third) third *= ConstRun(weights, rows);
}

Matrix RatingFamily::hessian(const double* weights) const {
  const Index rows = chances_.rows(), size = count(bends);
  const Matrix weighted = means_.array().colwise() * -ConstRun(weights, rows);
  Matrix result = Matrix::Zero(size, size);
  kernels().cross(columns_of(means_).data(), size, columns_of(weighted).data(), size, rows,
                  result.data(), size, kWholeProduct);
  // The bends share few covariates. Each pair of those gives the levels their expected weights.
  const auto sharing = [&](Index b) {
    return indices_where(size, [&](Index j) { return bends[j].covariate == bends[b].covariate; });
  };
  std::vector<Indices> groups;
  for (Index b = 0; b < size; ++b) {
    if (Indices own = sharing(b); own[0] == b) groups.push_back(std::move(own));
  }
  Vector product(rows), mass(chances_.cols());
  for (const Indices& first : groups) {
    for (const Indices& second : groups) {
      product = ConstRun(weights, rows) * ConstRun(bends[first[0]].covariate, rows) *
                ConstRun(bends[second[0]].covariate, rows);
      for (Index c = 0; c < mass.size(); ++c) {
        mass[c] = kernels().dot(chances_.col(c).data(), product.data(), rows);
      }
      for (const Index a : first) {
        for (const Index b : second) {
          result(a, b) += statistics_.col(a).cwiseProduct(statistics_.col(b)).dot(mass);
        }
      }
    }
  }
  return result;
}

}  // namespace mvb
