# What the methods that mirror glm's have in common.

glm_residuals <- function(y, mean, weights, is_binomial, type) {
  type <- match.arg(type, c("deviance", "pearson", "working", "response"))
  family <- if (is_binomial) stats::binomial() else stats::gaussian()
  weights <- rep_len(if (length(weights)) weights else 1, length(mean))
  y <- rep_len(as.numeric(y), length(mean))
  variance <- family$variance(c(mean))
  squares <- switch(type, response = return(y - mean), working = return((y - mean) / variance),
                    pearson = weights * (y - c(mean))^2 / variance,
                    deviance = family$dev.resids(y, c(mean), weights))
  sign(y - mean) * sqrt(pmax(squares, 0))
}

as_tidy <- function(columns) {
  table <- as.data.frame(Filter(Negate(is.null), columns))
  rownames(table) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
