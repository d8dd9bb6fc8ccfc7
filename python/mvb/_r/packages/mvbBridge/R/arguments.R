# What R does before a call: find the arguments, read a formula, deal the folds.

# The arguments that have a value for each row of the data.
per_row <- c("weights", "cluster", "foldid", "group", "z")

# As for match.arg, the whole list of choices stands for the first.
is_menu <- function(value, default) {
  is.character(value) && identical(as.call(c(as.name("c"), as.list(value))), default)
}

supplied <- function() {
  frame <- parent.frame()
  caller <- parent.frame(2)
  defaults <- formals(sys.function(sys.parent()))
  dots <- as.list(substitute(list(...), frame))[-1]
  if (sum(nzchar(names(dots))) < length(dots)) {
    stop(simpleError("further arguments must be named", sys.call(sys.parent())))
  }
  is_given <- function(name) name != "..." && !eval(call("missing", as.name(name)), frame)
  formal <- lapply(Filter(is_given, names(defaults)), as.name)
  getters <- c(formal, lapply(seq_along(dots), function(i) call("...elt", i)))
  written <- c(lapply(formal, function(name) do.call(substitute, list(name, frame))), dots)
  names(getters) <- c(vapply(formal, as.character, ""), names(dots))
  value_of <- function(getter, expression, name) {
    # Like lm's weights, these are looked for in the data first.
    if (name %in% per_row && inherits(eval(getters[[1]], frame), "formula")) {
      data <- eval(c(getters[["data"]], getters[["y"]])[[1]], frame)
      if (any(all.vars(expression) %in% names(data))) return(eval(expression, data, caller))
    }
    eval(getter, frame)
  }
  given <- Map(value_of, getters, written, names(getters))
  menus <- vapply(names(given), function(name) is_menu(given[[name]], defaults[[name]]), NA)
  given[!menus]
}

# The full name of a further argument that is read in R, if the user abbreviated it.
completed <- function(given, names) {
  found <- pmatch(names(given), names)
  found[nchar(names(given)) < 3] <- NA
  names(given)[!is.na(found)] <- names[found[!is.na(found)]]
  given
}

check_whole <- function(value, name, least, most = Inf, call = sys.call(sys.parent())) {
  if (!is.numeric(value) || length(value) != 1 || is.na(value) || value %% 1 != 0 ||
      value < least || value > most) {
    range <- if (is.finite(most)) paste("from", least, "to", most) else paste("at least", least)
    stop(simpleError(sprintf(
      "%s must be a whole number, %s; got %s", name, range, deparse(value, nlines = 1)
    ), call))
  }
  value
}

# Both ways of dealing draw one permutation, and so leave R's generator in the same state.
deal_folds <- function(rows, count, name, by = c("shuffling", "turns"),
                       call = sys.call(sys.parent())) {
  turns <- rep_len(seq_len(check_whole(count, name, 2, rows, call)), rows)
  order <- sample.int(rows)
  if (match.arg(by) == "shuffling") turns[order] else replace(turns, order, turns)
}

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
  values <- lapply(parts, eval, data, environment(formula))
  if (length(values) == 1 && is.matrix(values[[1]])) return(values[[1]])
  do.call(data.frame, c(values, check.names = FALSE))
}

model_design <- function(formula, data, given, several = FALSE, call = sys.call(sys.parent())) {
  if (is.character(formula)) formula <- stats::as.formula(formula, globalenv())
  if (length(formula) != 3) stop(simpleError("the formula has no response", call))
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!length(data)) data <- NULL
  about <- terms(formula, data = if (is.list(data)) data)
  if (!is.null(attr(about, "offset"))) stop(simpleError("offsets are not supported", call))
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
  about <- terms(frame)
  x <- model.matrix(about, frame)
  for (name in names(rows)) given[[name]] <- frame[[sprintf("(%s)", name)]]
  list(
    x = x,
    y = if (is.null(dim(y))) y[kept] else y[kept, , drop = FALSE],
    given = given,
    intercept = attr(about, "intercept") == 1,
    coding = list(terms = about, levels = .getXlevels(about, frame),
                  contrasts = attr(x, "contrasts"))
  )
}

new_design <- function(coding, newx) {
  frame <- model.frame(coding$terms, newx, na.action = na.pass, xlev = coding$levels)
  .checkMFClasses(attr(coding$terms, "dataClasses"), frame)
  model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
}

new_rows <- function(newx, columns, call = sys.call(sys.parent())) {
  if (isS4(newx) && methods::is(newx, "big.matrix")) newx <- newx[, , drop = FALSE]
  if (is.data.frame(newx)) newx <- as.matrix(newx)
  if (is.null(dim(newx))) newx <- if (columns == 1) cbind(unname(newx)) else t(newx)
  if (!isS4(newx) && !is.numeric(newx) && !is.logical(newx)) {
    stop(simpleError("newx must be numeric", call))
  }
  if (ncol(newx) == columns + 1 && isTRUE(all(newx[, 1] == 1))) newx <- newx[, -1, drop = FALSE]
  if (ncol(newx) != columns) {
    stop(simpleError(sprintf("newx has %d columns but the fit has %d", ncol(newx), columns), call))
  }
  newx
}

interpolate <- function(values, knots, points, steps = FALSE) {
  if (length(unique(knots)) == 1) return(values[, rep(1, length(points)), drop = FALSE])
  method <- if (steps) "constant" else "linear"
  position <- approx(knots, seq_along(knots), points, method, rule = 2, ties = max)$y
  share <- rep(position %% 1, each = nrow(values))
  values[, floor(position), drop = FALSE] * (1 - share) +
    values[, ceiling(position), drop = FALSE] * share
}
