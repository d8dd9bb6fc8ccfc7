\name{mvb.data}
\alias{mvb.data}
\alias{mvb.distribution}
\alias{mvb.threads}
\alias{mvb.instruction.set}
\title{Data, a Distribution and Settings}
\description{
\code{mvb.data} gives a data set. \code{mvb.distribution} turns natural parameters into the probabilities of
the cells, or back, and adds the mean, covariance and entropy. \code{mvb.threads} reads or sets the
number of threads of later fits. \code{mvb.instruction.set} names the processor's kernels in use.
}
\usage{
mvb.data(name = c("coalminers", "myopia"))
mvb.distribution(f = NULL, K = NULL, probabilities = NULL)
mvb.threads(threads)
mvb.instruction.set()
}
\arguments{
  \item{name}{Breathlessness and wheeze in coal miners (Ashford and Sowden, 1970), or the
    progression of myopia (Shi and others, 2006).}
  \item{f, K}{The natural parameters of all terms up to some order, and the number of outcomes.}
  \item{probabilities}{Of the cells, with the first outcome varying fastest.}
  \item{threads}{A number, or \code{NULL} for the default. The former setting is returned.}
}
\examples{
mvb.distribution(c(0, 0, log(2)))$probabilities
}
