\name{lb}
\alias{lb}
\alias{iss}
\alias{cv.lb}
\alias{cv.iss}
\alias{predict.lb}
\alias{plot.lb}
\alias{Libra}
\alias{Libra-package}
\title{Bregman Paths for Regression}
\description{
\code{lb} follows the Linearized Bregman iteration, along which coefficients enter one by one as
time goes on. \code{iss} is its exact limit for least squares. \code{cv.lb} and \code{cv.iss}
cross-validate the time.
}
\usage{
lb(X, y, kappa, alpha, c = 1, tlist, nt = 100, trate = 100, family = c("gaussian",
  "binomial", "multinomial"), group = FALSE, index = NA, intercept = TRUE,
  normalize = TRUE, print = FALSE, ...)
iss(X, y, intercept = TRUE, normalize = TRUE, nvar = min(dim(X)), ...)
cv.lb(X, y, kappa, alpha, K = 5, tlist, nt = 100, trate = 100, family = c("gaussian",
  "binomial", "multinomial"), group = FALSE, intercept = TRUE, normalize = TRUE,
  plot.it = TRUE, se = TRUE, ...)
cv.iss(X, y, K = 5, t, intercept = TRUE, normalize = TRUE, plot.it = TRUE, se = TRUE,
  ...)
\method{predict}{lb}(object, newx = newdata, t, type = c("fit", "coefficients"), ...,
  newdata = NULL)
\method{plot}{lb}(x, xtype = c("t", "norm"), omit.zeros = TRUE, eps = 1e-10, ...)
}
\arguments{
  \item{X, y}{The covariates and the response. Classes are ordered by first appearance.}
  \item{kappa, alpha, c}{The damping factor, and the step size or its multiple of the default. A
    larger \code{kappa} gives less bias, in more steps.}
  \item{tlist, nt, trate}{The times to report; by default \code{nt} of them, from the first entry
    to \code{trate} times that.}
  \item{family}{The model.}
  \item{group, index}{Let the columns with the same label in \code{index} enter together.}
  \item{intercept, normalize}{Fit an intercept; scale the columns.}
  \item{print}{Show progress.}
  \item{nvar}{The most covariates in a model.}
  \item{K, plot.it, se}{The number of folds; draw the errors; with their standard errors.}
  \item{t}{Times.}
  \item{object, x}{A fit.}
  \item{newx, newdata, type}{New rows, and what to predict.}
  \item{xtype, omit.zeros, eps}{What the paths are drawn against; leave out those that stay within
    \code{eps} of zero.}
  \item{...}{\code{weights}; for cross-validation also \code{foldid} and the arguments of the fit.
    For \code{plot}, graphical parameters.}
}
\value{
A fit has the coefficients \code{path} and the intercepts \code{a0} at the times \code{t}.
Cross-validation gives \code{t}, \code{cv.error} and \code{cv.sd}; \code{cv.lb} has the errors as
\code{cv.erroe} too.
}
\examples{
x <- as.matrix(mtcars[, -1])
fit <- lb(x, mtcars$mpg, kappa = 5)
predict(fit, x[1:2, ], t = 1)$fit
plot(fit)
}
