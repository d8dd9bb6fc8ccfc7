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
A path takes \code{fitted}, \code{residuals}, \code{nobs}, \code{AIC}, \code{BIC}, and broom's
\code{tidy} and \code{glance}. Each gives a column or a value for every penalty; \code{s} and
\code{which.model} choose among them, as in \code{predict}. \code{AIC} counts the non-zero
coefficients. A fit of \code{oemfit} also takes \code{formula}, \code{model.frame},
\code{model.matrix} and \code{update}.

A fit to a matrix does not hold its rows, so write \code{fitted(fit, x)} and
\code{residuals(fit, x, y)}.
}
\examples{
x <- as.matrix(mtcars[2:5])
fit <- oem(x, mtcars$mpg, penalty = "lasso", nlambda = 5)
head(residuals(fit, x, mtcars$mpg, s = fit$lambda[[1]][which.min(AIC(fit))]))
}
