#include "network/conditionals.hpp"

#include <array>
#include <cstring>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kHeight = 256;
// Candidates are expanded this many at a time, so that they stay in the cache.
constexpr Index kCandidateBatch = 12;
// Threads share one regression in spans of at least this many rows.
constexpr Index kLeastSpan = 1 << 15, kMostSpans = 8;

constexpr auto kPatternValues = [] {
  std::array<std::array<double, kPatternRows>, 1 << kPatternRows> values{};
  for (int pattern = 0; pattern < 1 << kPatternRows; ++pattern) {
    for (int r = 0; r < kPatternRows; ++r) values[pattern][r] = pattern >> r & 1;
  }
  return values;
}();

Index most_fitted(const Conditionals& models) {
  Index most = 0;
  for (const Conditional& model : models) most = std::max(most, model.fitted());
  return most;
}

}  // namespace

struct LocalNetworkRows::Workspace {
  explicit Workspace(Index fitted)
      : products(kHeight, fitted + kCandidateBatch),
        weighted(kHeight, fitted + 1),
        single(kHeight, 6),
        columns(fitted + kCandidateBatch),
        right(weighted.cols(0, fitted + 1)) {}

  double* residual() const { return single.col(0); }
  double* variance() const { return single.col(1); }
  double* observed() const { return single.col(2); }
  double* loss() const { return single.col(3); }
  double* error() const { return single.col(4); }   // the residual, without its weight
  double* linear() const { return single.col(5); }  // the log weight of the observed level

  Panel products, weighted, single;
  Columns columns;
  std::vector<double*> right;
  RatingFamily rating;
};

std::vector<ConditionalSums> split_sums(const Conditionals& models, Vector& sums) {
  std::vector<ConditionalSums> views;
  double* next = sums.data();
  for (const Conditional& model : models) {
    views.emplace_back(model, next);
    next += ConditionalSums::length(model);
  }
  return views;
}

LocalNetworkRows::LocalNetworkRows(const MatrixView& x, const Vector& shift, const Vector& scale,
                                   const std::uint8_t* y, Index width, const Indices& order,
                                   const double* weights, std::vector<Scale> scales)
    : NetworkRows(count(order), x.cols + 1),
      scales_(std::move(scales)),
      data_rows_(x.rows),
      rows_(padded(x.rows)),
      design_(rows_, x.cols + 2),
      patterns_(rows_ / (rated() ? 1 : kPatternRows) * count(order)) {
  std::fill(design_.col(0), design_.col(x.cols + 2), 0.0);
  std::fill_n(design_.col(0), x.rows, 1.0);
  std::copy_n(weights, x.rows, design_.col(columns()));
  if (x.cols > 0) {
    kernels().pack(x, {0, x.rows}, all_indices(x.cols).data(), x.cols, shift.data(), scale.data(),
                   design_.cols(1, x.cols).data());
  }
  for (Index first = 0; first < x.rows; first += kHeight) {
    checkpoint();
    for (Index k = 0; k < outcomes(); ++k) {
      const Index end = std::min(first + kHeight, x.rows);
      if (rated()) {
        for (Index i = first; i < end; ++i) patterns_[k * rows_ + i] = y[i * width + order[k]];
        continue;
      }
      std::uint8_t* out = patterns_.data() + k * rows_ / kPatternRows;
      for (Index i = first; i < end; ++i) {
        out[i / kPatternRows] |= y[i * width + order[k]] << (i & (kPatternRows - 1));
      }
    }
  }
}

void LocalNetworkRows::expand(Index outcome, const RowBlock& rows, double* out) const {
  if (rated()) {
    const Scale scale = scales_[outcome];
    const std::uint8_t* level = levels(outcome, rows.first);
    std::transform(level, level + rows.size, out,
                   [&](std::int32_t score) { return (score - scale.centre) * scale.unit; });
    return;
  }
  const std::uint8_t* pattern = patterns(outcome, rows.first);
  for (const double* end = out + rows.size; out < end; out += 2 * kPatternRows, pattern += 2) {
    std::memcpy(out, &kPatternValues[pattern[0]], sizeof kPatternValues[0]);
    std::memcpy(out + kPatternRows, &kPatternValues[pattern[1]], sizeof kPatternValues[0]);
  }
}

const double* LocalNetworkRows::values(Index node, Regressor regressor, const RowBlock& rows,
                                       double* space) const {
  const auto [other, column] = regressor;
  const double* covariate = design_.col(design_column(column)) + rows.first;
  if (other == node) return covariate;
  expand(other, rows, space);
  if (column > 0) kernels().multiply(space, covariate, space, rows.size);
  return space;
}

double LocalNetworkRows::prepare(const Conditional& model, const RowBlock& rows, Workspace& work,
                                 double* third) const {
  const Kernels& run = kernels();
  for (Index j = 0; j < model.fitted(); ++j) {
    work.columns[j] = values(model.node, model.regressors[j], rows, work.products.col(j));
  }
  const double* weights = design_.col(columns()) + rows.first;
  double *mean = work.error(), *observed = work.observed(), *loss = work.loss();
  auto& bends = work.rating.bends;
  bends.clear();
  Vector linear = rated() ? model.beta : Vector();  // the coefficients but for the bends
  for (Index j = 0; j < linear.size(); ++j) {
    const Index level = bend_level(model.regressors[j].second);
    if (level > 0) bends.push_back({j, level, work.columns[j], std::exchange(linear[j], 0)});
  }
  run.combine(work.columns.data(), model.fitted(), (rated() ? linear : model.beta).data(), 0, &mean,
              1, rows.size, false);
  for (Index j = 0; j < model.held.size(); ++j) {
    if (model.held[j] == 0) continue;
    const Regressor regressor = model.regressors[model.fitted() + j];
    run.add_scaled(model.held[j], values(model.node, regressor, rows, loss), mean, rows.size);
  }
  expand(model.node, rows, observed);
  const NodeMoments out{mean, work.linear(), loss, work.variance(), third};
  if (rated()) {
    const std::uint8_t* own = levels(model.node, rows.first);
    work.rating.moments(scales_[model.node], own, weights, rows.size, out);
    for (Index b = 0; b < count(bends); ++b) work.columns[bends[b].position] = work.rating.slope(b);
  } else {
    run.multiply(observed, mean, work.linear(), rows.size);
    binary_moments(weights, rows.size, out);
  }
  run.add_scaled(-1, observed, mean, rows.size);
  run.multiply(mean, weights, work.residual(), rows.size);
  // Row by row, or the large terms of a stray value would leave their rounding in the sum.
  run.add_scaled(-1, work.linear(), loss, rows.size);
  return run.dot(weights, loss, rows.size);
}

void LocalNetworkRows::add_sums(const Conditional& model, const RowBlock& rows, Workspace& work,
                                const ConditionalSums& sums) const {
  const Kernels& run = kernels();
  const Index fitted = model.fitted(), size = model.size();
  sums.value() += prepare(model, rows, work);
  for (Index j = 0; j < fitted; ++j) {
    run.multiply(work.columns[j], work.variance(), work.right[j], rows.size);
  }
  // The gradient lies right after the Hessian, so it is one more column of the same product.
  std::copy_n(work.residual(), rows.size, work.right[fitted]);
  double* out = sums.hessian().data();
  // That product is wrong among the bends, so their sums are found first and put in after it.
  const auto& bends = work.rating.bends;
  const double* weights = design_.col(columns()) + rows.first;
  Matrix among = bends.empty() ? Matrix() : work.rating.hessian(weights);
  Vector slopes(among.rows());
  for (Index a = 0; a < count(bends); ++a) {
    const Index i = bends[a].position;
    slopes[a] = sums.gradient()[i] + run.dot(work.rating.error(a).data(), weights, rows.size);
    for (Index b = a; b < count(bends); ++b) among(a, b) += sums.hessian()(i, bends[b].position);
  }
  run.cross(work.columns.data(), fitted, work.right.data(), fitted + 1, rows.size, out, size, 0);
  for (Index a = 0; a < count(bends); ++a) {
    const Index i = bends[a].position;
    sums.gradient()[i] = slopes[a];
    for (Index b = a; b < count(bends); ++b) sums.hessian()(i, bends[b].position) = among(a, b);
  }
  for (Index first = fitted; first < size; first += kCandidateBatch) {
    const Index batch = std::min(kCandidateBatch, size - first);
    for (Index j = 0; j < batch; ++j) {
      const Regressor candidate = model.regressors[first + j];
      work.columns[j] = values(model.node, candidate, rows, work.products.col(j));
      if (candidate.second == 0 && !rated()) continue;
      run.multiply(work.columns[j], work.variance(), work.single.col(2), rows.size);
      sums.diagonal()[first + j] += run.dot(work.columns[j], work.single.col(2), rows.size);
    }
    run.cross(work.columns.data(), batch, work.right.data(), fitted + 1, rows.size, out + first,
              size, kWholeProduct);
  }
}

Vector LocalNetworkRows::sums(const Conditionals& models) const {
  Index length = 0;
  for (const Conditional& model : models) length += ConditionalSums::length(model);
  const Index spans = std::clamp<Index>(rows_ / kLeastSpan, 1, kMostSpans);
  std::vector<Vector> parts(spans, Vector::Zero(length));
  std::vector<std::vector<ConditionalSums>> views;
  for (Vector& part : parts) views.push_back(split_sums(models, part));

  const RowBlocks blocks{rows_, kHeight};
  const Index items = count(models) * spans, fitted = most_fitted(models);
  reduce_in_stripes(
      items, (length + 50.0 * count(models)) * rows_ / std::max<Index>(items, 1),
      [&] { return Workspace(fitted); },
      [&](Workspace& work, Index item) {
        const Index m = item / spans, span = item % spans;
        for (Index b = span * blocks.size() / spans; b < (span + 1) * blocks.size() / spans; ++b) {
          if (b % 64 == 63) checkpoint();
          add_sums(models[m], blocks[b], work, views[span][m]);
        }
      },
      [](Workspace&) {});

  for (Index span = 1; span < spans; ++span) parts[0] += parts[span];
  for (Index m = 0; m < count(models); ++m) {
    auto hessian = views[0][m].hessian();
    for (Index j = 0; j < hessian.cols(); ++j) {
      for (Index i = j + 1; i < hessian.cols(); ++i) hessian(i, j) = hessian(j, i);
    }
    // A binary outcome is its own square.
    for (Index j = hessian.cols(); !rated() && j < hessian.rows(); ++j) {
      if (models[m].regressors[j].second == 0) views[0][m].diagonal()[j] = hessian(j, 0);
    }
  }
  return std::move(parts[0]);
}

void LocalNetworkRows::add_products(const RowBlock& rows, Index count, Workspace& work,
                                    Matrix& sums) const {
  const Kernels& run = kernels();
  if (!rated()) {
    const std::vector<std::uint8_t> ones(kHeight / kPatternRows, (1 << kPatternRows) - 1);
    std::vector<const std::uint8_t*> selected(outcomes() + 1, ones.data());
    for (Index k = 0; k < outcomes(); ++k) selected[k] = patterns(k, rows.first);
    run.sum_selected(selected.data(), outcomes() + 1, work.right.data(), count, rows.size,
                     sums.data());
    return;
  }
  const std::vector<double*> space = work.products.cols(0, kCandidateBatch);
  const auto add = [&](const double* const* left, Index size, Index first) {
    run.cross(work.right.data(), count, left, size, rows.size, &sums(0, first), kLookupWidth,
              kWholeProduct);
  };
  const double* constant = design_.col(0) + rows.first;
  add(&constant, 1, outcomes());
  for (Index first = 0; first < outcomes(); first += kCandidateBatch) {
    const Index batch = std::min(kCandidateBatch, outcomes() - first);
    for (Index j = 0; j < batch; ++j) expand(first + j, rows, space[j]);
    add(space.data(), batch, first);
    for (Index j = 0; j < batch; ++j) run.multiply(space[j], space[j], space[j], rows.size);
    add(space.data(), batch, outcomes() + 1 + first);
  }
}

Matrix LocalNetworkRows::screen(const Conditionals& models, const Indices& moderators) const {
  const Index each = count(moderators) + 1, total = count(models) * each;
  const Index fitted = most_fitted(models);
  const RowBlocks blocks{rows_, kHeight}, groups{total, kLookupWidth};
  Matrix result((1 + rated()) * outcomes() + 1, total);
  reduce_in_stripes(
      groups.size(), 1.0 * rows_ * kLookupWidth * (outcomes() + 50),
      [&] { return Workspace(std::max(fitted, kLookupWidth)); },
      [&](Workspace& work, Index g) {
        const RowBlock group = groups[g];
        Matrix sums = Matrix::Zero(kLookupWidth, result.rows());
        for (Index b = 0; b < blocks.size(); ++b) {
          if (b % 16 == 15) checkpoint();
          const RowBlock rows = blocks[b];
          for (Index j = 0; j < group.size; ++j) {
            const Index m = (group.first + j) / each, which = (group.first + j) % each;
            if (j == 0 || which == 0) prepare(models[m], rows, work);
            const double* factor = design_.col(which ? moderators[which - 1] : 0) + rows.first;
            kernels().multiply(which ? work.residual() : work.variance(), factor, work.right[j],
                               rows.size);
          }
          add_products(rows, group.size, work, sums);
        }
        result.middleCols(group.first, group.size) = sums.topRows(group.size).transpose();
      },
      [](Workspace&) {});
  return result;
}

template <class Visit>
void LocalNetworkRows::each_run(const Conditionals& models, Visit visit) const {
  const Index fitted = most_fitted(models);
  const RowBlocks blocks{rows_, kHeight};
  reduce_in_stripes(
      blocks.size(), (fitted + 50.0) * kHeight * count(models), [&] { return Workspace(fitted); },
      [&](Workspace& work, Index b) {
        const RowBlock rows{blocks[b].first, std::min(kHeight, data_rows_ - blocks[b].first)};
        for (Index m = 0; m < count(models); ++m) {
          prepare(models[m], blocks[b], work);
          visit(m, rows, work);
        }
      },
      [](Workspace&) {});
}

std::array<Matrix, 3> LocalNetworkRows::by_row(const Conditionals& models) const {
  std::array<Matrix, 3> tables;
  for (Matrix& table : tables) table.resize(data_rows_, count(models));
  each_run(models, [&](Index m, const RowBlock& rows, const Workspace& work) {
    for (Index i = 0; i < rows.size; ++i) {
      tables[0](rows.first + i, m) = work.loss()[i];
      tables[1](rows.first + i, m) = -work.error()[i];
      tables[2](rows.first + i, m) = work.variance()[i];
    }
  });
  return tables;
}

Matrix LocalNetworkRows::scores(const Conditionals& models, const std::vector<Indices>& positions,
                                Index size) const {
  Matrix table = Matrix::Zero(data_rows_, size);
  each_run(models, [&](Index m, const RowBlock& rows, const Workspace& work) {
    const Eigen::Map<const Vector> error(work.error(), rows.size);
    const auto own = [&](Index j) {
      return table.col(positions[m][j]).segment(rows.first, rows.size);
    };
    for (Index j = 0; j < models[m].fitted(); ++j) {
      own(j) -= error.cwiseProduct(Eigen::Map<const Vector>(work.columns[j], rows.size));
    }
    for (Index b = 0; b < count(work.rating.bends); ++b) {
      own(work.rating.bends[b].position) = -work.rating.error(b).head(rows.size);
    }
  });
  return table;
}

Matrix LocalNetworkRows::regressors(const Conditional& model) const {
  Matrix table(data_rows_, model.fitted());
  each_run({model}, [&](Index, const RowBlock& rows, const Workspace& work) {
    for (Index j = 0; j < model.fitted(); ++j) {
      std::copy_n(work.columns[j], rows.size, &table(rows.first, j));
    }
  });
  return table;
}

std::vector<Matrix> LocalNetworkRows::higher_moments(const Conditionals& models,
                                                     const std::vector<Matrix>& responses) const {
  const Kernels& run = kernels();
  const Index fitted = most_fitted(models);
  const RowBlocks blocks{rows_, kHeight};
  std::vector<Matrix> moments(models.size());
  reduce_in_stripes(
      count(models), 10.0 * rows_ * fitted, [&] { return Workspace(std::max<Index>(fitted, 3)); },
      [&](Workspace& work, Index m) {
        const Matrix taken = -responses[m];
        double *skew = work.right[0], *apart = work.right[1], *square = work.right[2];
        moments[m].setZero(2, taken.cols());
        for (Index b = 0; b < blocks.size(); ++b) {
          if (b % 16 == 15) checkpoint();
          const Index size = blocks[b].size;
          prepare(models[m], blocks[b], work, skew);
          // A rating's tail straightens at the rate of its steps, or of its skew if that is more.
          for (Index i = 0; rated() && i < size; ++i) {
            double& variance = work.variance()[i];
            const double rate = std::abs(skew[i]) / (variance + 1e-300);
            variance *= std::pow(std::max(unit(models[m].node), rate), 2);
          }
          for (Index j = 0; j < taken.cols(); ++j) {
            std::copy_n(work.columns[taken.rows() + j], size, apart);
            run.combine(work.columns.data(), taken.rows(), &taken(0, j), 0, &apart, 1, size, true);
            run.multiply(apart, apart, square, size);
            run.multiply(apart, square, apart, size);
            moments[m](0, j) += run.dot(apart, skew, size);
            run.multiply(square, square, square, size);
            moments[m](1, j) += run.dot(square, work.variance(), size);
          }
        }
      },
      [](Workspace&) {});
  return moments;
}

}  // namespace mvb
