\name{mvbfit}
\alias{mvbfit}
\alias{mvblps}
\alias{stepfit}
\alias{mvbme}
\title{Several Binary Outcomes Together}
\description{
Each outcome, each pair and each larger set up to \code{maxOrder} has a natural parameter that is
linear in the covariates. \code{mvbfit} maximizes the likelihood; \code{mvblps} adds a lasso
penalty and tunes it; \code{stepfit} adds or drops one coefficient at a time; \code{mvbme} adds
normal random effects for groups of rows.
}
\usage{
mvbfit(x, y, maxOrder = 2, output = 0, printIter = 100, ...)
mvblps(x, y, maxOrder = 2, lambda = NULL, nlambda = 100, lambda.min.ratio = NULL,
  output = 0, printIter = 100, search = c("nm", "grid"), tune = c("AIC", "BIC", "GACV",
  "BGACV"), ...)
stepfit(x, y, maxOrder = 2, output = 0, direction = c("backward", "forward"),
  tune = c("AIC", "BIC", "GACV", "BGACV"), start = NULL, ...)
mvbme(x, y, z, maxOrder = 2, output = 0, printIter = 100, ...)
}
\arguments{
  \item{x}{A matrix or data frame of covariates, \code{NULL} for none, or a formula such as
    \code{cbind(a, b) ~ age + region}. \code{mvblps} adds the constant column to a matrix; the
    others do with \code{intercept = TRUE}.}
  \item{y}{A column for each outcome, each with two values. With a formula, the data, which may
    also be given as \code{data}.}
  \item{maxOrder}{The largest set of outcomes that has a parameter.}
  \item{output, printIter}{With \code{output = 1}, show progress, at least once in
    \code{printIter} steps.}
  \item{lambda, nlambda, lambda.min.ratio}{Penalties: a sequence, or a matrix with a row for each
    term; or else the length and the end of the default grid.}
  \item{search}{Left out, it is \code{"hierarchical"}, which chooses the terms, leaves their
    constants unpenalized, and tunes a penalty for the slopes of each. The others penalize the
    constants of interactions too: \code{"nm"} tunes a penalty for each term, \code{"path"} a common
    one, and \code{"grid"} tries every combination. With \code{lambda} the default is \code{"path"}.}
  \item{tune}{The score. \code{mvblps} also takes \code{"EBIC"} and \code{"CV"}.}
  \item{direction, start}{Which way to step, and a fit whose non-zero coefficients to start from.}
  \item{z}{Each row's group, or a matrix of indicators.}
  \item{...}{Any further argument of the Python function, with dots for underscores. See Details.}
}
\details{
\code{weights} are frequencies, or sampling weights with \code{weight.type = "sampling"}.
\code{cluster} gives labels for cluster-robust standard errors. \code{strata} gives a survey's
strata, \code{domain} a subpopulation, and \code{lonely} the rule for a stratum of one cluster.
With a formula these are looked for in the data first, and \code{subset} and \code{na.action} are
as for \code{glm}. \code{design}, a result of \code{survey::svydesign} or \code{svrepdesign}, takes
the place of the data, weights, clusters and strata. A calibrated design needs replicate weights.

\code{adjust} names confounders that \code{mvblps} and \code{stepfit} keep on every outcome.
\code{moderators} names or numbers the covariates that may act on pairs and larger sets;
\code{character()} makes every interaction a constant. \code{missing = "marginalize"} keeps rows
in which some outcomes are \code{NA}.

\code{mvblps} also takes \code{standardize}, the elastic net's \code{alpha}, and \code{nfolds} or
\code{foldid}. \code{mvbme} takes \code{random.terms}, \code{quadrature} and
\code{correlated}; see \code{\link{between.edges}}.
}
\value{
A list of class \code{"mvbfit"}. \code{beta} has a row for each column of the design and a column
for each term: the outcomes, then the pairs, and so on. For \code{mvblps} that matrix is
\code{optbeta}, and \code{beta}, \code{lambda} and \code{score} run over the penalties reported.
\code{mvbme} adds the standard deviations \code{sigma}, the groups' effects \code{b}, and
\code{loglik}; and if they are correlated, their \code{random.correlation}.
See \code{\link{predict.mvbfit}} and \code{\link{edges}} for the methods.
}
\examples{
set.seed(1)
x <- matrix(rnorm(900), 300, dimnames = list(NULL, c("age", "dose", "noise")))
y <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x)$response
colnames(y) <- c("cough", "fever")
summary(mvbfit(x, y, intercept = TRUE))
coef(mvblps(x, y, tune = "BIC", moderators = "dose"))
}
