# What CRAN's MVB lacks: networks, their stability, and their differences between groups.

mvbnet <- function(x = NULL, y, moderators = NULL, tune = c("EBIC", "BIC", "CV"), ...) {
  call <- match.call()
  data <- several_outcomes(seeded(supplied()), TRUE, call, by_term = TRUE)
  fit <- fit_of("mvb.mvbnet", data, call = call, c(
    beta = "beta", se = "se", node.beta = "node_beta", prevalence = "prevalence",
    levels = "levels", thresholds = "thresholds", family = "family", tune = "tuning"
  ))
  labels <- labels_of(fit, call)
  dimnames(fit$beta) <- dimnames(fit$se) <- list(labels$columns, labels$terms)
  dimnames(fit$node.beta) <- list(labels$columns, labels$outcomes)
  names(fit$prevalence) <- labels$outcomes
  fit$tune <- toupper(fit$tune)
  with_class(in_order(fit, c(names(fit), "call"), call), "mvbnet")
}

evidence <- function(x = NULL, y, moderators = NULL, ...) {
  if (is_for_another("evidence", x, y)) return(hand_on("evidence", c("x", "y")))
  call <- match.call()
  data <- several_outcomes(with_seed(supplied()), TRUE, call, by_term = TRUE)
  fit <- fit_of("mvb.evidence", data, call = call, c(
    beta = "beta", edge.probability = "edge_probability", prevalence = "prevalence",
    prior.scale = "prior_scale", prior.share = "prior_share", levels = "levels",
    thresholds = "thresholds", family = "family"
  ))
  labels <- labels_of(fit, call)
  dimnames(fit$beta) <- list(labels$columns, labels$terms)
  dimnames(fit$edge.probability) <- list(labels$outcomes, labels$outcomes)
  names(fit$prevalence) <- labels$outcomes
  with_class(in_order(fit, c(names(fit), "call"), call), "mvbevidence")
}

print_summary <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

stability <- function(method, x = NULL, y, replicates = 100, ...) {
  call <- match.call()
  methods <- list(mvblps = mvblps, mvbnet = mvbnet, stepfit = stepfit, structfit = structfit)
  is_meant <- function(name) identical(method, name) || identical(method, methods[[name]])
  known <- if (!missing(method)) vapply(names(methods), is_meant, NA)
  if (!any(known) && !is.null(masked("stability"))) return(hand_on("stability", "method"))
  if (!any(known)) stop("method must be mvblps, mvbnet, stepfit or structfit")
  given <- supplied()
  given$method <- name <- names(methods)[known]
  data <- several_outcomes(with_seed(given), name != "stepfit", call, by_term = TRUE)
  found <- python("mvb.stability", data$given, c(
    frequency = "frequency", edge.frequency = "edge_frequency", coefficients = "coefficients",
    edges = "edges", bound = "bound", edge.bound = "edge_bound", report = "summary",
    outcomes = "fit.outcomes.names", terms = "terms", columns = "fit.covariates.design_names"
  ))
  terms <- vapply(found$terms, function(term) paste(found$outcomes[term + 1], collapse = ":"), "")
  dimnames(found$frequency) <- list(found$columns, terms)
  dimnames(found$edge.frequency) <- list(found$outcomes, found$outcomes)
  found[c("outcomes", "terms", "columns")] <- NULL
  as_report(c(found, call = call), "mvbstability")
}

comparison_named <- function(name) {
  function(x = NULL, y, group, moderators = NULL, ...) {
    if (is_for_another(name, x, y)) return(hand_on(name, c("x", "y")))
    call <- match.call()
    data <- several_outcomes(with_seed(supplied()), TRUE, call, by_term = TRUE)
    found <- python("mvb.compare_groups", data$given, c(
      p.value = "p_value", groups = "groups", sizes = "sizes", edges = "edges", report = "summary",
      strength = "strength", strength.p.value = "strength_p_value"
    ))
    as_report(c(found, call = call))
  }
}

compare.groups <- comparison_named("compare.groups")

compare_groups <- comparison_named("compare_groups")

# Some covariates, by name, or a whole row of them.
settings_of <- function(fit, at, call) {
  held <- held_by(fit, call)
  at <- plain_values(at)
  if (is.matrix(at)) at <- if (is.null(colnames(at))) drop(at) else as.data.frame(at)
  if (is.null(at) || is.null(names(at)) && is.null(held$coding)) return(at)
  if (is.null(held$coding)) return(as.list(at))
  as.list(partial_design(held$coding, as.list(at), call))
}

adjacency <- function(x, ...) UseMethod("adjacency")

edges <- function(x, ...) UseMethod("edges")

adjacency.default <- function(x, ...) hand_on("adjacency", "x")

edges.default <- function(x, ...) hand_on("edges", "x")

adjacency.mvbfit <- function(x, at = NULL, ...) {
  call <- sys.call()
  outcomes <- labels_of(x, call)$outcomes
  weights <- method_of(x, "adjacency", list(at = settings_of(x, at, call), ...))
  structure(weights, dimnames = list(outcomes, outcomes))
}

edges.mvbfit <- function(x, at = NULL, ...) {
  method_of(x, "edges", list(at = settings_of(x, at, sys.call()), ...))
}

edges.mvbreport <- function(x, ...) x[["edges"]]

plot.mvbfit <- function(x, ..., kind = c("path", "graph", "lagged", "between"), at = NULL) {
  kind <- match.arg(kind)
  if (inherits(x, "lps") && kind == "path") return(plot.lps(x, ...))
  if (kind == "between") {
    edges <- between.edges(x)
    weights <- as_weights(edges, sort(unique(c(edges$source, edges$target))))
    return(draw_graph(weights + t(weights), list(...)))
  }
  weights <- adjacency(x, at)
  arrows <- if (kind == "lagged") lagged.edges(x) else
    tryCatch(lagged.edges(x), error = function(e) NULL)
  # A posterior mean is never zero.
  if (!is.null(arrows[["sd"]])) arrows <- arrows[arrows$lower * arrows$upper > 0, ]
  draw_graph(weights * (kind != "lagged"), list(...), as_weights(arrows, rownames(weights)))
}

# A table of edges as a matrix, in which the first row of a pair counts.
as_weights <- function(edges, names) {
  weights <- matrix(0, length(names), length(names), dimnames = list(names, names))
  if (NROW(edges)) weights[cbind(rev(edges$source), rev(edges$target))] <- rev(edges$weight)
  weights
}

plot.mvbstability <- function(x, ...) draw_graph(x$edge.frequency, list(...))
