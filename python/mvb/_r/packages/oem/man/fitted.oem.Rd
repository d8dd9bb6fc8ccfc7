\name{fitted.oem}
\alias{fitted.oem}
\alias{residuals.oem}
\alias{AIC.oem}
\alias{BIC.oem}
\alias{nobs.oem}
\alias{tidy.oem}
\alias{glance.oem}
\title{The Idioms of glm}
\description{
A path takes \code{update}, \code{fitted}, \code{residuals}, \code{nobs}, \code{AIC}, \code{BIC}, and broom's \code{tidy} and
\code{glance}. Each gives a column or a value for every penalty; \code{s} and \code{which.model} choose among
them, as in \code{predict}. \code{AIC} counts the non-zero coefficients.

A fit to a matrix does not hold its rows. \code{fitted} and \code{residuals} look for the \code{x} and \code{y} of its
call, and refuse them if they do not give the fit's loss.
}
\examples{
x <- as.matrix(mtcars[2:5])
fit <- oem(x, mtcars$mpg, penalty = "lasso", nlambda = 5)
head(residuals(fit, s = fit$lambda[[1]][which.min(AIC(fit))]))
}
