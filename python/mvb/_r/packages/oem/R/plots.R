plot.oem <- function(x, which.model = 1, xvar = c("norm", "lambda", "loglambda", "dev"),
                     labsize = 0.6, xlab = iname, ylab = NULL, main = x$penalty[which.model], ...) {
  xvar <- match.arg(xvar)
  which.model <- model_index(x, which.model)
  null <- attr(x$loss, "null")
  if (xvar == "dev" && is.null(null)) stop("the fit has no loss; oem.xtx knows neither n nor y'y")
  beta <- x$beta[[which.model]]
  slopes <- beta[slope_rows(x, beta), , drop = FALSE]
  lambda <- x$lambda[[which.model]][seq_len(ncol(beta))]
  along <- path_axis(xvar, slopes, lambda, 1 - x$loss[[which.model]] / null)
  iname <- along$label
  lines <- moving_rows(slopes)
  ours <- list(xlab = xlab, ylab = if (is.null(ylab)) "Coefficients" else ylab, main = main,
               xlim = along$limits, lty = 1, col = grDevices::rainbow(nrow(lines)))
  draw_paths(along$position, lines, ours, list(...), colSums(slopes != 0), labsize)
}

draw_curve <- function(lambda, cvm, cvsd, sizes, chosen, sign, ours, users) {
  # "ols" has a single fit, and no penalty to take the logarithm of.
  place <- function(value) if (all(lambda == 0)) value else sign * log(value)
  ours$xlab <- if (sign < 0) expression(-log(lambda)) else expression(log(lambda))
  draw_errors(place(lambda[seq_along(cvm)]), cvm, cvsd, list(pch = 20, col = "dodgerblue"), ours,
              users, sizes, place(chosen))
}

plot.cv.oem <- function(x, which.model = 1, sign.lambda = 1, ...) {
  m <- model_index(x, which.model)
  draw_curve(x$lambda[[m]], x$cvm[[m]], x$cvsd[[m]], x$nzero[[m]],
             c(x$lambda.min.models[m], x$lambda.1se.models[m]), sign.lambda,
             list(ylab = x$name, main = x$penalty[m]), list(...))
}

plot.xval.oem <- function(x, which.model = 1, type = c("cv", "coefficients"),
                          xvar = c("norm", "lambda", "loglambda", "dev"), labsize = 0.6, xlab,
                          ylab = NULL, main = x$penalty[which.model], sign.lambda = 1, ...) {
  which.model <- model_index(x, which.model)
  options <- c(list(main = main, ...), if (!missing(xlab)) list(xlab = xlab))
  options$ylab <- ylab
  if (match.arg(type) == "cv") {
    do.call(function(...) plot.cv.oem(x, which.model, sign.lambda, ...), options, quote = TRUE)
  } else {
    do.call(function(...) plot.oem(x, which.model, xvar, labsize, ...), options, quote = TRUE)
  }
}

plot.oemfit <- function(x, xvar = c("norm", "lambda", "loglambda", "dev"), xlab = iname,
                        ylab = "Coefficients", ...) {
  about <- attr(x, "about")
  xvar <- match.arg(xvar)
  along <- path_axis(xvar, x$beta, x$lambda[seq_len(ncol(x$beta))], x$sumSquare)
  iname <- if (xvar == "dev") "Mean squared residual" else along$label
  ours <- list(xlab = xlab, ylab = ylab, xlim = along$limits, lty = 1)
  draw_paths(along$position, `rownames<-`(x$beta, about$columns), ours, list(...), x$df,
             labsize = 0.6 * !is.null(about))
}

plot.cv.oemfit <- function(x, sign.lambda = 1, ...) {
  draw_curve(x$lambda, x$cvm, x$cvsd, x$nzero, c(x$lambda.min, x$lambda.1se), sign.lambda,
             list(ylab = x$name, main = x$penalty), list(...))
}
