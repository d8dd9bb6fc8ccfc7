#include "loss/evaluation_plan.hpp"

#include "design/dense_design.hpp"

namespace mvb {
namespace {

constexpr Index kMostPackedColumns = 24;  // their products must stay cached

}  // namespace

Runs::Runs(const Indices& set, Index design_columns) : columns(set.size()) {
  for (Index i = 0, first = 0; i < count(set); ++i) {
    if (runs.empty() || set[i] < first || set[i] >= first + design_columns) {
      terms.push_back(set[i] / design_columns);
      runs.push_back({terms.back(), i, i});
      first = terms.back() * design_columns;
    }
    columns[i] = set[i] - first;
    ++runs.back().end;
  }
  const auto at = columns.begin();
  for (Index r = 0; r < count(runs); ++r) {
    const bool joins = r > 0 && batches.back().size < kLongestBatch &&
                       std::equal(at + runs[r - 1].begin, at + runs[r - 1].end, at + runs[r].begin,
                                  at + runs[r].end);
    if (!joins) batches.push_back({r, 0});
    ++batches.back().size;
  }
}

EvaluationPlan::EvaluationPlan(const Loss& loss, const Vector& beta, const Request& request,
                               bool border)
    : support(nonzeros(beta)),
      coefficients(gather(beta, support)),
      forward(support, loss.columns()),
      gradient(request.whole_gradient ? all_indices(loss.size())
               : request.gradient     ? *request.gradient
                                      : Indices{},
               loss.columns()),
      hessian(request.hessian ? *request.hessian : Indices{}, loss.columns()),
      pairing{border ? gradient.terms : hessian.terms, !border},
      product_terms(request.response_product ? loss.terms() : 0),
      response_terms(request.response_terms ? *request.response_terms : Indices{}) {
  DistinctIndices distinct(loss.columns());
  for (const Runs* set : {&forward, &gradient, &hessian}) {
    for (Index column : set->columns) distinct.add(column);
  }
  used_columns = distinct.finish();
  for (Runs* set : {&forward, &gradient, &hessian}) {
    for (Index& column : set->columns) column = distinct.position(column);
  }

  if (border) return;
  DistinctIndices shared(count(used_columns));
  for (Index column : hessian.columns) shared.add(column);
  packed_columns = shared.finish();
  // Scaling a column costs about as much as four products with it.
  const Index terms = count(hessian.terms), order = count(hessian.columns);
  const Index packed_cost = column_pairs() * (pair_count(terms) + 4);
  if (count(packed_columns) > kMostPackedColumns ||
      packed_cost >= pair_count(order) + 2 * order * (terms + 1)) {
    packed_columns.clear();
  }
}

Evaluation EvaluationPlan::zeros() const {
  const Index order = count(hessian.columns);
  Evaluation sums;
  sums.gradient.setZero(count(gradient.columns));
  sums.hessian = !pairing.mutual ? Matrix::Zero(order + 1, count(gradient.columns))
                 : packed_columns.empty()
                     ? Matrix::Zero(order, order)
                     : Matrix::Zero(column_pairs(), pair_count(count(hessian.terms)));
  sums.response_products.setZero(count(response_terms), count(response_terms));
  return sums;
}

void EvaluationPlan::finish(Matrix& sums) const {
  if (packed_columns.empty()) return mirror_upper(sums);
  Indices term, column;
  for (Index r = 0; r < count(hessian.runs); ++r) term.resize(hessian.runs[r].end, r);
  for (Index used : hessian.columns) {
    const auto place = std::lower_bound(packed_columns.begin(), packed_columns.end(), used);
    column.push_back(place - packed_columns.begin());
  }
  Matrix whole(count(term), count(term));
  for (Index j = 0; j < count(term); ++j) {
    for (Index i = 0; i < count(term); ++i) {
      whole(i, j) = sums(pair_index(column[i], column[j]), pair_index(term[i], term[j]));
    }
  }
  sums = std::move(whole);
}

}  // namespace mvb
