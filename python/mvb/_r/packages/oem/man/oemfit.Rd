\name{oemfit}
\alias{oemfit}
\alias{cv.oemfit}
\alias{predict.oemfit}
\alias{coef.oemfit}
\alias{plot.oemfit}
\alias{print.oemfit}
\title{Penalized Least Squares from a Formula}
\description{
One path of penalized least squares, and its cross-validation, which has the same methods.
}
\usage{
oemfit(formula, data = list(), lambda = NULL, nlambda = 100, lambda.min.ratio = NULL,
  tolerance = 0.001, maxIter = 1000, standardized = TRUE, numGroup = 1,
  penalty = c("lasso", "scad", "ols", "elastic.net", "ngarrote", "mcp"), alpha = 3,
  evaluate = 0, condition = -1, ...)
cv.oemfit(formula, data = list(), lambda = NULL, type.measure = c("mse", "mae"), ...,
  nfolds = 10, foldid, penalty = c("lasso", "scad", "elastic.net", "ngarrote", "mcp"))
\method{predict}{oemfit}(object, newx = newdata, s = NULL, type = c("response",
  "coefficients", "nonzero"), ..., newdata = NULL)
\method{coef}{oemfit}(object, s = NULL, ...)
\method{plot}{oemfit}(x, xvar = c("norm", "lambda", "loglambda", "dev"), xlab = iname,
  ylab = "Coefficients", ...)
\method{print}{oemfit}(x, digits = max(3, getOption("digits") - 3), ...)
}
\arguments{
  \item{formula, data}{As for \code{lm}.}
  \item{lambda, nlambda, lambda.min.ratio}{The penalties; or else the length of the default grid,
    and the penalty at which it ends.}
  \item{tolerance, maxIter}{The limits of the solver. The tolerance is never above 1e-8.}
  \item{standardized}{\code{TRUE} takes the columns as they are, and penalizes the constant too.
    \code{FALSE} standardizes them, and frees the intercept.}
  \item{penalty, alpha}{The penalty, and the concavity of SCAD and MCP.}
  \item{numGroup, evaluate, condition}{Accepted, and without effect.}
  \item{type.measure, nfolds, foldid}{The error, and the number of random folds or each row's
    fold.}
  \item{object, x}{A fit.}
  \item{newx, newdata, s, type}{A data frame or a design, the penalties, and what to predict.}
  \item{xvar, xlab, ylab, digits}{How to draw or print.}
  \item{...}{\code{weights}, \code{conventions} and the elastic net's \code{l1.ratio}; for
    \code{cv.oemfit}, the arguments of \code{oemfit}.}
}
\value{
A list with \code{beta}, \code{lambda}, \code{df} and the mean squared residual \code{sumSquare}.
\code{cv.oemfit} keeps it in \code{fit}, beside \code{cvm}, \code{cvsd}, \code{lambda.min} and
\code{lambda.1se}.
}
\examples{
oemfit(mpg ~ wt + factor(cyl), mtcars, nlambda = 5, standardized = FALSE)
}
