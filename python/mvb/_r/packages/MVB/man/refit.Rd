\name{refit}
\alias{refit}
\title{The Selected Model Without Its Penalty}
\description{
The maximum-likelihood fit of the coefficients that a lasso or a structure penalty kept. Its
intervals ignore the selection.
}
\usage{
refit(object, ...)
}
\arguments{
  \item{object}{A result of \code{mvblps}, \code{unilps} or \code{structfit}. Anything else goes to another
    attached package's \code{refit}, such as lme4's.}
  \item{...}{For that other function.}
}
\value{
A fit like that of \code{mvbfit} or \code{unifit}.
}
\examples{
confint(refit(unilps(mpg ~ wt + qsec + drat, mtcars)))
}
