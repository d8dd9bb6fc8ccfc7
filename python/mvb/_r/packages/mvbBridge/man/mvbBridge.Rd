\name{mvbBridge}
\alias{mvbBridge}
\alias{are_shares}
\alias{as_tidy}
\alias{attach_on_demand}
\alias{check_settable}
\alias{check_whole}
\alias{completed}
\alias{cran_data}
\alias{deal_folds}
\alias{described_terms}
\alias{distinct}
\alias{draw_errors}
\alias{draw_forest}
\alias{draw_graph}
\alias{draw_paths}
\alias{flat_frame}
\alias{generator_keeper}
\alias{glm_residuals}
\alias{hand_on}
\alias{hidden}
\alias{interpolate}
\alias{masked}
\alias{model_design}
\alias{moving_rows}
\alias{new_design}
\alias{new_rows}
\alias{outcomes_of}
\alias{own_frame}
\alias{partial_design}
\alias{path_axis}
\alias{plain_values}
\alias{python}
\alias{raw_variables}
\alias{row_values}
\alias{rows_of}
\alias{supplied}
\alias{warn_of_labels}
\alias{with_outside}
\alias{with_taken}
\title{Internals of mvb-oem's R Packages}
\description{
These functions serve the packages MVB, oem and Libra of mvb-oem, and may change with any release.

\code{python} makes one call in a worker process, which starts on first use. The worker is the
Python that ran \code{mvb-rscript}; in a library installed by other means, the one that the
variable \code{MVB_PYTHON} names, or else \code{python3}.
}
\keyword{internal}
