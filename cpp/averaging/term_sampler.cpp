#include "averaging/term_sampler.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// Keeps Bayes factors, and sums of them, finite.
constexpr double kMostEvidence = 230;
// The terms between two looks for an interrupt.
constexpr Index kTermsUnchecked = 64;
// A variable's size has seen so many slopes of the usual size.
constexpr double kSizeFreedom = 3, kLargestSize = 10;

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
class TermSampler::Sweeper {
 public:
  Sweeper(const TermSampler& sampler, const TermExpansion& expansion, const Matrix& powers,
          Chain& chain)
      : sampler_(sampler),
        starts_(sampler.starts_),
        expansion_(expansion),
        powers_(powers),
        chain_(chain),
        fields_(expansion.fields_at(chain.values)),
        choices_(count(starts_) - 1),
        origins_(starts_.back()),
        values_(starts_.back()),
        drawn_(starts_.back()),
        weighed_(starts_.back()),
        slabs_(starts_.back()),
        decided_(starts_.back()) {
    chain.means.follow(expansion);
  }

  void sweep(SweepSums& sums, Index number, bool adapt) {
    for (Index k = 0; k < count(chain_.priors); ++k) {
      sums.priors.col(number).segment(2 * k, 2) << chain_.priors[k].scale(),
          chain_.priors[k].share();
    }
    for (term_ = 0; term_ < chain_.values.cols(); ++term_) {
      if (term_ % kTermsUnchecked == 0) checkpoint();
      load();
      if (kind(0) < 0) {
        update_slopes(sums);
      } else {
        update_term(sums);
      }
      store();
    }
    if (sampler_.borrows_) borrow(sums, number);
    for (const Index k : sampler_.used_) chain_.priors[k].update(chain_.normals, adapt);
  }

 private:
  int kind(Index run) const { return sampler_.kinds_(run, term_); }
  LearnedPrior& prior(Index run) const { return chain_.priors[kind(run)]; }
  Index size(Index run) const { return starts_[run + 1] - starts_[run]; }
  double borrowed_size(Index run) const { return prior(run).borrows() ? chain_.sizes[run] : 1; }
  auto means(Index run) const {
    return chain_.means.table().col(term_).segment(starts_[run], size(run));
  }

  // To first order, the other coefficients only move each one along its own profile.
  void load() {
    for (Index j = 0; j < values_.size(); ++j) {
      const double curvature = expansion_.profile(term_, j).curvature();
      origins_[j] = (curvature > 0 ? 1 / curvature : 0) * expansion_.field(fields_, term_, j);
      values_[j] = chain_.values(j, term_);
    }
    slopes_.clear();
    for (Index run = 1; run < count(choices_); ++run) {
      if (kind(run) >= 0) slopes_.push_back(run);
    }
  }

  void store() {
    for (Index j = 0; j < values_.size(); ++j) {
      const float step = static_cast<float>(values_[j] - chain_.values(j, term_));
      if (step == 0) continue;
      expansion_.move(fields_, term_, j, step);
      chain_.values(j, term_) = values_[j];
    }
  }

  void set(Index j, double value) {
    if (const double step = value - values_[j]; step != 0) {
      const double* within = expansion_.within(term_, j);
      for (Index i = 0; i < origins_.size(); ++i) origins_[i] += step * within[i];
    }
    values_[j] = value;
  }

  void clear(Index run) {
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j) set(j, 0);
  }

  // Gives a run's coefficients new draws, or their last. Returns the log of its Bayes factor.
  double enter(Index run, bool fresh) {
    const double scale = prior(run).scale() * chain_.spreads(run, term_) * borrowed_size(run);
    double evidence = 0;
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j) {
      slabs_[j] = Slab(expansion_.profile(term_, j).tempered(powers_(j, term_)),
                       origins_[j] - values_[j], chain_.means.table()(j, term_), scale);
      if (fresh) drawn_[j] = slabs_[j].draw(chain_.normals);
      set(j, drawn_[j]);
      evidence += slabs_[j].evidence();
    }
    return evidence;
  }

  // Decides a run that has just entered, and keeps what the sums and the prior need of it.
  void decide(Index run, const Choice& choice) {
    choices_[run] = choice;
    chain_.present(run, term_) = chain_.normals.uniform() < choice.probability;
    std::copy_n(&slabs_[starts_[run]], size(run), &decided_[starts_[run]]);
    std::copy_n(&drawn_[starts_[run]], size(run), &weighed_[starts_[run]]);
  }

  // Each slope of a term that is present, given all else.
  void refresh() {
    for (const Index run : slopes_) {
      const bool kept = chain_.present(run, term_) && size(run) > 1;
      if (kept) enter(run, true);
      clear(run);
      decide(run, {prior(run).share(), enter(run, !kept)});
      if (!chain_.present(run, term_)) clear(run);
    }
  }

  // Builds the term up from nothing, anew or as it was. Returns the log of its Bayes factor.
  double build(bool fresh) {
    for (Index j = 0; j < values_.size(); ++j) set(j, 0);
    double evidence = enter(0, fresh);
    if (fresh) decided_[0] = slabs_[0];
    for (const Index run : slopes_) {
      const bool anew = fresh || !chain_.present(run, term_);
      const Choice choice(prior(run).share(), enter(run, anew));
      evidence += choice.either();
      if (fresh) decide(run, choice);
      if (!chain_.present(run, term_)) clear(run);
    }
    return evidence;
  }

  // A lone coefficient adds its conditional moments. The slabs of a longer run each take its later
  // coefficients for zero, so it adds the draws on which it was decided.
  void add(Index run, const Choice& term, const Choice& own, SweepSums& sums) const {
    const double probability = term.probability * own.probability;
    const bool is_lone = size(run) == 1;
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j) {
      const double mean = is_lone ? decided_[j].mean() : weighed_[j];
      const double variance = is_lone ? decided_[j].variance() : 0;
      sums.probability(j, term_) += probability;
      sums.mean(j, term_) += probability * mean;
      sums.square(j, term_) += probability * (mean * mean + variance);
      sums.present(j, term_) += term.present * own.present;
      sums.absent(j, term_) += run == 0 ? term.absent : term.present * own.absent;
    }
  }

  // Tells a run's prior of it, and draws its spread given its coefficients.
  void learn(Index run, double evidence) {
    double& spread = chain_.spreads(run, term_);
    for (Index j = starts_[run]; j < starts_[run + 1]; ++j)
      prior(run).note(decided_[j], spread * borrowed_size(run));
    prior(run).end_part(evidence);
    if (prior(run).is_normal()) return;
    const Index seen = chain_.present(run, term_) ? size(run) : 0;
    const double squares =
        (values_.segment(starts_[run], seen) - means(run).head(seen)).squaredNorm();
    spread = prior(run).next_spread(spread, seen, squares, borrowed_size(run), chain_.normals);
  }

  // Draws each variable's size, and then the slabs' means.
  void borrow(SweepSums& sums, Index number) {
    Matrix precisions = Matrix::Zero(chain_.values.rows(), chain_.values.cols());
    Eigen::Array2Xd totals = Eigen::Array2Xd::Zero(2, count(chain_.priors));
    for (Index run = 1; run < count(choices_); ++run) {
      auto own = precisions.middleRows(starts_[run], size(run));
      double seen = kSizeFreedom, squares = kSizeFreedom;
      for (term_ = 0; term_ < own.cols(); ++term_) {
        if (kind(run) < 0 || !prior(run).borrows()) continue;
        const double scale = prior(run).scale() * chain_.sizes[run];
        // As a t on four degrees of freedom has twice the variance of its scale.
        totals.col(kind(run)) +=
            Eigen::Array2d(size(run) * scale * scale + means(run).squaredNorm() / 2, size(run));
        if (!chain_.present(run, term_)) continue;
        own.col(term_).setConstant(std::pow(prior(run).scale() * chain_.spreads(run, term_), -2));
        const auto values = chain_.values.col(term_).segment(starts_[run], size(run));
        squares += own(0, term_) * (values - means(run)).squaredNorm();
        seen += size(run);
      }
      const double next = std::sqrt(squares / chain_.normals.chi_square(seen));
      if (next < kLargestSize) chain_.sizes[run] = next;
      own /= chain_.sizes[run] * chain_.sizes[run];
    }
    chain_.means.update(expansion_, chain_.values, precisions, chain_.normals);
    for (Index k = 0; k < totals.cols(); ++k) {
      if (totals(1, k) > 0) sums.priors(2 * k, number) = std::sqrt(totals(0, k) / totals(1, k));
    }
  }

  void update_slopes(SweepSums& sums) {
    refresh();
    for (const Index run : slopes_) {
      add(run, {}, choices_[run], sums);
      learn(run, choices_[run].evidence);
    }
  }

  void update_term(SweepSums& sums) {
    auto present = chain_.present.col(term_);
    const bool kept = present[0] && !slopes_.empty();
    if (kept) {
      enter(0, true);
      decided_[0] = slabs_[0];
      refresh();
    }
    const Choice term(prior(0).share(), build(!kept));
    add(0, term, {}, sums);
    for (const Index run : slopes_) add(run, term, choices_[run], sums);

    present[0] = chain_.normals.uniform() < term.probability;
    learn(0, term.evidence);
    if (present[0]) {
      for (const Index run : slopes_) learn(run, choices_[run].evidence);
    } else {
      present.setConstant(false);
      values_.setZero();
    }
  }

  const TermSampler& sampler_;
  const Indices& starts_;
  const TermExpansion& expansion_;
  const Matrix& powers_;
  Chain& chain_;
  TermExpansion::Fields fields_;

  // Of the term at hand.
  Index term_ = 0;
  Indices slopes_;  // the runs that it samples, beside its constant
  std::vector<Choice> choices_;
  Vector origins_, values_, drawn_, weighed_;  // the last draws, and those behind the choices
  std::vector<Slab> slabs_, decided_;          // the last, and those behind the choices
};

TermSampler::TermSampler(Index width, Indices starts, Kinds kinds,
                         const std::vector<SlabPrior>& priors, Index chains, std::uint64_t seed)
    : starts_(std::move(starts)), kinds_(std::move(kinds)) {
  starts_.push_back(width);
  for (Index k = 0; k < count(priors); ++k) {
    if ((kinds_ == static_cast<std::int8_t>(k)).any()) used_.push_back(k);
  }
  Indices borrowing;
  for (Index term = 0; term < kinds_.cols(); ++term) {
    for (Index run = 0; run < kinds_.rows(); ++run) {
      if (kinds_(run, term) < 0 || !priors[kinds_(run, term)].borrows) continue;
      for (Index j = starts_[run]; j < starts_[run + 1]; ++j) borrowing.push_back(term * width + j);
    }
  }
  borrows_ = !borrowing.empty();
  for (Index c = 0; c < chains; ++c) {
    // The chains start apart, from sparse to dense, so that their agreement means something.
    const double share = (c + 0.5) / chains;
    std::vector<LearnedPrior> learned;
    for (const SlabPrior& prior : priors) {
      learned.emplace_back(prior, learned.empty() ? share : share / (1 + prior.usual_odds));
    }
    chains_.push_back({Normals(Uniforms(seed, c)), std::move(learned),
                       Matrix::Zero(width, kinds_.cols()),
                       decltype(Chain::present)::Constant(kinds_.rows(), kinds_.cols(), false),
                       Matrix::Ones(kinds_.rows(), kinds_.cols()), Vector::Ones(kinds_.rows()),
                       SlabMeans(width, kinds_.cols(), borrowing)});
  }
}

std::vector<SweepSums> TermSampler::run(const TermExpansion& expansion, const Matrix& powers,
                                        Index sweeps, Index thin) {
  std::vector<SweepSums> results(chains_.size());
  const Index nodes = expansion.nodes_at(expansion.centre()).size();
  const auto run_chain = [&](Index c, int) {
    Chain& chain = chains_[c];
    SweepSums& sums = results[c];
    sums.mean = sums.square = sums.probability = sums.present = sums.absent =
        Matrix::Zero(chain.values.rows(), chain.values.cols());
    sums.priors.resize(2 * count(chain.priors), sweeps);
    sums.nodes.resize(nodes, thin ? sweeps / thin : 0);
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
