#include "selection/block_move.hpp"

#include <cmath>

namespace mvb {
namespace {

// A long step is mostly one that meets rare events, and ends within this factor of that bound.
constexpr double kNearBound = 1.3;
// Beyond this, e^t overflows or says nothing more.
constexpr double kLongestStep = 40;

// The true gain over the modelled one, where the curvature grows along a Newton step of t > -1.
double gain_ratio(double t) {
  return std::abs(t) < 1e-3 ? 1 - t / 3 : 2 * ((1 + t) * std::log1p(t) - t) / (t * t);
}

// The same for the rise in the loss over a step of t away from its minimum.
double rise_ratio(double t) {
  return std::abs(t) < 1e-3 ? 1 + t / 3 : 2 * (std::expm1(t) - t) / (t * t);
}

}  // namespace

BlockMove::BlockMove(const SweptModel& model, Indices added, Indices dropped, double cost,
                     double curvature)
    : added(std::move(added)), dropped(std::move(dropped)), cost(cost) {
  const double entered = model.change(this->added);
  enter(-entered, curvature);
  if (!this->dropped.empty()) leave(model.change(moved()) - entered, curvature);
}

BlockMove BlockMove::entry(double gain, double cost, double curvature) {
  BlockMove move;
  move.cost = cost;
  move.enter(gain, curvature);
  return move;
}

void BlockMove::enter(double gain, double curvature) {
  if (!(gain > 0)) return;
  step = std::sqrt(2 * gain / curvature);
  // A curvature that falls gives the most at a step of one, which empties a cell.
  const double least = gain * gain_ratio(step), short_step = std::min(step, 1 - 1e-9);
  loss -= std::min(gain, kNearBound * least);
  low -= least * gain_ratio(-short_step) / gain_ratio(short_step);
  high -= least;
}

void BlockMove::leave(double rise, double curvature) {
  if (!(rise > 0)) return;
  const double t = std::sqrt(2 * rise / curvature);
  const double most = rise * rise_ratio(std::min(t, kLongestStep));
  loss += std::max(rise, most / kNearBound);
  low += rise * rise_ratio(-t);
  high += most;
}

double BlockMove::promise() const {
  const double best = std::max(-best_case(), 0.0), width = high - low;
  return best >= width ? best - width / 2 : best * best / width / 2;
}

Indices BlockMove::moved() const {
  Indices both = added;
  both.insert(both.end(), dropped.begin(), dropped.end());
  return both;
}

}  // namespace mvb
