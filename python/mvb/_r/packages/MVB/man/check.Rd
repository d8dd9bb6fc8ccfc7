\name{check}
\alias{check}
\alias{plot.mvbcheck}
\title{Does the Model Fit?}
\description{
Tests a fit of several outcomes for a covariate whose shape is wrong, a pair or a triple that is left
out, and a wrong distribution of the number of yeses. The tests allow for the fitted coefficients, the
design and their own number.
}
\usage{
check(fit, newx = NULL, newy = NULL, ...)
\method{plot}{mvbcheck}(x, ...)
}
\arguments{
  \item{fit, x}{A fit of several outcomes, and its check.}
  \item{newx, newy}{New rows, which may be given as \code{newdata}, and their outcomes unless the fit's
    formula finds them there. By default, the fit's own rows in their design.}
  \item{...}{For new rows, their \code{weights}, \code{weight.type}, \code{cluster}, \code{strata} and
    \code{domain}, or a \code{design} of the package survey that holds them. The groups of \code{mvbme}
    are its \code{cluster}. \code{conditional = TRUE} judges each prediction given the other outcomes.}
}
\value{
A list that prints what failed and what to try. \code{tests} has a row for each way to fail, and
\code{p.value} is the least adjusted p-value. \code{outcomes} has each outcome's calibration slope, AUC
and Tjur's R-squared. \code{counts} has the observed and expected share of each number of yeses.
}
\examples{
miners <- mvb.data("coalminers")
fit <- mvbfit(cbind(breathless, wheeze) ~ age, miners, weights = count)
check(fit)
plot(check(fit))
}
