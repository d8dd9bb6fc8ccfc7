# Formulas are read by R itself, with its own scoping and contrasts.

split_sum <- function(side) {
  is_sum <- is.call(side) && length(side) == 3 && identical(side[[1]], as.name("+"))
  if (is_sum) c(split_sum(side[[2]]), split_sum(side[[3]])) else list(side)
}

# Outcomes written as cbind(a, b) or as a + b, each with its own type.
outcomes_of <- function(formula, data) {
  side <- formula[[2]]
  is_bound <- is.call(side) && identical(side[[1]], as.name("cbind"))
  parts <- if (is_bound) as.list(side)[-1] else split_sum(side)
  written <- vapply(parts, deparse1, "")
  names(parts) <- if (is.null(names(parts))) written else
    ifelse(nzchar(names(parts)), names(parts), written)
  values <- plain_values(lapply(parts, eval, data, environment(formula)))
  if (length(values) == 1 && is.matrix(values[[1]])) return(values[[1]])
  do.call(data.frame, c(values, check.names = FALSE))
}

model_design <- function(formula, data, given, several = FALSE, offsets = FALSE,
                         call = sys.call(sys.parent())) {
  if (is.character(formula)) formula <- stats::as.formula(formula, globalenv())
  if (length(formula) != 3) stop(simpleError("the formula has no response", call))
  if (is.matrix(data)) data <- as.data.frame(data)
  data <- if (length(data)) plain_values(data)
  about <- terms(formula, data = if (is.list(data)) data)
  if (!offsets && !is.null(attr(about, "offset"))) {
    stop(simpleError("only unifit and unilps take an offset", call))
  }
  y <- if (several) outcomes_of(formula, data) else eval(formula[[2]], data, environment(formula))
  rows <- given[intersect(per_row, names(given))]
  rows <- rows[lengths(rows) > 0]
  for (name in names(rows)) {
    if (is.character(rows[[name]]) && length(rows[[name]]) == 1) {
      rows[[name]] <- eval(as.name(rows[[name]]), data, emptyenv())
    }
  }
  marginalized <- !is.na(pmatch(c(given[["missing"]], "")[1], "marginalize"))
  known <- if (marginalized) rowSums(!is.na(as.matrix(y))) > 0 else stats::complete.cases(y)
  # The user's na.action decides on every row, and "(row)" records what it keeps.
  frame <- do.call(model.frame, c(
    list(delete.response(about), data, drop.unused.levels = TRUE),
    list(row = replace(seq_along(known), !known, NA)), rows
  ))
  kept <- frame[["(row)"]]
  if (length(kept) < length(known)) {
    warning(simpleWarning(sprintf(
      "%d of %d rows have missing values and are left out", length(known) - length(kept),
      length(known)
    ), call))
  }
  frame <- plain_values(frame)
  about <- terms(frame)
  x <- structure(model.matrix(about, frame), offset = model.offset(frame))
  for (name in names(rows)) given[[name]] <- frame[[sprintf("(%s)", name)]]
  list(
    x = x,
    y = if (is.null(dim(y))) y[kept] else y[kept, , drop = FALSE],
    given = given,
    intercept = attr(about, "intercept") == 1,
    coding = list(terms = about, levels = .getXlevels(about, frame),
                  contrasts = attr(x, "contrasts"), row = frame[1, , drop = FALSE])
  )
}

new_design <- function(coding, newx) {
  frame <- model.frame(coding$terms, plain_values(newx), na.action = na.pass, xlev = coding$levels)
  .checkMFClasses(attr(coding$terms, "dataClasses"), frame)
  x <- model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
  structure(x, offset = model.offset(frame))
}

# The design columns that some variables determine, at one value of each.
partial_design <- function(coding, at, call) {
  refuse <- function(...) stop(simpleError(paste(...), call))
  about <- coding$terms
  if (!length(names(at)) || any(lengths(at) != 1)) refuse("at must name one value of each variable")
  variables <- as.list(attr(about, "predvars"))[-1]
  is_set <- vapply(variables, function(each) any(all.vars(each) %in% names(at)), NA)
  unknown <- setdiff(names(at), all.vars(about))
  if (length(unknown) && !all(is_set)) refuse("the formula has no variable", toString(unknown))
  uses <- attr(about, "factors") > 0
  moved <- which(colSums(uses[is_set, , drop = FALSE]) > 0)
  absent <- rownames(uses)[rowSums(uses[, moved, drop = FALSE]) > 0 & !is_set]
  if (length(absent)) refuse("at must also give", toString(absent))
  frame <- coding$row
  for (i in which(is_set)) frame[[i]] <- eval(variables[[i]], at, environment(about))
  for (name in names(coding$levels)) {
    frame[[name]] <- factor(frame[[name]], coding$levels[[name]])
    if (anyNA(frame[[name]])) refuse(name, "has the levels", toString(coding$levels[[name]]))
  }
  x <- model.matrix(about, frame, contrasts.arg = coding$contrasts)
  structure(x[1, ], names = colnames(x))[attr(x, "assign") %in% moved]
}
