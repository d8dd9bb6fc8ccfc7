\name{unifit}
\alias{unifit}
\alias{unilps}
\title{One Outcome}
\description{
Linear or logistic regression, by maximum likelihood (\code{unifit}) or with a tuned lasso penalty
(\code{unilps}). The lasso leaves the first column of the design unpenalized, even if it is not
the constant.
}
\usage{
unifit(formula, data = list(), family = c("gaussian", "binomial"), output = 0, ...)
unilps(formula, data = list(), family = c("gaussian", "binomial"), lambda = NULL,
  nlambda = 100, lambda.min.ratio = NULL, output = 0, tune = c("AIC", "BIC", "GACV",
  "BGACV"), ...)
}
\arguments{
  \item{formula, data}{A formula and its variables, as for \code{lm}; or a design and the
    response.}
  \item{family}{The model, which may be written \code{binomial()}.}
  \item{output}{With 1, show progress.}
  \item{lambda, nlambda, lambda.min.ratio}{The penalties; or else the length of the default grid,
    and the penalty at which it ends.}
  \item{tune}{The score.}
  \item{...}{Further arguments, such as \code{weights}, \code{subset}, \code{na.action} and
    \code{offset}; for \code{unifit}, those of a survey as in \code{\link{mvbfit}}; and, for \code{unilps},
    \code{penalty.factor} and \code{scale.free}.}
}
\details{
The weights of a linear model are precisions, as for \code{lm}. Whole numbers are read as counts of
rows, with a warning, unless \code{weight.type} is \code{"precision"} or \code{"frequency"}.
}
\value{
A list of class \code{"mvbfit"} with the coefficients \code{beta}. For \code{unilps} these run
over \code{lambda}, and \code{optbeta} has the best \code{score}.
}
\examples{
summary(unifit(am ~ wt, mtcars, "binomial"))
}
