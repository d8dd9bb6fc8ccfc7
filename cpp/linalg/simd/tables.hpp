#pragma once

// Transforms on tables of cells, vectorized across the rows of the data.

#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

// Yates's algorithm, depth first so that the halves of a large table are finished while cached.
template <bool Subsets>
void lattice_sums(double* table, int bits, Size length) {
  if (bits == 0) return;
  const Size half = length << (bits - 1);
  lattice_sums<Subsets>(table, bits - 1, length);
  lattice_sums<Subsets>(table + half, bits - 1, length);
  const double* from = Subsets ? table : table + half;
  double* to = Subsets ? table + half : table;
  for (Size i = 0; i < half; i += kLanes) store(to + i, load(to + i) + load(from + i));
}

void softmax(double* table, Size cells, Size length, double* loss) {
  // Several vectors at once, to overlap the long dependency chains of exp and log.
  constexpr Size kBatch = 8;
  for (Size first = 0; first < length; first += kBatch * kLanes) {
    const Size vectors = smaller(kBatch, (length - first) / kLanes);
    const auto at = [=](Size cell, Size v) { return table + cell * length + first + v * kLanes; };
    Vec top[kBatch], total[kBatch];
    for (Size v = 0; v < vectors; ++v) {
      top[v] = load(at(0, v));
      total[v] = Vec{};
    }
    for (Size cell = 1; cell < cells; ++cell) {
      for (Size v = 0; v < vectors; ++v) top[v] = larger(top[v], load(at(cell, v)));
    }
    for (Size cell = 0; cell < cells; ++cell) {
      for (Size v = 0; v < vectors; ++v) {
        const Vec weight = exp_nonpositive(load(at(cell, v)) - top[v]);
        store(at(cell, v), weight);
        total[v] += weight;
      }
    }
    for (Size v = 0; v < vectors; ++v) {
      double* row_loss = loss + first + v * kLanes;
      store(row_loss, load(row_loss) + top[v] + log_at_least_one(total[v]));
      total[v] = 1.0 / total[v];
    }
    for (Size cell = 0; cell < cells; ++cell) {
      for (Size v = 0; v < vectors; ++v) store(at(cell, v), load(at(cell, v)) * total[v]);
    }
  }
}

void logistic(double* logits, Size count, Size length, double* loss) {
  // A row's normalizers are at most 2 each, so hundreds of them can share one logarithm.
  constexpr Size kMostFactors = 512, kBatch = 256;
  for (Size column = 0; column < count; column += kMostFactors) {
    for (Size first = 0; first < length; first += kBatch * kLanes) {
      const Size vectors = smaller(kBatch, (length - first) / kLanes);
      Vec product[kBatch], top[kBatch];
      for (Size v = 0; v < vectors; ++v) {
        product[v] = splat(1);
        top[v] = Vec{};
      }
      for (Size j = column; j < smaller(count, column + kMostFactors); ++j) {
        double* logit = logits + j * length + first;
        for (Size v = 0; v < vectors; ++v) {
          const Vec f = load(logit + v * kLanes), odds = exp_nonpositive(-larger(f, -f));
          store(logit + v * kLanes, (f > 0.0 ? splat(1) : odds) / (1.0 + odds));
          product[v] *= 1.0 + odds;
          top[v] += larger(f, Vec{});
        }
      }
      for (Size v = 0; loss && v < vectors; ++v) {
        double* row_loss = loss + first + v * kLanes;
        store(row_loss, load(row_loss) + top[v] + log_at_least_one(product[v]));
      }
    }
  }
}

void subtract_observed(const double* __restrict f, const std::int32_t* __restrict cells,
                       std::int32_t term, double* __restrict loss, Size length) {
  for (Size i = 0; i < length; ++i) loss[i] -= f[i] * std::int32_t{(cells[i] & term) == term};
}

void residual(const double* __restrict mean, const std::int32_t* __restrict cells,
              std::int32_t term, const double* __restrict weight, double* __restrict out,
              Size length) {
  for (Size i = 0; i < length; ++i) {
    out[i] = weight[i] * (mean[i] - std::int32_t{(cells[i] & term) == term});
  }
}

void covariance(const double* joint, const double* a, const double* b, const double* weight,
                double* __restrict out, Size length) {
  for (Size i = 0; i < length; ++i) out[i] = weight[i] * (joint[i] - a[i] * b[i]);
}

}  // namespace
}  // namespace mvb
