#include "network/row_chains.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kSideBySide = 128;

using Scores = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// How far each term of some chains lies from that of the first.
std::vector<Vector> shifts(const RowChains& rows, Index first, Index size) {
  const Matrix apart = rows.design.middleCols(first, size).colwise() - rows.design.col(first);
  std::vector<Vector> found(rows.coefficients.rows());
  for (Index j = 0; j < apart.rows(); ++j) {
    if (apart.row(j).isZero(0)) continue;
    const Vector column = apart.row(j);
    for (Index term = 0; term < count(found); ++term) {
      if (rows.coefficients(term, j) == 0) continue;
      if (!found[term].size()) found[term].setZero(size);
      found[term] += rows.coefficients(term, j) * column;
    }
  }
  return found;
}

}  // namespace

void advance(const RowChains& rows, const ChainRun& run, const std::uint8_t* start,
             std::uint8_t* drawn, double* chances) {
  const Index total = rows.design.cols(), outcomes = count(rows.curves);
  const Index measured = run.draws * run.apart, sweeps = run.annealing + run.warm_up + measured;
  const PairGraph graph = graph_of(outcomes, rows.edges);
  const double cost = kSideBySide * sweeps * (50.0 * outcomes + 2.0 * count(rows.edges));
  const Index levels = most_levels(rows.curves);
  reduce_in_stripes(
      RowBlocks{total, kSideBySide}.size(), cost, [] { return 0; },
      [&](int, Index block) {
        const Index first = block * kSideBySide, size = std::min(kSideBySide, total - first);
        const Vector parameters = rows.coefficients * rows.design.col(first);
        Uniforms uniforms(run.seed, block);
        RatingChains chains({graph, parameters, rows.curves}, size, uniforms);
        chains.shift(shifts(rows, first, size));
        chains.mirror(rows.mirrored);
        chains.state() =
            Eigen::Map<const Scores>(start + first * outcomes, size, outcomes).cast<double>();
        chains.anneal(run.annealing, 1);
        for (Index s = 0; s < run.warm_up; ++s) chains.sweep(1);

        std::vector<Matrix> sums;
        for (const Vector& curve : rows.curves) sums.push_back(Matrix::Zero(size, curve.size()));
        for (Index draw = 0; draw < run.draws; ++draw) {
          for (Index s = 0; s < run.apart; ++s) chains.sweep(1, &sums);
          Eigen::Map<Scores>(drawn + (draw * total + first) * outcomes, size, outcomes) =
              chains.state().cast<std::uint8_t>();
        }
        Eigen::Map<Matrix> means(chances + first * outcomes * levels, outcomes * levels, size);
        means.setZero();
        for (Index k = 0; k < outcomes; ++k) {
          means.middleRows(k * levels, sums[k].cols()) = sums[k].transpose() / measured;
        }
      },
      [](int) {});
}

}  // namespace mvb
