#include "tuning/nelder_mead.hpp"

#include <algorithm>

#include "tuning/criteria.hpp"

namespace mvb {

void nelder_mead(const std::function<double(const Vector&)>& objective, const Vector& start,
                 double start_value, const SimplexOptions& options) {
  struct Vertex {
    Vector point;
    double value;
  };
  Index budget = options.max_evaluations;
  const auto visit = [&](Vector point) {
    const double value = budget-- > 0 ? objective(point) : kInfinity;
    return Vertex{std::move(point), value};
  };
  const auto better = [](const Vertex& a, const Vertex& b) { return improves(a.value, b.value); };

  const Index dimension = start.size();
  std::vector<Vertex> simplex{{start, start_value}};
  for (Index k = 0; k < dimension && budget > 0; ++k) {
    simplex.push_back(visit(start + options.first_step * Vector::Unit(dimension, k)));
  }
  while (budget > 0) {
    // An insertion sort, because ties within rounding are not a strict weak order.
    for (auto next = simplex.begin() + 1; next != simplex.end(); ++next) {
      for (auto at = next; at != simplex.begin() && better(*at, at[-1]); --at)
        std::swap(*at, at[-1]);
    }
    const Vertex& best = simplex.front();
    Vertex& worst = simplex.back();
    double size = 0;
    Vector centre = -worst.point;
    for (const Vertex& vertex : simplex) {
      size = std::max(size, max_abs(vertex.point - best.point));
      centre += vertex.point;
    }
    if (size < options.resolution || !better(best, worst)) return;
    centre /= dimension;

    const Vector away = centre - worst.point;
    Vertex reflected = visit(centre + away);
    if (better(reflected, best)) {
      Vertex expanded = visit(centre + 2 * away);
      worst = std::move(better(expanded, reflected) ? expanded : reflected);
    } else if (better(reflected, simplex[dimension - 1])) {
      worst = std::move(reflected);
    } else {
      const bool outside = better(reflected, worst);
      Vertex contracted = visit(centre + (outside ? 0.5 : -0.5) * away);
      if (outside ? !better(reflected, contracted) : better(contracted, worst)) {
        worst = std::move(contracted);
      } else {
        for (Index k = 1; k <= dimension; ++k)
          simplex[k] = visit((best.point + simplex[k].point) / 2);
      }
    }
  }
}

}  // namespace mvb
