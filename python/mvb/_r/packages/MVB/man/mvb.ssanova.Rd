\name{mvb.ssanova}
\alias{mvb.ssanova}
\alias{component}
\alias{link.se}
\title{Smooth Natural Parameters}
\description{
\code{mvb.ssanova} fits each natural parameter as a sum of smooth functions of the covariates. Its
prefix leaves the name \code{ssanova} to the package gss. \code{component} gives one of those functions
with its band, and \code{link.se} the posterior standard deviations of the natural parameters.
}
\usage{
mvb.ssanova(x, y, maxOrder = 2, ...)
component(fit, name, term = 1, newx = NULL, ...)
link.se(fit, newx = NULL, ...)
}
\arguments{
  \item{x, y, maxOrder}{As for \code{\link{mvblps}}. In a formula, \code{a * b} asks for a smooth
    interaction.}
  \item{fit}{A result of \code{mvb.ssanova}.}
  \item{name, term}{A component and a term, by name or position.}
  \item{newx}{New rows. By default a grid for \code{component}, and the fit's rows for \code{link.se}.}
  \item{...}{Such as \code{weights}, \code{nbasis}, \code{linear}, \code{categorical}, \code{constant.terms}, and
    \code{interactions}, a list of pairs.}
}
\value{
A fit with the methods of \code{mvbfit}. \code{edf} has the degrees of freedom of each component in each
term, and \code{lambda} the smoothing parameters.
}
\examples{
miners <- mvb.data("coalminers")
fit <- mvb.ssanova(cbind(breathless, wheeze) ~ age, miners, weights = count)
head(component(fit, "age", "breathless:wheeze"))
}
