\name{patternsearch}
\alias{patternsearch}
\alias{scramble}
\title{Patterns of Risk Factors}
\description{
\code{patternsearch} finds the products of binary risk factors that predict one binary outcome.
\code{scramble} repeats the search on permuted outcomes, to show what noise alone gives.
}
\usage{
patternsearch(x, y, maxOrder = NULL, tune = c("BGACV", "EBIC"), ...)
scramble(fit, n = 100, ...)
}
\arguments{
  \item{x, y}{Risk factors of 0 and 1, and the outcome; or a formula and its data.}
  \item{maxOrder}{The most factors in one pattern. By default, all.}
  \item{tune}{The score. \code{"EBIC"} allows for the number of patterns searched.}
  \item{fit, n}{A result of \code{patternsearch}, and the number of permutations.}
  \item{...}{Further arguments of the Python function, with dots for underscores.}
}
\value{
A fit with the methods of a \code{glm}. \code{patterns} names the factors of each pattern, \code{beta} has
their log odds ratios, and \code{step1} the patterns that the lasso kept. \code{flipped} names the factors
whose 0 may be the risky side.
}
\examples{
patternsearch(progression ~ catct + pky + vtm, mvb.data("myopia"))
}
