# What a fit does with the coding that its formula left.

new_design <- function(coding, newx) {
  frame <- model.frame(coding$terms, plain_values(newx), na.action = na.pass, xlev = coding$levels)
  .checkMFClasses(attr(coding$terms, "dataClasses"), frame)
  x <- model.matrix(coding$terms, frame, contrasts.arg = coding$contrasts)
  offsets <- cbind(model.offset(frame), eval(coding$offset, newx, environment(coding$terms)))
  structure(x, offset = if (length(offsets)) rowSums(offsets))
}

# Which variables and columns each term has. With a `frame`, also their values and contrasts.
described_terms <- function(coding, frame = NULL) {
  about <- coding$terms
  written <- as.list(attr(about, "variables"))[-1]
  row <- coding$row
  for (name in names(coding$levels)) row[[name]] <- factor(row[[name]], coding$levels[[name]])
  x <- model.matrix(about, row, contrasts.arg = coding$contrasts)
  variable <- function(i) {
    found <- list(label = names(row)[i], uses = as.list(all.vars(written[[i]])))
    if (is.factor(row[[i]]) || is.logical(row[[i]]) && !is.matrix(row[[i]])) {
      levels <- if (is.logical(row[[i]])) c(FALSE, TRUE) else levels(row[[i]])
      values <- factor(frame[[i]], levels)
      attr(values, "contrasts") <- coding$contrasts[[found$label]]
      return(c(found, list(values = values, contrasts = as.matrix(stats::contrasts(values)))))
    }
    # A matrix of the user's, as against one that a function makes, such as a spline's.
    is_table <- !is.call(written[[i]]) || deparse1(written[[i]][[1]]) %in% c("$", "[", "[[")
    c(found, list(values = if (!is.null(frame)) bare(unclass(frame[[i]])) + 0, is_table = is_table))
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
