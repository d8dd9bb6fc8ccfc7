#pragma once

#include "design/dense_design.hpp"

namespace mvb {

// How a linear predictor is scored against the response. The binary measures are glmnet's.
enum class Measure { squared, absolute, deviance, brier, binary_absolute, misclassified };

// The weighted sum (first column) and sum of squares (second) of the measure, for each model.
Matrix measure_sums(Measure measure, const Matrix& link, const Vector& y, const Vector& weights);

// The same for each fold, with each row predicted by the columns of its fold's `beta`.
std::vector<Matrix> held_out_sums(Measure measure, const DenseDesign& design, const double* y,
                                  const double* weights, const std::int32_t* folds,
                                  const std::vector<Matrix>& beta);

}  // namespace mvb
