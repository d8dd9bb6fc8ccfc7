# A formula's variables, rewritten so that each row of the design depends on that row alone. Then a
# variable can be set to one value in every row, and the rest of the model stays as it was fitted.

is_call_of <- function(expression, names) {
  is.call(expression) && is.name(expression[[1]]) && as.character(expression[[1]]) %in% names
}

# Calls whose value has levels or breaks that come from all the rows, with those written out.
with_levels <- function(expression, value, value_of) {
  if (is_call_of(expression, c("factor", "as.factor", "ordered", "as.ordered", "droplevels"))) {
    full <- match.call(factor, expression)
    if (is.null(full$levels)) full$levels <- levels(value_of(full[names(full) != "labels"]))
    full[[1]] <- quote(base::factor)
    return(`[[<-`(full, "ordered", is.ordered(value)))
  }
  if (!is_call_of(expression, "cut")) return(expression)
  full <- match.call(cut.default, expression)
  if (length(count <- value_of(full$breaks)) != 1 || !is.numeric(x <- value_of(full$x))) {
    return(expression)
  }
  ends <- range(x, na.rm = TRUE)
  full$breaks <- c(-Inf, seq(ends[1], ends[2], length.out = count + 1)[-c(1, count + 1)], Inf)
  if (is.factor(value)) full$labels <- levels(value)
  full
}

# The terms with such "predvars", and the `variables` that those read, each with `count` rows.
# Summaries such as mean(age) become constants. A column such as d$age or a lag becomes a variable of
# that name, and `taken` has its expression.
settled <- function(about, data, count) {
  variables <- raw_variables(about, data, count)
  taken <- list()
  value_of <- function(expression) {
    tryCatch(suppressWarnings(eval(expression, data, environment(about))), error = function(e) NULL)
  }
  settle <- function(expression, is_whole = FALSE) {
    if (!is.call(expression) || is_call_of(expression, c("function", "~", "quote", "::"))) {
      return(expression)
    }
    is_column <- is_panel_lag(expression) || is_call_of(expression, c("$", "[[", "[", "with")) &&
      is.recursive(value_of(expression[[2]]))
    if (is_column && is.atomic(value <- value_of(expression)) && NROW(value) == count) {
      name <- deparse1(expression)
      variables[[name]] <<- without_one_column(plain_values(value))
      taken[[name]] <<- expression
      return(as.name(name))
    }
    written <- expression
    for (i in if (!is_column) seq_along(expression)) {
      if (is.call(expression[[i]])) expression[[i]] <- settle(expression[[i]])
    }
    is_plain <- is_whole && !is_call_of(written, c("factor", "ordered", "cut"))
    if (is_plain || !is_column && !any(all.vars(expression) %in% names(variables))) {
      return(expression)
    }
    if (is.null(value <- value_of(written))) return(expression)
    if (NROW(value) != count) return(call("quote", value))
    if (is_whole && is.factor(value) && !any(names(written) == "labels") &&
        !is_call_of(written, "cut")) {
      return(expression)  # so that model.frame() names a new level
    }
    found <- stats::makepredictcall(value, with_levels(written, value, value_of))
    restored(found, written, expression)
  }
  predvars <- attr(about, "predvars")
  for (i in which(vapply(predvars, is.call, NA))) {
    restore_generator <- generator_keeper()
    predvars[[i]] <- settle(predvars[[i]], is_whole = TRUE)
    restore_generator()
  }
  attr(about, "predvars") <- predvars
  in_use <- function(parts) parts[names(parts) %in% all.vars(predvars)]
  list(terms = about, variables = in_use(variables), taken = in_use(taken))
}

# A call that was made from the `written` one, with its arguments as they are in the `settled` one.
restored <- function(found, written, settled) {
  for (i in which(vapply(found, is.call, NA))) {
    at <- Position(function(each) identical(each, found[[i]]), as.list(written))
    if (!is.na(at)) found[[i]] <- settled[[at]]
  }
  found
}

# Refuse to set a variable that a term reads across rows, as rank(age) does.
check_settable <- function(coding, variables, set, call) {
  labels <- rownames(attr(coding$terms, "factors"))
  expressions <- as.list(attr(coding$terms, "predvars"))[-1]
  some <- seq(1, NROW(variables[[1]]), by = 3)
  for (i in which(vapply(expressions, function(e) is.call(e) && any(all.vars(e) %in% set), NA))) {
    value_in <- function(rows) eval(expressions[[i]], rows, environment(coding$terms))
    part <- as.vector(value_in(lapply(variables, rows_of, some)))
    if (!isTRUE(all.equal(part, as.vector(rows_of(value_in(variables), some))))) {
      stop(simpleError(sprintf(
        "%s depends on other rows, so its variables cannot be set. Make it a column of the data",
        labels[i]
      ), call))
    }
  }
}
