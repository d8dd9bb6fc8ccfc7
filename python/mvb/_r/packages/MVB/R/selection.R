# What CRAN's MVB lacks: cliques, patterns of risk factors, and smooth terms.

# Where another attached package has a function of this name, only binary outcomes are ours.
is_for_another <- function(name, x, y, several = TRUE) {
  if (is.null(masked(name))) return(FALSE)
  if (!missing(x) && inherits(x, "formula")) {
    is_joined <- length(x) == 3 && is.call(x[[2]]) && deparse1(x[[2]][[1]]) %in% c("cbind", "+")
    return(several && !is_joined)
  }
  if (missing(y) || !is.atomic(y) && !is.data.frame(y) || NCOL(y) <= several) return(TRUE)
  any(vapply(as.data.frame(y), function(column) length(unique(stats::na.omit(column))), 0) > 2)
}

with_class <- function(fit, class) structure(fit, class = c(class, class(fit)))

structfit <- function(x = NULL, y, maxOrder = NULL, lambda = NULL, tune = "BGACV", ...) {
  if (is_for_another("structfit", x, y)) return(hand_on("structfit", c("x", "y")))
  call <- match.call()
  data <- several_outcomes(seeded(supplied()), TRUE, call, by_term = TRUE)
  fit <- fit_of("mvb.structfit", data, call = call, c(
    tuned[names(tuned) != "iters"], optlambda = "optlambda", cliques = "cliques",
    maxOrder = "max_order", tune = "tuning"
  ))
  labels <- labels_of(fit, call)
  dimnames(fit$optbeta) <- list(labels$columns, labels$terms)
  fit$cliques <- lapply(fit$cliques, function(clique) labels$outcomes[clique + 1])
  fit$tune <- toupper(fit$tune)
  with_class(in_order(fit, c(names(fit), "call"), call, "lps"), "mvbstruct")
}

patternsearch <- function(x, y, maxOrder = NULL, tune = c("BGACV", "EBIC"), ...) {
  if (is_for_another("patternsearch", x, y, several = FALSE)) {
    return(hand_on("patternsearch", c("x", "y")))
  }
  call <- match.call()
  fit <- fit_of("mvb.patternsearch", several_outcomes(supplied(), TRUE, call), call = call, c(
    patterns = "patterns", beta = "beta", intercept = "intercept", flipped = "flipped",
    family = "family", tune = "tuning", step1 = "step1.patterns"
  ))
  labels <- labels_of(fit, call)
  named <- function(patterns) lapply(patterns, function(pattern) labels$covariates[pattern + 1])
  fit[c("patterns", "step1")] <- lapply(fit[c("patterns", "step1")], named)
  fit$flipped <- as.character(unlist(named(fit$flipped)))
  names(fit$beta) <- labels$model[-1]
  fit$tune <- toupper(fit$tune)
  with_class(in_order(fit, c(names(fit), "call"), call), "mvbpatterns")
}

mvb.ssanova <- function(x, y, maxOrder = 2, ...) {
  call <- match.call()
  data <- several_outcomes(supplied(), TRUE, call, by_term = TRUE)
  fit <- fit_of("mvb.ssanova", data, call = call, c(
    beta = "beta", edf = "edf", lambda = "lambda_", score = "score", loglik = "loglik",
    family = "family", maxOrder = "max_order", components = "components"
  ))
  fit$components <- unlist(fit$components)
  names(fit$lambda) <- labels_of(fit, call)$terms
  dimnames(fit$edf) <- list(fit$components, names(fit$lambda))
  with_class(in_order(fit, c(names(fit), "call"), call), "mvbsmooth")
}

refit <- function(object, ...) {
  if (!is_fit(object)) return(hand_on("refit", "object"))
  call <- sys.call()
  held <- held_by(object, call)
  fit <- fit_of("refit", c(held, list(given = list(...))), basic, call, held$state)
  in_order(fit, c(names(basic), "call"), call("refit", object$call))
}
