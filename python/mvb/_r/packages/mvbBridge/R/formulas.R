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
  label <- function(part) if (is.name(part)) as.character(part) else deparse1(part)
  written <- vapply(parts, label, "")
  names(parts) <- if (is.null(names(parts))) written else
    ifelse(nzchar(names(parts)), names(parts), written)
  values <- plain_values(lapply(parts, eval, data, environment(formula)))
  if (length(values) == 1 && is.matrix(values[[1]])) return(values[[1]])
  count <- unique(vapply(values, NROW, 0))
  if (length(count) > 1) stop("the outcomes differ in length", call. = FALSE)
  flat_frame(structure(values, class = "data.frame", row.names = seq_len(count)))
}

found_values <- function(names, data, home) {
  find <- function(name) tryCatch(eval(as.name(name), data, home), error = function(e) NULL)
  sapply(names, find, simplify = FALSE)
}

# The formula, with plain values for any variables that it finds outside the data.
with_plain_surroundings <- function(formula, own) {
  home <- c(environment(formula), globalenv())[[1]]
  found <- found_values(setdiff(all.vars(formula), own), NULL, home)
  changed <- lapply(Filter(function(v) !identical(v, plain_values(v)), found), plain_values)
  if (length(changed)) environment(formula) <- list2env(changed, parent = home)
  formula
}

checked_terms <- function(formula, data, call) {
  if (length(formula) != 3) stop(simpleError("the formula has no response", call))
  about <- terms(formula, data = if (is.list(data)) data)
  is_bar <- function(each) is.call(each) && deparse1(each[[1]]) %in% c("|", "||")
  if (any(vapply(as.list(attr(about, "variables"))[-(1:2)], is_bar, NA))) {
    stop(simpleError("give mvbme its groups as z, and write a logical or as I(a | b)", call))
  }
  about
}

# Values for each row may be given as the names of columns. Several stand for their combinations.
row_values <- function(value, data) {
  if (inherits(value, "formula")) value <- model.frame(value, data, na.action = na.pass)
  are_names <- function() length(value) == 1 || all(value %in% names(data)) && !anyDuplicated(value)
  if (is.character(value) && are_names()) {
    value <- lapply(value, function(name) eval(as.name(name), data, emptyenv()))
  }
  if (!is.list(value)) return(value)
  if (length(value) == 1) value[[1]] else interaction(value, drop = TRUE)
}

# The variables behind some terms that have a value in each of `count` rows.
raw_variables <- function(about, data, count) {
  found <- plain_values(found_values(all.vars(attr(about, "predvars")), data, environment(about)))
  found <- Filter(function(v) !is.null(v) && is.atomic(v) && NROW(v) == count, found)
  lapply(found, without_one_column)
}

# What scale() makes of a number is a number.
without_one_column <- function(value) if (is.matrix(value) && ncol(value) == 1) c(value) else value

model_design <- function(formula, data, given, several = FALSE, offsets = FALSE,
                         call = sys.call(sys.parent())) {
  if (is.character(formula)) formula <- stats::as.formula(formula, globalenv())
  survey <- given[["design"]]
  if (!is.null(survey)) {
    if (length(data)) stop(simpleError("design holds the data, so give only one of them", call))
    given <- from_survey(given, call)
    data <- survey$variables
  }
  if (is.matrix(data)) data <- as.data.frame(data)
  data <- if (length(data)) plain_values(data)
  formula <- with_plain_surroundings(formula, names(data))
  is_grouped <- length(c(given[["cluster"]], given[["z"]], survey$cluster)) > 0
  formula <- with_panel_lag(formula, is_grouped, call)
  whole <- checked_terms(formula, data, call)
  if (!offsets && !is.null(c(attr(whole, "offset"), given[["offset"]]))) {
    stop(simpleError("only unifit and unilps take an offset", call))
  }
  y <- if (several) outcomes_of(formula, data) else
    plain_values(eval(formula[[2]], data, environment(formula)))
  warn_of_labels(if (is.list(y)) y else `names<-`(list(y), deparse1(formula[[2]])), call)
  rows <- given[intersect(per_row, names(given))]
  rows <- lapply(rows[lengths(rows) > 0], row_values, data)
  subset <- rows$subset
  if (!is.null(rows$domain)) {
    if (!all(rows$domain %in% c(0, 1, NA))) stop(simpleError("domain must be TRUE or FALSE", call))
    at <- seq_along(rows$domain)[if (is.null(subset)) TRUE else subset]
    subset <- at[which(rows$domain[at] == 1)]
  }
  rows$subset <- NULL
  marginalized <- !is.na(pmatch(c(given[["missing"]], "")[1], "marginalize"))
  known <- if (marginalized) rowSums(!is.na(as.matrix(y))) > 0 else stats::complete.cases(y)
  # The user's na.action decides on every row, and "(row)" records what it keeps.
  frame <- do.call(model.frame, c(
    list(delete.response(whole), data, subset = subset, drop.unused.levels = TRUE),
    list(row = replace(seq_along(known), !known, NA)), rows, given[names(given) == "na.action"]
  ))
  kept <- frame[["(row)"]]
  if (lost <- length(omitted <- attr(frame, "na.action"))) {
    warning(simpleWarning(sprintf(
      "%d of %d rows have missing values and are left out", lost, lost + length(kept)
    ), call))
  }
  frame <- plain_values(frame)
  about <- terms(frame)
  x <- structure(model.matrix(about, frame), offset = model.offset(frame))
  read <- settled(about, data, length(known))
  given[names(rows)] <- lapply(rows, rows_of, kept)
  outside <- NULL
  if (!is.null(survey)) {
    given[c("design", "domain")] <- NULL
    given[["(design)"]] <- survey_parts(survey, kept)
  } else if (!is.null(rows$strata) || !is.null(rows$domain)) {
    outside <- lapply(rows[intersect(c("strata", "cluster", "weights"), names(rows))], `[`, -kept)
    outside$rows <- seq_len(length(known) - length(unique(kept)))
  }
  list(
    x = x,
    y = rows_of(y, kept),
    given = given[!names(given) %in% c("subset", "na.action", "offset")],
    intercept = attr(about, "intercept") == 1,
    outside = outside,
    frame = frame,
    omitted = omitted,
    variables = lapply(read$variables, rows_of, kept),
    coding = list(
      taken = read$taken, factors = lapply(Filter(is.factor, read$variables), `[`, 0),
      columns = intersect(names(read$variables), names(data)),
      terms = read$terms, levels = .getXlevels(about, frame), contrasts = attr(x, "contrasts"),
      row = frame[1, , drop = FALSE], formula = stats::formula(whole),
      offset = if (!is.null(rows$offset)) call$offset
    )
  )
}
