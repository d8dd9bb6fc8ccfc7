\name{fitted.mvbfit}
\alias{fitted.mvbfit}
\alias{residuals.mvbfit}
\alias{formula.mvbfit}
\alias{terms.mvbfit}
\alias{model.frame.mvbfit}
\alias{model.matrix.mvbfit}
\alias{getCall.mvbfit}
\alias{deviance.mvbfit}
\alias{df.residual.mvbfit}
\alias{tidy.mvbfit}
\alias{glance.mvbfit}
\title{The Idioms of glm}
\description{
A fit takes \code{formula}, \code{terms}, \code{model.frame}, \code{model.matrix}, \code{update},
\code{fitted}, \code{residuals}, \code{deviance}, \code{df.residual}, and
broom's \code{tidy} and \code{glance}. Several outcomes have a column each of fitted values and residuals,
from their marginal probabilities. \code{tidy} then names the term of the model in \code{response}. With a
penalty it lists the non-zero coefficients.

A fit holds its rows, as a \code{glm} does, and \code{saveRDS} stores them with it.
}
\examples{
fit <- mvbfit(cbind(vs, am) ~ wt, mtcars, maxOrder = 1)
head(residuals(update(fit, . ~ . + drat), "pearson"))
}
