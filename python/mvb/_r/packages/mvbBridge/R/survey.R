# Sampling designs. Every unit that was sampled counts in the variance, whether it is fitted or not.

# The arguments that a design of the package survey stands for.
from_survey <- function(given, call) {
  design <- given$design
  refuse <- function(...) stop(simpleError(paste(...), call))
  if (!inherits(design, "survey.design2") || !isFALSE(c(design$pps, FALSE)[[1]]) ||
      is.null(design$variables)) {
    refuse("design must come from survey::svydesign(), with its data in memory. Replicate weights,",
           "two phases and pps are not supported")
  }
  own <- intersect(c("weights", "cluster", "strata", "weight.type"), names(given))
  if (length(own)) refuse("design takes the place of", toString(own))
  ignored <- c("finite population correction", "calibration")[
    c(!is.null(design$fpc$popsize), !is.null(design$postStrata))
  ]
  if (length(ignored)) {
    warning(simpleWarning(paste(
      "the standard errors ignore the design's", paste(ignored, collapse = " and ")
    ), call))
  }
  given$design <- NULL
  given$weights <- unname(1 / design$prob)
  given$weight.type <- "sampling"
  given$strata <- as.character(design$strata[[1]])
  given$cluster <- match(design$cluster[[1]], unique(design$cluster[[1]]))
  given$domain <- given$weights > 0 & if (is.null(given[["domain"]])) TRUE else given$domain
  if (is.null(given[["lonely"]])) given$lonely <- getOption("survey.lonely.psu", "fail")
  # subset() of a design drops rows, but remembers how many units each stratum had.
  first <- !duplicated(given$strata)
  present <- tapply(given$cluster, given$strata, function(units) length(unique(units)))
  strata <- rep(given$strata[first], design$fpc$sampsize[first, 1] - present[given$strata[first]])
  absent <- list(strata = strata, cluster = -seq_along(strata), weights = rep(1, length(strata)))
  list(given = given, absent = absent)
}

rows_of <- function(value, at) if (is.null(dim(value))) value[at] else value[at, , drop = FALSE]

# The rows of the fit, and after them the `outside` ones, of which only the design is known.
with_outside <- function(given, outside, tables) {
  if (is.null(outside)) return(given)
  inside <- NROW(given[[tables[2]]])
  at <- c(seq_len(inside), rep(1L, max(lengths(outside), 0)))
  for (name in intersect(c(tables, per_row), names(given))) {
    value <- given[[name]]
    if (NROW(value) != inside) next
    given[[name]] <- structure(rows_of(value, at), columns = attr(value, "columns"))
    if (length(outside[[name]])) given[[name]][-seq_len(inside)] <- outside[[name]]
  }
  given$domain <- seq_along(at) <= inside
  given
}
