#include "network/edge_sampler.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kUsualCount = 2;
// Keeps Bayes factors, and sums of them, finite.
constexpr double kMostEvidence = 230;

// Whether a part is present, given its prior share and the log of its Bayes factor.
struct Choice {
  Choice() = default;
  Choice(double share, double evidence) {
    const double bounded = std::clamp(evidence, -kMostEvidence, kMostEvidence);
    const double factor = std::exp(bounded);
    absent = 1 / (1 - share + share * factor);
    present = factor * absent;
    probability = share * present;
    excess = std::max(evidence - bounded, 0.0);
  }

  // The log of the Bayes factor of "either" against "absent".
  double evidence() const { return excess - std::log(absent); }

  double probability = 1, present = 1, absent = 1, excess = 0;
};

}  // namespace

// A part of several coefficients enters or leaves whole. While it is absent they are drawn one
// after another, each given those before it, and the product of their Bayes factors is the part's
// (the pseudo-prior of Carlin and Chib, 1995). The shares are integrated out.
class EdgeSampler::Sweeper {
 public:
  Sweeper(const EdgeSampler& sampler, const Expansion& expansion, const Matrix& powers,
          Chain& chain)
      : starts_(sampler.starts_),
        priors_(sampler.priors_),
        expansion_(expansion),
        powers_(powers),
        chain_(chain),
        runs_(count(starts_) - 1),
        choices_(runs_),
        origins_(expansion.width()),
        values_(expansion.width()),
        drawn_(expansion.width()),
        within_(expansion.width(), expansion.width()) {
    const Matrix moved = chain.values - expansion.centre();
    for (Index k = 0; k < expansion.outcomes(); ++k) {
      fields_.emplace_back(expansion.block(k) * expansion.of_node(k, moved).cast<float>());
    }
    edges_ = chain.present.row(0).count();
    moderations_ = chain.present.count() - edges_;
  }

  void sweep(SweepSums& sums, Index number) {
    draw_scales();
    pair_ = 0;
    for (Index a = 0; a < expansion_.outcomes(); ++a) {
      checkpoint();
      for (Index b = a + 1; b < expansion_.outcomes(); ++b, ++pair_) {
        load(a, b);
        update(sums);
        store(a, b);
      }
    }
    sums.priors.col(number) << scales_[0], share(0, edges_, pair_), scales_[1],
        share(1, moderations_, edges_ * (runs_ - 1));
  }

 private:
  double share(int kind, Index present, Index among) const {
    const SlabPrior& prior = priors_[kind];
    return std::isnan(prior.share) ? (present + 1) / (among + 1 + prior.usual_odds) : prior.share;
  }

  // From their inverse gamma distributions.
  void draw_scales() {
    Index counts[2] = {edges_, 0};
    for (Index run = 1; run < runs_; ++run) {
      counts[1] += chain_.present.row(run).count() * (starts_[run + 1] - starts_[run]);
    }
    const double squares[2] = {chain_.values.row(0).squaredNorm(),
                               chain_.values.bottomRows(values_.size() - 1).squaredNorm()};
    for (const int kind : {0, 1}) {
      scales_[kind] = priors_[kind].scale;
      if (!std::isnan(scales_[kind])) continue;
      double chi_square = 0;
      for (Index i = 0; i < counts[kind] + kUsualCount; ++i) {
        chi_square += std::pow(chain_.normals(), 2);
      }
      const double usual = kUsualCount * std::pow(priors_[kind].usual_scale, 2);
      scales_[kind] = std::sqrt((squares[kind] + usual) / chi_square);
    }
  }

  // To first order, the other coefficients only move each one along its own profile.
  void load(Index a, Index b) {
    const Index from_a = expansion_.slot(a, b), from_b = expansion_.slot(b, a);
    for (Index j = 0; j < values_.size(); ++j) {
      const double curvature = expansion_.profile(pair_, j).curvature();
      const double scale = curvature > 0 ? 1 / curvature : 0;
      origins_[j] = scale * (fields_[a][from_a + j] + fields_[b][from_b + j]);
      values_[j] = chain_.values(j, pair_);
      for (Index i = 0; i < values_.size(); ++i) {
        within_(j, i) = i == j ? 1
                               : scale * (expansion_.block(a)(from_a + i, from_a + j) +
                                          expansion_.block(b)(from_b + i, from_b + j));
      }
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
    if (value != values_[j]) origins_ += (value - values_[j]) * within_.col(j);
    values_[j] = value;
  }

  void clear(Index first_run, Index end_run) {
    for (Index j = starts_[first_run]; j < starts_[end_run]; ++j) set(j, 0);
  }

  // Gives a coefficient a new draw, or its last. Returns the log of its Bayes factor.
  double enter(Index j, bool fresh) {
    const Slab slab(expansion_.profile(pair_, j).tempered(powers_(j, pair_)),
                    origins_[j] - values_[j], scales_[j > 0]);
    if (fresh) drawn_[j] = slab.draw(chain_.normals);
    set(j, drawn_[j]);
    return slab.evidence();
  }

  double enter_run(Index run, bool fresh) {
    double evidence = 0;
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j) evidence += enter(j, fresh);
    return evidence;
  }

  // The prior share of a run, given the other edges' runs and this edge's that `own` counts.
  Choice choice_of_run(double evidence, Index own, Index among) const {
    return {share(1, moderations_ + own, edges_ * (runs_ - 1) + among), evidence};
  }

  // Decides a run that has just entered.
  void decide(Index run, const Choice& choice) {
    choices_[run] = choice;
    chain_.present(run, pair_) = chain_.normals.uniform() < choice.probability;
  }

  Index own_runs(Index end) const { return chain_.present.col(pair_).segment(1, end - 1).count(); }

  // Each part of an edge, given all its others.
  void refresh() {
    enter(0, true);
    for (Index run = 1; run < runs_; ++run) {
      const bool was = chain_.present(run, pair_);
      const bool kept = was && starts_[run + 1] - starts_[run] > 1;
      if (kept) enter_run(run, true);
      clear(run, run + 1);
      decide(run, choice_of_run(enter_run(run, !kept), own_runs(runs_) - was, runs_ - 2));
      if (!chain_.present(run, pair_)) clear(run, run + 1);
    }
  }

  // Builds the edge up from nothing, anew or as it was. Returns the log of its Bayes factor.
  double build(bool fresh) {
    clear(0, runs_);
    double evidence = enter(0, fresh);
    for (Index run = 1; run < runs_; ++run) {
      const double own = enter_run(run, fresh || !chain_.present(run, pair_));
      const Choice choice = choice_of_run(own, own_runs(run), run - 1);
      evidence += choice.evidence();
      if (fresh) decide(run, choice);
      if (!chain_.present(run, pair_)) clear(run, run + 1);
    }
    return evidence;
  }

  void update(SweepSums& sums) {
    auto present = chain_.present.col(pair_);
    edges_ -= present[0];
    moderations_ -= own_runs(runs_);
    const bool kept = present[0] && runs_ > 1;
    if (kept) refresh();
    refreshed_ = drawn_;
    const Choice edge(share(0, edges_, expansion_.pairs() - 1), build(!kept));
    if (kept) drawn_ = refreshed_;  // the draws that go with the choices

    for (Index run = 0; run < runs_; ++run) {
      const Choice& part = choices_[run];
      const double probability = edge.probability * part.probability;
      for (Index j = starts_[run]; j < starts_[run + 1]; ++j) {
        sums.probability(j, pair_) += probability;
        sums.mean(j, pair_) += probability * drawn_[j];
        sums.square(j, pair_) += probability * drawn_[j] * drawn_[j];
        sums.present(j, pair_) += edge.present * part.present;
        sums.absent(j, pair_) += run == 0 ? edge.absent : edge.present * part.absent;
      }
    }

    present[0] = chain_.normals.uniform() < edge.probability;
    if (!present[0]) {
      present.setConstant(false);
      values_.setZero();
    }
    edges_ += present[0];
    moderations_ += own_runs(runs_);
  }

  const Indices& starts_;
  const SlabPrior* priors_;
  const Expansion& expansion_;
  const Matrix& powers_;
  Chain& chain_;
  const Index runs_;
  std::vector<Eigen::VectorXf> fields_;  // each node's block times the distance from the centre
  Index edges_, moderations_;            // present; during an update, in the other pairs
  double scales_[2] = {};

  // Of the pair at hand.
  Index pair_ = 0;
  std::vector<Choice> choices_;
  Vector origins_, values_, drawn_, refreshed_;
  Matrix within_;
};

EdgeSampler::EdgeSampler(Index pairs, Index width, Indices starts, SlabPrior edges,
                         SlabPrior moderations, Index chains, std::uint64_t seed)
    : starts_(std::move(starts)), priors_{edges, moderations} {
  starts_.push_back(width);
  for (Index c = 0; c < chains; ++c) {
    Chain chain{Normals(Uniforms(seed, c)), Matrix::Zero(width, pairs), {}};
    chain.present.setConstant(count(starts_) - 1, pairs, false);
    // The chains start apart, from sparse to dense, so that their agreement means something.
    const double share = (c + 0.5) / chains;
    for (Index e = 0; e < pairs; ++e) chain.present(0, e) = chain.normals.uniform() < share;
    chains_.push_back(std::move(chain));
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
      sweeper.sweep(sums, s);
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
