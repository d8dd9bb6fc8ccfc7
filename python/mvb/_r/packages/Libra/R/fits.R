.onAttach <- function(libname, pkgname) attach_on_demand("nnls")

fields_of <- function(...) structure(c(...), names = c(...))

# NA is the default of index and of S, and means that there is none.
without_na <- function(given) given[!vapply(given, identical, NA, NA)]

regression_path <- function(name, given, call) {
  fit <- python(name, without_na(given), call = call, fields_of(
    "kappa", "alpha", "path", "nt", "t", "a0", "meanx", "normx", "family", "group"
  ))
  is_on <- function(option) is.null(given[[option]]) || as.logical(given[[option]])
  if (is_on("intercept")) names(fit$meanx) <- colnames(given$X)
  if (is_on("normalize")) names(fit$normx) <- colnames(given$X)
  if (fit$family != "multinomial") {
    attr(fit$path, "scaled:scale") <- fit$normx
    if (is_on("intercept") || is.infinite(fit$kappa)) fit$a0 <- matrix(fit$a0, 1)
  }
  if (!is_on("intercept") && !is_on("normalize")) attr(fit$meanx, "columns") <- colnames(given$X)
  c(list(call = call), fit)
}

lb <- function(X, y, kappa, alpha, c = 1, tlist, nt = 100, trate = 100,
               family = c("gaussian", "binomial", "multinomial"), group = FALSE, index = NA,
               intercept = TRUE, normalize = TRUE, print = FALSE, ...) {
  fit <- regression_path("mvb.libra.lb", supplied(), match.call())
  if (fit$family != "gaussian") fit$nt <- NULL
  structure(fit, class = "lb")
}

iss <- function(X, y, intercept = TRUE, normalize = TRUE, nvar = min(dim(X)), ...) {
  given <- supplied()
  if (!missing(nvar) && is.numeric(nvar)) given$nvar <- ceiling(min(nvar, NCOL(X)))
  fit <- c(regression_path("mvb.libra.iss", given, match.call()), iter = Inf)
  structure(class = "lb", fit[c(
    "call", "family", "group", "kappa", "alpha", "path", "t", "iter", "normx", "meanx", "a0"
  )])
}

network_path <- function(family, given, call) {
  fields <- fields_of("kappa", "alpha", "path", "nt", "t", if (family != "ggm") "a0")
  fit <- python(paste0("mvb.libra.", family), without_na(given), fields, call = call)
  if (!is.null(given[["intercept"]]) && !given$intercept) fit$a0 <- fit$a0[, 1, drop = FALSE]
  structure(c(list(call = call, family = family), fit), class = family)
}

ising <- function(X, kappa, alpha, c = 2, tlist, responses = c(-1, 1), nt = 100, trate = 100,
                  intercept = TRUE, print = FALSE, ...) {
  network_path("ising", supplied(), match.call())
}

potts <- function(X, kappa, alpha, c = 1, tlist, nt = 100, trate = 100, group = FALSE,
                  intercept = TRUE, print = FALSE, ...) {
  network_path("potts", supplied(), match.call())
}

ggm <- function(X, kappa, alpha, S = NA, c = 2, tlist, nt = 100, trate = 100, print = FALSE, ...) {
  network_path("ggm", supplied(), match.call())
}

cross_validate <- function(name, given, plot.it, se, call) {
  # Python deals a table of counted classes by its trials, which no foldid can say.
  has_classes <- !startsWith("gaussian", tolower(c(given[["family"]], "g")[1]))
  is_table <- has_classes && length(given[["weights"]]) && anyDuplicated(given$X)
  if (is.null(given$foldid) && isTRUE(is_table)) {
    given$rng <- sample.int(.Machine$integer.max, 1)
  } else if (is.null(given$foldid)) {
    given$foldid <- deal_folds(NROW(given$X), c(given[["K"]], 5)[1], "K", "turns", call)
  }
  given$plot.it <- FALSE
  fields <- c(t = "t", cv.error = "cv_error", cv.sd = "cv_sd", name = "name")
  curve <- python(name, without_na(given), fields, call = call)
  if (plot.it) {
    ours <- list(xlab = "t", ylab = paste("Cross-validated", curve$name),
                 ylim = range(curve$cv.error + curve$cv.sd %o% c(-1, 1), finite = TRUE))
    draw_errors(curve$t, curve$cv.error, curve$cv.sd * as.logical(se), list(type = "b", pch = "*"),
                ours, list())
  }
  curve[c("t", "cv.error", "cv.sd")]
}

cv.lb <- function(X, y, kappa, alpha, K = 5, tlist, nt = 100, trate = 100,
                  family = c("gaussian", "binomial", "multinomial"), group = FALSE,
                  intercept = TRUE, normalize = TRUE, plot.it = TRUE, se = TRUE, ...) {
  curve <- cross_validate("mvb.libra.cv_lb", supplied(lb), plot.it, se, match.call())
  # Scripts know the errors by CRAN's misspelling, and its manual by the right name.
  list(t = curve$t, cv.erroe = curve$cv.error, cv.sd = curve$cv.sd, cv.error = curve$cv.error)
}

cv.iss <- function(X, y, K = 5, t, intercept = TRUE, normalize = TRUE, plot.it = TRUE, se = TRUE,
                   ...) {
  cross_validate("mvb.libra.cv_iss", supplied(iss), plot.it, se, match.call())
}
