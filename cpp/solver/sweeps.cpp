#include "solver/sweeps.hpp"

#include <utility>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kShortColumn = 24;

}  // namespace

void Sweeps::reweight(const Vector& weights) {
  store_.reset(weights);
  held_.assign(held_.size(), false);
  held_blocks_.clear();
  held_indices_.clear();
  held_columns_.clear();
}

void Sweeps::hold(const SeparablePenalty& penalty, const Indices& set) {
  Indices missing;
  std::vector<std::pair<Index, Index>> grouped;
  for (Index j : set) {
    if (!held_[j]) missing.push_back(j);
  }
  design_.prepare(missing);
  const auto append = [&](Index j) {
    held_[j] = true;
    held_indices_.push_back(j);
    held_columns_.push_back(store_.append(design_.column(j)));
  };
  // Loops over short columns run much faster when the processor can foresee their lengths.
  std::vector<Indices> by_length(kShortColumn + 1);
  for (Index j : missing) {
    if (const Index label = penalty.block_of(j); label >= 0) {
      grouped.emplace_back(label, j);
    } else {
      by_length[std::min(design_.column(j).stored.size, kShortColumn)].push_back(j);
    }
  }
  for (const Indices& alike : by_length) {
    for (Index j : alike) {
      held_blocks_.push_back({count(held_indices_), 1, -1});
      append(j);
    }
  }
  std::sort(grouped.begin(), grouped.end());
  for (auto member = grouped.begin(); member != grouped.end();) {
    const Index first = count(held_indices_), label = member->first;
    for (; member != grouped.end() && member->first == label; ++member) append(member->second);
    const Index size = count(held_indices_) - first;
    held_blocks_.push_back({first, size, -1});
    if (size == 1) continue;
    checkpoint();
    const auto [known, is_new] = group_of_label_.try_emplace(label, count(groups_));
    if (is_new) groups_.emplace_back();
    std::vector<CoefficientPenalty> each(size);
    for (Index i = 0; i < size; ++i) each[i] = penalty.coefficient(held_indices_[first + i]);
    groups_[known->second].reset(store_.gram(&held_columns_[first], size), each);
    held_blocks_.back().group = known->second;
  }
}

void Sweeps::select(const SeparablePenalty& penalty, const Indices& set, const Vector& beta,
                    const Vector& gradient) {
  std::vector<bool> wanted(held_.size());
  for (Index j : set) wanted[j] = true;
  shape_ = penalty.shape();
  blocks_.clear();
  coordinates_.clear();
  indices_.clear();
  start_.clear();
  cost_ = 0;
  for (const HeldBlock& held : held_blocks_) {
    if (!wanted[held_indices_[held.first]]) continue;
    blocks_.push_back({static_cast<std::int32_t>(indices_.size()),
                       static_cast<std::int32_t>(held.size), static_cast<std::int32_t>(held.group),
                       0, penalty.block(held_indices_[held.first])});
    if (held.size > 1) cost_ += 150 + 15 * held.size;
    for (Index i = held.first; i < held.first + held.size; ++i) {
      const Index j = held_indices_[i];
      coordinates_.push_back({held_columns_[i], beta[j], gradient[j], penalty.coefficient(j)});
      indices_.push_back(j);
      start_.push_back(beta[j]);
      cost_ += store_.cost(held_columns_[i]);
    }
  }
  move_.resize(indices_.size());
}

double Sweeps::update_one(Block& block, float* step) {
  Coordinate& at = coordinates_[block.first];
  const double curvature = std::max<double>(at.column.square, kLeastCurvature);
  const double pull = curvature * at.x - at.gradient - store_.dot(at.column, image_);
  const double stiffness = curvature + at.penalty.ridge;
  double x = at.x;
  if (block.penalty.level == 0) {
    x = soft_threshold(pull, at.penalty.lasso) / stiffness;
  } else {
    // A concave penalty lies below its tangent, so each of these steps descends.
    for (int tangents = 0; tangents < 4; ++tangents) {
      const double slope = block.penalty.weight * at.penalty.unit *
                           shape_.slope(at.penalty.unit * std::abs(x), block.penalty.level);
      const double next = soft_threshold(pull, at.penalty.lasso + slope) / stiffness;
      if (std::exchange(x, next) == next) break;
    }
  }
  const double change = x - at.x;
  if (change == 0) {
    const double level = block.penalty.weight * at.penalty.unit * block.penalty.level;
    const double slack = at.penalty.lasso + level - std::abs(pull);
    if (x == 0) block.asleep_until = static_cast<float>(drift_ + slack);
    return 0;
  }
  *step = static_cast<float>(change * std::sqrt(stiffness));
  at.x = x;
  store_.add(change, at.column, image_);
  return std::abs(change) * stiffness;
}

double Sweeps::update_group(Block& block, float* step) {
  Coordinate* at = &coordinates_[block.first];
  members_.resize(block.size);
  for (Index i = 0; i < block.size; ++i) {
    members_[i] = {at[i].x, at[i].gradient + store_.dot(at[i].column, image_), at[i].penalty};
  }
  const auto [violation, slack] =
      groups_[block.group].take(members_, shape_, block.penalty, scratch_);
  if (slack > 0) block.asleep_until = static_cast<float>(drift_ + slack);
  for (Index i = 0; i < block.size; ++i) {
    const double change = members_[i].x - std::exchange(at[i].x, members_[i].x);
    step[i] = static_cast<float>(change) * std::sqrt(at[i].column.square);
    if (change != 0) store_.add(change, at[i].column, image_);
  }
  return violation;
}

double Sweeps::sweep() {
  checkpoint();
  step_.assign(padded_floats(count(coordinates_)), 0);
  double violation = 0;
  for (Block& block : blocks_) {
    if (block.asleep_until > drift_) continue;
    float* step = &step_[block.first];
    violation =
        std::max(violation, block.size == 1 ? update_one(block, step) : update_group(block, step));
  }
  drift_ += violation;
  return violation;
}

// Makes the move if it descends, but stops at zero whatever it would carry past a kink.
void Sweeps::try_move() {
  double change = 0;
  for (const Block& block : blocks_) {
    const Coordinate* at = &coordinates_[block.first];
    double* move = &move_[block.first];
    double before = 0, after = 0, along = 0;
    const bool normed = block.penalty.level > 0;
    for (Index i = 0; normed && i < block.size; ++i) {
      along += at[i].penalty.unit * at[i].penalty.unit * at[i].x * (at[i].x + move[i]);
    }
    for (Index i = 0; i < block.size; ++i) {
      const CoefficientPenalty& penalty = at[i].penalty;
      const double x = at[i].x;
      const bool stops = (normed && along <= 0) || (penalty.lasso > 0 && x * (x + move[i]) <= 0);
      if (stops && x + move[i] != 0) {
        store_.add(-x - move[i], at[i].column, move_image_);
        move[i] = -x;
      }
      change += at[i].gradient * move[i] + penalty.change(x, move[i]);
      if (!normed) continue;
      before += penalty.unit * penalty.unit * x * x;
      after += penalty.unit * penalty.unit * (x + move[i]) * (x + move[i]);
    }
    if (!normed) continue;
    change += block.penalty.weight * (shape_.value(std::sqrt(after), block.penalty.level) -
                                      shape_.value(std::sqrt(before), block.penalty.level));
  }
  change += store_.inner(image_, move_image_) + store_.inner(move_image_, move_image_) / 2;
  if (!(change < 0)) return;
  for (Index i = 0; i < count(move_); ++i) coordinates_[i].x += move_[i];
  add_scaled(1, move_image_.stored, image_.stored);
  image_.shift += move_image_.shift;
  image_.total += move_image_.total;
}

// The state is the image, and then the move from the start.
void Sweeps::extrapolate() {
  const Index rows = count(image_.stored), size = count(coordinates_);
  state_.resize(rows + padded_floats(size + 2));
  std::copy_n(image_.stored.data(), rows, state_.data());
  float* moved = state_.data() + rows;
  for (Index i = 0; i < size; ++i) moved[i] = static_cast<float>(coordinates_[i].x - start_[i]);
  std::fill(moved + size, state_.data() + state_.size(), 0.0f);
  moved[size] = static_cast<float>(image_.shift);
  moved[size + 1] = static_cast<float>(image_.total);

  const Floats* correction = anderson_.correction(step_, state_);
  if (!correction) return;
  const float* move = correction->data() + rows;
  std::copy_n(correction->data(), rows, move_image_.stored.data());
  std::copy_n(move, size, move_.data());
  move_image_.shift = move[size];
  move_image_.total = move[size + 1];
  try_move();
}

Index Sweeps::minimize(const SeparablePenalty& penalty, const Indices& set, Vector& beta,
                       const Vector& gradient, const Vector& guess, double tolerance,
                       Index max_sweeps) {
  hold(penalty, set);
  select(penalty, set, beta, gradient);
  store_.clear(image_);
  store_.clear(move_image_);
  if (guess.size() > 0) {
    for (Index i = 0; i < count(move_); ++i) {
      move_[i] = guess[indices_[i]] - start_[i];
      if (move_[i] != 0) store_.add(move_[i], coordinates_[i].column, move_image_);
    }
    try_move();
  }
  anderson_.reset();
  drift_ = 0;
  Index sweeps = 1;
  for (double previous = 0;; ++sweeps) {
    // A sweep mends what it meets, and leaves about what the next would meet.
    const double met = sweep(), left = 1.3 * met < previous ? 1.3 * met * met / previous : met;
    if (!(left > tolerance) || sweeps >= max_sweeps) break;
    previous = met;
    extrapolate();
  }
  for (Index i = 0; i < count(indices_); ++i) beta[indices_[i]] = coordinates_[i].x;
  return sweeps;
}

double Sweeps::largest_eigenvalue() {
  Vector v = Vector::LinSpaced(count(coordinates_), 1, 2);
  for (int step = 0; step < 6; ++step) {
    v.normalize();
    store_.clear(image_);
    for (Index i = 0; i < v.size(); ++i) store_.add(v[i], coordinates_[i].column, image_);
    for (Index i = 0; i < v.size(); ++i) v[i] = store_.dot(coordinates_[i].column, image_);
  }
  return v.norm();
}

}  // namespace mvb
