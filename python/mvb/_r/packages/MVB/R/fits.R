# A fit is CRAN's list. What the methods need besides is in its attribute "python".

.onAttach <- function(libname, pkgname) attach_on_demand(c("Rcpp", "RcppArmadillo"))

coefficients_in <- function(fit) fit[[if ("optbeta" %in% names(fit)) "optbeta" else "beta"]]

fit_of <- function(name, data, fields, call, parent = NULL) {
  data$given[["(precisions)"]] <- NULL
  if (length(data$rows$omitted)) data$given[["(dropped)"]] <- length(data$rows$omitted)
  found <- python(name, data$given, c(fields, state = "."), parent, call)
  data$given <- NULL
  data$coefficients <- c(coefficients_in(found))
  data$state <- found$state
  found$state <- NULL
  for (name in c("iters", "score")) {
    if (!is.null(found[[name]])) found[[name]] <- as.matrix(found[[name]])
  }
  `attr<-`(found, "python", hidden(data))
}

in_order <- function(fit, fields, call, class = NULL) {
  force(fields)
  fit$call <- call
  `class<-`(`attr<-`(fit[fields], "python", attr(fit, "python")), c("mvbfit", class, "list"))
}

is_crans <- function(fit) is.null(attr(fit, "python"))

held_by <- function(fit, call) {
  held <- attr(fit, "python")
  if (is.null(held)) stop(simpleError("the fit was not made by mvb-oem; fit it again", call))
  shown <- as.vector(coefficients_in(fit))
  if (!is.null(held$coefficients) && !identical(shown, held$coefficients)) {
    stop(simpleError(paste(
      "the fit's coefficients have been edited, and its methods know only the fitted ones.",
      "loglike, mvb.simu and stepfit take edited ones"
    ), call))
  }
  # Only raw bytes of this class are unpickled. Fits that were saved without it get it here.
  class(held$state) <- "mvbPickle"
  held
}

# R's generator governs what is random, and is left alone by what is not.
new_seed <- function() sample.int(.Machine$integer.max, 1)

with_seed <- function(given) {
  if (is.null(given[["rng"]])) given$rng <- new_seed()
  given
}

seeded <- function(given) {
  tune <- tolower(c(given[["tune"]], given[["tuning"]], "")[1])
  is_random <- isTRUE(given[["randomized"]]) ||
    tune %in% c("c", "cv") && is.null(given[["foldid"]])
  if (is_random) with_seed(given) else given
}

basic <- c(beta = "beta", iters = "iters", family = "family")
tuned <- c(basic, score = "score", lambda = "lambda_", optbeta = "optbeta")

mvbfit <- function(x, y, maxOrder = 2, output = 0, printIter = 100, ...) {
  call <- match.call()
  data <- several_outcomes(supplied(), FALSE, call)
  fit <- fit_of("mvb.mvbfit", data, c(basic, maxOrder = "max_order"), call)
  in_order(fit, c("beta", "iters", "family", "maxOrder", "call"), call)
}

mvblps <- function(x, y, maxOrder = 2, lambda = NULL, nlambda = 100, lambda.min.ratio = NULL,
                   output = 0, printIter = 100, search = c("nm", "grid"),
                   tune = c("AIC", "BIC", "GACV", "BGACV"), ...) {
  call <- match.call()
  data <- several_outcomes(seeded(supplied()), TRUE, call, by_term = TRUE)
  fit <- fit_of("mvb.mvblps", data, c(tuned, maxOrder = "max_order", tune = "tuning"), call)
  fit$tune <- toupper(fit$tune)
  fields <- c("beta", "iters", "score", "family", "maxOrder", "call", "lambda", "optbeta", "tune")
  in_order(fit, fields, call, "lps")
}

# A script may have edited the coefficients of the fit that it starts from, or CRAN made the fit.
starting_from <- function(start, given, call) {
  shown <- unname(coefficients_in(start))
  own <- list(order = start[["maxOrder"]], intercept = inherits(start, "lps"))
  if (!is.null(attr(start, "python"))) {
    attr(start, "python")$coefficients <- NULL
    own <- fields_of(start, call = call, c(
      beta = "_coefficients", order = "max_order", intercept = "covariates.intercept"
    ))
    given$start <- held_by(start, call)$state
    if (identical(c(shown), c(own$beta))) return(given)
  }
  given$start <- shown
  if (!is.null(own$order)) given$maxOrder <- own$order
  if (own$intercept) given$intercept <- TRUE
  given
}

stepfit <- function(x, y, maxOrder = 2, output = 0, direction = c("backward", "forward"),
                    tune = c("AIC", "BIC", "GACV", "BGACV"), start = NULL, ...) {
  call <- match.call()
  data <- several_outcomes(supplied(), FALSE, call, by_term = TRUE)
  if (is.list(start) && !is.data.frame(start)) data$given <- starting_from(start, data$given, call)
  in_order(fit_of("mvb.stepfit", data, basic, call), c(names(basic), "call"), call)
}

mvbme <- function(x, y, z, maxOrder = 2, output = 0, printIter = 100, ...) {
  call <- match.call()
  data <- several_outcomes(supplied(), FALSE, call)
  own <- c(sigma = "sigma", b = "b", loglik = "loglik")
  fields <- c(basic, maxOrder = "max_order", own, groups = "groups", correlated = "correlated")
  fit <- fit_of("mvb.mvbme", data, fields, call)
  if (!is.matrix(data$given[["z"]]) || ncol(data$given$z) == 1) rownames(fit$b) <- fit$groups
  if (fit$correlated) {
    found <- python(NULL, fit = attr(fit, "python")$state, call = call, fields = c(
      values = "random_correlation.values", names = "_effect_names"
    ))
    fit$random.correlation <- `dimnames<-`(found$values, rep(list(unlist(found$names)), 2))
  }
  in_order(fit, c(names(basic), "maxOrder", "call", names(own),
                  if (fit$correlated) "random.correlation"), call)
}

# What glm's log-likelihood has beyond Python's, in which each unit of weight is a row.
likelihood_constant <- function(given, rows) {
  if (isTRUE(given[["(precisions)"]])) {
    weights <- rows$weights[rows$weights > 0]
    return(sum(log(weights / mean(weights))) / 2)
  }
  if (!is_grouped(rows) || length(given[["weight.type"]]) || !all(rows$y >= 0)) return(NULL)
  weights <- c(rows$weights, if (is.null(rows$weights)) 1)
  trials <- rowSums(rows$y)
  # Shares have their numbers of trials as weights.
  if (all(abs(trials - 1) < 1e-9)) {
    return(sum(lchoose(round(weights), round(weights * rows$y[, 1]))))
  }
  sum(weights * lchoose(round(trials), round(rows$y[, 1])))
}

unifit <- function(formula, data = list(), family = c("gaussian", "binomial"), output = 0, ...) {
  call <- match.call()
  data <- one_outcome(supplied(), call)
  data$given[["(constant)"]] <- likelihood_constant(data$given, data$rows)
  fit <- fit_of("mvb.unifit", data, basic, call)
  in_order(fit, c(names(basic), "call"), call)
}

unilps <- function(formula, data = list(), family = c("gaussian", "binomial"), lambda = NULL,
                   nlambda = 100, lambda.min.ratio = NULL, output = 0,
                   tune = c("AIC", "BIC", "GACV", "BGACV"), ...) {
  call <- match.call()
  fit <- fit_of("mvb.unilps", one_outcome(seeded(supplied()), call), tuned, call)
  in_order(fit, c("beta", "iters", "score", "family", "call", "lambda", "optbeta"), call, "lps")
}

loglike <- function(x, y, input, family = c("gaussian", "bernoulli", "mvbernoulli"), ...) {
  python("mvb.loglike", supplied())
}

# One uniform number a row, as on CRAN, so that a script's later draws are the same.
mvb.simu <- function(coefficients, x, K = 2, offset = as.double(0)) {
  given <- utils::modifyList(list(K = K, offset = 0), Filter(length, supplied()))
  if (is.numeric(given$K) && length(given$offset) >= 2^given$K[1]) {
    given$offset <- given$offset[seq_len(2^given$K - 1)]
  }
  given$uniforms <- runif(NROW(x))
  drawn <- python("mvb._model.results.simulation.simulate", given,
                  c(response = "response", beta = "beta"))
  attr(drawn$response, "dimnames") <- list(NULL, NULL)
  drawn
}
