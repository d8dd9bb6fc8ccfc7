#include "loss/column_loss.hpp"

#include "linalg/threads.hpp"

namespace mvb {

ColumnLoss::RowDerivatives ColumnLoss::by_row(Vector parameters, bool second,
                                              bool response_product) const {
  checkpoint();
  const double share = 1 / observations();
  // The parameters make way for their derivatives, block by block.
  RowDerivatives result{0, 0, std::move(parameters), Vector(second ? design_.rows() : 0)};
  const RowBlocks blocks{design_.rows(), 512};
  const std::unique_ptr<FamilyBlock> family = family_.block({0}, {{0}}, blocks.height);
  for (Index b = 0; b < blocks.size(); ++b) {
    const RowBlock rows = blocks[b];
    family->reset(rows, weights_ + rows.first);
    std::copy_n(&result.first[rows.first], rows.size, family->parameter(0));
    result.value += share * family->evaluate();
    family->residual(0, &result.first[rows.first]);
    if (second) family->covariance(0, 0, &result.second[rows.first]);
    if (response_product) result.response_product += share * family->response_product(0);
  }
  result.first *= share;
  result.second *= share;
  return result;
}

Evaluation ColumnLoss::evaluate(const Vector& beta, const Request& request) const {
  const RowDerivatives rows =
      by_row(design_.product(beta), request.hessian, request.response_product);
  Evaluation result;
  result.value = rows.value;
  result.response_product = rows.response_product;
  if (request.whole_gradient && request.gradient) {
    result.gradient = std::move(design_.screened_products({&rows.first}, *request.gradient)[0]);
  } else if (request.whole_gradient || request.gradient) {
    result.gradient = design_.transposed_product(rows.first, request.gradient);
  }
  if (request.hessian) {
    result.hessian = design_.gram(*request.hessian, *request.hessian, rows.second);
  }
  return result;
}

}  // namespace mvb
