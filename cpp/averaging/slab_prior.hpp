#pragma once

// The prior of one kind of coefficient, such as edges or moderations, as a chain learns it.

#include "averaging/slab.hpp"

namespace mvb {

// A share of the parts are present, and their coefficients are Student's t with this scale: that
// is, normal with the scale times a spread that each part draws.
struct SlabPrior {
  double scale, share;  // NaN where learned
  double usual_scale;   // a learned scale has seen four coefficients of this size
  double usual_odds;    // a learned share has seen one part present, and this many absent
  double freedom;       // infinite for a normal slab
  // Whether each slab's scale is also multiplied by a size that its variable has on all terms, and
  // its mean is one of the `SlabMeans`.
  bool borrows;
};

// Given the coefficients, many weakly informed ones would hold the scale and the share almost
// still. So these move on the product of the parts' conditional likelihoods, with each part's own
// coefficients integrated out. That has the right slope on average, and is exact for independence.
class LearnedPrior {
 public:
  LearnedPrior(const SlabPrior& prior, double first_share);

  double scale() const { return scale_; }
  double share() const { return share_; }
  bool borrows() const { return prior_.borrows; }
  bool is_normal() const { return prior_.freedom == kInfinity; }

  // A sweep notes each part: its coefficients' posteriors, and then its log Bayes factor.
  void note(const Slab& slab, double spread);
  void end_part(double evidence);
  // Takes Metropolis steps on what was noted, and forgets it.
  void update(Normals& normals, bool adapt);
  // Draws a part's spread, given the number of its non-zero coefficients, their sum of squares
  // about their slabs' means, and the size of its variable.
  double next_spread(double spread, Index seen, double squares, double size,
                     Normals& normals) const;

 private:
  // A coefficient's likelihood as a normal one, which tells how its factor changes with the scale.
  struct Note {
    double slope, curvature;
  };

  double log_density(double scale, double share) const;

  SlabPrior prior_;
  double scale_, share_, steps_[2] = {0.3, 0.5};
  std::vector<Note> notes_;
  std::vector<std::pair<Index, double>> parts_;  // the end of each one's notes, and its evidence
};

}  // namespace mvb
