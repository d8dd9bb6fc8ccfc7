\name{predictive.margins}
\alias{predictive.margins}
\alias{marginal.effects}
\alias{plot.mvbeffects}
\title{Risks and Their Differences}
\description{
\code{predictive.margins} sets a variable to each of some values in every row, and averages each
outcome's probability. \code{marginal.effects} averages the effect of each covariate on those
probabilities. \code{plot} draws either table with its intervals.
}
\usage{
predictive.margins(fit, newx = NULL, at = NULL, weights = NULL, contrast = NULL, ...)
marginal.effects(fit, newx = NULL, by = "column", weights = NULL, ...)
\method{plot}{mvbeffects}(x, ...)
}
\arguments{
  \item{fit, x}{A fit of several outcomes, and a table that these functions made.}
  \item{newx, weights}{The rows to average over, which may be given as \code{newdata}, and their weights.
    By default, those of the fit.}
  \item{at}{A list such as \code{list(age = c(40, 60))}. A name alone means all its levels.}
  \item{contrast}{\code{"difference"} or \code{"ratio"} sets each value against the first.}
  \item{by}{\code{"variable"} gives a slope through all of a variable's columns, and a risk difference
    for each level of a factor.}
  \item{...}{\code{level}; \code{groups} for \code{mvbme};
    and \code{events}, such as \code{"any"} or \code{c(both = "a & b")}.}
}
\value{
A data frame with a row for each outcome and value or covariate. A fit without a penalty adds
delta-method errors, which take the rows as fixed.
}
\examples{
miners <- mvb.data("coalminers")
fit <- mvbfit(cbind(breathless, wheeze) ~ poly(age, 2), miners, weights = count)
predictive.margins(fit, at = list(age = c(30, 60)), contrast = "ratio")
plot(marginal.effects(fit, by = "variable"))
}
