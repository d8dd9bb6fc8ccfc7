\name{oem}
\alias{oem}
\alias{big.oem}
\alias{oem.xtx}
\alias{cv.oem}
\alias{xval.oem}
\alias{oem-package}
\title{Penalized Regression Paths}
\description{
Minimize half the mean squared residual, or the mean negative log-likelihood, plus each of some
penalties. \code{big.oem} maps a file-backed \code{big.matrix} in place, and \code{oem.xtx} needs
only cross products. \code{cv.oem} fits each fold on its own grid of penalties, and
\code{xval.oem} all folds on one.
}
\usage{
oem(x, y, family = c("gaussian", "binomial"), penalty = "elastic.net",
  weights = numeric(0), lambda = numeric(0), nlambda = 100L, lambda.min.ratio = NULL,
  alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0), penalty.factor = NULL,
  group.weights = NULL, standardize = TRUE, intercept = TRUE, maxit = 500L, tol = 1e-07,
  irls.maxit = 100L, irls.tol = 0.001, accelerate = FALSE, ncores = -1,
  compute.loss = FALSE, hessian.type = c("upper.bound", "full"), ...)
big.oem(x, y, family = c("gaussian", "binomial"), penalty = "elastic.net",
  weights = numeric(0), lambda = numeric(0), nlambda = 100L, lambda.min.ratio = NULL,
  alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0), penalty.factor = NULL,
  group.weights = NULL, standardize = TRUE, intercept = TRUE, maxit = 500L, tol = 1e-07,
  irls.maxit = 100L, irls.tol = 0.001, compute.loss = FALSE, gigs = 4,
  hessian.type = c("full", "upper.bound"), ...)
oem.xtx(xtx, xty, family = c("gaussian", "binomial"), penalty = "elastic.net",
  lambda = numeric(0), nlambda = 100L, lambda.min.ratio = NULL, alpha = 1, gamma = 3,
  tau = 0.5, groups = numeric(0), scale.factor = numeric(0), penalty.factor = NULL,
  group.weights = NULL, maxit = 500L, tol = 1e-07, irls.maxit = 100L, irls.tol = 0.001,
  ...)
cv.oem(x, y, penalty = "elastic.net", weights = numeric(0), lambda = NULL,
  type.measure = c("mse", "deviance", "class", "auc", "mae"), nfolds = 10,
  foldid = NULL, grouped = TRUE, keep = FALSE, parallel = FALSE, ncores = -1, ...)
xval.oem(x, y, nfolds = 10L, foldid = NULL, type.measure = c("mse", "deviance", "class",
  "auc", "mae"), ncores = -1, family = c("gaussian", "binomial"),
  penalty = "elastic.net", weights = numeric(0), lambda = numeric(0), nlambda = 100L,
  lambda.min.ratio = NULL, alpha = 1, gamma = 3, tau = 0.5, groups = numeric(0),
  penalty.factor = NULL, group.weights = NULL, standardize = TRUE, intercept = TRUE,
  maxit = 500L, tol = 1e-07, irls.maxit = 100L, irls.tol = 0.001, compute.loss = FALSE,
  ...)
}
\arguments{
  \item{x, y}{A matrix, a data frame, a sparse \code{Matrix} or a \code{big.matrix}; and the
    response.}
  \item{xtx, xty, scale.factor}{\code{crossprod(x) / n} and \code{crossprod(x, y) / n}; the
    penalty applies to the coefficients times \code{scale.factor}.}
  \item{family}{The model.}
  \item{penalty}{One or more of \code{"elastic.net"}, \code{"lasso"}, \code{"ols"}, \code{"mcp"},
    \code{"scad"}, \code{"mcp.net"}, \code{"scad.net"}, \code{"grp.lasso"},
    \code{"grp.lasso.net"}, \code{"grp.mcp"}, \code{"grp.scad"}, \code{"grp.mcp.net"},
    \code{"grp.scad.net"} and \code{"sparse.grp.lasso"}.}
  \item{weights}{Frequency weights.}
  \item{lambda, nlambda, lambda.min.ratio}{A sequence of penalties, or a list of one for each
    \code{penalty}; or else the length of the default grid, and its end as a share of its start.}
  \item{alpha, gamma, tau}{The share of a net that is not a ridge; the concavity of MCP and SCAD;
    the lasso's share of the sparse group lasso.}
  \item{groups, group.weights}{Each column's group, of which 0 is unpenalized, and each group's
    weight.}
  \item{penalty.factor}{Multiplies each column's penalty.}
  \item{standardize, intercept}{Whether to scale the columns, and to fit an intercept.
    \code{standardize = "sd"} is the convention of glmnet for every kind of fit.}
  \item{maxit, tol, irls.maxit, irls.tol}{The limits of the solver.}
  \item{ncores, gigs}{The threads, and the gigabytes of \code{x} that are converted at a time.}
  \item{accelerate, compute.loss, hessian.type, parallel}{Accepted, and without effect.}
  \item{type.measure}{The error; by default the deviance.}
  \item{nfolds, foldid}{The number of random folds, or each row's fold.}
  \item{grouped, keep}{Take standard errors over folds, not rows; keep the held-out predictions.}
  \item{...}{For \code{cv.oem}, the arguments of \code{oem}. \code{lambda.max = "entry"} starts
    the grid where the first coefficient enters, and \code{output = 1} shows progress.
    \code{conventions = "2.1"}, or \code{options(oem.conventions = "2.1")}, gives the scaling, the
    ridge and the grid of oem 2.1.0, which are glmnet's. With
    \code{nfolds} or \code{foldid}, \code{big.oem} cross-validates as \code{xval.oem} does.}
}
\value{
A list whose \code{beta}, \code{lambda}, \code{loss} and \code{nzero} have an entry for each
penalty. Cross-validation adds the errors \code{cvm} and \code{cvsd}, and the choices
\code{best.model}, \code{lambda.min} and \code{lambda.1se}; \code{cv.oem} keeps the paths in
\code{oem.fit}.
}
\examples{
x <- as.matrix(mtcars[, -1])
set.seed(1)
summary(cv.oem(x, mtcars$mpg, c("lasso", "mcp"), nfolds = 4))
}
