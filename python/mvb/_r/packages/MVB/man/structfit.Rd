\name{structfit}
\alias{structfit}
\alias{edge.order}
\title{Cliques Under a Structure Penalty}
\description{
\code{structfit} selects whole terms, and a set of outcomes only together with its subsets.
\code{edge.order} lists the edges in the order in which they enter its path.
}
\usage{
structfit(x = NULL, y, maxOrder = NULL, lambda = NULL, tune = "BGACV", ...)
edge.order(fit, ...)
}
\arguments{
  \item{x, y, lambda}{As for \code{\link{mvblps}}.}
  \item{maxOrder}{The largest clique. By default, all outcomes.}
  \item{tune}{The score: \code{"BGACV"}, \code{"GACV"} or \code{"CV"}.}
  \item{fit}{A result of \code{structfit}.}
  \item{...}{Such as \code{weights}, \code{moderators}, \code{adjust} and \code{standardize}.}
}
\value{
A fit with the methods of \code{mvblps}. \code{optbeta} has the chosen coefficients, and \code{cliques}
the largest sets of outcomes that are joined.
}
\examples{
miners <- mvb.data("coalminers")
structfit(cbind(breathless, wheeze) ~ scale(age), miners, weights = count)
}
