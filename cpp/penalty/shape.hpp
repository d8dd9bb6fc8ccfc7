#pragma once

#include <algorithm>

namespace mvb {

// A penalty on a size t >= 0 that starts with slope `level`: the lasso, MCP or SCAD.
// The slope holds up to one knot, and falls in a straight line to zero at gamma * level.
class Shape {
 public:
  enum class Kind { lasso, mcp, scad };

  Shape(Kind kind, double gamma)
      : kind_(kind),
        gamma_(gamma),
        concavity_(kind == Kind::lasso ? 0
                   : kind == Kind::mcp ? 1 / gamma
                                       : 1 / (gamma - 1)) {}

  bool is_convex() const { return kind_ == Kind::lasso; }

  double value(double t, double level) const {
    if (t == 0) return 0;  // the level may be infinite
    if (kind_ == Kind::lasso) return level * t;
    const double capped = std::min(t, gamma_ * level);
    const double bent = std::max(0.0, capped - first_knot(level));
    return level * capped - concavity_ * bent * bent / 2;
  }

  double slope(double t, double level) const {
    return std::max(0.0, level - concavity_ * std::max(0.0, t - first_knot(level)));
  }

  double curvature(double t, double level) const {
    return t > first_knot(level) && t < gamma_ * level ? -concavity_ : 0;
  }

 private:
  double first_knot(double level) const { return kind_ == Kind::scad ? level : 0; }

  Kind kind_;
  double gamma_, concavity_;
};

}  // namespace mvb
