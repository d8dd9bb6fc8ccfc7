# What CRAN's packages, and glm, make of arguments that are not quite of the documented type.

counts <- c("nlambda", "maxit", "irls.maxit", "ncores", "nfolds", "maxOrder", "printIter", "output",
            "maxIter", "numGroup", "K", "nt", "nvar")

numbers <- c("alpha", "gamma", "tau", "tol", "irls.tol", "tolerance", "lambda.min.ratio",
             "kappa", "trate")

vectors <- c("weights", "foldid", "groups", "group.weights", "scale.factor", "xty",
             "index", "tlist")

# As for match.arg, NULL and the whole list of choices stand for the first.
is_menu <- function(value, default) {
  is.call(default) && identical(default[[1]], as.name("c")) && is.character(default[[2]]) &&
    (is.null(value) || identical(value, eval(default)))
}

family_name <- function(family, call) {
  if (is.function(family)) family <- family()
  if (!inherits(family, "family")) return(family)
  if (!paste(family$family, family$link) %in% c("gaussian identity", "binomial logit")) {
    stop(simpleError(sprintf(
      "the family must be gaussian or binomial, with its usual link; got %s(link = \"%s\")",
      family$family, family$link
    ), call))
  }
  family$family
}

coerced <- function(given, defaults, call) {
  given <- given[!vapply(names(given), function(name) is_menu(given[[name]], defaults[[name]]), NA)]
  given <- lapply(given, plain_values)
  for (name in intersect(c(counts, numbers), names(given))) {
    value <- given[[name]]
    # It may be text, as from commandArgs().
    number <- if (is.atomic(value) && !is.factor(value)) suppressWarnings(as.numeric(value))
    if (length(number) != 1 || is.na(number)) next
    given[[name]] <- if (name %in% counts) min(trunc(number), .Machine$integer.max) else number
  }
  if (isTRUE(given[["printIter"]] < 1)) given$printIter <- 1
  # A row stands for a column.
  rows <- max(nrow(given[["x"]]), nrow(given[["X"]]), 0)
  for (name in intersect(c(vectors, if (rows > 1) "y"), names(given))) {
    if (is.matrix(given[[name]]) && nrow(given[[name]]) == 1) given[[name]] <- t(given[[name]])
  }
  if (!is.null(given[["family"]])) given$family <- family_name(given$family, call)
  given
}

# Between 0 and 1, and so not labels: a binomial response of proportions.
are_shares <- function(y, family) {
  is.character(family) && isTRUE(startsWith(tolower(family), "b")) && is.numeric(y) &&
    NCOL(y) == 1 && all(y >= 0 & y <= 1, na.rm = TRUE) && any(y > 0 & y < 1, na.rm = TRUE)
}
