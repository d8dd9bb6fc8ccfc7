\name{mvbnet}
\alias{mvbnet}
\alias{stability}
\alias{compare.groups}
\alias{compare_groups}
\title{Networks of Many Outcomes}
\description{
\code{mvbnet} selects a pairwise network of any number of binary outcomes or ratings, and the
covariates that act on its nodes and edges. The columns of a formula's factor or spline come and go together.
\code{stability} refits a method to random halves of the rows, and
counts how often it selects each coefficient and edge. \code{compare.groups} tests whether groups
of rows have the same network.
}
\usage{
mvbnet(x = NULL, y, moderators = NULL, tune = c("EBIC", "BIC", "CV"), ...)
stability(method, x = NULL, y, replicates = 100, ...)
compare.groups(x = NULL, y, group, moderators = NULL, ...)
}
\arguments{
  \item{x, y, moderators}{As for \code{\link{mvblps}}.}
  \item{tune}{The score.}
  \item{method}{\code{mvblps}, \code{mvbnet}, \code{stepfit} or \code{structfit}.}
  \item{replicates}{The number of refits.}
  \item{group}{Each row's group.}
  \item{...}{Further arguments of the Python function or of \code{method}, such as \code{weights},
    \code{cluster}, \code{strata}, \code{design}, \code{adjust} and \code{missing}.
    \code{set.seed} governs whatever is random.}
}
\section{Ratings}{
\code{ordinal = TRUE}, or the names or positions of some outcomes, takes those as ratings, here and
in \code{\link{evidence}}. They are whole numbers, labelled or not, or ordered factors, of 2 to 20
levels. An edge is then the log odds ratio of adjacent levels, and the fit has \code{levels} and
\code{thresholds} by outcome. \code{predict} gives expected ratings, or with \code{type = "levels"}
an array of rows by outcomes by scores. \code{residuals} are the ratings less those expected.

With ratings the nodes are refitted by likelihood, so that the model gives back the observed means.
\code{calibrate = TRUE} does that for binary outcomes too, and \code{FALSE} for neither.
}
\value{
\code{mvbnet} gives a fit with the methods of \code{mvbfit}, whose \code{beta} and \code{se} have
a column for each node and selected edge. \code{stability} gives \code{frequency} and
\code{edge.frequency}, and \code{compare.groups} gives \code{p.value}, and each group's global
\code{strength} with \code{strength.p.value}. Both print a report and
have the table \code{edges}.
}
\examples{
set.seed(1)
x <- matrix(rnorm(900), 300, dimnames = list(NULL, c("age", "dose", "noise")))
y <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x)$response
colnames(y) <- c("cough", "fever")
mvbnet(x, y)
}
