#include "loss/dense_loss.hpp"

#include <utility>

#include "linalg/threads.hpp"
#include "loss/cell_table.hpp"

namespace mvb {
namespace {

constexpr Index kSampleHeight = 128;
constexpr Index kScaledColumns = 48;  // the weighted columns that a Hessian builds at a time

// A set of coefficients as runs of one term each, with the design column of each coefficient.
struct Runs {
  struct Run {
    Index term, begin, end;
    Index size() const { return end - begin; }
  };

  Runs(const Indices& set, Index design_columns) : columns(set.size()) {
    for (Index i = 0, first = 0; i < count(set); ++i) {
      if (runs.empty() || set[i] < first || set[i] >= first + design_columns) {
        runs.push_back({set[i] / design_columns, i, i});
        first = runs.back().term * design_columns;
      }
      columns[i] = set[i] - first;
      ++runs.back().end;
    }
  }

  std::vector<Run> runs;
  Indices columns;
};

// What one evaluation reads and computes, worked out once for all blocks.
struct Plan {
  Plan(const Loss& loss, const Vector& beta, const Request& request)
      : support(nonzeros(beta)),
        coefficients(gather(beta, support)),
        forward(support, loss.columns()),
        gradient(request.whole_gradient ? all_indices(loss.size())
                 : request.gradient     ? *request.gradient
                                        : Indices{},
                 loss.columns()),
        hessian(request.hessian ? *request.hessian : Indices{}, loss.columns()),
        product_terms(request.response_product ? loss.terms() : 0) {
    DistinctIndices distinct(loss.columns());
    for (const Runs* set : {&forward, &gradient, &hessian}) {
      for (Index column : set->columns) distinct.add(column);
    }
    used_columns = distinct.finish();
    for (Runs* set : {&forward, &gradient, &hessian}) {
      for (Index& column : set->columns) column = distinct.position(column);
    }
    for (const Runs::Run& run : forward.runs) active_terms.push_back(run.term);
  }

  Evaluation zeros() const {
    const Index order = count(hessian.columns);
    return {0, Vector::Zero(count(gradient.columns)), Matrix::Zero(order, order)};
  }

  Indices support;
  Vector coefficients;
  Runs forward, gradient, hessian;  // their columns are positions in `used_columns`
  Index product_terms;
  Indices used_columns, active_terms;
};

// One thread's sums over the blocks that it visits.
class Accumulator {
 public:
  Accumulator(const DenseLoss& loss, const Plan& plan, Index height)
      : sums(plan.zeros()),
        plan_(plan),
        weights_(loss.weights()),
        reader_(loss.design(), plan.used_columns, height),
        family_(loss.family().block(plan.active_terms, height)),
        scratch_(height, 1 + std::min(kScaledColumns, sums.hessian.rows())),
        scaled_(scratch_.cols(1, std::min(kScaledColumns, sums.hessian.rows()))) {}

  void add(const RowBlock& rows) {
    const Columns& block = reader_.read(rows);
    family_->reset(rows, weights_ + rows.first);
    select(block, plan_.forward);
    for (const Runs::Run& run : plan_.forward.runs) {
      double* parameter = family_->parameter(run.term);
      simd_.combine(&selected_[run.begin], run.size(), &plan_.coefficients[run.begin], 0,
                    &parameter, 1, rows.size, false);
    }
    sums.value += family_->evaluate();

    select(block, plan_.gradient);
    double* residual = scratch_.col(0);
    for (const Runs::Run& run : plan_.gradient.runs) {
      family_->residual(run.term, residual);
      simd_.cross(&selected_[run.begin], run.size(), &residual, 1, rows.size,
                  &sums.gradient[run.begin], 0, kWholeProduct);
    }
    select(block, plan_.hessian);
    for (const Runs::Run& run : plan_.hessian.runs) add_hessian_columns(run, rows.size);
    for (Index term = 0; term < plan_.product_terms; ++term) {
      sums.response_product += family_->response_product(term);
    }
  }

  Evaluation sums;

 private:
  void select(const Columns& block, const Runs& set) {
    selected_.resize(set.columns.size());
    for (Index i = 0; i < count(selected_); ++i) selected_[i] = block[set.columns[i]];
  }

  // The upper triangle of the run's columns: each earlier design column is scaled by the
  // covariance of its term with this one, and then crossed with the run's design columns.
  void add_hessian_columns(const Runs::Run& run, Index rows) {
    double* covariance = scratch_.col(0);
    Index first = 0;  // the coefficient in scaled_[0]
    for (const Runs::Run* other = plan_.hessian.runs.data(); other <= &run; ++other) {
      family_->covariance(run.term, other->term, covariance);
      for (Index i = other->begin; i < other->end; ++i) {
        simd_.multiply(selected_[i], covariance, scaled_[i - first], rows);
        if (i + 1 - first < kScaledColumns && i + 1 < run.end) continue;
        simd_.cross(scaled_.data(), i + 1 - first, &selected_[run.begin], run.size(), rows,
                    &sums.hessian(first, run.begin), sums.hessian.rows(), run.begin - first);
        first = i + 1;
      }
    }
    if (sums.hessian.rows() > 1024) checkpoint();
  }

  const Kernels& simd_ = kernels();
  const Plan& plan_;
  const double* weights_;
  DenseDesign::Reader reader_;
  std::unique_ptr<FamilyBlock> family_;
  Panel scratch_;
  std::vector<double*> scaled_;
  Columns selected_;
};

}  // namespace

Evaluation DenseLoss::evaluate(const Vector& beta, const Request& request) const {
  const Plan plan(*this, beta, request);
  const Index cells = family_.cells(plan.active_terms), order = count(plan.hessian.columns);
  const Index height = block_step_ > 1
                           ? kSampleHeight
                           : std::min(DenseDesign::block_height(count(plan.used_columns)),
                                      CellTable::block_height(cells));
  const RowBlocks blocks{design_.rows(), std::min(height, design_.rows())};

  // In multiply-adds at the pace of a matrix product, which streaming work does not reach.
  const double row_cost = 4.0 * (count(plan.support) + count(plan.gradient.columns)) +
                          40.0 * cells + 0.5 * order * order;
  // Merging a Hessian costs as much as a hundred rows of it.
  const double block_cost =
      std::min(row_cost * blocks.height, order > 0 ? 2e3 * blocks.height : 1e6);
  Evaluation total = plan.zeros();
  reduce_in_stripes((blocks.size() + block_step_ - 1) / block_step_, block_cost / 4,
                    [&] { return Accumulator(*this, plan, blocks.height); },
                    [&](Accumulator& state, Index b) { state.add(blocks[b * block_step_]); },
                    [&](Accumulator& state) {
                      total.value += std::exchange(state.sums.value, 0);
                      total.response_product += std::exchange(state.sums.response_product, 0);
                      total.gradient += state.sums.gradient;
                      total.hessian += state.sums.hessian;
                      state.sums.gradient.setZero();
                      state.sums.hessian.setZero();
                    });
  const double share = 1 / observations();
  total.value *= share;
  total.response_product *= share;
  total.gradient *= share;
  total.hessian *= share;
  mirror_upper(total.hessian);
  return total;
}

std::unique_ptr<Loss> DenseLoss::subsample(Index rows) const {
  const Index step = design_.rows() / rows;
  const bool tables_fit =
      CellTable::block_height(family_.cells(all_indices(terms()))) >= kSampleHeight;
  if (step < 4 || block_step_ > 1 || !tables_fit) return nullptr;
  const RowBlocks blocks{design_.rows(), kSampleHeight};
  double weight = 0;
  for (Index b = 0; b < blocks.size(); b += step) {
    weight += Eigen::Map<const Vector>(weights_ + blocks[b].first, blocks[b].size).sum();
  }
  if (weight == 0) return nullptr;
  return std::make_unique<DenseLoss>(design_, family_, weights_, weight, step);
}

}  // namespace mvb
