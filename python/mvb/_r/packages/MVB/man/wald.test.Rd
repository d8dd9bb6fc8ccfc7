\name{wald.test}
\alias{wald.test}
\alias{edge.curve}
\alias{odds.ratios}
\alias{log_loss}
\alias{conditionals}
\alias{strengths}
\alias{communities}
\alias{group.effects}
\title{Further Questions to a Fit}
\description{
\code{wald.test} tests that a term, a covariate, or a covariate within a term has no effect.
\code{edge.curve} follows an edge along a covariate. \code{odds.ratios} gives each pair's odds ratio, summed
over the other outcomes. \code{log_loss} is the mean negative log-probability of some outcomes.
\code{conditionals} gives each node's probability given the others, for a network. \code{strengths} and
\code{communities} describe the graph. \code{group.effects} lists the random effects of \code{mvbme}.
}
\usage{
wald.test(fit, term = NULL, covariate = NULL, ...)
edge.curve(fit, edge, covariate, values = NULL, ...)
odds.ratios(fit, newx = NULL, ...)
log_loss(fit, newx = NULL, newy = NULL, ...)
conditionals(fit, newx = NULL, newy = NULL, ...)
strengths(fit, at = NULL, ...)
communities(fit, at = NULL, ...)
group.effects(fit, ...)
}
\arguments{
  \item{fit}{A fit. Anything else goes to another attached package's function of the same name.}
  \item{term, edge, covariate}{By name, such as \code{"a:b"}, or by position. A factor's name means all
    its columns.}
  \item{values}{Of the covariate. By default, its range or its levels.}
  \item{newx, newy}{New rows and their outcomes. By default, the fit's own.}
  \item{at}{Values of covariates, as for \code{\link{edges}}.}
  \item{...}{Further arguments of the Python function, with dots for underscores.}
}
\examples{
miners <- mvb.data("coalminers")
fit <- mvbfit(cbind(breathless, wheeze) ~ age, miners, weights = count)
wald.test(fit, "breathless:wheeze", "age")
edge.curve(fit, "breathless:wheeze", "age", c(30, 60))
}
