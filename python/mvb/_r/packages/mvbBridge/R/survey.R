# Sampling designs. Every unit that was sampled counts in the variance, whether it is fitted or not.

check_survey <- function(design, call) {
  refuse <- function(...) stop(simpleError(paste(...), call))
  if (!inherits(design, c("survey.design2", "svyrep.design")) || is.null(design$variables) ||
      !isFALSE(c(design$pps, FALSE)[[1]])) {
    refuse("design must come from survey::svydesign() or svrepdesign(), with its data in memory.",
           "Two phases and pps are not supported")
  }
  if (negative <- sum(sampling_weights(design) < 0)) {
    refuse(negative, "of the design's weights are negative, which no likelihood allows. Calibrate",
           "with bounds, or with calfun = \"raking\"")
  }
  if (inherits(design, "survey.design2") && !is.null(design$postStrata)) {
    refuse("the standard errors of a calibrated design need replicate weights. Apply",
           "as.svrepdesign() first, and then calibrate(), rake() or postStratify()")
  }
}

sampling_weights <- function(design) {
  as.vector(unlist(if (inherits(design, "svyrep.design")) design$pweights else 1 / design$prob))
}

# The arguments for each row that a design of the package survey stands for.
from_survey <- function(given, call) {
  check_survey(given$design, call)
  own <- intersect(c("weights", "cluster", "strata", "weight.type"), names(given))
  if (length(own)) stop(simpleError(paste("design takes the place of", toString(own)), call))
  given$weights <- sampling_weights(given$design)
  given$weight.type <- "sampling"
  given$domain <- if (is.null(given[["domain"]])) given$weights > 0 else
    (given$weights > 0) * row_values(given$domain, given$design$variables)
  given
}

# The other arguments of Python's SurveyDesign, for the rows that are `kept`.
survey_parts <- function(design, kept) {
  loadNamespace("survey")
  if (inherits(design, "svyrep.design")) {
    if (length(kept) < nrow(design$variables)) design <- design[kept, ]
    return(list(
      replicate_weights = unname(as.matrix(stats::weights(design, "analysis"))),
      scale = design$scale, rscales = as.vector(design$rscales), mse = isTRUE(design$mse),
      degf = c(survey::degf(design))
    ))
  }
  sizes <- design$fpc
  is_single <- is.null(sizes$popsize) || isTRUE(getOption("survey.ultimate.cluster"))
  stages <- seq_len(if (is_single) 1 else ncol(design$cluster))
  of_stages <- function(table, at = stages) if (length(at)) unname(table[kept, at, drop = FALSE])
  codes <- function(labels) do.call(cbind, lapply(labels, function(own) match(own, own)))
  are_rows <- length(stages) == 1 && !anyDuplicated(design$cluster[[1]])
  list(
    strata = if (design$has.strata) as.character(design$strata[[1]])[kept],
    stages = if (!are_rows) of_stages(codes(design$cluster)),
    substrata = of_stages(codes(design$strata), stages[-1]),
    fpc = of_stages(sizes$popsize),
    sample_sizes = of_stages(sizes$sampsize),
    lonely = getOption("survey.lonely.psu", "fail"),
    lonely_domain = isTRUE(getOption("survey.adjust.domain.lonely"))
  )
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
