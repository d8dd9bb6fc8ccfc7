\name{lagged.edges}
\alias{lagged.edges}
\alias{between.edges}
\alias{independence.test}
\title{Repeated Measures}
\description{
In any formula, \code{lag(v, by = id, time = wave)} is the same person's value one step earlier, and
is missing where there is none. \code{lagged.edges} lists the effects of lagged outcomes on the
nodes, and \code{plot} draws them as arrows.

\code{mvbme(..., correlated = TRUE)} lets a person's random effects go together.
\code{between.edges} lists their correlations, which are the network between people;
\code{\link{edges}} is that within them. \code{independence.test} is the likelihood-ratio test against
independent effects.
}
\usage{
lagged.edges(fit, level = 0.95, ...)
between.edges(fit, partial = FALSE, level = 0.95, ...)
independence.test(fit, ...)
}
\arguments{
  \item{fit}{A fit. Anything else goes to another attached package's function of the same name.}
  \item{partial}{Give each pair's correlation given the other effects.}
  \item{level}{Of the intervals.}
  \item{...}{Not used.}
}
\details{
The second argument of \code{lag} is a number of steps. The times may be numbers, dates or a factor.
A step is the usual shortest gap between a person's times, unless \code{step} gives it.
}
\value{
A data frame with \code{source}, \code{target} and \code{weight}, and intervals if the fit has them.
}
\examples{
set.seed(1)
d <- expand.grid(wave = 1:4, id = 1:200)
trait <- rnorm(200)[d$id]
d$sad <- rbinom(800, 1, plogis(trait + rnorm(200)[d$id]))
d$tired <- rbinom(800, 1, plogis(trait + rnorm(200)[d$id]))
between.edges(mvbme(cbind(sad, tired) ~ 1, d, z = "id", correlated = TRUE))
fit <- suppressWarnings(mvbfit(cbind(sad, tired) ~ lag(sad, by = id, time = wave), d))
lagged.edges(fit)
}
