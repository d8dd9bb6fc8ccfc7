# The data of a fit, named so that Python's reports and messages read as R's would.

has_names <- function(table) {
  names <- colnames(table)
  !is.null(names) && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

names_of <- function(table, prefix) {
  names <- sprintf("%s%d", prefix, seq_len(NCOL(table)))
  own <- which(!is.na(colnames(table)) & nzchar(colnames(table)))
  make.unique(replace(names, own, colnames(table)[own]))
}

with_names <- function(table, prefix) {
  if (isS4(table)) table <- as.matrix(table[, , drop = FALSE])
  if (is.null(table) || !is.atomic(table) && !is.data.frame(table)) return(table)
  if (length(dim(table)) < 2) table <- structure(data.frame(table), names = paste0(prefix, 1))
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

from_formula <- function(given, has_constant, call) {
  data <- if (is.null(given[["data"]])) given[["y"]] else given[["data"]]
  design <- model_design(given$x, data, given[setdiff(names(given), "data")], TRUE,
                         call = call)
  if (has_constant && !design$intercept) {
    stop(simpleError("this model always has intercepts, so the formula needs one", call))
  }
  given <- design$given
  slopes <- attr(design$x, "assign") > 0
  given["x"] <- list(if (any(slopes)) design$x[, slopes, drop = FALSE])
  given$y <- design$y
  if (!has_constant) given$intercept <- design$intercept
  labels <- attr(design$coding$terms, "term.labels")[attr(design$x, "assign")]
  sources <- lapply(labels, function(label) c(label, all.vars(str2lang(label))))
  list(given = given, coding = design$coding, sources = sources)
}

# `has_constant` says whether the method adds the constant column itself.
several_outcomes <- function(given, has_constant, call) {
  given <- completed(given, c("weights", "cluster", "moderators", "random.terms", "missing",
                              "adjust", "strata", "domain"))
  data <- list(given = given)
  if (inherits(given[["x"]], "formula")) data <- from_formula(given, has_constant, call)
  given <- data$given
  data$columns <- if (has_names(given[["x"]])) colnames(given[["x"]])
  given["x"] <- list(with_names(given[["x"]], "x"))
  given["y"] <- list(with_names(given[["y"]], "y"))
  for (what in intersect(c("moderators", "adjust"), names(Filter(Negate(is.null), given)))) {
    given[[what]] <- by_name(given[[what]], attr(given$x, "columns"), what, call, data$sources)
  }
  if (is.numeric(given[["random.terms"]])) {
    for (key in given$random.terms) check_whole(key, "an index in random.terms", 1, call = call)
    given$random.terms <- given$random.terms - 1
  }
  if (!is.null(given[["random.terms"]])) given$random.terms <- as.list(given$random.terms)
  data$given <- given
  data
}

# The design goes to Python as it is, constant column and all.
one_outcome <- function(given, call) {
  given <- completed(given, "weights")
  if (!inherits(given$formula, "formula") && !is.character(given$formula)) {
    if (!isS4(given$formula)) given$formula <- with_names(given$formula, "x")
    return(list(given = given))
  }
  design <- model_design(given$formula, given[["data"]], given, offsets = TRUE, call = call)
  given <- design$given
  y <- unname(data.frame(design$y))
  names(y) <- if (ncol(y) == 1) deparse1(stats::as.formula(given$formula)[[2]]) else
    paste0("(y", seq_along(y), ")")
  as_table <- ncol(y) > 1 || !is.null(attr(design$x, "offset"))
  given$formula <- with_names(design$x, "x")
  given$data <- y
  if (as_table) {
    given$data <- cbind(design_table(design$x), y)
    names(given$data) <- gsub("`", "", names(given$data))
    given$formula <- table_formula(names(given$data), ncol(y))
    attr(given$data, "columns") <- names(given$data)
  }
  list(given = given, coding = design$coding, keeps_constant = TRUE, as_table = as_table)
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
new_covariates <- function(object, newx, call) {
  held <- held_by(object, call)
  if (is.null(newx)) return(NULL)
  if (!is.null(held$coding)) {
    x <- new_design(held$coding, if (is.matrix(newx)) as.data.frame(newx) else newx)
    if (isTRUE(held$as_table)) return(with_names(design_table(x), "x"))
    return(if (isTRUE(held$keeps_constant)) x else x[, attr(x, "assign") > 0, drop = FALSE])
  }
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
