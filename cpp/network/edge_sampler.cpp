#include "network/edge_sampler.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// Keeps Bayes factors, and sums of them, finite.
constexpr double kMostEvidence = 230;

// Whether a part is present, given its prior share and the log of its Bayes factor.
struct Choice {
  Choice() = default;
  Choice(double share, double log_factor) : evidence(log_factor) {
    const double factor = std::exp(std::clamp(evidence, -kMostEvidence, kMostEvidence));
    absent = 1 / (1 - share + share * factor);
    present = factor * absent;
    probability = share * present;
  }

  // The log of the Bayes factor of "either" against "absent".
  double either() const { return std::max(evidence - kMostEvidence, 0.0) - std::log(absent); }

  double evidence = 0, probability = 1, present = 1, absent = 1;
};

}  // namespace

// A part of several coefficients enters or leaves whole. While it is absent they are drawn one
// after another, each given those before it, and the product of their Bayes factors is the part's
// (the pseudo-prior of Carlin and Chib, 1995).
class EdgeSampler::Sweeper {
 public:
  Sweeper(const EdgeSampler& sampler, const Expansion& expansion, const Matrix& powers,
          Chain& chain)
      : starts_(sampler.starts_),
        expansion_(expansion),
        powers_(powers),
        chain_(chain),
        runs_(count(starts_) - 1),
        choices_(runs_),
        origins_(expansion.width()),
        values_(expansion.width()),
        drawn_(expansion.width()),
        slabs_(expansion.width()),
        decided_(expansion.width()) {
    const Matrix moved = chain.values - expansion.centre();
    for (Index k = 0; k < expansion.outcomes(); ++k) {
      fields_.emplace_back(expansion.block(k) * expansion.of_node(k, moved).cast<float>());
    }
  }

  void sweep(SweepSums& sums, Index number, bool adapt) {
    sums.priors.col(number) << chain_.edges.scale(), chain_.edges.share(),
        chain_.moderations.scale(), chain_.moderations.share();
    pair_ = 0;
    for (Index a = 0; a < expansion_.outcomes(); ++a) {
      checkpoint();
      for (Index b = a + 1; b < expansion_.outcomes(); ++b, ++pair_) {
        load(a, b);
        update(sums);
        store(a, b);
      }
    }
    chain_.edges.update(chain_.normals, adapt);
    if (runs_ > 1) chain_.moderations.update(chain_.normals, adapt);
  }

 private:
  // To first order, the other coefficients only move each one along its own profile.
  void load(Index a, Index b) {
    const Index from_a = expansion_.slot(a, b), from_b = expansion_.slot(b, a);
    for (Index j = 0; j < values_.size(); ++j) {
      const double curvature = expansion_.profile(pair_, j).curvature();
      const double scale = curvature > 0 ? 1 / curvature : 0;
      origins_[j] = scale * (fields_[a][from_a + j] + fields_[b][from_b + j]);
      values_[j] = chain_.values(j, pair_);
    }
  }

  void store(Index a, Index b) {
    for (Index j = 0; j < values_.size(); ++j) {
      const float step = static_cast<float>(values_[j] - chain_.values(j, pair_));
      if (step == 0) continue;
      fields_[a] += step * expansion_.block(a).col(expansion_.slot(a, b) + j);
      fields_[b] += step * expansion_.block(b).col(expansion_.slot(b, a) + j);
      chain_.values(j, pair_) = values_[j];
    }
  }

  void set(Index j, double value) {
    if (value != values_[j]) origins_ += (value - values_[j]) * expansion_.within(pair_, j);
    values_[j] = value;
  }

  void clear(Index first_run, Index end_run) {
    for (Index j = starts_[first_run]; j < starts_[end_run]; ++j) set(j, 0);
  }

  // Gives a run's coefficients new draws, or their last. Returns the log of its Bayes factor.
  double enter(Index run, bool fresh) {
    const double scale = (run ? chain_.moderations : chain_.edges).scale();
    double evidence = 0;
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j) {
      slabs_[j] = Slab(expansion_.profile(pair_, j).tempered(powers_(j, pair_)),
                       origins_[j] - values_[j], scale);
      if (fresh) drawn_[j] = slabs_[j].draw(chain_.normals);
      set(j, drawn_[j]);
      evidence += slabs_[j].evidence();
    }
    return evidence;
  }

  // Decides a run that has just entered, and keeps what the sums and the prior need of it.
  void decide(Index run, const Choice& choice) {
    choices_[run] = choice;
    chain_.present(run, pair_) = chain_.normals.uniform() < choice.probability;
    std::copy(&slabs_[starts_[run]], slabs_.data() + starts_[run + 1], &decided_[starts_[run]]);
  }

  // Each part of an edge, given all its others.
  void refresh() {
    enter(0, true);
    decided_[0] = slabs_[0];
    for (Index run = 1; run < runs_; ++run) {
      const bool kept = chain_.present(run, pair_) && starts_[run + 1] - starts_[run] > 1;
      if (kept) enter(run, true);
      clear(run, run + 1);
      decide(run, {chain_.moderations.share(), enter(run, !kept)});
      if (!chain_.present(run, pair_)) clear(run, run + 1);
    }
  }

  // Builds the edge up from nothing, anew or as it was. Returns the log of its Bayes factor.
  double build(bool fresh) {
    clear(0, runs_);
    double evidence = enter(0, fresh);
    if (fresh) decided_[0] = slabs_[0];
    for (Index run = 1; run < runs_; ++run) {
      const bool anew = fresh || !chain_.present(run, pair_);
      const Choice choice(chain_.moderations.share(), enter(run, anew));
      evidence += choice.either();
      if (fresh) decide(run, choice);
      if (!chain_.present(run, pair_)) clear(run, run + 1);
    }
    return evidence;
  }

  void add(const Choice& edge, SweepSums& sums) const {
    for (Index run = 0; run < runs_; ++run) {
      const Choice& part = choices_[run];
      const double probability = edge.probability * part.probability;
      for (Index j = starts_[run]; j < starts_[run + 1]; ++j) {
        const double mean = decided_[j].mean();
        sums.probability(j, pair_) += probability;
        sums.mean(j, pair_) += probability * mean;
        sums.square(j, pair_) += probability * (mean * mean + decided_[j].variance());
        sums.present(j, pair_) += edge.present * part.present;
        sums.absent(j, pair_) += run == 0 ? edge.absent : edge.present * part.absent;
      }
    }
  }

  void update(SweepSums& sums) {
    auto present = chain_.present.col(pair_);
    const bool kept = present[0] && runs_ > 1;
    if (kept) refresh();
    const Choice edge(chain_.edges.share(), build(!kept));
    add(edge, sums);
    chain_.edges.note(decided_[0]);
    chain_.edges.end_part(edge.evidence);

    present[0] = chain_.normals.uniform() < edge.probability;
    if (!present[0]) {
      present.setConstant(false);
      values_.setZero();
      return;
    }
    for (Index run = 1; run < runs_; ++run) {
      for (Index j = starts_[run]; j < starts_[run + 1]; ++j) chain_.moderations.note(decided_[j]);
      chain_.moderations.end_part(choices_[run].evidence);
    }
  }

  const Indices& starts_;
  const Expansion& expansion_;
  const Matrix& powers_;
  Chain& chain_;
  const Index runs_;
  std::vector<Eigen::VectorXf> fields_;  // each node's block times the distance from the centre

  // Of the pair at hand.
  Index pair_ = 0;
  std::vector<Choice> choices_;
  Vector origins_, values_, drawn_;
  std::vector<Slab> slabs_, decided_;  // the last, and those behind the choices
};

EdgeSampler::EdgeSampler(Index pairs, Index width, Indices starts, SlabPrior edges,
                         SlabPrior moderations, Index chains, std::uint64_t seed)
    : starts_(std::move(starts)) {
  starts_.push_back(width);
  for (Index c = 0; c < chains; ++c) {
    // The chains start apart, from sparse to dense, so that their agreement means something.
    const double share = (c + 0.5) / chains;
    chains_.push_back({Normals(Uniforms(seed, c)),
                       {edges, share},
                       {moderations, share / (1 + moderations.usual_odds)},
                       Matrix::Zero(width, pairs),
                       decltype(Chain::present)::Constant(count(starts_) - 1, pairs, false)});
  }
}

std::vector<SweepSums> EdgeSampler::run(const Expansion& expansion, const Matrix& powers,
                                        Index sweeps, Index thin) {
  std::vector<SweepSums> results(chains_.size());
  const auto run_chain = [&](Index c, int) {
    Chain& chain = chains_[c];
    SweepSums& sums = results[c];
    sums.mean = sums.square = sums.probability = sums.present = sums.absent =
        Matrix::Zero(expansion.width(), expansion.pairs());
    sums.priors.resize(4, sweeps);
    sums.nodes.resize(expansion.outcomes() * expansion.responses()[0].rows(),
                      thin ? sweeps / thin : 0);
    Sweeper sweeper(*this, expansion, powers, chain);
    for (Index s = 0; s < sweeps; ++s) {
      sweeper.sweep(sums, s, thin == 0);
      if (thin == 0 || (s + 1) % thin != 0) continue;
      const Indices places = nonzeros(chain.values.reshaped());
      for (const Index i : places) sums.values.push_back(static_cast<float>(chain.values(i)));
      sums.places.insert(sums.places.end(), places.begin(), places.end());
      sums.sizes.push_back(static_cast<std::int32_t>(places.size()));
      sums.nodes.col(s / thin) = expansion.nodes_at(chain.values).reshaped();
    }
  };
  const int workers = static_cast<int>(std::min<Index>(thread_count(), count(chains_)));
  run_tasks(count(chains_), workers, run_chain, [](Index, int) {});
  return results;
}

}  // namespace mvb
