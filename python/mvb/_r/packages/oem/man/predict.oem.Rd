\name{predict.oem}
\alias{predict.oem}
\alias{predict.cv.oem}
\alias{coef.oem}
\alias{coef.cv.oem}
\alias{logLik.oem}
\alias{summary.cv.oem}
\alias{plot.oem}
\alias{plot.cv.oem}
\alias{plot.xval.oem}
\alias{predict.xval.oem}
\alias{logLik.cv.oem}
\alias{logLik.xval.oem}
\alias{summary.xval.oem}
\alias{print.summary.cv.oem}
\title{Methods for Paths}
\description{
Predictions between two fitted penalties are interpolated linearly. The methods for \code{cv.oem}
also serve \code{xval.oem}.
}
\usage{
\method{predict}{oem}(object, newx = newdata, s = NULL, which.model = 1,
  type = c("link", "response", "coefficients", "nonzero", "class"), ..., newdata = NULL)
\method{predict}{cv.oem}(object, newx = newdata, which.model = "best.model",
  s = c("lambda.min", "lambda.1se"), ..., newdata = NULL)
\method{coef}{oem}(object, s = NULL, which.model = 1, ...)
\method{coef}{cv.oem}(object, s = c("lambda.min", "lambda.1se"),
  which.model = "best.model", ...)
\method{logLik}{oem}(object, which.model = 1, ...)
\method{summary}{cv.oem}(object, ...)
\method{plot}{oem}(x, which.model = 1, xvar = c("norm", "lambda", "loglambda", "dev"),
  labsize = 0.6, xlab = iname, ylab = NULL, main = x$penalty[which.model], ...)
\method{plot}{cv.oem}(x, which.model = 1, sign.lambda = 1, ...)
\method{plot}{xval.oem}(x, which.model = 1, type = c("cv", "coefficients"),
  xvar = c("norm", "lambda", "loglambda", "dev"), labsize = 0.6, xlab, ylab = NULL,
  main = x$penalty[which.model], sign.lambda = 1, ...)
}
\arguments{
  \item{object, x}{A fit.}
  \item{newx, newdata}{New rows, with or without a leading column of ones.}
  \item{s}{Penalties; by default all. After cross-validation, also the name of a choice, which is
    that of \code{which.model}.}
  \item{which.model}{A penalty, by position or by name.}
  \item{type}{What to predict or to draw. \code{"nonzero"} gives rows of \code{beta}.}
  \item{xvar, labsize}{What the paths are drawn against, and the size of their names.}
  \item{xlab, ylab, main}{The labels.}
  \item{sign.lambda}{With -1, the penalty falls to the right.}
  \item{...}{\code{type} after cross-validation. For \code{plot}, graphical parameters.}
}
\examples{
x <- as.matrix(mtcars[, -1])
fit <- oem(x, mtcars$mpg, penalty = "lasso")
predict(fit, x[1:2, ], s = 0.5)
plot(fit, xvar = "loglambda")
}
