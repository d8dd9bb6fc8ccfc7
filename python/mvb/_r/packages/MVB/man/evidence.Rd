\name{evidence}
\alias{evidence}
\alias{moderations}
\alias{sensitivity}
\alias{edge.draws}
\alias{global.strength}
\alias{bridge.strengths}
\alias{stronger}
\alias{predictability}
\alias{risk.intervals}
\title{The Evidence for Every Edge}
\description{
\code{evidence} gives each pair of outcomes a posterior probability, a Bayes factor and a verdict:
present, absent or undecided. \code{\link{edges}} lists them, and \code{moderations} does so for the
slopes on edges. \code{sensitivity} lists the verdicts that change with the prior.

With \code{likelihood = "exact"}, for at most 20 outcomes, it also weighs each variable on each node,
and cliques up to \code{max.order}; \code{adjust} keeps confounders in. \code{risk.intervals} then gives
each row's probabilities with their intervals. Under either likelihood, \code{tidy(fit, conf.int = TRUE)}
lists every coefficient with its probability and verdict; \code{centred = TRUE} puts the intercepts at
the covariates' means.

The other functions summarize the draws: the sums of all weights, each node's weight towards other
communities, the probability that one edge or node is stronger than another, and how well the rest
predict each node.
}
\usage{
evidence(x = NULL, y, moderators = NULL, ...)
moderations(fit, ...)
sensitivity(fit, ...)
edge.draws(fit, at = NULL, ...)
global.strength(fit, at = NULL, ...)
bridge.strengths(fit, communities, at = NULL, ...)
stronger(fit, first, second, at = NULL, ...)
predictability(fit, newx = NULL, newy = NULL, ...)
risk.intervals(fit, newx = NULL, ...)
}
\arguments{
  \item{x, y, moderators}{As for \code{\link{mvbnet}}.}
  \item{fit}{A result of \code{evidence}.}
  \item{at}{Values of covariates, as for \code{\link{edges}}.}
  \item{communities}{A list of groups of outcomes, or each outcome's label.}
  \item{first, second}{Two outcomes, or two edges such as \code{"a:b"}.}
  \item{newx, newy}{New rows and their outcomes. By default, the fit's own.}
  \item{...}{For \code{evidence}: \code{prior.scale}, \code{prior.share}, \code{slab.df}, \code{sensitivity = TRUE}, \code{chains}, \code{sweeps},
    and the options of \code{mvbnet} for weights, designs and missing outcomes. \code{set.seed} governs the
    chains. For the others, \code{level}.}
}
\value{
A fit with the methods of \code{mvbnet}. \code{edge.probability} is a symmetric matrix, and \code{beta} has the
posterior means.
}
\examples{
set.seed(1)
y <- mvb.simu(cbind(-1, -1, 0, 2, 0, -1.5), matrix(1, 2000), K = 3)$response
edges(evidence(y = y))[c("source", "target", "weight", "verdict")]
}
