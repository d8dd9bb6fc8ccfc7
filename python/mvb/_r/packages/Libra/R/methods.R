# An inverse scale space path is constant between its times, and any other linear.
at_times <- function(object, values, times) {
  interpolate(matrix(values, ncol = length(object$t)), object$t, times, is.infinite(object$kappa))
}

class_probabilities <- function(newx, betas, a0) {
  vapply(seq_len(ncol(a0)), FUN.VALUE = matrix(0, nrow(newx), nrow(a0)), function(k) {
    link <- as.matrix(newx %*% t(matrix(betas[, k], nrow(a0)))) + rep(a0[, k], each = nrow(newx))
    odds <- exp(link - apply(link, 1, max))
    odds / rowSums(odds)
  })
}

predict.lb <- function(object, newx = newdata, t, type = c("fit", "coefficients"), ...,
                       newdata = NULL) {
  type <- if (identical(type, "response")) "fit" else match.arg(type)
  if (is.null(newx) && type == "fit") {
    warning("there is no newx, so the coefficients are returned")
    type <- "coefficients"
  }
  if (missing(t) && type == "coefficients") {
    return(list(t = object$t, betas = object$path, a0 = object$a0))
  }
  if (!missing(t) && (!is.numeric(t) || !length(t) || anyNA(t))) stop("t must hold numbers")
  times <- if (missing(t)) object$t else pmin(pmax(t, min(object$t)), max(object$t))
  betas <- at_times(object, object$path, times)
  a0 <- at_times(object, object$a0, times)
  shape <- dim(object$path)[-length(dim(object$path))]
  if (type == "coefficients") {
    return(list(t = times, betas = drop(array(betas, c(shape, length(times)))), a0 = drop(a0)))
  }
  columns <- unique(c(names(object$meanx), names(object$normx), attr(object$meanx, "columns")))
  newx <- new_rows(newx, length(object$meanx), columns)
  if (object$family == "multinomial") {
    fit <- class_probabilities(newx, betas, a0)
    if (length(times) == 1) dim(fit) <- dim(fit)[1:2]
  } else {
    fit <- as.matrix(newx %*% betas) + rep(a0, each = nrow(newx))
    if (object$family == "binomial") fit <- plogis(fit)
  }
  list(t = times, fit = fit)
}

plot.lb <- function(x, xtype = c("t", "norm"), omit.zeros = TRUE, eps = 1e-10, ...) {
  paths <- if (x$family == "multinomial") colSums(abs(x$path)) else x$path
  paths[abs(paths) <= eps] <- 0
  rownames(paths) <- if (is.null(names(x$normx))) seq_len(nrow(paths)) else names(x$normx)
  ours <- list(xlab = "t", ylab = "Coefficients")
  position <- x$t
  if (match.arg(xtype) == "norm") {
    position <- colSums(abs(paths)) / max(colSums(abs(paths)), eps)
    ours$xlab <- "L1 norm, as a share of the largest"
  }
  if (is.infinite(x$kappa)) ours$type <- "s"
  if (omit.zeros) paths <- moving_rows(paths)
  draw_paths(position, paths, ours, list(...), labsize = 0.7)
}
