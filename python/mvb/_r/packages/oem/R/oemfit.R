# The formula interface. What a fit knows beyond CRAN's fields is in its attribute "about".

formula_fields <- function(prefix = "") {
  fields <- c(
    same_fields("beta", "df", "iter"), numGroup = "num_group",
    same_fields("tol", "eigen", "object", "alpha", "cond", "power", "time1", "time2"),
    lambda = "lambda_", sumSquare = "sum_square", penalty = "penalty", null = "oem_fit.null_loss",
    nobs = "oem_fit.nobs"
  )
  structure(paste0(prefix, fields), names = paste0(prefix, names(fields)))
}

formula_design <- function(given, call) {
  design <- model_design(given$formula, given[["data"]], given, call = call)
  design$given$formula <- design$x[, attr(design$x, "assign") > 0, drop = FALSE]
  design$given$data <- design$y
  design$given$intercept <- design$intercept
  design$given <- with_conventions(design$given)
  design
}

as_formula_fit <- function(found, design, call) {
  found$call <- call
  found$alpha <- c(design$given[["alpha"]], 3)[1]
  found$tol <- c(design$given[["tolerance"]], 0.001)[1]
  found[c("numGroup", "power")] <- lapply(found[c("numGroup", "power")], as.integer)
  about <- list(penalty = found$penalty, null = found$null / found$nobs, coding = design$coding,
                columns = colnames(design$x), intercept = design$intercept,
                rows = list(x = design$x, y = design$y, weights = design$given[["weights"]],
                            omitted = design$omitted, frame = design$frame))
  structure(about = hidden(about), class = c("oemfit", "list"), found[c(
    "beta", "df", "iter", "numGroup", "tol", "eigen", "object", "alpha", "cond", "power", "time1",
    "time2", "lambda", "call", "sumSquare"
  )])
}

oemfit <- function(formula, data = list(), lambda = NULL, nlambda = 100, lambda.min.ratio = NULL,
                   tolerance = 0.001, maxIter = 1000, standardized = TRUE, numGroup = 1,
                   penalty = c("lasso", "scad", "ols", "elastic.net", "ngarrote", "mcp"),
                   alpha = 3, evaluate = 0, condition = -1, ...) {
  call <- match.call()
  design <- formula_design(supplied(), call)
  as_formula_fit(python("oem.oemfit", design$given, formula_fields()), design, call)
}

cv.oemfit <- function(formula, data = list(), lambda = NULL, type.measure = c("mse", "mae"), ...,
                      nfolds = 10, foldid,
                      penalty = c("lasso", "scad", "elastic.net", "ngarrote", "mcp")) {
  call <- match.call()
  design <- formula_design(supplied(oemfit), call)
  inner <- formula_fields("fit.")
  own <- same_fields("cvm", "cvsd", "cvup", "cvlo", "nzero")
  last <- same_fields("name", "lambda.min", "lambda.1se", "penalty")
  given <- with_folds(design$given, nrow(design$x), call)
  cv <- python("oem.cv_oemfit", given, c(inner, lambda = "lambda_", own, last))
  made <- hidden(list(call = call))
  call <- call[!names(call) %in% c("type.measure", "nfolds", "foldid")]
  call[[1]] <- as.name("oemfit")
  found <- structure(cv[names(inner)], names = names(formula_fields()))
  cv[["fit"]] <- as_formula_fit(found, design, call)
  cv$nzero <- as.integer(cv$nzero)
  cv$name <- named_measure(cv$name, NULL)
  structure(cv[c("lambda", names(own), "fit", names(last))], made = made, class = "cv.oemfit")
}

coef.oemfit <- function(object, s = NULL, ...) predict.oemfit(object, s = s, type = "coefficients")

predict.oemfit <- function(object, newx = newdata, s = NULL,
                           type = c("response", "coefficients", "nonzero"), ..., newdata = NULL) {
  type <- match.arg(type)
  beta <- coefficients_at(object$beta, object$lambda, s)
  slopes <- seq_len(nrow(beta)) > isTRUE(attr(object, "about")$intercept)
  if (!identical(attr(object, "about")$penalty, "ols")) {
    gains <- attr(object, "about")$null - object$sumSquare
    warn_outside_path(object$beta[slopes, , drop = FALSE], object$lambda, s, gains)
  }
  if (type == "coefficients") return(beta)
  if (type == "nonzero") return(nonzero_rows(beta, seq_len(nrow(beta))))
  about <- attr(object, "about")
  if (is.null(newx) && is.null(about$rows)) stop("newx is needed: the fit does not hold its data")
  if (is.null(newx)) return(stats::napredict(about$rows$omitted, about$rows$x %*% beta))
  if (is.list(newx) && !is.null(about)) return(new_design(about$coding, newx) %*% beta)
  if (isFALSE(about$intercept) || NCOL(newx) == nrow(beta)) {
    return(as.matrix(new_rows(newx, nrow(beta), about$columns) %*% beta))
  }
  as.matrix(cbind(1, new_rows(newx, nrow(beta) - 1, about$columns[-1])) %*% beta)
}

predict.cv.oemfit <- function(object, newx = newdata, s = c("lambda.min", "lambda.1se"), ...,
                              newdata = NULL) {
  predict.oemfit(object$fit, newx, if (is.character(s)) object[[match.arg(s)]] else s, ...)
}

coef.cv.oemfit <- function(object, s = c("lambda.min", "lambda.1se"), ...) {
  predict.cv.oemfit(object, s = s, type = "coefficients")
}

print.oemfit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat("\nCall:  ", paste(deparse(x$call), collapse = " "), "\n", sep = "")
  cat("Penalty: ", attr(x, "about")$penalty, "\n\n", sep = "")
  print(cbind(Df = x$df, sumSquare = signif(x$sumSquare, digits),
              Lambda = signif(x$lambda, digits)))
  invisible(x)
}
