#include "loss/grouped_family.hpp"

#include <tuple>

#include "distribution/completions.hpp"
#include "distribution/masks.hpp"
#include "linalg/threads.hpp"
#include "loss/bernoulli_block.hpp"

namespace mvb {
namespace {

constexpr Index kMostCachedDoubles = 4 << 20;

using Response = GroupedFamily::Response;

std::vector<Response> merged(std::vector<Response> responses) {
  const auto key = [](const Response& r) { return std::tie(r.row, r.unknown, r.cell); };
  std::stable_sort(responses.begin(), responses.end(),
                   [&](const Response& a, const Response& b) { return key(a) < key(b); });
  std::vector<Response> distinct;
  for (const Response& response : responses) {
    if (response.weight == 0) continue;
    if (!distinct.empty() && key(distinct.back()) == key(response)) {
      distinct.back().weight += response.weight;
    } else {
      distinct.push_back(response);
    }
  }
  return distinct;
}

}  // namespace

// An incomplete response enters through the mean and covariance of B given what is known. The mean
// takes B's place in the gradient, and the covariance is the information that was lost.
class GroupedFamily::Block final : public ModelBlock {
 public:
  Block(const GroupedFamily& family, const Indices& active, const Pairing& paired, Index height)
      : ModelBlock(family.model_, active, paired, height),
        family_(family),
        totals_(height, family.terms()),
        parameters_(family.terms()),
        paired_position_(family.terms(), -1),
        pairs_(family.open_.empty() ? 0 : pair_count(count(paired.terms))),
        lost_(height, pairs_),
        completions_(family.model_.order(),
                     family.model_.order() * (paired.terms.empty() ? 1 : 2)) {
    for (Index t = 0; t < count(paired.terms); ++t) paired_position_[paired.terms[t]] = t;
  }

  double evaluate() override {
    family_.sum_known(rows_, totals_);
    double value = 0;
    for (Index term : active_) {
      parameters_[term] = parameter(term);
      value -= simd_.dot(parameters_[term], totals_.col(term), rows_.size);
    }
    for (Index pair = 0; pair < pairs_; ++pair) std::fill_n(lost_.col(pair), rows_.size, 0.0);
    expected_.clear();
    open_squares_.setZero(family_.terms());
    for_each_incomplete([&](const Response& response, const Open* open, const Open* end) {
      value -= response.weight * complete(response, open, end);
    });
    double* loss = scratch_.col(0);
    std::fill_n(loss, padded(rows_.size), 0.0);
    table_.to_moments(loss);
    return value + simd_.dot(loss, weights_, rows_.size);
  }

  void residual(Index term, double* out) override {
    simd_.multiply(mean(term), weights_, out, rows_.size);
    simd_.add_scaled(-1, totals_.col(term), out, rows_.size);
  }

  void covariance(Index term, Index other, double* out) override {
    ModelBlock::covariance(term, other, out);
    if (pairs_ == 0) return;
    const Index pair = pair_index(paired_position_[term], paired_position_[other]);
    simd_.add_scaled(-1, lost_.col(pair), out, rows_.size);
  }

  // The products of known indicators do not depend on the fit, so the first block adds them all.
  double response_product(Index term) override {
    const double known = rows_.first == 0 ? family_.holding_[masks_[term]] : 0;
    return known + open_squares_[term] - simd_.dot(mean(term), totals_.col(term), rows_.size);
  }

  void add_response_products(const Indices& terms, Matrix& sums) override {
    const Index size = count(terms);
    const std::vector<double*> negated = pair_of_panels(size).cols(0, size);
    Columns totals(size);
    for (Index t = 0; t < size; ++t) {
      Eigen::Map<Vector>(negated[t], rows_.size) =
          -Eigen::Map<const Vector>(mean(terms[t]), rows_.size);
      totals[t] = totals_.col(terms[t]);
      for (Index s = 0; rows_.first == 0 && s < size; ++s) {
        sums(s, t) += family_.holding_[masks_[terms[s]] | masks_[terms[t]]];
      }
    }
    simd_.cross(negated.data(), size, totals.data(), size, rows_.size, sums.data(), size,
                kWholeProduct);
    if (!expected_.empty()) add_open_products(terms, sums);
  }

 private:
  struct Paired {
    Index position;
    Mask set;
    double mean;
  };

  template <class Visit>
  void for_each_incomplete(Visit visit) const {
    if (family_.open_.empty()) return;
    const Indices& starts = family_.row_starts_;
    for (Index r = starts[rows_.first]; r < starts[rows_.first + rows_.size]; ++r) {
      if (family_.responses_[r].unknown == 0) continue;
      const Open* open = family_.open_.data();
      visit(family_.responses_[r], open + family_.open_starts_[r],
            open + family_.open_starts_[r + 1]);
    }
  }

  // Returns the log of the total weight of the response's completions, relative to its own cell.
  double complete(const Response& response, const Open* begin, const Open* end) {
    const Index row = response.row - rows_.first;
    completions_.reset(size_of(response.unknown));
    for (const Open* open = begin; open < end; ++open) {
      if (const double* f = parameters_[open->term]) completions_.add_parameter(open->set, f[row]);
    }
    const double log_weight = completions_.to_moments();
    paired_open_.clear();
    for (const Open* open = begin; open < end; ++open) {
      const double mean = completions_.moment(open->set);
      expected_.push_back(mean);
      totals_.col(open->term)[row] += response.weight * mean;
      open_squares_[open->term] += response.weight * mean * mean;
      const Index position = paired_position_[open->term];
      if (position < 0) continue;
      paired_open_.push_back({position, open->set, mean});
      for (const Paired& other : paired_open_) {
        const double joint = completions_.moment(open->set | other.set);
        lost_.col(pair_index(position, other.position))[row] +=
            response.weight * (joint - mean * other.mean);
      }
    }
    return log_weight;
  }

  // With E[B] = known + open, what the open part adds to the sum of E[B] E[B]'.
  void add_open_products(const Indices& terms, Matrix& sums) const {
    const Index size = count(terms);
    Indices position(family_.terms(), -1);
    for (Index t = 0; t < size; ++t) position[terms[t]] = t;
    Matrix half = Matrix::Zero(size, size);
    Vector partner(size);
    const double* means = expected_.data();
    for_each_incomplete([&](const Response& response, const Open* open, const Open* end) {
      for (Index t = 0; t < size; ++t) partner[t] = contains(response.cell, masks_[terms[t]]);
      for (Index i = 0; i < end - open; ++i) {
        if (const Index t = position[open[i].term]; t >= 0) partner[t] = means[i] / 2;
      }
      for (; open < end; ++open, ++means) {
        const Index t = position[open->term];
        if (t >= 0) simd_.add_scaled(response.weight * *means, partner.data(), &half(0, t), size);
      }
    });
    sums += half + half.transpose();
  }

  const GroupedFamily& family_;
  Panel totals_;  // of weight times E[B], by row and term
  Columns parameters_;
  Indices paired_position_;
  Index pairs_;
  Panel lost_;
  Completions completions_;
  std::vector<Paired> paired_open_;
  std::vector<double> expected_;  // of each open term of the block
  Vector open_squares_;
};

GroupedFamily::GroupedFamily(std::vector<Response> responses, Index rows, int outcomes, Masks terms)
    : model_(nullptr, outcomes, std::move(terms)),
      responses_(merged(std::move(responses))),
      row_starts_(rows + 1),
      open_starts_{0},
      holding_(Index{1} << outcomes) {
  const Masks& masks = model_.masks();
  for (const Response& response : responses_) {
    ++row_starts_[response.row + 1];
    holding_[response.cell] += response.weight;
    for (std::int32_t t = 0; response.unknown != 0 && t < count(masks); ++t) {
      if (masks[t] & response.unknown && contains(response.cell | response.unknown, masks[t])) {
        open_.push_back({t, among(masks[t], response.unknown)});
      }
    }
    open_starts_.push_back(count(open_));
  }
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
  for (Index bit = 1; bit < count(holding_); bit *= 2) {
    for (Index first = 0; first < count(holding_); first += 2 * bit) {
      for (Index cell = first; cell < first + bit; ++cell) holding_[cell] += holding_[cell + bit];
    }
  }
  if (rows * count(masks) > kMostCachedDoubles) return;
  Panel known(rows, count(masks));
  sum_known({0, rows}, known);
  known_ = std::move(known);
}

void GroupedFamily::sum_known(const RowBlock& rows, const Panel& totals) const {
  for (Index t = 0; t < terms(); ++t) {
    double* total = totals.col(t);
    if (known_.stride() > 0) {
      std::copy_n(known_.col(t) + rows.first, rows.size, total);
      continue;
    }
    checkpoint();
    std::fill_n(total, rows.size, 0.0);
    const Mask term = model_.masks()[t];
    for (Index r = row_starts_[rows.first]; r < row_starts_[rows.first + rows.size]; ++r) {
      const Response& response = responses_[r];
      total[response.row - rows.first] += response.weight * contains(response.cell, term);
    }
  }
}

Index GroupedFamily::width(const Indices& active, const Pairing& paired) const {
  // The lost information has a column per pair of terms, which this holds to some megabytes.
  const Index lost = open_.empty() ? 0 : pair_count(count(paired.terms)) / 16;
  return std::max({model_.width(active, paired), terms() / 4, lost});
}

std::unique_ptr<FamilyBlock> GroupedFamily::block(const Indices& active, const Pairing& paired,
                                                  Index height) const {
  return std::make_unique<Block>(*this, active, paired, height);
}

}  // namespace mvb
