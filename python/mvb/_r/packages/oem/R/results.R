# CRAN's lists, from the fields of Python's results.

same_fields <- function(...) structure(chartr(".", "_", c(...)), names = c(...))

path_fields <- function(prefix = "") {
  fields <- c(
    same_fields("beta", "niter", "loss", "d", "nobs", "nvars", "penalty", "family", "nzero"),
    lambda = "lambda_", null = "null_loss", classes = "outcomes.levels"
  )
  structure(paste0(prefix, fields), names = paste0(prefix, names(fields)))
}

own_fields <- path_fields()

gram_fields <- own_fields[!names(own_fields) %in% c("loss", "null", "nobs")]

as_paths <- function(found, varnames) {
  if (is.null(varnames)) varnames <- paste0("V", seq_len(found$nvars))
  rows <- c(if (nrow(found$beta[[1]]) > found$nvars) "(Intercept)", varnames)
  beta <- lapply(found$beta, `dimnames<-`, list(rows, NULL))
  unknown <- function(path) rep(NA_real_, ncol(path))
  nobs <- found[["nobs"]]
  if (!is.null(nobs) && nobs %% 1 == 0 && nobs <= .Machine$integer.max) nobs <- as.integer(nobs)
  fit <- list(
    beta = `names<-`(beta, found$penalty),
    lambda = found$lambda,
    niter = lapply(found$niter, as.integer),
    loss = if (is.null(nobs)) lapply(beta, unknown) else `attr<-`(found$loss, "null", found$null),
    d = found$d,
    nobs = nobs,
    nvars = as.integer(found$nvars),
    penalty = found$penalty,
    family = found$family,
    varnames = varnames,
    nzero = lapply(found$nzero, as.integer)
  )
  classes <- unlist(found$classes)
  fit <- fit[lengths(fit) > 0]
  if (length(classes) && !identical(classes, c(0, 1))) attr(fit, "classes") <- classes
  `class<-`(fit, c(paste0("oemfit_", found$family), "oem"))
}

choices <- c("lambda.min", "model.min", "lambda.1se", "lambda.min.models", "lambda.1se.models")

# The name of a measure is itself named by the choice of type.measure.
named_measure <- function(name, asked) {
  keys <- c(mse = "Mean-Sq", deviance = "Binomial", class = "Mis", auc = "AUC", mae = "Mean Abs")
  is_deviance <- !is.null(asked) && startsWith("deviance", tolower(asked))
  structure(name, names = if (is_deviance) "deviance" else names(keys)[startsWith(name, keys)])
}

cross_validate <- function(name, given, call) {
  is_dealt <- is.null(given[["foldid"]])
  given <- suited_to_folds(with_folds(given, NROW(given[["x"]]), call), name == "oem.cv_oem", call)
  if (is_dealt) given <- unless_table(given)
  inner <- path_fields("oem_fit.")
  cv <- python(name, given, call = call, c(inner, lambda = "lambda_", same_fields(
    "cvm", "cvsd", "cvup", "cvlo", "nzero", "name", "fit.preval", choices, "best.model", "penalty"
  )))
  cv$oem.fit <- as_paths(structure(cv[names(inner)], names = names(own_fields)),
                         colnames(given$x))
  cv$nzero <- lapply(cv$nzero, as.integer)
  cv$name <- named_measure(cv$name, if (name == "oem.cv_oem") given[["type.measure"]])
  cv$model.min <- as.integer(cv$model.min + 1)
  cv$foldid <- given$foldid
  cv
}

as_xval <- function(cv) {
  fit <- c(unclass(cv$oem.fit), cv)[c(
    "beta", "lambda", "niter", "loss", "cvm", "cvsd", "d", "name", choices, "cvup", "cvlo", "nobs",
    "nvars", "penalty", "family", "varnames", "nzero", "best.model"
  )]
  structure(fit, classes = attr(cv$oem.fit, "classes"),
            class = c(paste0("oemfit_xval_", fit$family), "xval.oem"))
}
