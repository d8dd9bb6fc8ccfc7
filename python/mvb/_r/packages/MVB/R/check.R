# Whether a model fits some rows, which by default are the fit's own, in their design.

design_in <- function(given) {
  names(given)[names(given) == "z"] <- "cluster"
  if (is.matrix(given[["cluster"]]) && ncol(given$cluster) > 1) given$cluster <- max.col(given$cluster)
  parts <- c("weights", "weight.type", "weight_type", "cluster", "strata", "lonely", "domain",
             "(design)")
  Filter(length, given[intersect(parts, names(given))])
}

# Some of the rows, and after them stand-ins for any others that the design holds.
rows_in_design <- function(table, at, sampled) {
  at <- c(at, rep(at[1], max(length(sampled[["domain"]]) - length(at), 0)))
  if (is.list(table) && !is.data.frame(table)) lapply(table, rows_of, at) else rows_of(table, at)
}

with_own_rows <- function(fit, given, call) {
  rows <- own_rows(fit, call)
  sampled <- held_by(fit, call)$sampled
  x <- if (length(rows$variables)) text_as_factors(rows$variables) else rows$x
  own <- Filter(length, list(newx = x, newy = rows$y, random.design = rows$random.design))
  tables <- !vapply(own, is.character, NA) | names(own) == "newy"
  own <- lapply(own[tables], rows_in_design, seq_len(NROW(rows$y)), sampled)
  with_defaults(given[names(given) != "newx"], c(own, sampled))
}

with_new_rows <- function(held, given, call) {
  if (is.null(held$coding)) return(`[[<-`(given, "newx", new_covariates(held, given$newx, call)))
  data <- if (is.null(given[["design"]])) given$newx else given$design$variables
  if (is.matrix(data)) data <- as.data.frame(data)
  formula <- held$coding$formula
  formula[[3]] <- 1
  if (!is.null(y <- given[["newy"]])) formula[[2]] <- call("identity", as.matrix(y))
  read <- model_design(formula, if (is.null(given[["design"]])) data,
                       c(given, missing = "marginalize"), TRUE, call = call)
  given <- with_outside(c(read$given, list(y = read$y)), read$outside, c("y", "y"))
  given$newy <- given$y
  given$newx <- if (length(all.vars(held$coding$terms))) {
    rows_in_design(variables_in(held, data, call), read$frame[["(row)"]], given)
  }
  given[!names(given) %in% c("y", "missing")]
}

as_check <- function(fit, method, given, call) {
  is_own <- is.null(given[["newx"]]) && is.null(given[["newy"]]) && is.null(given[["design"]])
  given <- if (is_own) with_own_rows(fit, given, call) else
    with_new_rows(held_by(fit, call), given, call)
  if (is.null(given[["newx"]])) given["newx"] <- list(NULL)
  if (has_names(given[["newy"]])) given$newy <- with_names(given$newy, "y")
  as_report(class = "mvbcheck", of_variables(fit, method, given, call, c(
    report = "summary", p.value = "p_value", tests = "tests", outcomes = "outcomes",
    counts = "counts", rated = "rated", tenths = "_tenths", curves = "_curves"
  )))
}

plot.mvbcheck <- function(x, ...) {
  before <- graphics::par(mfrow = c(2, 2), mar = c(4, 4, 2, 1))
  on.exit(graphics::par(before))
  worst <- utils::head(x$tests, 10)
  total <- if (isTRUE(x$rated)) "total score" else "number of yeses"
  labels <- ifelse(nzchar(worst$covariate), paste(worst$term, "~", worst$covariate), worst$term)
  draw_forest(-log10(pmax(worst$p_adjusted, 1e-12)), NULL, NULL,
              replace(labels, !nzchar(labels), total), -log10(0.05),
              list(xlab = "-log10 adjusted p-value", main = "The worst tests"), list(...))
  plot(x$tenths$expected, x$tenths$observed, col = factor(x$tenths$outcome), pch = 20,
       xlab = "expected", ylab = "observed", main = "Tenths of each prediction")
  graphics::abline(0, 1, lty = 3)
  if (length(x$curves)) {
    curve <- x$curves[[1]]
    is_line <- is.numeric(curve$value) && length(curve$value) > 2
    at <- if (is_line) curve$value else seq_along(curve$value)
    graphics::matplot(at, cbind(curve$observed, curve$expected), pch = c(19, 3), lty = 1,
                      type = c("p", if (is_line) "l" else "p"), xaxt = if (is_line) "s" else "n",
                      col = "#2166ac", xlab = curve$covariate, main = "The worst shape",
                      ylab = paste0(curve$term, ": observed (dots), expected"))
    if (!is_line) graphics::axis(1, at, curve$value)
  }
  bars <- graphics::barplot(x$counts$observed, names.arg = x$counts$yeses, border = NA,
                            ylim = c(0, 1.05 * max(x$counts[-1])), xlab = total,
                            ylab = "observed (bars), expected",
                            main = if (isTRUE(x$rated)) "Scores in a row" else "Yeses in a row")
  graphics::lines(bars, x$counts$expected, type = "o", pch = 20, col = "#2166ac")
  invisible()
}
