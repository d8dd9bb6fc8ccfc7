#pragma once

#include "distribution/elimination.hpp"

namespace mvb {

// SplitMix64: any seed starts a good stream, so each row can have its own.
class Uniforms {
 public:
  Uniforms(std::uint64_t seed, std::uint64_t stream) : state_(mix(seed ^ mix(stream + 1))) {}

  double operator()() {
    return static_cast<std::int64_t>(mix(state_ += 0x9E3779B97F4A7C15) >> 11) * 0x1p-53;
  }

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }

  std::uint64_t state_;
};

// Independent Gibbs samplers of one distribution, side by side in a vector register.
class GibbsChains {
 public:
  GibbsChains(const PairGraph& graph, const Vector& parameters, Index chains, Uniforms& uniforms);

  // Raises the distribution to a power that grows to `power`. A chain that started in a lesser
  // mode would stay there, whereas one that cools slowly mostly finds the greater.
  void anneal(Index sweeps, double power);
  // Adds each conditional probability to `sums` (chains by outcomes), if given.
  void sweep(double power, Matrix* sums = nullptr);

  // Chains by outcomes.
  const Matrix& state() const { return state_; }
  double log_weight(Index chain) const;

 private:
  const PairGraph& graph_;
  const Vector& parameters_;
  Uniforms& uniforms_;
  Matrix state_;
  Vector odds_;
};

}  // namespace mvb
