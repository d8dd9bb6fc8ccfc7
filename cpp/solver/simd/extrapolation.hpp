#pragma once

// Anderson's extrapolation of the sweeps: of all affine combinations of the last few results, the
// one whose steps combine to the shortest. Each lane has its own, and takes it only if it descends.

#include "solver/simd/image.hpp"

namespace mvb {
namespace {

// Stores the latest change, as earlier minus later.
template <class History>
void record(History& history, Size slot) {
  float *now = history.now, *last = history.last, *change = history.changes + slot * history.length;
  for (Size i = 0, length = history.length; i < length; i += kFloatLanes) {
    const FloatVec value = load(now + i);
    store(change + i, load(last + i) - value);
    store(last + i, value);
  }
}

// Solves the normal equations. A change that depends on those before it gets no weight.
template <int L>
void combination(SweepState<L>& state, Size slot, Size held, Lanes<L>* weights) {
  const Size length = state.steps.length;
  const float *latest = state.steps.changes + slot * length, *step = state.steps.last;
  for (Size k = 0; k < held; ++k) {
    const float* change = state.steps.changes + k * length;
    const auto [product, pull] = dot_floats<L>(change, latest, step, length);
    set(state.products[k][slot], widened(product));
    set(state.products[slot][k], widened(product));
    weights[k] = -widened(pull);
  }
  Lanes<L> normal[kSweepMemory][kSweepMemory], inverse[kSweepMemory];
  for (Size i = 0; i < held; ++i) {
    for (Size j = 0; j < held; ++j) normal[i][j] = get(state.products[i][j]);
    normal[i][i] += 1e-5 * normal[i][i];  // above the rounding of these products
  }
  for (Size k = 0; k < held; ++k) {
    const Lanes<L> least = 1e-6 * get(state.products[k][k]) + 1e-36;
    inverse[k] = where(normal[k][k] > least, 1 / normal[k][k], 0);
    for (Size i = k + 1; i < held; ++i) {
      const Lanes<L> factor = -normal[i][k] * inverse[k];
      weights[i] += factor * weights[k];
      for (Size j = k + 1; j < held; ++j) normal[i][j] += factor * normal[k][j];
    }
  }
  for (Size k = held - 1; k >= 0; --k) {
    for (Size j = k + 1; j < held; ++j) weights[k] += -normal[k][j] * weights[j];
    weights[k] = weights[k] * inverse[k];
  }
}

// Stops at zero whatever the proposal would carry past a kink. Returns the change in the penalty
// and in the linear part of the model.
template <int L>
Lanes<L> stop_at_kinks(const SweepState<L>& state, Image<L>& proposal) {
  using Number = Lanes<L>;
  Number change = 0;
  for (const auto *block = state.blocks, *end = block + state.block_count; block < end; ++block) {
    const auto* at = state.coordinates + block->first;
    Narrow<L>* proposed = &proposal.tail(kCoordinates + block->first);
    Number before = 0, after = 0, along = block->normed ? 0 : 1, own = 0;
    for (Size i = 0; block->normed && i < block->size; ++i) {
      const Number x = get(at[i].x), scaled = at[i].unit * at[i].unit * x;
      before += scaled * x;
      along += scaled * (x + widened(proposed[i]));
    }
    const auto stays = along > 0;
    for (Size i = 0; i < block->size; ++i) {
      const Number x = get(at[i].x), aim = x + widened(proposed[i]), lasso = get(at[i].lasso);
      const Number to = where(stays, where(lasso > 0, where(x * aim > 0, aim, 0), aim), 0);
      if (any(to != aim)) {
        proposal.add(to - aim, at[i].column);
        proposed[i] = narrowed(to - x);
      }
      set(state.moves[block->first + i], to - x);
      own += (to - x) * (get(at[i].gradient) + get(at[i].ridge) * (x + to) * 0.5) +
             lasso * (abs(to) - abs(x));
      after += at[i].unit * at[i].unit * to * to;
    }
    if (block->normed) {
      const Number level = get(block->level);
      own += block->weight *
             (state.shape.value(sqrt(after), level) - state.shape.value(sqrt(before), level));
    }
    change += own;
  }
  return change;
}

template <int L>
void try_proposal(SweepState<L>& state) {
  using Number = Lanes<L>;
  const Image<L> image = image_of(state);
  Image<L> move{state.proposal, state.rows, state.weight, 0, 0};
  move.shift = widened(move.tail(kShift));
  move.total = widened(move.tail(kTotal));
  Number change = stop_at_kinks(state, move);
  // The quadratic part changes by the product of the move with the image at its middle.
  const auto [across, square] =
      dot_floats<L>(move.stored, image.stored, move.stored, L * state.rows);
  const Number shift = image.shift + 0.5 * move.shift, total = image.total + 0.5 * move.total;
  change += widened(across) + 0.5 * widened(square) - shift * move.total -
            move.shift * (total + shift * state.weight);
  const Number share = where(0 > change, 1, 0);
  if (!any(share > 0)) return;

  for (Size i = 0; i < state.size; ++i) {
    auto& at = state.coordinates[i];
    set(at.x, get(at.x) + share * get(state.moves[i]));
  }
  const Size length = state.state.length;
  const FloatVec shares = repeated(narrowed(share));
  for (Size i = 0; i < length; i += kFloatLanes) {
    store(image.stored + i, load(image.stored + i) + shares * load(move.stored + i));
  }
  set(state.shift, image.shift + share * move.shift);
  set(state.total, image.total + share * move.total);
}

template <int L>
__attribute__((flatten)) void extrapolate(SweepState<L>& state) {
  const Image<L> image = image_of(state);
  image.tail(kShift) = narrowed(image.shift);
  image.tail(kTotal) = narrowed(image.total);
  // The first change is from nothing, and the second takes its place.
  const Size seen = state.extrapolations++;
  const Size slot = seen == 0 ? 0 : (seen - 1) % kSweepMemory, held = smaller(seen, kSweepMemory);
  record(state.steps, slot);
  record(state.state, slot);
  __builtin_memset(state.steps.now, 0, state.steps.length * sizeof(float));
  if (held == 0) return;

  Lanes<L> weights[kSweepMemory];
  combination(state, slot, held, weights);
  FloatVec factors[kSweepMemory];
  const float* changes[kSweepMemory];
  const Size length = state.state.length;
  for (Size k = 0; k < kSweepMemory; ++k) {
    factors[k] = k < held ? repeated(narrowed(weights[k])) : FloatVec{};
    changes[k] = state.state.changes + (k < held ? k : 0) * length;
  }
  float* proposal = state.proposal;
  for (Size i = 0; i < length; i += kFloatLanes) {
    FloatVec sum{};
    for (Size k = 0; k < kSweepMemory; ++k) sum += factors[k] * load(changes[k] + i);
    store(proposal + i, sum);
  }
  try_proposal(state);
}

}  // namespace
}  // namespace mvb
