# What R does before a call: find the arguments, deal the folds, check new rows.

# The arguments that have a value for each row of the data.
per_row <- c("weights", "cluster", "strata", "domain", "foldid", "group", "z", "subset", "offset")

# Where an argument of a frame was written, which may be several wrappers' dots away.
written_in <- function(expression, frame) {
  at <- Position(function(each) identical(each, frame), sys.frames())
  if (is.na(at)) return(NULL)
  caller <- do.call(parent.frame, list(), envir = frame)
  arguments <- as.list(sys.call(at))[-1]
  if (any(vapply(arguments, identical, NA, expression))) return(caller)
  while (!exists("...", caller, inherits = FALSE)) {
    if (identical(caller, emptyenv())) return(NULL)
    caller <- parent.env(caller)
  }
  written_in(expression, caller)
}

# For each list of formal arguments, a call that says which of them are missing.
missing_tests <- new.env()

given_formals <- function(formals, frame) {
  formals <- formals[formals != "..."]
  key <- paste(c("(", formals), collapse = " ")
  if (is.null(missing_tests[[key]])) {
    tests <- lapply(formals, function(name) call("missing", as.name(name)))
    missing_tests[[key]] <- as.call(c(base::c, list(logical()), tests))
  }
  formals[!eval(missing_tests[[key]], frame)]
}

nth_dot <- function(i) call("...elt", i)

# Like lm's weights, the arguments of each row are looked for in the data first.
row_argument <- function(getter, expression, data, frame) {
  home <- if (any(all.vars(expression) %in% names(data))) written_in(expression, frame)
  if (is.null(home)) eval(getter, frame) else eval(expression, data, home)
}

# The arguments that the caller was given, by their full names. Its dots may be for `wrapped`.
supplied <- function(wrapped = NULL) {
  frame <- parent.frame()
  call <- sys.call(sys.parent())
  defaults <- formals(sys.function(sys.parent()))
  further <- if (!is.null(wrapped)) formals(wrapped)
  formal <- given_formals(names(defaults), frame)
  getters <- lapply(formal, as.name)
  names(getters) <- formal
  dots <- if (any(names(defaults) == "...")) substitute(list(...), frame)
  if (length(dots) > 1) {
    dots <- as.list(dots)[-1]
    if (sum(nzchar(names(dots))) < length(dots)) {
      stop(simpleError("further arguments must be named", call))
    }
    known <- c(names(further), per_row, "na.action", "family")
    dots <- completed(dots, known[!known %in% names(defaults) & !duplicated(known)])
    getters <- c(getters, `names<-`(lapply(seq_along(dots), nth_dot), names(dots)))
  }
  is_per_row <- names(getters) %in% per_row
  given <- eval(as.call(c(list, getters[!is_per_row])), frame)
  data <- if (any(is_per_row)) plain_values(variables_of(given))
  for (i in seq_along(getters)[is_per_row]) {
    written <- if (i > length(formal)) dots[[i - length(formal)]] else
      do.call(substitute, list(getters[[i]], frame))
    given <- c(given, `names<-`(list(row_argument(getters[[i]], written, data, frame)),
                                names(getters)[i]))
  }
  coerced(given, c(defaults, further), call)
}

is_formula <- function(x) inherits(x, "formula") || is.character(x) && length(x) == 1

# The data that go with a formula, or else the new rows of a method.
variables_of <- function(given) {
  if (!is.null(given[["fit"]])) return(Find(is.list, given[c("newx", "newdata")]))
  if (!is_formula(given[["x"]]) && is.null(given[["formula"]])) return(NULL)
  if (is.list(given[["design"]])) return(given$design$variables)
  Find(function(each) is.list(each) || is.environment(each), given[c("data", "y", "x")])
}

# The full name of a further argument that is read in R, if the user abbreviated it.
completed <- function(given, names) {
  found <- pmatch(names(given), names)
  found[nchar(names(given), "bytes") < 3] <- NA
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

# A function that puts R's generator back in the state that it has now.
generator_keeper <- function() {
  state <- globalenv()[[".Random.seed"]]
  function() {
    if (!is.null(state)) assign(".Random.seed", state, globalenv())
    else rm(list = intersect(".Random.seed", names(globalenv())), envir = globalenv())
  }
}

# Both ways of dealing draw one permutation, and so leave R's generator in the same state.
deal_folds <- function(rows, count, name, by = c("shuffling", "turns"),
                       call = sys.call(sys.parent())) {
  if (is.numeric(count)) count <- pmin(count, rows)
  turns <- rep_len(seq_len(check_whole(count, name, 2, rows, call)), rows)
  order <- sample.int(rows)
  if (match.arg(by) == "shuffling") turns[order] else replace(turns, order, turns)
}

# Columns that have the fit's own `names` are matched by them.
new_rows <- function(newx, columns, names = NULL, call = sys.call(sys.parent())) {
  if (isS4(newx) && methods::is(newx, "big.matrix")) newx <- newx[, , drop = FALSE]
  newx <- flat_frame(plain_values(newx))
  if (is.null(dim(newx))) newx <- if (columns == 1) cbind(unname(newx)) else t(newx)
  is_named <- length(names) == columns && !anyDuplicated(names)
  if (is_named && all(names %in% colnames(newx)) && !identical(colnames(newx), names)) {
    newx <- newx[, match(names, colnames(newx)), drop = FALSE]
  }
  if (is.data.frame(newx)) newx <- as.matrix(newx)
  if (!isS4(newx) && !is.numeric(newx) && !is.logical(newx)) {
    stop(simpleError("newx must be numeric", call))
  }
  if (ncol(newx) == columns + 1 && isTRUE(all(newx[, 1] == 1))) newx <- newx[, -1, drop = FALSE]
  if (ncol(newx) != columns) {
    stop(simpleError(sprintf("newx has %d columns but the fit has %d", ncol(newx), columns), call))
  }
  if (is_named && any(match(colnames(newx), names) != seq_len(columns), na.rm = TRUE)) {
    warning(simpleWarning(sprintf(
      "newx lacks the fit's columns %s, so it is read by position, though others are out of place",
      toString(setdiff(names, colnames(newx)), 80)
    ), call))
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
