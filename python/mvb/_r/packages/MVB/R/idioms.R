# What works on a glm.

terms.mvbfit <- function(x, ...) stats::terms(formula.mvbfit(x))

formula.mvbfit <- function(x, ...) {
  coding <- attr(x, "python")$coding
  if (!is.null(coding$formula)) return(coding$formula)
  # A fit that an earlier release or CRAN's package saved has it in its call alone.
  written <- getCall.mvbfit(x)$formula
  if (is.null(written)) stop("the fit was not made from a formula")
  stats::as.formula(eval(written, c(environment(coding$terms), parent.frame())[[1]]))
}

# update() knows a formula and its data by these names.
getCall.mvbfit <- function(x, ...) {
  call <- x$call
  if (identical(call[[1]], quote(refit))) stop("update the fit that selected, and refit that")
  if (!is.null(attr(x, "python")$coding)) {
    names(call)[names(call) == "x"] <- if (is.null(call[["formula"]])) "formula" else "data"
    names(call)[names(call) == "y"] <- "data"
  }
  call
}

own_rows <- function(fit, call) {
  rows <- held_by(fit, call)$rows
  if (is.null(rows)) stop(simpleError("the fit was saved without its rows; fit it again", call))
  rows
}

model.frame.mvbfit <- function(formula, ...) {
  own_frame(held_by(formula, sys.call())$coding, own_rows(formula, sys.call()), sys.call())
}

model.matrix.mvbfit <- function(object, ...) {
  rows <- own_rows(object, sys.call())
  coding <- held_by(object, sys.call())$coding
  if (!is.null(rows$frame)) {
    return(stats::model.matrix(coding$terms, rows$frame, contrasts.arg = coding$contrasts))
  }
  x <- if (is.null(rows$x)) matrix(0, NROW(rows$y), 0) else as.matrix(rows$x)
  names <- labels_of(object, sys.call())$columns
  if (length(names) > ncol(x)) x <- cbind(1, x)
  `colnames<-`(x[, seq_along(names), drop = FALSE], names)
}

# Successes and failures. As for a glm, a group of trials is then one observation.
is_grouped <- function(rows) is.matrix(rows$y) && is.numeric(rows$y) && ncol(rows$y) == 2

count_of_groups <- function(fit) {
  rows <- attr(fit, "python")$rows
  if (fit$family != "binomial" || !is_grouped(rows)) return(NULL)
  as.numeric(sum(rowSums(rows$y) * c(rows$weights, if (is.null(rows$weights)) 1) > 0))
}

fitted.mvbfit <- function(object, ...) {
  rows <- own_rows(object, sys.call())
  mean <- predict.mvbfit(object, ...)
  if (!is.null(rows$x)) return(mean)
  stats::napredict(rows$omitted, rows_of(mean, rep_len(seq_len(NROW(mean)), NROW(rows$y))))
}

# Of several outcomes, those of each from its marginal probability.
residuals.mvbfit <- function(object, type = "deviance", ...) {
  rows <- own_rows(object, sys.call())
  levels <- labels_of(object, sys.call())$levels
  y <- as.data.frame(rows$y)
  weights <- rep_len(c(rows$weights, if (is.null(rows$weights)) 1), nrow(y))
  if (!is.null(values <- fields_of(object, c(values = "outcomes.values"))$values)) {
    # A rating has only its difference from the mean.
    y[] <- Map(function(k, own) values[k, match(y[[k]], unlist(own))], seq_along(y), levels)
    return(stats::naresid(rows$omitted, as.matrix(y)) - fitted.mvbfit(object, ...))
  }
  if (length(levels) == 1 && ncol(y) == 2) {
    weights <- weights * rowSums(y)
    y <- y[1] / pmax(rowSums(y), 1e-300)
  } else if (length(levels)) {
    y[] <- Map(function(column, pair) column == pair[[2]], y, levels)
  }
  glm_residuals(stats::naresid(rows$omitted, as.matrix(y)), fitted.mvbfit(object, ...),
                stats::naresid(rows$omitted, weights), length(levels) > 0, type)
}

na.action.mvbfit <- function(object, ...) own_rows(object, sys.call())$omitted

weights.mvbfit <- function(object, ...) own_rows(object, sys.call())$weights

deviance.mvbfit <- function(object, ...) {
  if (object$family == "mvbernoulli") return(-2 * c(logLik(object)))
  sum(residuals(object)^2, na.rm = TRUE)
}

df.residual.mvbfit <- function(object, ...) {
  if (!is.null(freedom <- fields_of(object, c(df = "sampling.test_freedom"))$df)) return(freedom)
  nobs(object) - attr(logLik(object), "df") + (object$family == "gaussian")
}

tidy.mvbfit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  if (!inherits(x, "mvbevidence") && is.null(fields_of(x, c(se = "se"))$se)) {
    if (conf.int) stop("this fit has no such intervals; see refit(), or evidence()")
    beta <- as.matrix(coef(x))
    kept <- which(beta != 0)
    table <- list(term = colnames(beta)[col(beta)[kept]],
                  covariate = rownames(beta)[row(beta)[kept]], estimate = beta[kept])
  } else {
    table <- method_of(x, "coef_table", c(list(level = conf.level), list(...)[names(list(...)) == "centred"]))
  }
  scaled <- if (exponentiate) exp else identity
  as_tidy(list(
    response = if (x$family == "mvbernoulli") table$term, term = table$covariate,
    estimate = scaled(table$estimate), std.error = c(table$se, table$sd), statistic = table$statistic,
    p.value = table$p_value, conf.low = if (conf.int) scaled(table$lower),
    conf.high = if (conf.int) scaled(table$upper), probability = table$probability,
    verdict = table$verdict
  ))
}

glance.mvbfit <- function(x, ...) {
  found <- fields_of(x, c(logLik = "loglik", AIC = "aic", BIC = "bic", df = "df",
                          score = "optscore", nobs = "nobs", converged = "converged"))
  found$nobs <- nobs(x)
  if (!is.null(found$AIC)) {
    found[c("BIC", "deviance", "df.residual")] <- list(stats::BIC(x), deviance(x), df.residual(x))
  }
  as_tidy(found)
}
