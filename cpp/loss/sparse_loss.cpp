#include "loss/sparse_loss.hpp"

#include "linalg/threads.hpp"

namespace mvb {

Evaluation SparseLoss::evaluate(const Vector& beta, const Request& request) const {
  checkpoint();
  const Vector parameter = design_.product(beta);
  Vector residual(design_.rows()), variance(request.hessian ? design_.rows() : 0);
  const RowBlocks blocks{design_.rows(), 512};
  const std::unique_ptr<FamilyBlock> family = family_.block({0}, {0}, blocks.height);
  Evaluation result;
  for (Index b = 0; b < blocks.size(); ++b) {
    const RowBlock rows = blocks[b];
    family->reset(rows, weights_ + rows.first);
    std::copy_n(&parameter[rows.first], rows.size, family->parameter(0));
    result.value += family->evaluate() / observations();
    family->residual(0, &residual[rows.first]);
    if (request.hessian) family->covariance(0, 0, &variance[rows.first]);
    if (request.response_product) {
      result.response_product += family->response_product(0) / observations();
    }
  }
  if (request.whole_gradient || request.gradient) {
    result.gradient = design_.transposed_product(
        residual / observations(), request.whole_gradient ? nullptr : request.gradient);
  }
  if (request.hessian) {
    result.hessian = design_.gram(*request.hessian, *request.hessian, variance / observations());
  }
  return result;
}

}  // namespace mvb
