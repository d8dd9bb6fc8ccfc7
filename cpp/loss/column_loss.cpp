#include "loss/column_loss.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// A Hessian holds this many of the rows' covariances at a time.
constexpr Index kMostCovariances = Index{1} << 23;

// Calls `work` for each of some independent items, on several threads.
template <class Work>
void for_each(Index items, double cost, Work work) {
  reduce_in_stripes(items, cost, [] { return 0; }, [&](int, Index i) { work(i); }, [](int) {});
}

// The sum of the weights, which add to `total`, times a column's square.
double weighted_square(const DesignColumn& column, const double* weights, double total) {
  double sum = total * column.shift * column.shift;
  for (Index k = 0; k < column.stored.size; ++k) {
    const double value = column.stored.values[k];
    sum +=
        weights[column.is_dense() ? k : column.stored.rows[k]] * value * (value - 2 * column.shift);
  }
  return sum * column.scale * column.scale;
}

// The members of a set that belong to one term.
struct TermColumns {
  Index term;
  Indices columns, positions;
};

std::vector<TermColumns> by_term(const Loss& loss, const Indices& set) {
  std::vector<TermColumns> all(loss.terms()), used;
  for (Index i = 0; i < count(set); ++i) {
    TermColumns& own = all[set[i] / loss.columns()];
    own.term = set[i] / loss.columns();
    own.columns.push_back(set[i] - own.term * loss.columns());
    own.positions.push_back(i);
  }
  for (TermColumns& own : all) {
    if (!own.columns.empty()) used.push_back(std::move(own));
  }
  return used;
}

}  // namespace

ColumnLoss::RowDerivatives ColumnLoss::by_row(Vector parameters, bool second,
                                              bool response_product) const {
  checkpoint();
  const double share = 1 / observations();
  // The parameters make way for their derivatives, block by block.
  RowDerivatives result{0, 0, std::move(parameters), Vector(second ? design_.rows() : 0)};
  const RowBlocks blocks{design_.rows(), 512};
  const std::unique_ptr<FamilyBlock> family = family_.block({0}, {{0}}, blocks.height);
  for (Index b = 0; b < blocks.size(); ++b) {
    const RowBlock rows = blocks[b];
    family->reset(rows, weights_ + rows.first);
    std::copy_n(&result.first[rows.first], rows.size, family->parameter(0));
    result.value += share * family->evaluate();
    family->residual(0, &result.first[rows.first]);
    if (second) family->covariance(0, 0, &result.second[rows.first]);
    if (response_product) result.response_product += share * family->response_product(0);
  }
  result.first *= share;
  result.second *= share;
  return result;
}

Evaluation ColumnLoss::evaluate(const Vector& beta, const Request& request) const {
  if (terms() > 1) return evaluate_terms(beta, request);
  const RowDerivatives rows =
      by_row(design_.product(beta), request.hessian, request.response_product);
  Evaluation result;
  result.value = rows.value;
  result.response_product = rows.response_product;
  if (request.whole_gradient && request.gradient) {
    result.gradient = std::move(design_.screened_products({&rows.first}, *request.gradient)[0]);
  } else if (request.whole_gradient || request.gradient) {
    result.gradient = design_.transposed_product(rows.first, request.gradient);
  }
  if (request.hessian) {
    result.hessian = design_.gram(*request.hessian, *request.hessian, rows.second);
  }
  return result;
}

LinkTable ColumnLoss::link(const Vector& beta) const {
  const auto table = beta.reshaped(columns(), terms());
  LinkTable found{
      indices_where(terms(), [&](Index t) { return (table.col(t).array() != 0).any(); }), {}};
  found.values.resize(design_.rows(), count(found.terms));
  for_each(count(found.terms), 50.0 * design_.rows(),
           [&](Index t) { found.values.col(t) = design_.product(table.col(found.terms[t])); });
  return found;
}

Matrix ColumnLoss::hessian(const LinkTable& link, const Indices& left, const Indices& right) const {
  const std::vector<TermColumns> rows = by_term(*this, left), cols = by_term(*this, right);
  const bool symmetric = left == right;
  TermPairs places;
  for (Index j = 0; j < count(cols); ++j) {
    for (Index i = 0; i < (symmetric ? j + 1 : count(rows)); ++i) places.emplace_back(i, j);
  }
  Matrix result = Matrix::Zero(count(left), count(right)), covariances;
  const RowBlocks batches{count(places), std::max<Index>(1, kMostCovariances / design_.rows())};
  for (Index b = 0; b < batches.size(); ++b) {
    const auto* batch = &places[batches[b].first];
    TermPairs pairs;
    for (Index k = 0; k < batches[b].size; ++k) {
      pairs.emplace_back(rows[batch[k].first].term, cols[batch[k].second].term);
    }
    pass(link, {}, {}, pairs, covariances);
    for_each(count(pairs), 20.0 * design_.rows(), [&](Index k) {
      if ((covariances.col(k).array() == 0).all()) return;
      const TermColumns &row = rows[batch[k].first], &col = cols[batch[k].second];
      const Matrix block = design_.gram(row.columns, col.columns, covariances.col(k));
      for (Index j = 0; j < block.cols(); ++j) {
        for (Index i = 0; i < block.rows(); ++i) {
          result(row.positions[i], col.positions[j]) = block(i, j);
          if (symmetric) result(col.positions[j], row.positions[i]) = block(i, j);
        }
      }
    });
  }
  return result;
}

Evaluation ColumnLoss::evaluate_terms(const Vector& beta, const Request& request) const {
  const LinkTable parameters = link(beta);
  const bool listed = request.gradient && !request.whole_gradient;
  const std::vector<TermColumns> wanted = by_term(*this, listed ? *request.gradient : Indices());
  Indices needed = all_indices(request.whole_gradient ? terms() : 0);
  for (const TermColumns& own : wanted) needed.push_back(own.term);

  Matrix residuals;
  Evaluation result = pass(parameters, request, needed, {}, residuals);
  result.gradient.resize(listed ? count(*request.gradient) : count(needed) * columns());
  for_each(count(needed), 50.0 * design_.rows(), [&](Index t) {
    const Vector own =
        design_.transposed_product(residuals.col(t), listed ? &wanted[t].columns : nullptr);
    if (listed) return scatter(own, wanted[t].positions, result.gradient);
    result.gradient.segment(t * columns(), columns()) = own;
  });
  if (request.hessian) result.hessian = hessian(parameters, *request.hessian, *request.hessian);
  return result;
}

Border ColumnLoss::border(const Vector& beta, const Indices& inside,
                          const Indices& candidates) const {
  const LinkTable parameters = link(beta);
  const std::vector<TermColumns> wanted = by_term(*this, candidates);
  TermPairs pairs;
  for (const TermColumns& own : wanted) pairs.emplace_back(own.term, own.term);
  Matrix variances;
  pass(parameters, {}, {}, pairs, variances);
  Vector diagonal(count(candidates));
  for (Index t = 0; t < count(wanted); ++t) {
    design_.prepare(wanted[t].columns);
    const double total = variances.col(t).sum();
    for (Index i = 0; i < count(wanted[t].columns); ++i) {
      diagonal[wanted[t].positions[i]] =
          weighted_square(design_.column(wanted[t].columns[i]), &variances(0, t), total);
    }
  }
  return {evaluate(beta, Request::first_order(candidates)).gradient, std::move(diagonal),
          hessian(parameters, inside, candidates)};
}

}  // namespace mvb
