#pragma once

// One pass of block-coordinate descent.

#include "solver/simd/image.hpp"

namespace mvb {
namespace {

template <int L>
inline Lanes<L> soft_threshold(Lanes<L> z, Lanes<L> level) {
  return z - min(max(z, -level), level);
}

template <int L>
class Sweep {
 public:
  explicit Sweep(SweepState<L>& state) : state_(state), image_(image_of(state)) {}

  double run() {
    Number violation = 0;
    for (Block *block = state_.blocks, *end = block + state_.block_count; block < end; ++block) {
      if (block->asleep_until > state_.drift) continue;
      violation = max(block->size == 1 ? update_one(*block) : update_group(*block), violation);
    }
    set(state_.shift, image_.shift);
    set(state_.total, image_.total);
    state_.drift += largest(violation);
    return largest(violation);
  }

 private:
  using Number = Lanes<L>;
  using Block = typename SweepState<L>::Block;
  using Coordinate = typename SweepState<L>::Coordinate;

  void move(Size i, Number x) {
    Coordinate& at = state_.coordinates[i];
    const Number change = x - get(at.x);
    set(at.x, x);
    floats_at<L>(state_.steps.now, i) = narrowed(change) * at.scale;
    image_.tail(kCoordinates + i) += narrowed(change);
    image_.add(change, at.column);
  }

  // Each update returns the violation that it met.
  Number update_one(Block& block) {
    const Coordinate& at = state_.coordinates[block.first];
    const Number from = get(at.x), lasso = get(at.lasso), level = get(block.level);
    const Number pull = at.curvature * from - get(at.gradient) - image_.dot(at.column);
    Number x = block.normed ? from : soft_threshold(pull, lasso) * get(at.compliance);
    // A concave penalty lies below its tangent, so each of these steps descends.
    for (int tangents = 0; block.normed && tangents < 4; ++tangents) {
      const Number last = x;
      const Number slope = block.weight * at.unit * state_.shape.slope(at.unit * abs(x), level);
      x = soft_threshold(pull, lasso + slope) * get(at.compliance);
      if (!any(x != last)) break;
    }
    if (!any((x != 0) | (from != 0))) {
      block.asleep_until =
          state_.drift - largest(abs(pull) - lasso - block.weight * at.unit * level);
      return 0;
    }
    move(block.first, x);
    return abs(x - from) * (at.curvature + get(at.ridge));
  }

  // Replaces `pull` by the minimizer of slope * |b| plus the sum of stiffness * b^2 / 2 - pull * b,
  // where it `moves` off zero. Its norm is found as in GroupPenalty::prox, from a guess.
  static void shrink(Size size, const Number* stiffness, Number slope, Number norm,
                     typename Number::Mask moves, Number* pull) {
    const auto searches = moves & (slope > 0);
    norm = where(searches, norm, 1);
    for (int steps = 0; any(searches) && steps < 50; ++steps) {
      Number sum = 0, derivative = 0;
      for (Size i = 0; i < size; ++i) {
        const Number inverse = 1 / (stiffness[i] * norm + slope), share = pull[i] * inverse;
        sum += share * share;
        derivative += share * share * stiffness[i] * inverse;
      }
      norm = where(searches, max(norm + sum / derivative * (sqrt(sum) - 1), 0), 1);
      if (!any(searches & (abs(sum - 1) > 1e-3))) break;
    }
    for (Size i = 0; i < size; ++i) {
      pull[i] = where(moves, pull[i] * norm / (stiffness[i] * norm + slope), 0);
    }
  }

  // Thresholded steps that move all of the group at once, as OEM's do.
  Number update_group(Block& block) {
    const Size size = block.size;
    const Coordinate* at = state_.coordinates + block.first;
    const auto& [axes, hessian, curvature, most_steps] = block.group;
    Number *x = reinterpret_cast<Number*>(state_.scratch), *gradient = x + size,
           *next = gradient + size, *stiffness = next + size, *own = stiffness + size;
    double largest_unit = 0;
    for (Size i = 0; i < size; ++i) {
      const double inverse = at[i].inverse_unit;
      x[i] = own[i] = get(at[i].x) * at[i].unit;
      gradient[i] = next[i] = (get(at[i].gradient) + image_.dot(at[i].column)) * inverse;
      stiffness[i] = curvature[i] + get(at[i].ridge) * (inverse * inverse);
      largest_unit = at[i].unit > largest_unit ? at[i].unit : largest_unit;
    }
    for (Size j = 0; axes && j < size; ++j) {
      Number along = 0, slope = 0;
      for (Size i = 0; i < size; ++i) {
        along += axes[i + j * size] * own[i];
        slope += axes[i + j * size] * next[i];
      }
      x[j] = along;
      gradient[j] = slope;
    }

    Number violation = 0;
    for (int steps = 1;; ++steps) {
      Number square = 0, dual = 0, met = 0;
      for (Size i = 0; i < size; ++i) {
        next[i] = soft_threshold(curvature[i] * x[i] - gradient[i],
                                 get(at[i].lasso) * at[i].inverse_unit);
        square += x[i] * x[i];
        dual += next[i] * next[i];
      }
      // A concave penalty is replaced by its tangent, which lies above it.
      const Number norm = sqrt(square);
      const Number slope = block.weight * state_.shape.slope(norm, get(block.level));
      const auto moves = dual > slope * slope;
      if (steps == 1 && !any(moves | (square > 0))) {
        block.asleep_until = state_.drift - largest_unit * largest(sqrt(dual) - slope);
        return 0;
      }
      shrink(size, stiffness, slope, norm, moves, next);
      for (Size i = 0; i < size; ++i) {
        own[i] = next[i] - x[i];
        x[i] = next[i];
        met = max(met, abs(own[i]) * stiffness[i]);
      }
      if (steps == 1) violation = met;
      if (steps == most_steps || !any(met > 0.2 * violation)) break;
      for (Size j = 0; j < size; ++j) {
        for (Size i = 0; i < size; ++i) gradient[i] += hessian[i + j * size] * own[j];
      }
    }

    for (Size i = 0; i < size; ++i) {
      Number value = axes ? 0 : x[i];
      for (Size j = 0; axes && j < size; ++j) value += axes[i + j * size] * x[j];
      next[i] = value * at[i].inverse_unit;
    }
    for (Size i = 0; i < size; ++i) {
      if (any(next[i] != get(at[i].x))) move(block.first + i, next[i]);
    }
    return violation * largest_unit;
  }

  SweepState<L>& state_;
  Image<L> image_;
};

template <int L>
__attribute__((flatten)) double sweep(SweepState<L>& state) {
  return Sweep<L>(state).run();
}

}  // namespace
}  // namespace mvb
