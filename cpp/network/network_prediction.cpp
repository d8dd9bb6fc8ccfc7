#include "network/network_prediction.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kChains = 16;
// More draws of ratings than this share chains, and lie some sweeps apart.
constexpr Index kMostChains = 32, kSweepsApart = 4;
// Annealing to this power of the distribution leaves little but its modes.
constexpr double kFrozen = 6;

// Uniform numbers, a column for each draw. Each half of the draws is a Latin hypercube.
Matrix stratified(Index size, Index draws, Uniforms& uniforms) {
  Matrix numbers(size, draws);
  for (const auto& [first, strata] :
       {std::pair(Index{0}, draws / 2), {draws / 2, (draws + 1) / 2}}) {
    for (Index i = 0; i < size; ++i) {
      for (Index s = 0; s < strata; ++s) {
        numbers(i, first + s) = (s + uniforms()) / strata;
        std::swap(numbers(i, first + s), numbers(i, first + Index(uniforms() * (s + 1))));
      }
    }
  }
  return numbers;
}

template <class Chains>
Vector annealed_mode(Chains chains, Index sweeps) {
  chains.anneal(sweeps, kFrozen);
  for (int s = 0; s < 5; ++s) chains.sweep(1e12);
  Vector weights(kChains);
  for (Index c = 0; c < kChains; ++c) weights[c] = chains.log_weight(c);
  return chains.state().row(std::max_element(weights.begin(), weights.end()) - weights.begin());
}

// Of the mean of the chains' own means.
double standard_error(const Vector& own) {
  return std::sqrt((own.array() - own.mean()).square().sum() / (kChains * (kChains - 1)));
}

}  // namespace

PairGraph graph_of(Index outcomes, const NetworkPrediction::Edges& edges) {
  PairGraph graph;
  graph.neighbours.resize(outcomes);
  Index term = outcomes;
  for (const auto& [a, b] : edges) {
    graph.neighbours[a].push_back({b, term});
    graph.neighbours[b].push_back({a, term++});
  }
  return graph;
}

NetworkPrediction::NetworkPrediction(const MatrixView& link, const Edges& edges,
                                     const std::int8_t* known, const SamplerOptions& options,
                                     std::vector<Vector> curves)
    : link_(link),
      whole_(graph_of(link.cols - count(edges), edges)),
      known_(known),
      options_(options),
      curves_(std::move(curves)) {}

std::vector<NetworkPrediction::Part> NetworkPrediction::parts(Index row) const {
  std::vector<Part> found;
  Indices place(outcomes(), -1);
  for (Index root = 0; root < outcomes(); ++root) {
    if (known(row)[root] >= 0 || place[root] >= 0) continue;
    Part& part = found.emplace_back();
    part.nodes = {root};
    place[root] = 0;
    for (Index i = 0; i < count(part.nodes); ++i) {
      for (const auto& [other, term] : whole_.neighbours[part.nodes[i]]) {
        if (known(row)[other] >= 0 || place[other] >= 0) continue;
        place[other] = count(part.nodes);
        part.nodes.push_back(other);
      }
    }
    part.terms = part.nodes;
    part.graph.neighbours.resize(part.nodes.size());
    for (Index i = 0; i < count(part.nodes); ++i) {
      for (const auto& [other, term] : whole_.neighbours[part.nodes[i]]) {
        if (place[other] < i) continue;  // known, or joined from the other side
        part.graph.neighbours[i].push_back({place[other], count(part.terms)});
        part.graph.neighbours[place[other]].push_back({i, count(part.terms)});
        part.terms.push_back(term);
      }
    }
    if (curves_.empty()) {
      part.exact = Elimination::plan(part.graph, options_.most_cells);
      continue;
    }
    double cells = 1;
    for (const Index k : part.nodes) cells *= part.curves.emplace_back(curves_[k]).size();
    part.is_small = cells <= options_.most_cells;
  }
  return found;
}

void NetworkPrediction::for_each_part(const Visit& visit) const {
  struct Last {
    Index row = -1;
    std::vector<Part> parts;
  };
  const auto same_gap = [](std::int8_t a, std::int8_t b) { return (a < 0) == (b < 0); };
  reduce_in_stripes(
      rows(), 2000.0 * outcomes(), [] { return Last(); },
      [&](Last& last, Index row) {
        if (last.row < 0 || !std::equal(known(row), known(row + 1), known(last.row), same_gap)) {
          last = {row, parts(row)};
        }
        Uniforms uniforms(options_.seed, options_.first_row + row);
        for (Part& part : last.parts) {
          Vector parameters(count(part.terms));
          for (Index t = 0; t < parameters.size(); ++t) parameters[t] = link(row, part.terms[t]);
          for (Index i = 0; i < count(part.nodes); ++i) {
            for (const auto& [other, term] : whole_.neighbours[part.nodes[i]]) {
              if (known(row)[other] > 0) parameters[i] += known(row)[other] * link(row, term);
            }
          }
          visit(row, part, parameters, uniforms);
        }
      },
      [](Last&) {});
}

void NetworkPrediction::marginals(double* means, double* errors) const {
  std::copy(known(0), known(rows()), means);
  std::fill_n(errors, rows() * outcomes(), 0.0);
  for_each_part([&](Index row, Part& part, const Vector& parameters, Uniforms& uniforms) {
    const Index size = count(part.nodes);
    Vector mean(size), error = Vector::Zero(size);
    if (part.exact) {
      part.exact->condition(parameters, false);
      mean = part.exact->marginals();
    } else {
      GibbsChains chains(part.graph, parameters, kChains, uniforms);
      chains.anneal((options_.sweeps + 1) / 2, 1);
      Matrix sums = Matrix::Zero(kChains, size);
      for (Index s = 0; s < options_.sweeps; ++s) chains.sweep(1, &sums);
      for (Index i = 0; i < size; ++i) {
        const Vector own = sums.col(i) / options_.sweeps;
        mean[i] = own.mean();
        error[i] = standard_error(own);
      }
    }
    for (Index i = 0; i < size; ++i) {
      means[row * outcomes() + part.nodes[i]] = mean[i];
      errors[row * outcomes() + part.nodes[i]] = error[i];
    }
  });
}

void NetworkPrediction::level_chances(double* chances, double* errors) const {
  const Index levels = most_levels();
  Eigen::Map<Matrix> table(chances, levels, rows() * outcomes());
  table.setZero();
  for (Index i = 0; i < table.cols(); ++i) {
    if (known_[i] >= 0) table(known_[i], i) = 1;
  }
  std::fill_n(errors, table.cols(), 0.0);
  for_each_part([&](Index row, Part& part, const Vector& parameters, Uniforms& uniforms) {
    const Ratings ratings{part.graph, parameters, part.curves};
    Matrix own = Matrix::Zero(levels, count(part.nodes));
    if (part.is_small) {
      RatingTable(ratings).add_marginals(own);
    } else {
      RatingChains chains(ratings, kChains, uniforms);
      chains.anneal((options_.sweeps + 1) / 2, 1);
      std::vector<Matrix> sums;
      for (const Vector& curve : part.curves) sums.push_back(Matrix::Zero(kChains, curve.size()));
      for (Index s = 0; s < options_.sweeps; ++s) chains.sweep(1, &sums);
      for (Index i = 0; i < own.cols(); ++i) {
        Vector means = Vector::Zero(kChains);
        for (Index c = 0; c < sums[i].cols(); ++c) {
          own(c, i) = sums[i].col(c).mean() / options_.sweeps;
          means += sums[i].col(c) * (1.0 * c / options_.sweeps);
        }
        errors[row * outcomes() + part.nodes[i]] = standard_error(means);
      }
    }
    for (Index i = 0; i < own.cols(); ++i) table.col(row * outcomes() + part.nodes[i]) = own.col(i);
  });
}

void NetworkPrediction::most_probable(std::uint8_t* out) const {
  std::copy(known(0), known(rows()), out);
  for_each_part([&](Index row, Part& part, const Vector& parameters, Uniforms& uniforms) {
    const Ratings ratings{part.graph, parameters, part.curves};
    Vector mode;
    if (part.exact) {
      part.exact->condition(parameters, true);
      mode = part.exact->draw(Vector::Zero(count(part.nodes)));
    } else if (part.is_small) {
      mode = RatingTable(ratings).most_probable();
    } else if (curves_.empty()) {
      mode = annealed_mode(GibbsChains(part.graph, parameters, kChains, uniforms), options_.sweeps);
    } else {
      mode = annealed_mode(RatingChains(ratings, kChains, uniforms), options_.sweeps);
    }
    for (Index i = 0; i < mode.size(); ++i) {
      out[row * outcomes() + part.nodes[i]] = static_cast<std::uint8_t>(mode[i]);
    }
  });
}

void NetworkPrediction::sample(Index draws, std::uint8_t* out) const {
  for (Index i = 0; i < rows() * draws; ++i) {
    std::copy_n(known(i / draws), outcomes(), out + i * outcomes());
  }
  for_each_part([&](Index row, Part& part, const Vector& parameters, Uniforms& uniforms) {
    const auto store = [&](Index draw, const Vector& values) {
      std::uint8_t* cells = out + (row * draws + draw) * outcomes();
      for (Index i = 0; i < values.size(); ++i) {
        cells[part.nodes[i]] = static_cast<std::uint8_t>(values[i]);
      }
    };
    const Ratings ratings{part.graph, parameters, part.curves};
    const Index sweeps = options_.sweeps + (options_.sweeps + 1) / 2;
    if (part.exact) {
      part.exact->condition(parameters, false);
      const Matrix numbers = stratified(count(part.nodes), draws, uniforms);
      for (Index draw = 0; draw < draws; ++draw) store(draw, part.exact->draw(numbers.col(draw)));
    } else if (part.is_small) {
      const RatingTable table(ratings);
      const Matrix numbers = stratified(1, draws, uniforms);
      for (Index draw = 0; draw < draws; ++draw) store(draw, table.draw(numbers(0, draw)));
    } else if (curves_.empty()) {
      GibbsChains chains(part.graph, parameters, draws, uniforms);
      chains.anneal(sweeps, 1);
      for (Index draw = 0; draw < draws; ++draw) store(draw, chains.state().row(draw));
    } else {
      const Index size = std::min(draws, kMostChains), each = (draws + size - 1) / size;
      RatingChains chains(ratings, size, uniforms);
      chains.anneal(sweeps, 1);
      for (Index turn = 0; turn < each; ++turn) {
        for (Index s = 0; turn > 0 && s < kSweepsApart; ++s) chains.sweep(1);
        for (Index c = 0; c < size; ++c) {
          const Index draw = c * draws / size + turn;
          if (draw < (c + 1) * draws / size) store(draw, chains.state().row(c));
        }
      }
    }
  });
}

}  // namespace mvb
