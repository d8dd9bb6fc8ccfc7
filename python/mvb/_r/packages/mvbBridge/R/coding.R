# What a fit does with the coding that its formula left.

# New values of a formula's variables, in the form that the fit's own had. A factor gets its levels,
# which a term such as as.numeric(grade) reads.
as_fitted <- function(coding, values) {
  for (name in intersect(names(coding$factors), names(values))) {
    own <- coding$factors[[name]]
    if (!is.factor(values[[name]]) && !is.character(values[[name]])) next
    text <- as.character(values[[name]])
    if (length(new <- setdiff(text, c(levels(own), NA)))) {
      if (name %in% names(coding$levels)) next
      stop(sprintf("factor %s has new levels %s", name, toString(new)), call. = FALSE)
    }
    if (!name %in% names(coding$levels)) {
      values[[name]] <- factor(text, levels(own), exclude = NULL, ordered = is.ordered(own))
    }
  }
  values
}

# With the columns that the formula takes out of a table, such as d$age.
with_taken <- function(coding, newx) {
  for (name in setdiff(names(coding$taken), names(newx))) {
    expression <- coding$taken[[name]]
    value <- plain_values(eval(expression, newx, environment(coding$terms)))
    is_there <- any(vapply(newx, function(column) identical(c(column), c(value)), NA))
    if (!is_there && !all.vars(expression)[1] %in% names(newx)) {
      reason <- paste(name, "is not read from the new rows. Name the column alone in the formula")
      if (is.data.frame(newx) && NROW(value) != nrow(newx)) stop(reason, call. = FALSE)
      warning(reason, call. = FALSE)
    }
    newx[[name]] <- value
  }
  newx
}

new_design <- function(coding, newx) {
  # model.frame() would take a variable of that name from outside.
  refuse <- function(absent) stop("newx lacks the columns ", toString(absent), call. = FALSE)
  if (length(absent <- setdiff(coding$columns, names(newx)))) refuse(absent)
  newx <- as_fitted(coding, with_taken(coding, plain_values(newx)))
  frame <- model.frame(coding$terms, newx, na.action = na.pass, xlev = coding$levels)
  classes <- attr(coding$terms, "dataClasses")
  numbers <- names(classes)[classes %in% c("numeric", "nmatrix.1")]
  .checkMFClasses(replace(classes, numbers, "numeric"),
                  replace(as.list(frame), intersect(numbers, names(frame)),
                          lapply(frame[intersect(numbers, names(frame))], without_one_column)))
  if (is.data.frame(newx) && ncol(frame) && nrow(frame) != nrow(newx)) {
    refuse(setdiff(inputs_of(coding), names(newx)))
  }
  x <- model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
  offsets <- cbind(model.offset(frame), eval(coding$offset, newx, environment(coding$terms)))
  structure(x, offset = if (length(offsets)) rowSums(offsets))
}

# The names of the variables that can be set.
inputs_of <- function(coding) all.vars(attr(coding$terms, "predvars"))

# As a glm's: the response, the variables, and any weights.
own_frame <- function(coding, rows, call) {
  if (is.null(rows$frame)) {
    stop(simpleError("the fit holds no model frame; fit it again, from a formula", call))
  }
  about <- terms(coding$formula)
  frame <- rows$frame[0]
  frame[[deparse1(coding$formula[[2]])]] <- if (is.list(rows$y)) as.matrix(rows$y) else rows$y
  shown <- setdiff(names(rows$frame), "(row)")
  frame[shown] <- rows$frame[shown]
  structure(frame, terms = about, na.action = rows$omitted)
}

# Which variables and columns each term has. With a `frame`, also their values and contrasts.
described_terms <- function(coding, frame = NULL) {
  about <- coding$terms
  written <- as.list(attr(about, "variables"))[-1]
  read <- as.list(attr(about, "predvars"))[-1]
  row <- coding$row
  for (name in names(coding$levels)) {
    row[[name]] <- factor(row[[name]], coding$levels[[name]], exclude = NULL)
  }
  x <- model.matrix(about, row, contrasts.arg = coding$contrasts)
  variable <- function(i) {
    found <- list(label = names(row)[i], uses = as.list(all.vars(read[[i]])))
    if (is.factor(row[[i]]) || is.logical(row[[i]]) && !is.matrix(row[[i]])) {
      levels <- if (is.logical(row[[i]])) c(FALSE, TRUE) else levels(row[[i]])
      values <- factor(frame[[i]], levels, exclude = NULL)
      attr(values, "contrasts") <- coding$contrasts[[found$label]]
      return(c(found, list(values = values, contrasts = as.matrix(stats::contrasts(values)))))
    }
    # A matrix of the user's, as against one that a function makes, such as a spline's.
    is_table <- !is.call(written[[i]]) || deparse1(written[[i]][[1]]) %in% c("$", "[", "[[")
    values <- if (!is.null(frame)) without_one_column(bare(unclass(frame[[i]]))) + 0
    c(found, list(values = values, is_table = is_table))
  }
  uses <- attr(about, "factors")
  term <- function(k) {
    own <- unname(uses[, k])
    list(variables = as.list(which(own > 0) - 1), full = as.list(own[own > 0] == 2),
         columns = as.list(colnames(x)[attr(x, "assign") == k]))
  }
  list(variables = lapply(seq_along(written), variable), terms = lapply(seq_len(ncol(uses)), term))
}

# The design columns that some variables determine, at one value of each.
partial_design <- function(coding, at, call) {
  refuse <- function(...) stop(simpleError(paste(...), call))
  about <- coding$terms
  if (!length(names(at)) || any(lengths(at) != 1)) refuse("at must name one value of each variable")
  variables <- as.list(attr(about, "predvars"))[-1]
  is_set <- vapply(variables, function(each) any(all.vars(each) %in% names(at)), NA)
  unknown <- setdiff(names(at), inputs_of(coding))
  if (length(unknown) && !all(is_set)) refuse("the formula has no variable", toString(unknown))
  uses <- attr(about, "factors") > 0
  moved <- which(colSums(uses[is_set, , drop = FALSE]) > 0)
  absent <- rownames(uses)[rowSums(uses[, moved, drop = FALSE]) > 0 & !is_set]
  if (length(absent)) refuse("at must also give", toString(absent))
  frame <- coding$row
  at <- as_fitted(coding, at)
  for (i in which(is_set)) frame[[i]] <- eval(variables[[i]], at, environment(about))
  for (name in names(coding$levels)) {
    frame[[name]] <- factor(frame[[name]], coding$levels[[name]], exclude = NULL)
    if (anyNA(frame[[name]])) refuse(name, "has the levels", toString(coding$levels[[name]]))
  }
  x <- model.matrix(about, frame, contrasts.arg = coding$contrasts)
  structure(x[1, ], names = colnames(x))[attr(x, "assign") %in% moved]
}
