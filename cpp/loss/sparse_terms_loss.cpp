#include "loss/sparse_terms_loss.hpp"

#include <set>
#include <utility>

#include "distribution/cell_table.hpp"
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
    sum += weights[column.stored.rows[k]] * value * (value - 2 * column.shift);
  }
  return sum * column.scale * column.scale;
}

}  // namespace

// The natural parameters of the terms that are not zero.
struct SparseTermsLoss::Link {
  Indices terms;
  Matrix values;
};

// The members of a set that belong to one term.
struct SparseTermsLoss::TermColumns {
  Index term;
  Indices columns, positions;
};

SparseTermsLoss::Link SparseTermsLoss::link(const Vector& beta) const {
  const auto table = beta.reshaped(columns(), terms());
  Link found{indices_where(terms(), [&](Index t) { return (table.col(t).array() != 0).any(); }),
             {}};
  found.values.resize(design_.rows(), count(found.terms));
  for_each(count(found.terms), 50.0 * design_.rows(),
           [&](Index t) { found.values.col(t) = design_.product(table.col(found.terms[t])); });
  return found;
}

std::vector<SparseTermsLoss::TermColumns> SparseTermsLoss::by_term(const Indices& set) const {
  std::vector<TermColumns> all(terms()), used;
  for (Index i = 0; i < count(set); ++i) {
    TermColumns& own = all[set[i] / columns()];
    own.term = set[i] / columns();
    own.columns.push_back(set[i] - own.term * columns());
    own.positions.push_back(i);
  }
  for (TermColumns& own : all) {
    if (!own.columns.empty()) used.push_back(std::move(own));
  }
  return used;
}

Evaluation SparseTermsLoss::pass(const Link& link, const Request& request, const Indices& terms,
                                 const TermPairs& pairs, Matrix& by_row) const {
  std::set<Index> paired;
  for (const auto& [a, b] : pairs) paired.insert({a, b});
  const Pairing pairing{{paired.begin(), paired.end()}};
  const Index height = CellTable::block_height(family_.width(link.terms, pairing));
  const RowBlocks blocks{design_.rows(), std::min<Index>({256, height, design_.rows()})};
  const Index products = request.response_terms ? count(*request.response_terms) : 0;
  struct State {
    std::unique_ptr<FamilyBlock> family;
    Panel column;
    Evaluation sums;
  };
  Evaluation total{0, {}, {}, 0, Matrix::Zero(products, products)};
  const Evaluation zeros = total;
  const double share = 1 / observations();
  by_row.resize(design_.rows(), count(terms) + count(pairs));
  reduce_in_stripes(
      blocks.size(), 10.0 * (family_.work(link.terms) + by_row.cols()) * blocks.height,
      [&] {
        return State{family_.block(link.terms, pairing, blocks.height), {blocks.height, 1}, zeros};
      },
      [&](State& state, Index b) {
        const RowBlock rows = blocks[b];
        FamilyBlock& family = *state.family;
        family.reset(rows, weights_ + rows.first);
        for (Index t = 0; t < count(link.terms); ++t) {
          std::copy_n(&link.values(rows.first, t), rows.size, family.parameter(link.terms[t]));
        }
        state.sums.value += family.evaluate();
        double* column = state.column.col(0);
        for (Index j = 0, k = -count(terms); j < by_row.cols(); ++j, ++k) {
          k < 0 ? family.residual(terms[j], column)
                : family.covariance(pairs[k].first, pairs[k].second, column);
          by_row.col(j).segment(rows.first, rows.size) = share * Vector::Map(column, rows.size);
        }
        for (Index t = 0; request.response_product && t < this->terms(); ++t) {
          state.sums.response_product += family.response_product(t);
        }
        if (products)
          family.add_response_products(*request.response_terms, state.sums.response_products);
      },
      [&](State& state) {
        const Evaluation part = std::exchange(state.sums, zeros);
        total.value += share * part.value;
        total.response_product += share * part.response_product;
        total.response_products += share * part.response_products;
      });
  return total;
}

Matrix SparseTermsLoss::hessian(const Link& link, const Indices& left, const Indices& right) const {
  const std::vector<TermColumns> rows = by_term(left), cols = by_term(right);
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

Evaluation SparseTermsLoss::evaluate(const Vector& beta, const Request& request) const {
  const Link parameters = link(beta);
  const bool listed = request.gradient && !request.whole_gradient;
  const std::vector<TermColumns> wanted = by_term(listed ? *request.gradient : Indices());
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

Border SparseTermsLoss::border(const Vector& beta, const Indices& inside,
                               const Indices& candidates) const {
  const Link parameters = link(beta);
  const std::vector<TermColumns> wanted = by_term(candidates);
  TermPairs pairs;
  for (const TermColumns& own : wanted) pairs.emplace_back(own.term, own.term);
  Matrix variances;
  pass(parameters, {}, {}, pairs, variances);
  Vector diagonal(count(candidates));
  for (Index t = 0; t < count(wanted); ++t) {
    const double total = variances.col(t).sum();
    for (Index i = 0; i < count(wanted[t].columns); ++i) {
      diagonal[wanted[t].positions[i]] =
          weighted_square(design_.column(wanted[t].columns[i]), &variances(0, t), total);
    }
  }
  return {evaluate(beta, Request::first_order(candidates)).gradient, std::move(diagonal),
          hessian(parameters, inside, candidates)};
}

Matrix SparseTermsLoss::column_gram(const Indices& left, const Indices& right) const {
  return design_.gram(left, right, Vector::Map(weights_, design_.rows()) / observations());
}

}  // namespace mvb
