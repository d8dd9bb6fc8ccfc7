\name{predict.mvbfit}
\alias{predict.mvbfit}
\alias{simulate.mvbfit}
\alias{summary.mvbfit}
\alias{coef.mvbfit}
\alias{vcov.mvbfit}
\alias{confint.mvbfit}
\alias{logLik.mvbfit}
\alias{nobs.mvbfit}
\alias{anova.mvbfit}
\alias{plot.lps}
\title{Methods for Fits}
\description{
\code{vcov} and \code{confint} need a fit without a penalty; \code{logLik} and \code{anova}, the
likelihood-ratio test, also one that maximizes a likelihood. Alone, a fit of \code{mvbme} is
tested against its fixed effects.
}
\usage{
\method{predict}{mvbfit}(object, newx = newdata, type, given = NULL, ...,
  newdata = NULL)
\method{simulate}{mvbfit}(object, nsim = 1, seed = NULL, newx = newdata, ...,
  newdata = NULL)
\method{summary}{mvbfit}(object, ...)
\method{coef}{mvbfit}(object, ...)
\method{vcov}{mvbfit}(object, ...)
\method{confint}{mvbfit}(object, parm, level = 0.95, ...)
\method{logLik}{mvbfit}(object, ...)
\method{nobs}{mvbfit}(object, ...)
\method{anova}{mvbfit}(object, other, ...)
\method{plot}{lps}(x, xvar = c("norm", "lambda", "loglambda", "dev"), xlab = iname,
  ylab = "Coefficients", ...)
}
\arguments{
  \item{object, x, other}{Fits.}
  \item{newx, newdata}{New rows, in the form that \code{x} had. Named columns are matched by
    name, and an incomplete row gets \code{NA}. By default, the fit's own rows.}
  \item{type}{For several outcomes \code{"marginal"} (the default) or \code{"response"},
    \code{"joint"}, \code{"link"}
    or \code{"class"}; for one, \code{"response"} (the default), \code{"link"} or \code{"class"}.}
  \item{given}{Known outcomes to condition on: \code{c(fever = 1)}, or a table like \code{y} with
    \code{NA} for the unknown ones.}
  \item{nsim, seed}{The number of tables to draw, and a seed for \code{set.seed}.}
  \item{parm, level}{The coefficients, and the confidence level.}
  \item{xvar, xlab, ylab}{What the paths are drawn against, and the labels of the axes. As on CRAN,
    \code{"lambda"} is minus the logarithm of the penalty.}
  \item{...}{For \code{mvbme}, the new rows' \code{groups}. For \code{plot}, graphical
    parameters.}
}
\value{
\code{predict} gives a matrix with a column for each outcome, cell or term; a cell's name lists
the outcomes in order. \code{summary} prints a report, and has the table \code{coefficients} or
the chosen penalties \code{optlambda}.
}
\examples{
set.seed(1)
x <- matrix(rnorm(900), 300, dimnames = list(NULL, c("age", "dose", "noise")))
y <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x)$response
colnames(y) <- c("cough", "fever")
fit <- mvbfit(x, y)
predict(fit, x[1:2, ], given = c(fever = 1))
anova(fit, mvbfit(x, y, maxOrder = 1))
}
