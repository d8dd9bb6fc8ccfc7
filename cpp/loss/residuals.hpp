#pragma once

#include "loss/family.hpp"

namespace mvb {

// The derivative of each row's weighted negative log-likelihood in its natural parameters. `link`
// and the result have a column for each of `terms`, which ascend; the other parameters are zero.
Matrix residuals(const Family& family, const Indices& terms, const Matrix& link,
                 const Vector& weights);

}  // namespace mvb
