# What works on a glm. A path gives a column, or a value, for each of its penalties.

getCall.oem <- function(x, ...) c(x[["call"]], attr(x, "made")$call)[[1]]

# A fit to a matrix keeps its call and not its rows, so these are looked for where the caller is.
rows_in_call <- function(object, home, call) {
  fit <- paths_of(object)
  made <- attr(object, "made")$call
  refuse <- function(...) {
    stop(simpleError("the x and y of the fit's call are not at hand; use predict() instead", call))
  }
  if (is.null(made[["y"]])) refuse()
  rows <- tryCatch(lapply(as.list(made)[c("x", "y", "weights")], eval, home), error = refuse)
  names(rows) <- c("x", "y", "weights")
  classes <- attr(fit, "classes")
  rows$y <- as.vector(if (is.null(classes)) rows$y else rows$y == classes[2])
  mean <- tryCatch(predict.oem(fit, rows$x, type = "response"), error = refuse)
  is_binomial <- fit$family == "binomial"
  loss <- colSums(glm_residuals(rows$y, mean, rows$weights, is_binomial, "deviance")^2) / (1 + is_binomial)
  # With shares, the loss exceeds the deviance by a constant.
  gap <- (loss - fit$loss[[1]]) / attr(fit$loss, "null")
  if (are_shares(rows$y, fit$family)) gap <- gap - gap[1]
  if (!isTRUE(all(abs(gap) < 1e-6))) refuse()
  rows
}

fitted.oem <- function(object, ...) {
  predict(object, rows_in_call(object, parent.frame(), sys.call())$x, type = "response", ...)
}

residuals.oem <- function(object, type = c("deviance", "pearson", "working", "response"), ...) {
  rows <- rows_in_call(object, parent.frame(), sys.call())
  glm_residuals(rows$y, predict(object, rows$x, type = "response", ...), rows$weights,
                paths_of(object)$family == "binomial", match.arg(type))
}

nobs.oem <- function(object, ...) paths_of(object)[["nobs"]]

# The degrees of freedom are the non-zero coefficients, and a Gaussian fit's variance.
AIC.oem <- function(object, ..., which.model = 1, k = 2) {
  if (...length()) stop("a path has a value for each penalty, so give one fit at a time")
  fit <- paths_of(object)
  model <- model_index(object, which.model)
  -2 * logLik.oem(fit, model) + k * (colSums(fit$beta[[model]] != 0) + (fit$family == "gaussian"))
}

BIC.oem <- function(object, ...) AIC.oem(object, ..., k = log(nobs.oem(object)))

path_table <- function(beta, lambda, return.zeros) {
  kept <- which(beta != 0 | return.zeros)
  step <- col(beta)[kept]
  data.frame(term = rownames(beta)[row(beta)[kept]], step, estimate = beta[kept], lambda = lambda[step])
}

by_penalty <- function(x, table_of) {
  tables <- lapply(seq_along(x$penalty), table_of)
  as_tidy(c(list(penalty = rep(x$penalty, vapply(tables, nrow, 0))), do.call(rbind, tables)))
}

tidy.oem <- function(x, return.zeros = FALSE, ...) {
  by_penalty(x, function(m) path_table(x$beta[[m]], x$lambda[[m]], return.zeros))
}

error_table <- function(lambda, cvm, cvsd, nzero) {
  steps <- seq_along(cvm)
  data.frame(lambda = lambda[steps], estimate = cvm, std.error = cvsd, conf.low = cvm - cvsd,
             conf.high = cvm + cvsd, nzero = nzero[steps])
}

tidy.cv.oem <- function(x, ...) {
  by_penalty(x, function(m) error_table(x$lambda[[m]], x$cvm[[m]], x$cvsd[[m]], x$nzero[[m]]))
}

glance.oem <- function(x, ...) {
  null <- attr(x$loss, "null")
  as_tidy(list(nulldev = if (!is.null(null)) null * (1 + (x$family == "binomial")),
               npasses = sum(unlist(x$niter)), nobs = x[["nobs"]]))
}

glance.cv.oem <- function(x, ...) {
  as_tidy(list(penalty = x$best.model, lambda.min = x$lambda.min, lambda.1se = x$lambda.1se,
               nobs = nobs.oem(x)))
}

# The formula interface, whose fits hold their rows.

about_fit <- function(fit) attr(if (inherits(fit, "cv.oemfit")) fit$fit else fit, "about")

formula.oemfit <- function(x, ...) {
  own <- about_fit(x)$coding$formula
  if (is.null(own)) stats::as.formula(stats::getCall(x)$formula, parent.frame()) else own
}

fitted.oemfit <- function(object, ...) predict(object, ...)

residuals.oemfit <- function(object, type = c("deviance", "pearson", "working", "response"), ...) {
  rows <- about_fit(object)$rows
  padded <- function(values) stats::naresid(rows$omitted, values)
  glm_residuals(padded(rows$y), predict(object, ...), if (length(rows$weights)) padded(rows$weights),
                FALSE, match.arg(type))
}

nobs.oemfit <- function(object, ...) {
  rows <- about_fit(object)$rows
  if (length(rows$weights)) sum(rows$weights) else nrow(rows$x)
}

AIC.oemfit <- function(object, ..., k = 2) {
  if (...length()) stop("a path has a value for each penalty, so give one fit at a time")
  n <- nobs.oemfit(object)
  squares <- colSums(residuals.oemfit(object)^2, na.rm = TRUE)
  n * (log(2 * pi * squares / n) + 1) + k * (colSums(object$beta != 0) + 1)
}

BIC.oemfit <- function(object, ...) AIC.oemfit(object, ..., k = log(nobs.oemfit(object)))

tidy.oemfit <- function(x, return.zeros = FALSE, ...) {
  as_tidy(path_table(`rownames<-`(x$beta, about_fit(x)$columns), x$lambda, return.zeros))
}

tidy.cv.oemfit <- function(x, ...) as_tidy(error_table(x$lambda, x$cvm, x$cvsd, x$nzero))

glance.oemfit <- function(x, ...) {
  as_tidy(list(penalty = about_fit(x)$penalty, lambda.min = x[["lambda.min"]],
               lambda.1se = x[["lambda.1se"]], nobs = nobs.oemfit(x)))
}
