# Python's further methods, as functions of a fit. Each hands anything else to the one that it masks.

is_fit <- function(value) !missing(value) && inherits(value, "mvbfit")

# A function of `fit`, the arguments in `...`, and dots. `run` takes the fit and the others.
twin <- function(.name, ..., run = plain_method) {
  made <- function(fit, ...) {
    if (!is_fit(fit)) return(hand_on(.name, "fit"))
    given <- supplied()
    names(given)[names(given) == "newdata"] <- "newx"
    run(fit, chartr(".", "_", .name), given[names(given) != "fit"], sys.call())
  }
  formals(made) <- c(formals(made)[1], as.list(substitute(list(...)))[-1], formals(made)[2])
  made
}

plain_method <- function(fit, method, given, call) {
  held <- held_by(fit, call)
  if (!is.null(given[["at"]])) given$at <- settings_of(fit, given$at, call)
  if (!is.null(given[["newx"]])) given$newx <- new_covariates(held, given$newx, call)
  method_of(fit, method, by_names(given, call), call = call)
}

# Terms, covariates and the like, which Python would count from 0.
by_names <- function(given, call) {
  for (what in intersect(c("term", "covariate", "edge", "name", "first", "second"), names(given))) {
    keys <- from_zero(given[[what]], what, call)
    given[[what]] <- if (length(keys) == 1) keys[[1]] else keys
  }
  given
}

# A method of rows, which by default are the fit's own, with their outcomes and weights.
of_rows <- function(fit, method, given, call) {
  held <- held_by(fit, call)
  takes_outcomes <- method %in% c("log_loss", "conditionals", "predictability")
  if (is.null(given[["newx"]])) {
    rows <- own_rows(fit, call)
    own <- list(newx = rows$x, newy = if (takes_outcomes) rows$y,
                weights = if (takes_outcomes && method != "conditionals") rows$weights)
    given <- c(own[!names(own) %in% names(given) & (lengths(own) > 0 | names(own) == "newx")], given)
  } else {
    if (takes_outcomes && is.null(given[["newy"]]) && !is.null(held$coding$formula)) {
      given$newy <- outcomes_of(held$coding$formula, given$newx)
    }
    given$newx <- new_covariates(held, given$newx, call)
  }
  if (takes_outcomes && has_names(given[["newy"]])) given$newy <- with_names(given$newy, "y")
  if (method == "predictability") given <- with_seed(given)
  found <- method_of(fit, method, given, call = call)
  if (is.matrix(found)) colnames(found) <- labels_of(fit, call)[[if (takes_outcomes) "outcomes" else "terms"]]
  found
}

# A method that sets the variables of a formula, for which R codes the rows.
of_variables <- function(fit, method, given, call) {
  held <- held_by(fit, call)
  is_average <- method != "edge_curve"
  if (is_average && is.null(given[["newx"]])) {
    rows <- own_rows(fit, call)
    own <- rows[c("weights", "groups", "random.design")]
    given <- c(given, own[lengths(own) > 0 & !names(own) %in% names(given)])
    given["newx"] <- list(if (length(rows$variables)) rows$variables else rows$x)
  } else if (is_average) {
    given$weights <- if (length(given[["weights"]])) row_values(given$weights, given$newx)
    given$newx <- if (length(all.vars(held$coding$terms))) variables_in(held, given$newx, call) else
      new_covariates(held, given$newx, call)
  }
  for (what in intersect(c("at", "events"), names(given))) {
    given[[what]] <- lapply(given[[what]], function(value) if (is.factor(value)) as.vector(value) else value)
  }
  template <- if (length(held$rows$variables)) held$rows$variables else if (!is.null(held$coding)) given$newx
  if (length(template)) {
    labelled <- function(columns) lapply(columns, function(v) if (is.character(v)) factor(v) else v)
    given[["(terms)"]] <- c(described_terms(held$coding), list(data = labelled(template)),
                            if (length(held$rows$weights)) held$rows["weights"])
    if (is_average) given$newx <- labelled(given$newx)
  }
  design_of <- function(columns) new_covariates(held, Map(like, columns, template[names(columns)]), call)
  table <- python(method, by_names(given, call), fit = held$state, call = call, design_of = design_of)
  if (!is_average) return(table)
  if (method == "marginal_effects") table$covariate <- sub("\\[T\\.(.*?)(\\.0)?\\]$", "\\1", table$covariate)
  is_ratio <- isTRUE(startsWith("ratio", tolower(given[["contrast"]])))
  null <- if (is_ratio) 1 else if (method == "marginal_effects" || length(given[["contrast"]])) 0
  structure(table, null = null, class = c("mvbeffects", "data.frame"))
}

variables_in <- function(held, newx, call) {
  if (is.matrix(newx)) newx <- as.data.frame(newx)
  found <- raw_variables(held$coding$terms, newx, nrow(new_covariates(held, newx, call)))
  if (!length(found)) stop(simpleError("write the formula in the names of the data's columns", call))
  found
}

# Values from Python, in the type that a variable had.
like <- function(values, variable) {
  if (is.factor(variable)) return(factor(values, ordered = is.ordered(variable)))
  if (is.matrix(variable)) return(`colnames<-`(values, colnames(variable)))
  if (!is.object(variable) || is.character(values)) values else `attributes<-`(values, attributes(unname(variable)))
}

plot.mvbeffects <- function(x, ...) {
  draw_forest(x[[3]], x[["lower"]], x[["upper"]], paste0(x[[1]], ": ", x[[2]]), attr(x, "null"),
              list(xlab = names(x)[3]), list(...))
}

as_test <- function(fit, method, given, call) {
  sources <- held_by(fit, call)$sources
  if (!is.null(given[["covariate"]]) && !is.numeric(given$covariate)) {
    given$covariate <- unlist(by_name(given$covariate, labels_of(fit, call)$covariates, "covariate", call, sources))
  }
  as_report(method_of(fit, method, by_names(given, call), test_fields, call))
}

as_scramble <- function(fit, method, given, call) {
  as_report(method_of(fit, method, with_seed(given), call = call, c(
    report = "summary", p.value = "p_value", observed.p.value = "observed_p_value",
    false.rate = "false_rate"
  )))
}

# Groups of outcomes by name, or a label for each outcome.
of_communities <- function(fit, method, given, call) {
  groups <- given$communities
  if (is.list(groups)) {
    outcomes <- labels_of(fit, call)$outcomes
    groups <- lapply(unname(groups), by_name, outcomes, "communities", call)
  } else if (!is.null(names(groups))) {
    groups <- lapply(unname(split(names(groups), groups)), as.list)
  }
  given$communities <- groups
  plain_method(fit, method, given, call)
}

marginal.effects <- twin("marginal.effects", newx = NULL, by = "column", weights = NULL, run = of_variables)
predictive.margins <- twin("predictive.margins", newx = NULL, at = NULL, weights = NULL,
                           contrast = NULL, run = of_variables)
edge.curve <- twin("edge.curve", edge = , covariate = , values = NULL, run = of_variables)
log_loss <- twin("log_loss", newx = NULL, newy = NULL, run = of_rows)
conditionals <- twin("conditionals", newx = NULL, newy = NULL, run = of_rows)
odds.ratios <- twin("odds.ratios", newx = NULL, run = of_rows)
link.se <- twin("link.se", newx = NULL, run = of_rows)
wald.test <- twin("wald.test", term = NULL, covariate = NULL, run = as_test)
scramble <- twin("scramble", n = 100, run = as_scramble)
strengths <- twin("strengths", at = NULL)
communities <- twin("communities", at = NULL)
component <- twin("component", name = , term = 1, newx = NULL)
moderations <- twin("moderations")
sensitivity <- twin("sensitivity")
edge.draws <- twin("edge.draws", at = NULL)
global.strength <- twin("global.strength", at = NULL)
bridge.strengths <- twin("bridge.strengths", communities = , at = NULL, run = of_communities)
stronger <- twin("stronger", first = , second = , at = NULL)
predictability <- twin("predictability", newx = NULL, newy = NULL, run = of_rows)
edge.order <- twin("edge.order")
group.effects <- twin("group.effects")
left.out <- twin("left.out")
left_out <- twin("left_out")
