# The methods read a fit's own fields, so they need no Python, and serve fits saved by CRAN's oem.

model_index <- function(object, which.model, call = sys.call(sys.parent())) {
  names <- c(object$penalty, if (!is.null(object[["model.min"]])) "best.model")
  if (length(which.model) > 1) {
    warning(simpleWarning("only the first of which.model is used", call))
    which.model <- which.model[1]
  }
  if (!is.character(which.model)) {
    if (is.numeric(which.model)) which.model <- trunc(which.model)
    return(check_whole(which.model, "which.model", 1, length(object$penalty), call))
  }
  index <- pmatch(which.model, names)
  if (length(index) != 1 || is.na(index)) {
    stop(simpleError(sprintf(
      "which.model must be one of %s; got %s", toString(sQuote(names, FALSE)), deparse1(which.model)
    ), call))
  }
  if (index > length(object$penalty)) object$model.min else index
}

paths_of <- function(cv) if (is.null(cv[["oem.fit"]])) cv else cv$oem.fit

coefficients_at <- function(beta, lambda, s, call = sys.call(sys.parent())) {
  if (is.null(s)) return(beta)
  if (!is.numeric(s) || !length(s) || anyNA(s) || any(s < 0)) {
    stop(simpleError("s must hold penalties, which are numbers that are not negative", call))
  }
  interpolate(beta, lambda[seq_len(ncol(beta))], s)
}

# The fit at the nearer end stands for one outside the path, unless the two would hardly differ.
# `gains` are the falls in the loss from that of the null model, where it is known.
warn_outside_path <- function(slopes, lambda, s, gains, call = sys.call(sys.parent())) {
  if (is.null(s)) return(invisible())
  last <- ncol(slopes)
  is_null <- all(slopes[, 1] == 0) || isTRUE(gains[1] < 0.01 * gains[last])
  has_settled <- lambda[last] <= 1e-3 * lambda[1] && last > 1 &&
    sum(abs(slopes[, last] - slopes[, last - 1])) * (lambda[last] - min(s)) <
      0.01 * sum(abs(slopes[, last])) * (lambda[last - 1] - lambda[last])
  outside <- s[(s > 1.01 * lambda[1] & !is_null) | (s < 0.99 * lambda[last] & !has_settled)]
  if (!length(outside)) return(invisible())
  warning(simpleWarning(sprintf(paste(
    "s = %g is outside the path, which runs from %.4g to %.4g, so the fit at its nearer end is",
    "used. Fit again with that penalty in lambda"
  ), outside[1], lambda[1], lambda[last]), call))
}

slope_rows <- function(fit, beta) nrow(beta) - fit$nvars + seq_len(fit$nvars)

# A list of the rows in use, or a matrix if every column has as many.
nonzero_rows <- function(beta, rows) {
  apply(beta, 2, function(column) if (any(column[rows] != 0)) rows[column[rows] != 0])
}

predict.oem <- function(object, newx = newdata, s = NULL, which.model = 1,
                        type = c("link", "response", "coefficients", "nonzero", "class"), ...,
                        newdata = NULL) {
  type <- match.arg(type)
  model <- model_index(object, which.model)
  beta <- coefficients_at(object$beta[[model]], object$lambda[[model]], s)
  slopes <- slope_rows(object, beta)
  if (object$penalty[[model]] != "ols") {
    warn_outside_path(object$beta[[model]][slopes, , drop = FALSE], object$lambda[[model]], s,
                      attr(object$loss, "null") - object$loss[[model]])
  }
  if (type == "coefficients") return(beta)
  if (type == "nonzero") return(nonzero_rows(beta, slopes))
  if (is.null(newx)) stop("newx is needed: a fit does not keep its data")
  newx <- new_rows(newx, object$nvars, rownames(beta)[slopes])
  link <- as.matrix(newx %*% beta[slopes, , drop = FALSE])
  if (slopes[1] > 1) link <- link + rep(beta[1, ], each = nrow(link))
  is_binomial <- object$family == "binomial"
  if (type != "class") return(if (is_binomial && type == "response") plogis(link) else link)
  if (!is_binomial) stop("type = \"class\" needs a binomial fit")
  classes <- if (is.null(attr(object, "classes"))) c(0, 1) else attr(object, "classes")
  array(classes[1 + (link > 0)], dim(link), dimnames(link))
}

predict.cv.oem <- function(object, newx = newdata, which.model = "best.model",
                           s = c("lambda.min", "lambda.1se"), ..., newdata = NULL) {
  model <- model_index(object, which.model)
  if (is.character(s)) s <- object[[paste0(match.arg(s), ".models")]][model]
  predict.oem(paths_of(object), newx, s, model, ...)
}

coef.oem <- function(object, s = NULL, which.model = 1, ...) {
  predict.oem(object, s = s, which.model = which.model, type = "coefficients")
}

coef.cv.oem <- function(object, s = c("lambda.min", "lambda.1se"), which.model = "best.model",
                        ...) {
  predict.cv.oem(object, which.model = which.model, s = s, type = "coefficients")
}

logLik.oem <- function(object, which.model = 1, ...) {
  loss <- object$loss[[model_index(object, which.model)]]
  if (!isTRUE(all(loss < 1e99))) stop("the fit has no loss; oem.xtx knows neither n nor y'y")
  if (object$family == "binomial") return(-loss)
  -object$nobs / 2 * (log(2 * pi * loss / object$nobs) + 1)
}

logLik.cv.oem <- function(object, which.model = 1, ...) {
  logLik.oem(object$oem.fit, model_index(object, which.model))
}

summary.cv.oem <- function(object, ...) {
  fit <- paths_of(object)
  parts <- list(
    penalty = fit$penalty,
    model = if (fit$family == "gaussian") "linear" else "logistic",
    n = fit$nobs,
    p = fit$nvars,
    lambda.min.models = object$lambda.min.models,
    lambda = object$lambda,
    cve = object$cvm,
    nvars = lapply(fit$beta, function(beta) as.integer(colSums(beta != 0))),
    type.measure = object$name
  )
  if (fit$family == "gaussian" && object$name == "Mean-Squared Error") {
    parts$sigma <- lapply(object$cvm, sqrt)
  }
  structure(parts, class = "summary.cv.oem")
}

print.summary.cv.oem <- function(x, digits, ...) {
  digits <- rep_len(if (missing(digits)) c(2, 4, 2, 2, 3) else digits, 5)
  fixed <- function(value, place) formatC(value, digits[place], format = "f")
  for (model in seq_along(x$penalty)) {
    lambda <- x$lambda.min.models[model]
    best <- which.min(abs(x$lambda[[model]][seq_along(x$cve[[model]])] - lambda))
    sigma <- x$sigma[[model]][best]
    writeLines(c(
      if (model > 1) c(paste0("<", strrep("=", 47), ">"), ""),
      sprintf("%s-penalized %s regression with n=%s, p=%s", x$penalty[model], x$model, x$n, x$p),
      sprintf("At minimum cross-validation error (lambda=%s):", fixed(lambda, 2)),
      strrep("-", 49),
      sprintf("  Nonzero coefficients: %d", x$nvars[[model]][best]),
      sprintf("  Cross-validation error (%s): %s", x$type.measure, fixed(x$cve[[model]][best], 1)),
      if (!is.null(sigma)) sprintf("  Scale estimate (sigma): %s\n", fixed(sigma, 5))
    ))
  }
  invisible(x)
}
