#pragma once

#include <algorithm>

namespace mvb {

// A penalty on a size t >= 0 that starts with slope `level`: the lasso, MCP or SCAD.
// The slope holds up to one knot, and falls in a straight line to zero at gamma * level.
class Shape {
 public:
  enum class Kind { lasso, mcp, scad };

  Shape() = default;
  Shape(Kind kind, double gamma)
      : kind_(kind),
        gamma_(gamma),
        concavity_(kind == Kind::lasso ? 0
                   : kind == Kind::mcp ? 1 / gamma
                                       : 1 / (gamma - 1)) {}

  bool is_convex() const { return kind_ == Kind::lasso; }

  // A Number is a double, or holds one for each of several problems.
  template <class Number>
  Number value(Number t, Number level) const {
    using std::max, std::min;
    level = min(level, Number(1e300));  // infinity times zero is no number
    if (kind_ == Kind::lasso) return level * t;
    const Number capped = min(t, gamma_ * level);
    const Number bent = max(Number(0), capped - first_knot(level));
    return level * capped - concavity_ * bent * bent * 0.5;
  }

  template <class Number>
  Number slope(Number t, Number level) const {
    using std::max;
    if (kind_ == Kind::lasso) return level;
    return max(Number(0), level - concavity_ * max(Number(0), t - first_knot(level)));
  }

  double curvature(double t, double level) const {
    return t > first_knot(level) && t < gamma_ * level ? -concavity_ : 0;
  }

 private:
  template <class Number>
  Number first_knot(Number level) const {
    return kind_ == Kind::scad ? level : 0;
  }

  Kind kind_ = Kind::lasso;
  double gamma_ = 0, concavity_ = 0;
};

}  // namespace mvb
