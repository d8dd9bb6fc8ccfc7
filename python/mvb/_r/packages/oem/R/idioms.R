# What works on a glm. A path gives a column, or a value, for each of its penalties.

# A fit to a matrix holds neither its rows nor its call, as on CRAN.
fitted.oem <- function(object, newx = NULL, ...) predict(object, newx, type = "response", ...)

residuals.oem <- function(object, newx = NULL, newy, type = "deviance", weights = NULL, ...) {
  mean <- fitted.oem(object, newx, ...)
  fit <- paths_of(object)
  if (NROW(newy) != nrow(mean)) stop("newy must have a value for each row of newx")
  newy <- plain_values(newy)
  if (!is.null(attr(fit, "classes"))) newy <- newy == attr(fit, "classes")[2]
  glm_residuals(newy, mean, weights, fit$family == "binomial", type)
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
  data.frame(term = rownames(beta)[row(beta)[kept]], step, estimate = beta[kept],
             lambda = lambda[step])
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

getCall.cv.oemfit <- function(x, ...) attr(x, "made")$call

formula.oemfit <- function(x, ...) {
  own <- about_fit(x)$coding$formula
  if (is.null(own)) stats::as.formula(stats::getCall(x)$formula, parent.frame()) else own
}

model.frame.oemfit <- function(formula, ...) {
  own_frame(about_fit(formula)$coding, about_fit(formula)$rows, sys.call())
}

model.matrix.oemfit <- function(object, ...) {
  x <- about_fit(object)$rows$x
  if (is.null(x)) stop("the fit does not hold its data") else x
}

fitted.oemfit <- function(object, ...) predict(object, ...)

residuals.oemfit <- function(object, type = "deviance", ...) {
  rows <- about_fit(object)$rows
  padded <- function(values) stats::naresid(rows$omitted, values)
  weights <- if (length(rows$weights)) padded(rows$weights)
  glm_residuals(padded(rows$y), predict(object, ...), weights, FALSE, type)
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
