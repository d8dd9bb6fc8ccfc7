.onAttach <- function(libname, pkgname) attach_on_demand("bigmemory")

# The signatures give the first penalty alone, since a vector of them means all of those.

oem <- function(x, y, family = c("gaussian", "binomial"), penalty = "elastic.net",
                weights = numeric(0), lambda = numeric(0), nlambda = 100L, lambda.min.ratio = NULL,
                alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0), penalty.factor = NULL,
                group.weights = NULL, standardize = TRUE, intercept = TRUE, maxit = 500L,
                tol = 1e-07, irls.maxit = 100L, irls.tol = 0.001, accelerate = FALSE, ncores = -1,
                compute.loss = FALSE, hessian.type = c("upper.bound", "full"), ...) {
  found <- python("oem.oem", shares_as_weights(oem_arguments(supplied())), own_fields)
  as_paths(found, colnames(x))
}

big.oem <- function(x, y, family = c("gaussian", "binomial"), penalty = "elastic.net",
                    weights = numeric(0), lambda = numeric(0), nlambda = 100L,
                    lambda.min.ratio = NULL, alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0),
                    penalty.factor = NULL, group.weights = NULL, standardize = TRUE,
                    intercept = TRUE, maxit = 500L, tol = 1e-07, irls.maxit = 100L,
                    irls.tol = 0.001, compute.loss = FALSE, gigs = 4,
                    hessian.type = c("full", "upper.bound"), ...) {
  given <- oem_arguments(supplied(xval.oem))
  # CRAN's fits every penalty, and so needs groups.
  if (missing(penalty) && length(groups)) given$penalty <- penalties
  if (is.null(given[["nfolds"]]) && is.null(given[["foldid"]])) {
    return(as_paths(python("oem.big_oem", given, own_fields), colnames(x)))
  }
  as_xval(cross_validate("oem.big_oem", given, sys.call()))
}

oem.xtx <- function(xtx, xty, family = c("gaussian", "binomial"), penalty = "elastic.net",
                    lambda = numeric(0), nlambda = 100L, lambda.min.ratio = NULL, alpha = 1,
                    gamma = 3, tau = 0.5, groups = numeric(0), scale.factor = numeric(0),
                    penalty.factor = NULL, group.weights = NULL, maxit = 500L, tol = 1e-07,
                    irls.maxit = 100L, irls.tol = 0.001, ...) {
  as_paths(python("oem.oem_xtx", oem_arguments(supplied()), gram_fields), colnames(xtx))
}

cv.oem <- function(x, y, penalty = "elastic.net", weights = numeric(0), lambda = NULL,
                   type.measure = c("mse", "deviance", "class", "auc", "mae"), nfolds = 10,
                   foldid = NULL, grouped = TRUE, keep = FALSE, parallel = FALSE, ncores = -1,
                   ...) {
  call <- match.call()
  cv <- cross_validate("oem.cv_oem", oem_arguments(supplied(oem)), call)
  # CRAN's AUC breaks ties at random, and a script's later draws follow those.
  if (cv$name == "AUC") for (each in unlist(cv$cvm)) stats::runif(2 * NROW(x))
  own <- c("type.measure", "nfolds", "foldid", "grouped", "keep", "parallel")
  call <- call[!names(call) %in% own]
  call[[1]] <- as.name("oem")
  cv$oem.fit$call <- call
  pad <- function(held, grid) cbind(held, matrix(NA, nrow(held), length(grid) - ncol(held)))
  if (keep) cv$fit.preval <- Map(pad, cv$fit.preval, cv$oem.fit$lambda)
  structure(class = "cv.oem", cv[c(
    "lambda", "cvm", "cvsd", "cvup", "cvlo", "nzero", "name", "oem.fit",
    if (keep) c("fit.preval", "foldid"), choices, "best.model", "penalty"
  )])
}

xval.oem <- function(x, y, nfolds = 10L, foldid = NULL,
                     type.measure = c("mse", "deviance", "class", "auc", "mae"), ncores = -1,
                     family = c("gaussian", "binomial"), penalty = "elastic.net",
                     weights = numeric(0), lambda = numeric(0), nlambda = 100L,
                     lambda.min.ratio = NULL, alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0),
                     penalty.factor = NULL, group.weights = NULL, standardize = TRUE,
                     intercept = TRUE, maxit = 500L, tol = 1e-07, irls.maxit = 100L,
                     irls.tol = 0.001, compute.loss = FALSE, ...) {
  as_xval(cross_validate("oem.xval_oem", oem_arguments(supplied()), sys.call()))
}
