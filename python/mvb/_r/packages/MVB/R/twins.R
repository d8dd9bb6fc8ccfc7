# Python's further methods, as functions of a fit. Each hands anything else on.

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
  has_outcomes <- method %in% c("log_loss", "conditionals", "predictability")
  if (is.null(given[["newx"]])) {
    rows <- own_rows(fit, call)
    weights <- if (method != "conditionals") rows$weights
    if (has_outcomes) given <- with_defaults(given, list(newy = rows$y, weights = weights))
    given["newx"] <- list(rows$x)
  } else {
    if (has_outcomes && is.null(given[["newy"]]) && !is.null(held$coding$formula)) {
      given$newy <- outcomes_of(held$coding$formula, given$newx)
    }
    given$newx <- new_covariates(held, given$newx, call)
  }
  if (has_names(given[["newy"]])) given$newy <- with_names(given$newy, "y")
  if (method == "predictability") given <- with_seed(given)
  found <- method_of(fit, method, given, call = call)
  if (!is.matrix(found)) return(found)
  `colnames<-`(found, labels_of(fit, call)[[if (has_outcomes) "outcomes" else "terms"]])
}

with_defaults <- function(given, own) c(given, Filter(length, own[!names(own) %in% names(given)]))

text_as_factors <- function(columns) {
  lapply(columns, function(values) if (is.character(values)) factor(values) else values)
}

# A method that sets the variables of a formula, for which R codes the rows.
of_variables <- function(fit, method, given, call, fields = NULL) {
  held <- held_by(fit, call)
  for (what in intersect(c("at", "events"), names(Filter(length, given)))) {
    given[[what]] <- lapply(given[[what]], function(v) if (is.factor(v)) as.vector(v) else v)
  }
  own <- held$rows$variables
  if (is.null(held$rows) && length(all.vars(held$coding$terms))) own <- given[["newx"]]
  if (length(held$rows$variables)) {
    at <- given[["at"]]
    set <- c(names(at), if (is.null(names(at))) unlist(at), given[["covariate"]])
    check_settable(held$coding, own, if (method == "marginal_effects") names(own) else set, call)
  }
  if (length(own)) {
    about <- list(data = text_as_factors(own), weights = c(held$rows$weights))
    given[["(terms)"]] <- c(described_terms(held$coding), Filter(length, about))
  }
  design_of <- function(columns) new_covariates(held, Map(like, columns, own[names(columns)]), call)
  python(method, by_names(given, call), fields, held$state, call, design_of)
}

# One of those that averages over rows, which by default are the fit's own.
of_population <- function(fit, method, given, call) {
  held <- held_by(fit, call)
  if (is.null(given[["newx"]])) {
    rows <- own_rows(fit, call)
    given <- with_defaults(given, rows[c("weights", "random.design")])
    given["newx"] <- list(if (length(rows$variables)) text_as_factors(rows$variables) else rows$x)
  } else {
    given$weights <- row_values(given[["weights"]], given$newx)
    read <- if (length(all.vars(held$coding$terms))) variables_in else new_covariates
    given$newx <- read(held, given$newx, call)
  }
  table <- of_variables(fit, method, given, call)
  # A level is named as in R's coefficients.
  is_effect <- method == "marginal_effects"
  if (is_effect) table$covariate <- sub("\\[T\\.(.*?)(\\.0)?\\]$", "\\1", table$covariate)
  contrast <- tolower(given[["contrast"]])
  null <- if (length(contrast)) as.numeric(startsWith(contrast, "r")) else if (is_effect) 0
  structure(table, null = null, class = c("mvbeffects", "data.frame"))
}

variables_in <- function(held, newx, call) {
  if (is.matrix(newx)) newx <- as.data.frame(newx)
  newx <- with_taken(held$coding, newx)
  found <- raw_variables(held$coding$terms, newx, nrow(new_covariates(held, newx, call)))
  if (!length(found)) stop(simpleError("the formula names no column of newx", call))
  text_as_factors(found)
}

# Values from Python, in the type that a variable had.
like <- function(values, variable) {
  if (is.factor(variable)) {
    values <- as.character(values)
    if (anyNA(levels(variable))) values[values == "<NA>"] <- NA
    levels <- union(levels(variable), values)
    return(factor(values, levels, exclude = NULL, ordered = is.ordered(variable)))
  }
  if (is.matrix(variable)) return(`colnames<-`(values, colnames(variable)))
  if (!is.object(variable) || is.character(values)) return(values)
  `attributes<-`(values, attributes(unname(variable)))
}

plot.mvbeffects <- function(x, ...) {
  draw_forest(x[[3]], x[["lower"]], x[["upper"]], paste0(x[[1]], ": ", x[[2]]), attr(x, "null"),
              list(xlab = names(x)[3]), list(...))
}

as_test <- function(fit, method, given, call) {
  sources <- held_by(fit, call)$sources
  if (!is.null(given[["covariate"]]) && !is.numeric(given$covariate)) {
    columns <- labels_of(fit, call)$covariates
    given$covariate <- unlist(by_name(given$covariate, columns, "covariate", call, sources))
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

marginal.effects <- twin("marginal.effects", newx = NULL, by = "column", weights = NULL,
                         run = of_population)
predictive.margins <- twin("predictive.margins", newx = NULL, at = NULL, weights = NULL,
                           contrast = NULL, run = of_population)
edge.curve <- twin("edge.curve", edge = , covariate = , values = NULL, run = of_variables)
log_loss <- twin("log_loss", newx = NULL, newy = NULL, run = of_rows)
conditionals <- twin("conditionals", newx = NULL, newy = NULL, run = of_rows)
odds.ratios <- twin("odds.ratios", newx = NULL, run = of_rows)
link.se <- twin("link.se", newx = NULL, run = of_rows)
check <- twin("check", newx = NULL, newy = NULL, run = as_check)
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
risk.intervals <- twin("risk.intervals", newx = NULL, run = of_rows)
predictability <- twin("predictability", newx = NULL, newy = NULL, run = of_rows)
edge.order <- twin("edge.order")
group.effects <- twin("group.effects")
alternatives <- twin("alternatives")
between.edges <- twin("between.edges", partial = FALSE, level = 0.95)
independence.test <- twin("independence.test", run = as_test)
lagged.edges <- twin("lagged.edges", level = 0.95)
left.out <- twin("left.out")
left_out <- twin("left_out")
