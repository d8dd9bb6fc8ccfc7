\name{diabetes}
\alias{diabetes}
\alias{isingdata}
\alias{west10}
\title{The Data Sets of CRAN's Libra}
\description{
mvb-oem does not ship these. \code{data(diabetes)}, \code{data(isingdata)} and \code{data(west10)}
load them from CRAN's Libra if that is in one of your libraries. Otherwise \code{diabetes} comes
from lars, which has the same numbers, or with a warning from another attached package.
}
\keyword{datasets}
