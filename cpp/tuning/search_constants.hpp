#pragma once

#include "linalg/types.hpp"

// Every choice of the search for a penalty per term. Each changes some result or its time.
namespace mvb::search {

// The least penalty, in cases. Like half a count in an empty cell, it keeps a separated term finite
// and hardly shrinks any other.
inline constexpr double kLeastPenalty = 0.5;
// A penalty is set so far above the knot at which the next coefficient would enter, to allow for
// the error of the quadratic model.
inline constexpr double kKnotMargin = 1.03;
// The most rounds in which the penalties adjust to each other: on a model, and in an exact fit.
inline constexpr int kMostSweeps = 30, kMostCorrections = 4;
// Within a search, a refit ends when it has this much log-likelihood left to gain.
inline constexpr double kNegligibleGain = 0.01;
// A model is given up after so many of its proposals fail in a row.
inline constexpr int kMostFailures = 3;
// The most coefficients that a model holds beyond those in the fit.
inline constexpr Index kMostCandidates = 256;

}  // namespace mvb::search
