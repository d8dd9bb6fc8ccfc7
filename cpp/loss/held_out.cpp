#include "loss/held_out.hpp"

#include "design/cross_products.hpp"
#include "linalg/threads.hpp"

namespace mvb {
namespace {

using Column = Eigen::Map<Eigen::ArrayXd>;

// Overwrites `link`, which has room for a padded block, with the measure.
void apply(Measure measure, double* link, const double* response, Index rows) {
  Column value(link, rows);
  const Eigen::Map<const Eigen::ArrayXd> y(response, rows);
  if (measure == Measure::misclassified) {
    value = ((value > 0).cast<double>() - y).abs();
    return;
  }
  if (measure != Measure::squared && measure != Measure::absolute) {
    std::fill(link + rows, link + padded(rows), 0.0);
    kernels().logistic(link, 1, padded(rows), nullptr);
  }
  kernels().add_scaled(-1, response, link, rows);
  if (measure == Measure::squared || measure == Measure::brier) {
    kernels().multiply(link, link, link, rows);
  } else {
    value = value.abs();
  }
  if (measure == Measure::brier || measure == Measure::binary_absolute) value *= 2;
  if (measure == Measure::deviance) value = -2 * (1 - value).max(1e-5).min(1 - 1e-5).log();
}

void add_sums(const double* value, const double* weights, double* scratch, Index rows, Matrix& sums,
              Index model) {
  kernels().multiply(value, weights, scratch, rows);
  sums(model, 0) += kernels().dot(value, weights, rows);
  sums(model, 1) += kernels().dot(value, scratch, rows);
}

}  // namespace

Matrix measure_sums(Measure measure, const Matrix& link, const Vector& y, const Vector& weights) {
  Matrix sums = Matrix::Zero(link.cols(), 2);
  const Panel work(y.size(), 2);
  for (Index m = 0; m < link.cols(); ++m) {
    std::copy_n(link.col(m).data(), y.size(), work.col(0));
    apply(measure, work.col(0), y.data(), y.size());
    add_sums(work.col(0), weights.data(), work.col(1), y.size(), sums, m);
  }
  return sums;
}

std::vector<Matrix> held_out_sums(Measure measure, const DenseDesign& design, const double* y,
                                  const double* weights, const std::int32_t* folds,
                                  const std::vector<Matrix>& beta) {
  constexpr Index kHeight = 128, kModels = 6;
  const Index models = beta[0].cols();
  const RowBlocks spans{design.rows(), 4 * kHeight * count(beta)};
  // Sparse models, as at the start of a path, need only some of the columns.
  struct Strip {
    Indices columns;
    Matrix beta;
  };
  std::vector<std::vector<Strip>> strips(beta.size());
  for (Index fold = 0; fold < count(beta); ++fold) {
    for (Index first = 0; first < models; first += kModels) {
      const Matrix part = beta[fold].middleCols(first, std::min(kModels, models - first));
      const Indices used = nonzeros(part.cwiseAbs().rowwise().sum());
      strips[fold].push_back({used, gather(part, used, all_indices(part.cols()))});
    }
  }

  struct State {
    DenseDesign::Reader reader;
    Panel work;
    std::vector<Matrix> sums;
  };
  const auto add_block = [&](State& state, Index fold, const RowBlock& rows) {
    const Columns& all = state.reader.read(rows);
    const std::vector<double*> links = state.work.cols(3, kModels);
    double *response = state.work.col(0), *weight = state.work.col(1);
    for (Index i = 0; i < rows.size; ++i) {
      response[i] = y[row_of(rows, i)];
      weight[i] = weights ? weights[row_of(rows, i)] : 1;
    }
    Columns used;
    Index model = 0;
    for (const Strip& strip : strips[fold]) {
      used.clear();
      for (Index j : strip.columns) used.push_back(all[j]);
      kernels().combine(used.data(), count(used), strip.beta.data(), count(used), links.data(),
                        strip.beta.cols(), rows.size, false);
      for (Index m = 0; m < strip.beta.cols(); ++m, ++model) {
        apply(measure, links[m], response, rows.size);
        add_sums(links[m], weight, state.work.col(2), rows.size, state.sums[fold], model);
      }
    }
  };
  const std::vector<Matrix> zeros(beta.size(), Matrix::Zero(models, 2));
  std::vector<Matrix> total = zeros;
  reduce_in_stripes(
      spans.size(), 1.0 * spans.height * design.cols() * models,
      [&] {
        return State{
            {design, all_indices(design.cols()), kHeight}, Panel(kHeight, 3 + kModels), zeros};
      },
      [&](State& state, Index s) {
        for_each_fold_block(
            spans[s], folds, count(beta), kHeight,
            [&](Index fold, const RowBlock& rows) { add_block(state, fold, rows); });
      },
      [&](State& state) {
        for (Index fold = 0; fold < count(beta); ++fold) total[fold] += state.sums[fold];
        state.sums = zeros;
      });
  return total;
}

}  // namespace mvb
