\name{edges}
\alias{edges}
\alias{adjacency}
\alias{left.out}
\alias{plot.mvbfit}
\alias{left_out}
\title{The Graph of a Fit}
\description{
\code{adjacency} is the matrix of the pairwise terms, which are conditional log odds ratios, and
\code{edges} lists them with their moderators. \code{plot} draws them, red if positive and blue if
negative. \code{left.out} lists the coefficients that \code{mvblps} set to zero, by their score
statistics \code{z}.
}
\usage{
adjacency(x, ...)
edges(x, ...)
left.out(fit, ...)
\method{plot}{mvbfit}(x, ..., kind = c("path", "graph", "lagged", "between"), at = NULL)
}
\arguments{
  \item{x, fit}{A fit of several outcomes. \code{adjacency} and \code{edges} pass anything else on
    to another attached package's function of that name, such as igraph's.}
  \item{at}{One value for each of some covariates, by name; the rest are at their means.}
  \item{kind}{For \code{mvblps}, the coefficients' paths or the graph. The others draw
    \code{\link{lagged.edges}} alone, and \code{\link{between.edges}}.}
  \item{...}{\code{at}; for \code{plot}, graphical parameters.}
}
\examples{
set.seed(1)
x <- matrix(rnorm(900), 300, dimnames = list(NULL, c("age", "dose", "noise")))
y <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x)$response
colnames(y) <- c("cough", "fever")
fit <- mvbfit(x, y, intercept = TRUE)
edges(fit, at = c(dose = 2))
plot(fit, at = c(dose = 2))
}
