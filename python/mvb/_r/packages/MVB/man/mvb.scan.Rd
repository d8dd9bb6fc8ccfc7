\name{mvb.scan}
\alias{mvb.scan}
\alias{read.plink}
\alias{mvb.read.plink}
\alias{alternatives}
\alias{as.data.frame.mvbscan}
\alias{plot.mvbscan}
\title{Genotypes, and a Test of Each Column}
\description{
\code{read.plink} opens PLINK's \file{.bed}, \file{.bim} and \file{.fam} without loading the first,
as an \code{x} for \code{mvblps}, \code{mvb.scan} and \code{predict} that counts allele A1. If another
attached package has a \code{read.plink}, that one is called; \code{mvb.read.plink} is always this.
\code{mvb.scan} gives each column's score test on each term. \code{alternatives} lists the columns
that would do about as well as each slope that \code{mvblps} kept.
}
\usage{
read.plink(path, ...)
mvb.read.plink(path, samples = NULL, covariates = NULL)
mvb.scan(x, y, maxOrder = 2, ...)
alternatives(fit, ...)
\method{as.data.frame}{mvbscan}(x, row.names = NULL, optional = FALSE, ..., below = 1)
\method{plot}{mvbscan}(x, kind = c("manhattan", "quantile"), term = 1, ...)
}
\arguments{
  \item{path}{That of the \file{.bed}, with or without its suffix.}
  \item{samples}{The identifiers of the rows wanted, in the order wanted.}
  \item{covariates}{A data frame whose row names are identifiers. Its columns come first.}
  \item{x}{A matrix or the result of \code{read.plink}; for the methods, a scan.}
  \item{y}{The outcomes. If its row names are identifiers, those samples are used.}
  \item{maxOrder}{The size of the largest terms. With 1, each outcome is tested apart.}
  \item{fit}{A result of \code{mvblps}.}
  \item{below}{The largest p-value that is listed.}
  \item{row.names, optional}{Not used.}
  \item{kind, term}{The plot, and the name or position of the term that it shows.}
  \item{...}{For \code{mvb.scan}: \code{adjust}, \code{deflate}, \code{weights}, \code{missing},
    \code{cluster} and \code{strata}. For \code{plot}, graphical arguments.}
}
\value{
Genotypes have the data frames \code{samples} and \code{variants}; \code{x[i, ]} takes samples, and
\code{x[i, j]} gives numbers. A scan has the matrices \code{z}, \code{p.value} and
\code{saddlepoint}, each term's \code{inflation}, and Bonferroni's \code{threshold}.
}
\examples{
tests <- mvb.scan(mtcars[c("wt", "qsec", "drat")], mtcars[c("am", "vs")])
head(as.data.frame(tests))
}
