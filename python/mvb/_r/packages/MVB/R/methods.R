method_of <- function(fit, name, arguments = list(), fields = NULL, call = sys.call(sys.parent())) {
  python(name, arguments, fields, held_by(fit, call)$state, call)
}

fields_of <- function(fit, fields, call = sys.call(sys.parent())) {
  method_of(fit, NULL, fields = fields, call = call)
}

labels_of <- function(fit, call) {
  fields_of(fit, call = call, c(
    outcomes = "outcomes.names", terms = "term_names", columns = "covariates.design_names",
    covariates = "covariates.names", levels = "outcomes.levels",
    model = "model.covariates.design_names"
  ))
}

print.mvbfit <- function(x, ...) {
  print.default(structure(x, python = NULL), ...)
  invisible(x)
}

as_report <- function(parts, class = NULL) {
  structure(parts[lengths(parts) > 0], class = c(class, "mvbreport"))
}

# Its first columns are those of a glm's summary.
coef.mvbreport <- function(object, ...) {
  table <- object$coefficients
  if (!is.data.frame(table) || is.null(table[["statistic"]])) return(table)
  usual <- table[c("estimate", "se", "statistic", "p_value")]
  names(usual) <- c("Estimate", "Std. Error", "t value", "Pr(>|t|)")
  `rownames<-`(cbind(usual, table), make.unique(coefficient_names(table[["term"]], table$covariate)))
}

print.mvbreport <- function(x, ...) {
  cat(x$report, "\n", sep = "")
  invisible(x)
}

summary.mvbfit <- function(object, ...) {
  if (is_crans(object)) {
    beta <- coefficients_in(object)
    lines <- c("A fit that CRAN's MVB made. Fit it again for errors and predictions.", "",
               utils::capture.output(print(beta)))
    return(as_report(list(report = paste(lines, collapse = "\n"), coefficients = beta)))
  }
  as_report(fields_of(object, c(
    report = "summary", coefficients = "coef_table", optlambda = "optlambda",
    optscore = "optscore", converged = "converged"
  )))
}

coef.mvbfit <- function(object, ...) {
  if (is_crans(object)) return(coefficients_in(object))
  table <- method_of(object, "coef")
  if (is.data.frame(table)) as.matrix(table) else table
}

# Outcomes by name or by position; a matrix has a row for each new row, and NA where unknown.
known_outcomes <- function(given, outcomes, call) {
  if (length(dim(given)) == 2) {
    return(if (has_names(given)) with_names(given, "y") else given)
  }
  if (is.null(names(given))) {
    if (length(given) != length(outcomes)) {
      stop(simpleError("given must name its outcomes, as in c(y1 = 1), or hold all of them", call))
    }
    return(structure(as.list(given), names = outcomes)[!is.na(given)])
  }
  given <- lapply(as.list(given), function(value) if (is.factor(value)) as.vector(value) else value)
  numbered <- !names(given) %in% outcomes & grepl("^[0-9]+$", names(given), useBytes = TRUE)
  positions <- as.numeric(names(given)[numbered])
  names(given)[numbered] <- unlist(by_name(positions, outcomes, "given", call))
  given
}

cell_names <- function(levels) {
  scores <- expand.grid(lapply(unname(levels), function(own) seq_along(own) - 1))
  do.call(paste, c(scores, sep = if (any(lengths(levels) > 10)) "," else ""))
}

predict.mvbfit <- function(object, newx = newdata, type, given = NULL, ..., newdata = NULL) {
  call <- sys.call()
  labels <- labels_of(object, call)
  rows <- rows_to_predict(held_by(object, call), newx, call)
  arguments <- utils::modifyList(rows$arguments, list(...))
  kind <- if (missing(type)) "" else tolower(substr(type, 1, 1))
  if (nzchar(kind) && !startsWith("response", tolower(type))) arguments$type <- type
  if (!is.null(given)) arguments$given <- known_outcomes(given, labels$outcomes, call)
  if (kind == "l" && startsWith(tolower(type), "le")) {
    chances <- method_of(object, "predict", arguments)
    if (any(rows$lacking)) chances[rows$lacking, , ] <- NA
    return(`dimnames<-`(chances, list(NULL, labels$outcomes, seq_len(dim(chances)[3]) - 1)))
  }
  columns <- switch(kind, j = cell_names(labels$levels), l = labels$terms, labels$outcomes)
  by_row(method_of(object, "predict", arguments), rows, columns)
}

simulate.mvbfit <- function(object, nsim = 1, seed = NULL, newx = newdata, ..., newdata = NULL) {
  call <- sys.call()
  if (!is.null(seed)) {
    on.exit(restore_generator())
    restore_generator <- generator_keeper()
    set.seed(seed)
  }
  outcomes <- labels_of(object, call)$outcomes
  rows <- rows_to_predict(held_by(object, call), newx, call)
  rows$names <- rows$omitted <- NULL
  arguments <- utils::modifyList(rows$arguments, list(...))
  draws <- lapply(seq_len(check_whole(nsim, "nsim", 1)), function(i) {
    drawn <- method_of(object, "simulate", c(arguments, rng = new_seed()), call = call)
    by_row(drawn, rows, outcomes)
  })
  if (nsim == 1) draws[[1]] else draws
}

inference_of <- function(object, fields, call = sys.call(sys.parent())) {
  found <- fields_of(object, fields, call)
  if (any(lengths(found) == 0)) {
    reason <- if (inherits(object, "lps")) "it has a penalty" else "it maximizes no likelihood"
    stop(simpleError(paste("not available for this fit:", reason), call))
  }
  found
}

nobs.mvbfit <- function(object, ...) {
  c(count_of_groups(object), fields_of(object, c(n = "nobs"))$n)[1]
}

logLik.mvbfit <- function(object, ...) {
  # Under a survey design, AIC charges the sum of the design effects.
  fields <- c(loglik = "loglik", df = "df", charged = "_charged", nobs = "nobs")
  found <- inference_of(object, fields)
  structure(found$loglik, df = c(found$charged, found$df)[1],
            nobs = c(count_of_groups(object), found$nobs)[1], class = "logLik")
}

coefficient_names <- function(terms, columns) {
  if (length(unique(terms)) <= 1) columns else paste(terms, "~", columns)
}

vcov.mvbfit <- function(object, ...) {
  cov <- inference_of(object, c(cov = "cov"))$cov
  labels <- labels_of(object, sys.call())
  if (!is.null(labels$model)) labels$columns <- labels$model
  names <- coefficient_names(rep(labels$terms, each = length(labels$columns)), labels$columns)
  structure(cov, dimnames = list(names, names))
}

confint.mvbfit <- function(object, parm, level = 0.95, ...) {
  inference_of(object, c(se = "se"))
  table <- method_of(object, "conf_int", list(level = level))
  ends <- paste(format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3), "%")
  limits <- cbind(table$lower, table$upper)
  dimnames(limits) <- list(coefficient_names(table[["term"]], table$covariate), ends)
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

test_fields <- c(report = "summary", statistic = "statistic", df = "df", p.value = "pvalue")

anova.mvbfit <- function(object, other, ...) {
  call <- sys.call()
  inference_of(object, c(loglik = "loglik"))
  if (missing(other) && is.null(object[["sigma"]])) stop("give two nested fits")
  if (missing(other)) return(as_report(method_of(object, "lrt", list(), test_fields)))
  # As for a glm, each fit is tested against the one before it.
  fits <- list(object, other, ...)
  fits[names(fits) %in% "test"] <- NULL
  tests <- Map(function(before, fit) {
    method_of(before, "lrt", list(other = held_by(fit, call)$state), test_fields, call)
  }, fits[-length(fits)], fits[-1])
  found <- do.call(Map, c(list(c), unname(tests)))
  if (length(tests) > 1) {
    titles <- sprintf("Fit %d against fit %d", seq_along(tests) + 1, seq_along(tests))
    found$report <- paste(titles, found$report, sep = "\n", collapse = "\n\n")
  }
  as_report(found)
}

# The list's own fields, unless they hold only the winner of a search. CRAN's fits have no more.
path_of <- function(fit, call) {
  path <- list(beta = fit$beta, lambda = rbind(fit$lambda))
  if (length(path$lambda) == NCOL(path$beta)) path$lambda <- t(c(path$lambda))
  if (is_crans(fit)) return(path)
  own <- fields_of(fit, call = call, c(
    beta = "path.beta", lambda = "path.lambda_", loss = "path.mean_loss", null = "path.null_loss",
    names = "_coefficient_names"
  ))
  if (identical(dim(path$beta), dim(own$beta))) own$beta <- path$beta
  rownames(own$beta) <- unlist(own$names)
  own
}

plot.lps <- function(x, xvar = c("norm", "lambda", "loglambda", "dev"), xlab = iname,
                     ylab = "Coefficients", ...) {
  xvar <- match.arg(xvar)
  path <- path_of(x, sys.call())
  if (xvar == "dev" && is.null(path$loss)) stop("the fit holds no deviances; fit it again")
  lambda <- apply(path$lambda, 2, function(each) mean(each[is.finite(each)]))
  along <- path_axis(xvar, path$beta, lambda, 1 - path$loss / path$null)
  # As on CRAN, "lambda" means minus its logarithm.
  if (xvar == "lambda") along <- list(position = -log(lambda), label = expression(-log(lambda)))
  iname <- along$label
  ours <- list(xlab = xlab, ylab = ylab, xlim = along$limits, lty = 1)
  draw_paths(along$position, path$beta, ours, list(...), sizes = colSums(path$beta != 0),
             labsize = 0.6 * !is_crans(x))
}
