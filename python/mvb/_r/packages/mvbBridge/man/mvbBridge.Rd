\name{mvbBridge}
\alias{mvbBridge}
\alias{attach_on_demand}
\alias{check_whole}
\alias{completed}
\alias{cran_data}
\alias{deal_folds}
\alias{draw_errors}
\alias{draw_graph}
\alias{draw_paths}
\alias{hidden}
\alias{interpolate}
\alias{model_design}
\alias{new_design}
\alias{new_rows}
\alias{partial_design}
\alias{path_axis}
\alias{python}
\alias{supplied}
\title{Internals of mvb-oem's R Packages}
\description{
These functions serve the packages MVB, oem and Libra of mvb-oem, and may change with any release.

\code{python} makes one call in a worker process, which starts on first use. The worker is the
Python that ran \code{mvb-rscript}; in a library installed by other means, the one that the
variable \code{MVB_PYTHON} names, or else \code{python3}.
}
\keyword{internal}
