#include "distribution/elimination.hpp"

#include <cmath>
#include <set>

namespace mvb {
namespace {

// table[cell] = table[0] + the steps of the bits in `cell`.
template <class T, class Step>
void fill_by_bits(T* table, Index bits, Step step) {
  for (Index bit = 0; bit < bits; ++bit) {
    const Index half = Index{1} << bit;
    const T added = step(bit);
    for (Index cell = 0; cell < half; ++cell) table[half + cell] = table[cell] + added;
  }
}

}  // namespace

std::optional<Elimination> Elimination::plan(const PairGraph& graph, double most_cells) {
  std::vector<Indices> joined(graph.size());
  std::set<std::pair<Index, Index>> by_degree;
  for (Index k = 0; k < graph.size(); ++k) {
    for (const auto& neighbour : graph.neighbours[k]) joined[k].push_back(neighbour.node);
    std::sort(joined[k].begin(), joined[k].end());
    by_degree.emplace(count(joined[k]), k);
  }
  Elimination result;
  double cells = 0;
  while (!by_degree.empty()) {
    Step step;
    step.node = by_degree.extract(by_degree.begin()).value().second;
    step.separator = std::move(joined[step.node]);
    cells += std::exp2(count(step.separator));
    if (cells > most_cells) return std::nullopt;
    for (const Index k : step.separator) {
      Indices merged;
      std::set_union(joined[k].begin(), joined[k].end(), step.separator.begin(),
                     step.separator.end(), std::back_inserter(merged));
      const auto gone = [&](Index other) { return other == k || other == step.node; };
      merged.erase(std::remove_if(merged.begin(), merged.end(), gone), merged.end());
      by_degree.erase({count(joined[k]), k});
      by_degree.emplace(count(merged), k);
      joined[k] = std::move(merged);
      step.parameters.push_back(-1);
      for (const auto& neighbour : graph.neighbours[step.node]) {
        if (neighbour.node == k) step.parameters.back() = neighbour.parameter;
      }
    }
    result.steps_.push_back(std::move(step));
  }
  if (!result.link(most_cells - cells)) return std::nullopt;
  return result;
}

bool Elimination::link(double most_cells) {
  Indices turn(steps_.size());
  for (Index s = 0; s < count(steps_); ++s) turn[steps_[s].node] = s;
  for (Index s = 0; s < count(steps_); ++s) {
    Step& step = steps_[s];
    if (step.separator.empty()) continue;
    step.parent = count(steps_);
    for (const Index k : step.separator) step.parent = std::min(step.parent, turn[k]);
    Step& parent = steps_[step.parent];
    if ((most_cells -= parent.cells()) < 0) return false;
    parent.children.push_back(s);
    step.cell_in_parent.assign(2 * parent.cells(), 0);
    fill_by_bits(step.cell_in_parent.data(), count(parent.separator) + 1, [&](Index bit) {
      const Index k = bit < count(parent.separator) ? parent.separator[bit] : parent.node;
      const auto found = std::find(step.separator.begin(), step.separator.end(), k);
      return found == step.separator.end() ? 0 : 1 << (found - step.separator.begin());
    });
  }
  return true;
}

void Elimination::condition(const Vector& parameters, bool maximize) {
  if (last_ && last_->first == maximize && last_->second == parameters) return;
  last_.emplace(maximize, parameters);
  for (Step& step : steps_) {
    const Index cells = step.cells();
    Vector &odds = step.probability, &message = step.message;
    odds.setZero(padded(cells));
    message.setZero(padded(cells));
    odds[0] = parameters[step.node];
    fill_by_bits(odds.data(), count(step.separator), [&](Index bit) {
      return step.parameters[bit] < 0 ? 0 : parameters[step.parameters[bit]];
    });
    for (const Index c : step.children) {
      const Step& child = steps_[c];
      for (Index cell = 0; cell < cells; ++cell) {
        const double absent = child.message[child.cell_in_parent[cell]];
        message[cell] += absent;
        odds[cell] += child.message[child.cell_in_parent[cells + cell]] - absent;
      }
    }
    if (!maximize) kernels().logistic(odds.data(), 1, odds.size(), message.data());
    for (Index cell = 0; maximize && cell < cells; ++cell) {
      message[cell] += std::max(odds[cell], 0.0);
      odds[cell] = odds[cell] > 0;
    }
  }
}

Vector Elimination::marginals() {
  // On the way back, each message gives its place to the distribution of its separator.
  Vector result(count(steps_));
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    Vector& share = step->message;
    share.setZero();
    if (step->parent < 0) {
      share[0] = 1;
    } else {
      const Step& parent = steps_[step->parent];
      for (Index cell = 0, cells = parent.cells(); cell < cells; ++cell) {
        const double event = parent.message[cell] * parent.probability[cell];
        share[step->cell_in_parent[cell]] += parent.message[cell] - event;
        share[step->cell_in_parent[cells + cell]] += event;
      }
    }
    result[step->node] = std::min(share.dot(step->probability), 1.0);
  }
  return result;
}

Vector Elimination::draw(const Vector& uniforms) const {
  Vector result(count(steps_));
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    Index cell = 0;
    for (Index bit = 0; bit < count(step->separator); ++bit) {
      cell |= Index{result[step->separator[bit]] > 0} << bit;
    }
    result[step->node] = uniforms[step->node] < step->probability[cell];
  }
  return result;
}

}  // namespace mvb
