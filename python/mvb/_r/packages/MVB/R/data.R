# The data of a fit, named so that Python's reports and messages read as R's would.

has_names <- function(table) {
  names <- colnames(table)
  !is.null(names) && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

names_of <- function(table, prefix) {
  names <- sprintf("%s%d", prefix, seq_len(NCOL(table)))
  if (is.null(colnames(table))) return(names)
  own <- which(!is.na(colnames(table)) & nzchar(colnames(table)))
  distinct(replace(names, own, colnames(table)[own]))
}

with_names <- function(table, prefix) {
  if (isS4(table)) table <- as.matrix(table[, , drop = FALSE])
  if (is.null(table) || !is.atomic(table) && !is.data.frame(table)) return(table)
  if (length(dim(table)) < 2) table <- structure(data.frame(table), names = paste0(prefix, 1))
  table <- flat_frame(table)
  structure(table, columns = names_of(table, prefix))
}

# Names for positions, which count from 1. A variable stands for the columns made from it.
by_name <- function(keys, names, what, call, sources = NULL) {
  if (is.logical(keys) && length(keys) == length(names)) keys <- which(keys)
  if (is.numeric(keys)) {
    for (key in keys) check_whole(key, paste("an index in", what), 1, length(names), call)
    return(as.list(names[keys]))
  }
  as.list(unlist(lapply(as.character(keys), function(key) {
    made <- vapply(sources, function(used) key %in% used, NA)
    if (any(made)) names[made] else key
  })))
}

# A formula may be named so, and then the first argument by position is its data.
formula_first <- function(given, call) {
  if (!is.null(given[["formula"]])) {
    names(given)[names(given) == "x"] <- "data"
    names(given)[names(given) == "formula"] <- "x"
  }
  if (is.character(given[["x"]]) && length(given$x) == 1) {
    given$x <- stats::as.formula(given$x, globalenv())
  }
  if (inherits(given[["x"]], "formula")) names(given)[names(given) == "y"] <- "data"
  if (sum(names(given) == "data") > 1) {
    stop(simpleError("a formula names its own outcomes, so give the data once", call))
  }
  given
}

# What a fit keeps of its rows, for fitted values, residuals and margins.
kept_rows <- function(x, y, given, design = NULL) {
  weights <- given[["weights"]]
  is_sampled <- isTRUE(startsWith(tolower(given[["weight.type"]]), "s")) && is.numeric(weights)
  if (is_sampled) weights <- weights / mean(weights[weights > 0], na.rm = TRUE)
  list(x = x, y = y, weights = weights, omitted = design$omitted, variables = design$variables,
       frame = design$frame, groups = given[["z"]], random.design = given[["random.design"]])
}

from_formula <- function(given, has_constant, call) {
  design <- model_design(given$x, given[["data"]], given[names(given) != "data"], TRUE, call = call)
  if (has_constant && !design$intercept) {
    stop(simpleError("this model always has intercepts, so the formula needs one", call))
  }
  given <- design$given
  slopes <- attr(design$x, "assign") > 0
  given["x"] <- list(if (any(slopes)) design$x[, slopes, drop = FALSE])
  given$y <- design$y
  if (!has_constant) given$intercept <- design$intercept
  list(given = given, coding = design$coding, sources = sources_of(design)[slopes], design = design)
}

# For each column of a formula's design, its term and the variables in that.
sources_of <- function(design) {
  labels <- attr(design$coding$terms, "term.labels")
  made <- lapply(labels, function(label) c(label, all.vars(str2lang(label))))
  c(list(character()), made)[attr(design$x, "assign") + 1]
}

# `has_constant` says whether the method adds the constant column itself, and `by_term` whether it
# treats the columns of a factor or a spline as one.
several_outcomes <- function(given, has_constant, call, by_term = FALSE) {
  given <- completed(given, c("moderators", "random.terms", "random.design", "missing", "adjust",
                              "formula", "design"))
  if (isTRUE(given[["family"]] %in% c("binomial", "mvbernoulli"))) given$family <- NULL
  data <- list(given = formula_first(given, call))
  if (inherits(data$given[["x"]], "formula")) data <- from_formula(data$given, has_constant, call)
  given <- data$given
  design <- data$design
  refuse_without_formula(given, call)
  if (inherits(given[["x"]], "mvbgenotypes")) given$x <- with_samples(given$x, given[["y"]])
  data$columns <- if (has_names(given[["x"]])) colnames(given[["x"]])
  data$rows <- kept_rows(given[["x"]], given[["y"]], given, design)
  given["x"] <- list(with_names(given[["x"]], "x"))
  given["y"] <- list(with_names(given[["y"]], "y"))
  named <- c("moderators", "adjust", "linear", "categorical")
  for (what in named[named %in% names(given)]) {
    if (is.null(given[[what]])) next
    given[[what]] <- by_name(given[[what]], attr(given$x, "columns"), what, call,
                             if (what %in% named[1:2]) data$sources)
  }
  if (is.numeric(given[["ordinal"]]) || is.character(given[["ordinal"]])) {
    given$ordinal <- by_name(given$ordinal, attr(given$y, "columns"), "ordinal", call)
  }
  counted <- c("random.terms", "constant.terms", "interactions")
  for (what in counted[counted %in% names(given)]) {
    given[[what]] <- from_zero(given[[what]], what, call)
  }
  if (by_term && !is.null(design) && !is.null(given$x)) {
    given[["(terms)"]] <- described_terms(design$coding, design$frame)
  }
  data$given <- with_outside(given, design$outside, c("x", "y"))
  data$sampled <- design_in(data$given)
  data[names(data) != "design"]
}

refuse_without_formula <- function(given, call) {
  for (name in names(given)[names(given) %in% c("design", "subset", "na.action", "offset")]) {
    stop(simpleError(paste(name, "goes with a formula"), call))
  }
}

# Names, or positions as Python counts them.
from_zero <- function(keys, what, call) {
  if (is.null(keys) || identical(keys, "interactions")) return(keys)
  lapply(unname(keys), function(key) {
    if (length(key) > 1) return(from_zero(key, what, call))
    if (is.numeric(key)) check_whole(key, paste("an index in", what), 1, call = call) - 1 else key
  })
}

# To lm and glm, the weights of a linear model are precisions. Scaled to a mean of 1, those give the
# same fit as counts do. Whole numbers may be either.
with_precisions <- function(given, call) {
  weights <- given[["weights"]]
  kind <- tolower(c(given[["weight.type"]], given[["weight_type"]], "")[1])
  is_linear <- startsWith("gaussian", tolower(c(given[["family"]], "gaussian")[1]))
  is_chosen <- nzchar(kind) && startsWith("precision", kind)
  if (is_chosen) {
    if (!is_linear) stop(simpleError("only a linear model has precisions for weights", call))
    given[c("weight.type", "weight_type")] <- NULL
  }
  if (!is_linear || !is.numeric(weights) || nzchar(kind) && !is_chosen) return(given)
  if (!all(is.finite(weights) & weights >= 0) || all(weights %in% 0:1)) return(given)
  if (!is_chosen && all(weights %% 1 == 0)) {
    warning(simpleWarning(paste(
      "these weights are read as counts of rows, where lm would read precisions. Give",
      "weight.type = \"frequency\" or \"precision\""
    ), call))
    return(given)
  }
  given$weights <- weights / mean(weights[weights > 0])
  given[["(precisions)"]] <- TRUE
  given
}

# The design goes to Python as it is, constant column and all.
one_outcome <- function(given, call) {
  if (!inherits(given$formula, "formula") && !is.character(given$formula)) {
    refuse_without_formula(given, call)
    rows <- kept_rows(given$formula, given[["data"]], given)
    warn_of_labels(rows$y, call)
    given <- with_precisions(given, call)
    columns <- if (has_names(given$formula)) colnames(given$formula)
    if (!isS4(given$formula)) given$formula <- with_names(given$formula, "x")
    return(list(given = given, rows = rows, columns = columns))
  }
  design <- model_design(given$formula, given[["data"]], given, offsets = TRUE, call = call)
  given <- design$given
  has_shares <- are_shares(design$y, given[["family"]])
  if (has_shares) design$y <- cbind(design$y, 1 - design$y)
  y <- unname(data.frame(design$y))
  names(y) <- if (ncol(y) == 1) deparse1(design$coding$formula[[2]]) else
    paste0("(y", seq_along(y), ")")
  as_table <- ncol(y) > 1 || !is.null(attr(design$x, "offset"))
  given$formula <- with_names(design$x, "x")
  given$data <- y
  rows <- kept_rows(if (as_table) design_table(design$x) else design$x, design$y, given, design)
  given <- with_precisions(given, call)
  # The weight of a share is its number of trials.
  if (has_shares && is.numeric(given[["weights"]]) && is.null(given[["weight.type"]])) {
    y <- y * given$weights
    given$weights <- NULL
  }
  if (as_table) {
    given$data <- cbind(rows$x, y)
    names(given$data) <- gsub("`", "", names(given$data))
    given$formula <- table_formula(names(given$data), ncol(y))
    attr(given$data, "columns") <- names(given$data)
  }
  list(given = with_outside(given, design$outside, c("formula", "data")), coding = design$coding,
       keeps_constant = TRUE, as_table = as_table, rows = rows, sources = sources_of(design))
}

# Python takes an offset, or successes and failures, only through a formula over a table.
design_table <- function(x) {
  table <- cbind(x, "(offset)" = as.vector(attr(x, "offset")))
  structure(as.data.frame(table), names = gsub("`", "", colnames(table)))
}

table_formula <- function(columns, responses) {
  parts <- ifelse(columns == "(offset)", "offset(`(offset)`)", sprintf("`%s`", columns))
  is_response <- rev(seq_along(parts)) <= responses
  left <- sprintf(if (responses > 1) "cbind(%s)" else "%s", toString(parts[is_response]))
  paste(left, "~", paste(c(0, parts[!is_response]), collapse = " + "))
}

# New rows, in the columns that Python was given.
new_covariates <- function(held, newx, call) {
  if (is.null(newx <- plain_values(newx))) return(NULL)
  if (inherits(newx, "mvbgenotypes")) return(newx)
  if (!is.null(held$coding)) {
    x <- new_design(held$coding, if (is.matrix(newx)) as.data.frame(newx) else newx)
    if (isTRUE(held$as_table)) return(design_table(x))
    return(if (isTRUE(held$keeps_constant)) x else x[, attr(x, "assign") > 0, drop = FALSE])
  }
  newx <- flat_frame(newx)
  if (is.null(dim(newx)) && !is.null(names(newx)) && all(held$columns %in% names(newx))) {
    newx <- if (is.list(newx)) data.frame(newx, check.names = FALSE) else t(newx)
  }
  if (!is.null(held$columns) && !is.null(colnames(newx))) {
    absent <- setdiff(held$columns, colnames(newx))
    if (length(absent)) stop(simpleError(paste("newx lacks the columns", toString(absent)), call))
    newx <- newx[, held$columns, drop = FALSE]
  }
  newx
}

# New rows, or else the fit's own. As for a glm, an incomplete row gets NA: until then, a complete
# one stands in for it.
rows_to_predict <- function(held, newx, call) {
  x <- if (is.null(newx)) held$rows$x else new_covariates(held, newx, call)
  lacking <- if (length(dim(x)) == 2 && !isS4(x) && anyNA(x)) !stats::complete.cases(x)
  if (any(lacking)) {
    x[lacking, ] <- if (all(lacking)) 0 else x[rep(which.min(lacking), sum(lacking)), ]
  }
  if (isTRUE(held$as_table)) x <- with_names(x, "x")
  own <- if (is.null(newx)) Filter(length, held$rows[c("groups", "random.design")])
  list(arguments = c(list(newx = x), own), lacking = lacking, names = rownames(x),
       omitted = if (is.null(newx) && !is.null(x)) held$rows$omitted)
}

by_row <- function(values, rows, columns = NULL) {
  names <- if (length(rows$names) == NROW(values)) rows$names
  if (is.matrix(values)) dimnames(values) <- list(names, columns) else names(values) <- names
  if (any(rows$lacking)) values[rep_len(rows$lacking, length(values))] <- NA
  stats::napredict(rows$omitted, values)
}
