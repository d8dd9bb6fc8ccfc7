\name{mvb.simu}
\alias{mvb.simu}
\alias{loglike}
\title{Draws and Likelihoods}
\description{
\code{mvb.simu} draws outcomes from given coefficients, with one of R's uniform numbers for each
row. \code{loglike} is the mean negative log-likelihood of given coefficients, and for the
Gaussian family the mean squared residual.
}
\usage{
mvb.simu(coefficients, x, K = 2, offset = as.double(0))
loglike(x, y, input, family = c("gaussian", "bernoulli", "mvbernoulli"), ...)
}
\arguments{
  \item{coefficients}{A column for each of the first terms; later terms are zero.}
  \item{x, y}{The covariates and the outcomes.}
  \item{K}{The number of outcomes.}
  \item{offset}{The intercepts of the first terms.}
  \item{input}{The coefficients, with or without a row of intercepts.}
  \item{family}{The model.}
  \item{...}{\code{weights}.}
}
\value{
\code{mvb.simu} gives the 0/1 matrix \code{response}, and \code{beta} with a column for every
term.
}
\examples{
set.seed(1)
x <- matrix(rnorm(900), 300, dimnames = list(NULL, c("age", "dose", "noise")))
y <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x)$response
colnames(y) <- c("cough", "fever")
loglike(x, y, matrix(0, 3, 3), "mvbernoulli")
}
