# lag(v, by =, time =) in a formula: the same person's value some steps earlier.

is_panel_lag <- function(expression) {
  is_call_of(expression, "lag") && any(c("by", "time") %in% names(expression))
}

lag_calls <- function(expression) {
  if (!is.call(expression)) return(list())
  is_lag <- deparse1(expression[[1]]) %in% c("lag", "stats::lag", "dplyr::lag")
  if (is_lag) list(expression) else do.call(c, lapply(as.list(expression)[-1], lag_calls))
}

times_of <- function(time) {
  if (is.character(time)) {
    dates <- as.Date(time, optional = TRUE)
    if (anyNA(dates[!is.na(time)])) {
      stop("time holds labels whose order is not known; make it a number, a date or a factor")
    }
    time <- dates
  }
  if (inherits(time, "POSIXt")) return(as.numeric(as.POSIXct(time)) / 86400)
  if (inherits(time, "difftime")) as.numeric(time, units = "days") else as.numeric(time)
}

# The function that a formula calls. It keeps each call's step, for new rows.
panel_lag <- function(home) {
  steps <- list()
  function(x, k = 1, ..., by = NULL, time = NULL, step = NULL) {
    call <- sys.call()
    if (!is_panel_lag(call)) {
      call[[1]] <- get("lag", home, mode = "function")
      return(eval.parent(call))
    }
    if (is.list(by)) by <- interaction(by, drop = TRUE)
    if (...length() || !all(c(length(by), length(time)) %in% c(0, NROW(x)))) {
      stop("lag() takes columns without quotes, as in lag(a, by = id, time = wave)", call. = FALSE)
    }
    people <- if (is.null(by)) numeric(NROW(x)) else match(by, by, incomparables = NA) + 0
    times <- if (is.null(time)) order(order(people)) + 0 else times_of(time)
    step <- if (length(step)) times_of(step) else if (is.null(time) || is.factor(time)) 1
    given <- list(people = people, times = times, k = k, step = c(steps[[deparse1(call)]], step)[1])
    found <- python("mvb._r.twins.earlier_rows", given, call = call)
    steps[[deparse1(call)]] <<- found$step
    rows_of(x, replace(found$rows, found$rows == 0, NA))
  }
}

# The formula, with that function at hand unless the user's own lag() takes `by`.
with_panel_lag <- function(formula, is_grouped, call) {
  calls <- lag_calls(formula[[length(formula)]])
  if (!length(calls)) return(formula)
  home <- c(environment(formula), globalenv())[[1]]
  own <- get0("lag", home, mode = "function", ifnotfound = stats::lag)
  for (each in calls) {
    is_stats <- identical(own, stats::lag) && is.name(each[[1]]) && !is_panel_lag(each)
    fault <- if (is_stats) "is R's lag of a time series, which leaves a column as it is" else
      if (is_grouped && !"by" %in% names(each)) "lags across the groups"
    if (length(fault)) warning(simpleWarning(paste0(
      deparse1(each), " ", fault, ". To lag within each person, write lag(v, by = id, time = wave)"
    ), call))
  }
  is_ours <- identical(body(own), body(panel_lag(home)))  # as in the formula of an earlier fit
  if (any(vapply(calls, is_panel_lag, NA)) && (is_ours || !"by" %in% names(formals(own)))) {
    environment(formula) <- list2env(list(lag = panel_lag(home)), parent = home)
  }
  formula
}
