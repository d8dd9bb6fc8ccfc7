\name{ising}
\alias{ising}
\alias{potts}
\alias{ggm}
\title{Bregman Paths for Networks}
\description{
Sparse graphical models of binary (\code{ising}), categorical (\code{potts}) and normal
(\code{ggm}) variables, by the sum of each variable's conditional likelihood.
}
\usage{
ising(X, kappa, alpha, c = 2, tlist, responses = c(-1, 1), nt = 100, trate = 100,
  intercept = TRUE, print = FALSE, ...)
potts(X, kappa, alpha, c = 1, tlist, nt = 100, trate = 100, group = FALSE,
  intercept = TRUE, print = FALSE, ...)
ggm(X, kappa, alpha, S = NA, c = 2, tlist, nt = 100, trate = 100, print = FALSE, ...)
}
\arguments{
  \item{X, S}{The variables, or for \code{ggm} their covariance matrix.}
  \item{kappa, alpha, c}{The damping factor, and the step size or its multiple of the default. A
    larger \code{kappa} gives less bias, in more steps.}
  \item{tlist, nt, trate}{The times to report; by default \code{nt} of them, from the first entry
    to \code{trate} times that.}
  \item{responses}{The two values of the data. Parameters are always those of the coding -1 and
    1.}
  \item{group}{Let all parameters of a pair enter together.}
  \item{intercept, print}{Fit intercepts; show progress.}
  \item{...}{\code{weights}.}
}
\value{
A list whose \code{path} holds a matrix of parameters for each of the times \code{t}.
}
\examples{
ggm(scale(trees), kappa = 5, nt = 3, trate = 10)$path[, , 3]
}
