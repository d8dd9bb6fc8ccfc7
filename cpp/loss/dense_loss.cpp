#include "loss/dense_loss.hpp"

#include <utility>

#include "distribution/cell_table.hpp"
#include "linalg/threads.hpp"
#include "loss/evaluation_plan.hpp"

namespace mvb {
namespace {

constexpr Index kSampleHeight = 128;
constexpr Index kScaledColumns = 48;  // the weighted columns that a Hessian builds at a time
constexpr Index kProducts = 8;

// One thread's sums over the blocks that it visits.
class Accumulator {
 public:
  Accumulator(const DenseLoss& loss, const EvaluationPlan& plan, Index height)
      : sums(plan.zeros()),
        plan_(plan),
        weights_(loss.weights()),
        two_valued_(loss.design().two_valued()),
        reader_(loss.design(), plan.used_columns, height),
        family_(loss.family().block(plan.forward.terms, plan.pairing, height)),
        scratch_(height, 1 + kScaledColumns + kProducts),
        scaled_(scratch_.cols(1, kScaledColumns)),
        products_(scratch_.cols(1 + kScaledColumns, kProducts)) {}

  void add(const RowBlock& rows) {
    const Columns& block = reader_.read(rows);
    family_->reset(rows, weights_ + rows.first);
    set_parameters(block, rows.size);
    sums.value += family_->evaluate();
    add_gradient(block, rows);
    if (!plan_.pairing.mutual) {
      add_border(block, rows.size);
    } else if (plan_.column_pairs() > 0) {
      add_packed_hessian(block, rows.size);
    } else {
      select(block, plan_.hessian);
      for (const Runs::Run& run : plan_.hessian.runs) add_hessian_columns(run, rows.size);
    }
    for (Index term = 0; term < plan_.product_terms; ++term) {
      sums.response_product += family_->response_product(term);
    }
    if (!plan_.response_terms.empty()) {
      family_->add_response_products(plan_.response_terms, sums.response_products);
    }
  }

  Evaluation sums;

 private:
  void select(const Columns& block, const Runs& set, Index begin, Index end) {
    selected_.resize(end - begin);
    for (Index i = begin; i < end; ++i) selected_[i - begin] = block[set.columns[i]];
  }
  void select(const Columns& block, const Runs& set) { select(block, set, 0, count(set.columns)); }

  void set_parameters(const Columns& block, Index rows) {
    double* parameters[Runs::kLongestBatch];
    for (const Runs::Batch& batch : plan_.forward.batches) {
      const Runs::Run* run = &plan_.forward.runs[batch.first];
      select(block, plan_.forward, run->begin, run->end);
      for (Index k = 0; k < batch.size; ++k) parameters[k] = family_->parameter(run[k].term);
      simd_.combine(selected_.data(), run->size(), &plan_.coefficients[run->begin], run->size(),
                    parameters, batch.size, rows, false);
    }
  }

  void add_gradient(const Columns& block, const RowBlock& rows) {
    for (const Runs::Batch& batch : plan_.gradient.batches) {
      const Runs::Run* run = &plan_.gradient.runs[batch.first];
      for (Index k = 0; k < batch.size; ++k) family_->residual(run[k].term, scaled_[k]);
      double* out = &sums.gradient[run->begin];
      if (two_valued_ && TwoValued::is_worthwhile(run->size(), batch.size)) {
        Indices columns(run->size());
        for (Index i = 0; i < run->size(); ++i) {
          columns[i] = plan_.used_columns[plan_.gradient.columns[run->begin + i]];
        }
        two_valued_->cross(columns, rows, scaled_.data(), batch.size, out, run->size());
      } else {
        select(block, plan_.gradient, run->begin, run->end);
        simd_.cross(selected_.data(), run->size(), scaled_.data(), batch.size, rows.size, out,
                    run->size(), kWholeProduct);
      }
    }
  }

  // For each run of the gradient's coefficients: its rows of the Hessian, and then its diagonal.
  void add_border(const Columns& block, Index rows) {
    double* covariance = scratch_.col(0);
    const Index last = count(plan_.hessian.columns);
    for (const Runs::Run& run : plan_.gradient.runs) {
      select(block, plan_.gradient, run.begin, run.end);
      Index first = 0;  // the coefficient in scaled_[0]
      for (const Runs::Run& other : plan_.hessian.runs) {
        family_->covariance(run.term, other.term, covariance);
        for (Index i = other.begin; i < other.end; ++i) {
          simd_.multiply(block[plan_.hessian.columns[i]], covariance, scaled_[i - first], rows);
          if (i + 1 - first < kScaledColumns && i + 1 < last) continue;
          simd_.cross(scaled_.data(), i + 1 - first, selected_.data(), run.size(), rows,
                      &sums.hessian(first, run.begin), last + 1, kWholeProduct);
          first = i + 1;
        }
      }
      family_->covariance(run.term, run.term, covariance);
      for (Index i = 0; i < run.size(); ++i) {
        simd_.multiply(selected_[i], covariance, scaled_[0], rows);
        sums.hessian(last, run.begin + i) += simd_.dot(selected_[i], scaled_[0], rows);
      }
      checkpoint();
    }
  }

  // Crosses the covariance of each pair of terms with the product of each pair of columns.
  void add_packed_hessian(const Columns& block, Index rows) {
    const Indices& terms = plan_.hessian.terms;
    Index first = 0, held = 0;
    for (Index t = 0; t < count(terms); ++t) {
      for (Index s = 0; s <= t; ++s) {
        family_->covariance(terms[t], terms[s], scaled_[held++]);
        if (held < kScaledColumns && s + 1 < count(terms)) continue;
        add_packed_columns(block, first, held, rows);
        first += std::exchange(held, 0);
      }
    }
  }

  // The products are made a few at a time, and used while they are in the level-1 cache.
  void add_packed_columns(const Columns& block, Index first_column, Index width, Index rows) {
    const Indices& columns = plan_.packed_columns;
    Index first = 0, held = 0;
    for (Index k = 0; k < count(columns); ++k) {
      for (Index j = 0; j <= k; ++j) {
        simd_.multiply(block[columns[j]], block[columns[k]], products_[held++], rows);
        if (held < kProducts && j + 1 < count(columns)) continue;
        simd_.cross(products_.data(), held, scaled_.data(), width, rows,
                    &sums.hessian(first, first_column), sums.hessian.rows(), kWholeProduct);
        first += std::exchange(held, 0);
      }
    }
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
  const EvaluationPlan& plan_;
  const double* weights_;
  const std::optional<TwoValued>& two_valued_;
  DenseDesign::Reader reader_;
  std::unique_ptr<FamilyBlock> family_;
  Panel scratch_;
  std::vector<double*> scaled_, products_;
  Columns selected_;
};

}  // namespace

Evaluation DenseLoss::evaluate(const Vector& beta, const Request& request) const {
  const EvaluationPlan plan(*this, beta, request);
  Evaluation total = sum(plan);
  plan.finish(total.hessian);
  return total;
}

Border DenseLoss::border(const Vector& beta, const Indices& inside,
                         const Indices& candidates) const {
  // Symmetry makes a whole Hessian the cheaper, unless it is much larger.
  if (count(candidates) <= 2 * count(inside)) return Loss::border(beta, inside, candidates);
  Evaluation total = sum(EvaluationPlan(*this, beta, {&candidates, false, &inside}, true));
  return {std::move(total.gradient), total.hessian.row(count(inside)),
          total.hessian.topRows(count(inside))};
}

Evaluation DenseLoss::sum(const EvaluationPlan& plan) const {
  const Index work = family_.work(plan.forward.terms), order = count(plan.hessian.columns);
  const Index width = family_.width(plan.forward.terms, plan.pairing);
  const Index read = count(plan.used_columns) + plan.column_pairs();
  Index height = block_step_ > 1
                     ? kSampleHeight
                     : std::min(DenseDesign::block_height(read), CellTable::block_height(width));
  // An odd number of cache lines keeps the many columns of a table out of each other's cache sets.
  if (block_step_ == 1 && width > 16) height = (height - kWidestVector) | kWidestVector;
  const RowBlocks blocks{design_.rows(), std::min(height, design_.rows())};

  // In multiply-adds at the pace of a matrix product, which streaming work does not reach.
  const double row_cost =
      4.0 * (count(plan.support) + count(plan.gradient.columns)) + 40.0 * work +
      order * (plan.pairing.mutual ? 0.5 * order : count(plan.gradient.columns));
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
                      total.response_products += state.sums.response_products;
                      state.sums.response_products.setZero();
                      state.sums.gradient.setZero();
                      state.sums.hessian.setZero();
                    });
  const double share = 1 / observations();
  total.value *= share;
  total.response_product *= share;
  total.response_products *= share;
  total.gradient *= share;
  total.hessian *= share;
  return total;
}

std::unique_ptr<Loss> DenseLoss::subsample(Index rows) const {
  const Index step = design_.rows() / rows;
  const Indices all = all_indices(terms());
  const bool tables_fit = CellTable::block_height(family_.width(all, {all})) >= kSampleHeight;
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
