#pragma once

#include "mixed/group_nodes.hpp"

namespace mvb {

// One thread's workspace for the marginal likelihood of a group at given parameters.
//
// With b = L u, let h(u) be the group's negative log-likelihood plus |u|^2 / 2, u^ its minimizer,
// and M = I + L'CL its Hessian there. Quadrature takes h at u^ + Rz, where RR' is the inverse of M,
// and the group's loss is log det M / 2 - log sum of weight(z) exp(|z|^2 / 2 - h).
class GroupIntegral {
 public:
  GroupIntegral(const DenseLoss& fixed, const RandomEffects& random, const Vector& beta,
                const Matrix& factor)
      : random_(random),
        factor_(factor),
        transposed_(factor.transpose()),
        rows_(fixed, random, beta),
        nodes_(fixed, random, rows_) {}
  GroupIntegral(const GroupIntegral&) = delete;

  // Moves `mode` to u^ by Newton's method. The other functions refer to the last such group.
  void find_mode(Index group, Eigen::Ref<Vector> mode);
  // Of b, in the normal approximation about the mode.
  Matrix covariance() const;
  // The group's loss. Its derivatives in the fixed effects and the entries of L go to `gradient`.
  double integrate(const Matrix& nodes, const Vector& weights, Vector& gradient);

 private:
  // Means over the nodes, under the weights that the integrand gives them. With g the gradient of
  // the likelihood in b and s that of h in u: of the residuals, s, g u' and z s'.
  struct Means {
    double mass;
    Matrix residuals;
    Vector slope;
    Matrix direct, tilt;
  };
  Means average(const Matrix& nodes, const Vector& weights);
  double least() const { return at_mode_.value + mode_.squaredNorm() / 2; }

  const RandomEffects& random_;
  const Matrix& factor_;
  Matrix transposed_;
  GroupRows rows_;
  GroupNodes nodes_;

  Vector mode_;
  GroupRows::Local at_mode_;
  Matrix root_;
};

}  // namespace mvb
