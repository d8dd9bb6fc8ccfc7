#include "mixed/group_rows.hpp"

#include <map>

#include "linalg/threads.hpp"

namespace mvb {

GroupRows::GroupRows(const DenseLoss& fixed, const RandomEffects& random, const Vector& beta)
    : fixed_(fixed),
      family_(static_cast<const BernoulliFamily&>(fixed.family())),
      random_(random),
      beta_(beta),
      height_(std::min<Index>(128, CellTable::block_height(Index{1} << family_.outcomes()))),
      reader_(fixed.design(), all_indices(fixed.columns()), height_),
      table_({family_.outcomes(), family_.masks(), 3 * family_.order()}, height_) {
  std::map<Mask, Index> known;
  const auto position = [&](Mask set) {
    const auto [found, is_new] = known.try_emplace(set, count(sets_));
    if (is_new) sets_.push_back(set);
    return found->second;
  };
  const Masks& masks = family_.masks();
  for (Index t : random.terms) position(masks[t]);
  for (Index t : random.terms) {
    for (Index s : random.terms) of_pair_.push_back(position(masks[t] | masks[s]));
  }
  pairs_ = count(sets_);
  for (Mask term : masks) of_term_.push_back(position(term));
  second_order_ = count(sets_);
  for (Mask term : masks) {
    for (Index s = 0; s < pairs_; ++s) of_triple_.push_back(position(term | sets_[s]));
  }
  moments_.resize(sets_.size());

  const Index squares = random.z.cols() * random.z.cols(), effects = random.dimension();
  Index left = 1 + count(sets_) + pairs_ + squares + 3 * effects;
  panel_ = Panel(height_, left);
  std::fill_n(panel_.col(0), left * panel_.stride(), 0.0);
  const auto take = [&](Index columns) { return panel_.cols(left -= columns, columns); };
  loss_ = take(1)[0];
  scratch_ = take(count(sets_));
  multiples_ = take(pairs_);
  squares_ = take(squares);
  for (auto* columns : {&means_, &weighted_means_, &spare_}) *columns = take(effects);
}

void GroupRows::select(Index group) {
  group_ = {random_.starts[group], random_.starts[group + 1] - random_.starts[group]};
  offsets_.resize(group_.size, fixed_.terms());
  residuals_.resizeLike(offsets_);
  std::vector<double*> out(fixed_.terms());
  for (Index first = 0; first < group_.size; first += height_) {
    const RowBlock rows{group_.first + first, std::min(height_, group_.size - first)};
    for (Index t = 0; t < count(out); ++t) out[t] = &offsets_(first, t);
    kernels().combine(reader_.read(rows).data(), fixed_.columns(), beta_.data(), fixed_.columns(),
                      out.data(), count(out), rows.size, false);
  }
}

void GroupRows::read_moments(Index from, Index to) {
  // A moment that lies in the table itself stays in place while blocks keep their length.
  for (Index s = from; s < to; ++s) {
    if (!moments_[s] || moments_[s] == scratch_[s])
      moments_[s] = table_.moment(sets_[s], scratch_[s]);
  }
}

double GroupRows::load(Index first) {
  if (first > 0) checkpoint();
  const Kernels& simd = kernels();
  const Index width = random_.z.cols(), size = std::min(height_, group_.size - first);
  if (padded(size) != padded(rows_.size)) std::fill(moments_.begin(), moments_.end(), nullptr);
  rows_ = {group_.first + first, size};
  table_.reset(size);
  std::fill_n(loss_, padded(size), 0.0);
  for (Index t = 0; t < fixed_.terms(); ++t) {
    const Mask term = family_.masks()[t];
    double* parameter = table_.parameter(term);
    std::copy_n(&offsets_(first, t), size, parameter);
    if (const Index k = of_term_[t]; k < count(random_.terms)) {
      for (Index j = 0; j < width; ++j)
        simd.add_scaled(b_[k * width + j], z(j).data(), parameter, size);
    }
    simd.subtract_observed(parameter, family_.observed() + rows_.first, term, loss_, size);
  }
  table_.to_moments(loss_);
  read_moments(0, second_order_);
  for (Index j = 0; j < width; ++j) {
    for (Index i = 0; i < width; ++i)
      Array(squares_[j * width + i], size) = weights() * z(j) * z(i);
    for (Index k = 0, e = j; k < count(random_.terms); ++k, e += width) {
      simd.multiply(moments_[k], z(j).data(), means_[e], size);
      simd.multiply(means_[e], weights().data(), weighted_means_[e], size);
    }
  }
  return simd.dot(loss_, weights().data(), size);
}

GroupRows::Local GroupRows::at(Vector b) {
  const Kernels& simd = kernels();
  const Index width = random_.z.cols(), randoms = count(random_.terms), effects = b.size();
  b_ = std::move(b);
  double value = 0;
  Matrix hessian = Matrix::Zero(effects, effects), joint = Matrix::Zero(width * width, pairs_);
  for (Index first = 0; first < group_.size; first += height_) {
    value += load(first);
    for (Index t = 0; t < fixed_.terms(); ++t) {
      simd.residual(moments_[of_term_[t]], family_.observed() + rows_.first, family_.masks()[t],
                    weights().data(), &residuals_(first, t), rows_.size);
    }
    simd.cross(squares_.data(), joint.rows(), moments_.data(), pairs_, rows_.size, joint.data(),
               joint.rows(), kWholeProduct);
    simd.cross(means_.data(), effects, weighted_means_.data(), effects, rows_.size, hessian.data(),
               effects, 0);
  }
  for (Index j = 0; j < width; ++j) {
    for (Index i = 0; i < width; ++i) {
      for (Index k = 0; k < randoms; ++k) {
        for (Index l = 0; l <= k; ++l) {
          double& entry = hessian(l * width + i, k * width + j);
          entry = joint(j * width + i, of_pair_[k * randoms + l]) - entry;
        }
      }
    }
  }
  mirror_upper(hessian);
  return {value, crossed_with_z(residuals_), std::move(hessian)};
}

template <class Fill>
Matrix GroupRows::covariances(Index sets, const Fill& fill) {
  using Lanes = Eigen::Array<double, kWidestVector, 1>;
  Matrix result(group_.size, fixed_.terms());
  for (Index first = 0; first < group_.size; first += height_) {
    if (group_.size > height_) load(first);
    read_moments(second_order_, count(sets_));
    fill();
    for (Index i = 0; i < rows_.size; i += kWidestVector) {
      const auto lanes = [i](const double* column) { return Eigen::Map<const Lanes>(column + i); };
      Lanes mean = Lanes::Zero();
      for (Index s = 0; s < sets; ++s) mean += lanes(multiples_[s]) * lanes(moments_[s]);
      for (Index t = 0; t < fixed_.terms(); ++t) {
        const Index* joined = &of_triple_[t * pairs_];
        Lanes sum = -mean * lanes(moments_[of_term_[t]]);
        for (Index s = 0; s < sets; ++s) sum += lanes(multiples_[s]) * lanes(moments_[joined[s]]);
        std::copy_n(sum.data(), std::min(kWidestVector, rows_.size - i), &result(first + i, t));
      }
    }
  }
  return result;
}

// With V[k, l] = z' spread[k, l] z, the third cumulants that this needs are the covariances of
// each term with B'VB - 2 mean'VB. A product of two terms is the term of their union.
Matrix GroupRows::skewness(const Matrix& spread) {
  const Index width = random_.z.cols(), randoms = count(random_.terms), effects = spread.rows();
  Matrix by_union = Matrix::Zero(width * width, pairs_);
  for (Index j = 0; j < width; ++j) {
    for (Index i = 0; i < width; ++i) {
      for (Index k = 0; k < randoms; ++k) {
        for (Index l = 0; l < randoms; ++l)
          by_union(j * width + i, of_pair_[k * randoms + l]) +=
              spread(l * width + i, k * width + j);
      }
    }
  }
  return covariances(pairs_, [&] {
    const Index size = rows_.size;
    kernels().combine(squares_.data(), by_union.rows(), by_union.data(), by_union.rows(),
                      multiples_.data(), pairs_, size, false);
    kernels().combine(weighted_means_.data(), effects, spread.data(), effects, spare_.data(),
                      effects, size, false);
    for (Index e = 0; e < effects; ++e)
      Array(multiples_[e / width], size) -= 2 * z(e % width) * Array(spare_[e], size);
  });
}

Matrix GroupRows::response(const Vector& shift) {
  const Index width = random_.z.cols(), randoms = count(random_.terms);
  return covariances(randoms, [&] {
    for (Index j = 0; j < width; ++j) Array(spare_[j], rows_.size) = weights() * z(j);
    kernels().combine(spare_.data(), width, shift.data(), width, multiples_.data(), randoms,
                      rows_.size, false);
  });
}

Vector GroupRows::crossed_with_z(const Matrix& by_row) const {
  Vector result(random_.dimension());
  Index e = 0;
  for (Index t : random_.terms) {
    for (Index j = 0; j < random_.z.cols(); ++j)
      result[e++] = kernels().dot(&random_.z(group_.first, j), &by_row(0, t), group_.size);
  }
  return result;
}

void GroupRows::add_crossed_with_x(const Matrix& by_row, double* sums) {
  Columns columns(fixed_.terms());
  for (Index first = 0; first < group_.size; first += height_) {
    const RowBlock rows{group_.first + first, std::min(height_, group_.size - first)};
    for (Index t = 0; t < count(columns); ++t) columns[t] = &by_row(first, t);
    kernels().cross(reader_.read(rows).data(), fixed_.columns(), columns.data(), count(columns),
                    rows.size, sums, fixed_.columns(), kWholeProduct);
  }
}

}  // namespace mvb
