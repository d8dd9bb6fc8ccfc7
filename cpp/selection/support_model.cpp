#include "selection/support_model.hpp"

#include <Eigen/Eigenvalues>

#include "linalg/cholesky.hpp"
#include "linalg/pseudo_inverse.hpp"
#include "linalg/threads.hpp"
#include "tuning/refits.hpp"

namespace mvb {
namespace {

// A rough refit leaves a diverging direction with less information than this, in cases.
constexpr double kRoughlyFlat = 0.1;
// A move changes the other blocks' shares too, in all by about this much.
constexpr double kShareError = 0.2;

}  // namespace

void add_least_information(Matrix& hessian, const Indices& set, const SupportSpace& space,
                           double observations) {
  for (Index i = 0; i < count(set); ++i) {
    const double reach = space.reach[set[i] % space.columns()];
    hessian(i, i) += kLeastInformation * reach * reach / observations + 1e-12 * hessian(i, i);
  }
}

SupportModel::SupportModel(const Criteria& criteria, const SupportSpace& space, Indices set,
                           Indices support, const Vector& beta)
    : criteria_(&criteria),
      space_(&space),
      set_(std::move(set)),
      support_(std::move(support)),
      inside_(positions_in(set_, support_)),
      beta_(gather(beta, set_)),
      at_(criteria.curvature_at(beta, set_)) {
  const Loss& loss = criteria.loss();
  add_least_information(at_.hessian, set_, space, loss.observations());
  swept_ = SweptModel(at_.hessian, at_.gradient, beta_, inside_);
  value_ = at_.value + swept_.value();

  space.for_each_block(set_, [&](Index begin, Index end) {
    const Index first = set_[begin];
    Block block{
        range_of(begin, end), space.term_of(first), space.is_constant(first), 0, 0, 0, {}, {}};
    for (Index i : block.members) block.cost += criteria.design_charge(set_[i]);
    block.margin = space.margin(criteria, first);
    blocks_.push_back(std::move(block));
  });
  for (Index b = 0, begin = 0; b < count(blocks_); ++b) {
    if (blocks_[b].term != blocks_[begin].term) begin = b;
    const Index end = space.needs.empty() ? begin + 1 : count(blocks_);
    for (Index a = begin; a < end && blocks_[a].term == blocks_[b].term; ++a) {
      if (!space.depends(set_[blocks_[b].members[0]], set_[blocks_[a].members[0]])) continue;
      blocks_[b].needs.push_back(a);
      blocks_[a].dependents.push_back(b);
    }
  }
  const std::vector<Vector> lengths = ratios(loss.gram(set_, set_));
  const std::vector<Vector> shares =
      criteria.counts_coefficients() ? std::vector<Vector>() : ratios(at_.spread);
  for (Index b = 0; b < count(blocks_); ++b) {
    Block& block = blocks_[b];
    const double reach = space.reach[set_[block.members[0]] % space.columns()];
    block.curvature = 1 / (reach * reach * std::max(lengths[b].maxCoeff(), 1e-12));
    for (Index k = 0; k < count(block.members); ++k)
      block.cost += criteria.charge_of(shares.empty() ? 1 : shares[b][k]);
  }
}

// A block that changes sides moves the coefficients within a subspace. For each block, this gives
// the eigenvalues there of a quadratic form over the Hessian, which no change of basis alters.
std::vector<Vector> SupportModel::ratios(const Matrix& form) const {
  checkpoint();
  Matrix followers(count(inside_), count(set_));
  for (Index j = 0; j < count(set_); ++j) {
    for (Index a = 0; a < count(inside_); ++a) followers(a, j) = swept_.entry(inside_[a], j);
  }
  Matrix images = transposed_times(gather(form, inside_, inside_), followers);
  std::vector<Vector> found;
  for (const Block& block : blocks_) {
    const Index first = block.members[0], size = count(block.members);
    const bool enters = !swept_.inside()[first];
    if (enters) images.middleCols(first, size) -= 2 * gather(form, inside_, block.members);
    Matrix own(size, size), hessian(size, size);
    for (Index j = first; j < first + size; ++j) {
      for (Index i = first; i < first + size; ++i) {
        own(i - first, j - first) = followers.col(i).dot(images.col(j)) + enters * form(i, j);
        hessian(i - first, j - first) = (enters ? 1 : -1) * swept_.entry(i, j);
      }
    }
    if (size == 1) {
      found.emplace_back(own / std::abs(hessian(0, 0)));
    } else {
      const Matrix whitened = Cholesky(hessian).whitened((own + own.transpose()) / 2);
      found.push_back(
          Eigen::SelfAdjointEigenSolver<Matrix>(whitened, Eigen::EigenvaluesOnly).eigenvalues());
    }
  }
  return found;
}

Indices SupportModel::with_company(Index block, const SweptModel& state) const {
  const auto is_inside = [&](Index b) { return state.inside()[blocks_[b].members[0]]; };
  Indices company;
  for (Index b : is_inside(block) ? blocks_[block].dependents : blocks_[block].needs) {
    if (is_inside(b) == is_inside(block)) company.push_back(b);
  }
  company.push_back(block);
  return company;
}

double SupportModel::objective() const {
  return value_ + criteria_->refit_charge(at_.part(inside_), support_, kRoughlyFlat);
}

double SupportModel::charge_error() const {
  return criteria_->counts_coefficients() ? 0 : kShareError * criteria_->excess_charge();
}

Vector SupportModel::refit() const {
  return scattered(gather(swept_.right(), inside_), support_, criteria_->loss().size());
}

Matrix SupportModel::curvature(const Indices& part) const {
  const Indices positions = positions_in(set_, part);
  return gather(at_.hessian, positions, positions);
}

}  // namespace mvb
