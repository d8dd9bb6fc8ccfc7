# What the methods that mirror glm's have in common.

glm_residuals <- function(y, mean, weights, is_binomial, type) {
  type <- match.arg(type, c("deviance", "pearson", "working", "response"))
  family <- if (is_binomial) stats::binomial() else stats::gaussian()
  weights <- rep_len(if (length(weights)) weights else 1, length(mean))
  y <- rep_len(as.numeric(y), length(mean))
  variance <- family$variance(c(mean))
  (y - mean) * switch(type, response = 1, working = 1 / variance, pearson = sqrt(weights / variance),
    deviance = sqrt(pmax(family$dev.resids(y, c(mean), weights), 0)) / pmax(abs(y - c(mean)), 1e-300)
  )
}

as_tidy <- function(columns) {
  table <- as.data.frame(Filter(Negate(is.null), columns))
  rownames(table) <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
