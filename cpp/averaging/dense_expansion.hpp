#pragma once

#include "averaging/term_expansion.hpp"

namespace mvb {

// A likelihood in which every two coefficients meet, with the nodes' intercepts profiled out.
class DenseExpansion final : public TermExpansion {
 public:
  // `places` are the flat positions in a table of the coefficients that may move. The other
  // arguments run over those: `shapes` has the arguments of each one's `Profile` in a column, and
  // `response` is minus the slope of the best `intercepts`.
  DenseExpansion(Matrix centre, Indices places, const Matrix& curvature, const Matrix& shapes,
                 Vector intercepts, Matrix response)
      : centre_(std::move(centre)),
        within_(Matrix::Zero(centre_.rows(), centre_.size())),
        response_(std::move(response)),
        intercepts_(std::move(intercepts)),
        curvature_(curvature.cast<float>()),
        places_(std::move(places)),
        numbers_(centre_.size(), -1),
        profiles_(centre_.size()) {
    const Index width = centre_.rows();
    for (Index i = 0; i < count(places_); ++i) {
      numbers_[places_[i]] = i;
      profiles_[places_[i]] = {shapes(0, i), shapes(1, i), shapes(2, i), shapes(3, i)};
      for (Index other = 0; shapes(1, i) > 0 && other < count(places_); ++other) {
        if (places_[other] / width != places_[i] / width) continue;
        within_(places_[i] % width, places_[other]) = curvature(other, i) / shapes(1, i);
      }
    }
  }

  const Matrix& centre() const override { return centre_; }
  const Profile& profile(Index term, Index j) const override { return profiles_[flat(term, j)]; }
  const double* within(Index term, Index j) const override {
    return within_.col(flat(term, j)).data();
  }

  Fields fields_at(const Matrix& table) const override {
    const Eigen::VectorXf moved = distance(table).cast<float>();
    return {curvature_ * moved};
  }
  float field(const Fields& fields, Index term, Index j) const override {
    const Index number = numbers_[flat(term, j)];
    return number < 0 ? 0 : fields[0][number];
  }
  void move(Fields& fields, Index term, Index j, float step) const override {
    fields[0] += step * curvature_.col(numbers_[flat(term, j)]);
  }

  Matrix nodes_at(const Matrix& table) const override {
    return (intercepts_ - response_ * distance(table)).transpose();
  }

 private:
  Index flat(Index term, Index j) const { return term * centre_.rows() + j; }
  Vector distance(const Matrix& table) const {
    return gather((table - centre_).reshaped(), places_);
  }

  Matrix centre_, within_, response_;
  Vector intercepts_;
  Eigen::MatrixXf curvature_;
  Indices places_, numbers_;  // each is the inverse of the other
  std::vector<Profile> profiles_;
};

}  // namespace mvb
