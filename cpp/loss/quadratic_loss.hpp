#pragma once

#include "linalg/panel.hpp"
#include "loss/loss.hpp"

namespace mvb {

// Half the mean squared error, known only through X'X/n, X'y/n and y'y/n.
class QuadraticLoss final : public Loss {
 public:
  QuadraticLoss(Matrix xtx, Vector xty, double yty, double observations)
      : Loss(xty.size(), 1, observations), xtx_(std::move(xtx)), xty_(std::move(xty)), yty_(yty) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    const Vector gradient = sparse_product(xtx_, beta) - xty_;
    Evaluation result;
    result.response_product = yty_ - beta.dot(xty_);
    result.value = (result.response_product + beta.dot(gradient)) / 2;
    result.gradient = request.select(gradient);
    if (request.hessian) result.hessian = column_gram(*request.hessian, *request.hessian);
    return result;
  }
  bool is_quadratic() const override { return true; }

 private:
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return gather(xtx_, left, right);
  }

  Matrix xtx_;
  Vector xty_;
  double yty_;
};

}  // namespace mvb
