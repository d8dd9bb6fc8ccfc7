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

# Under a design no dispersion is estimated, so survey's users write the binomial as quasibinomial.
family_name <- function(family, call, is_designed = FALSE) {
  if (is.function(family)) family <- family()
  if (is_designed && identical(family, "quasibinomial")) return("binomial")
  if (!inherits(family, "family")) return(family)
  if (is_designed && family$family == "quasibinomial") family$family <- "binomial"
  if (!paste(family$family, family$link) %in% c("gaussian identity", "binomial logit")) {
    stop(simpleError(sprintf(
      "the family must be gaussian or binomial, with its usual link; got %s(link = \"%s\")",
      family$family, family$link
    ), call))
  }
  family$family
}

# It may be text, as from commandArgs().
as_number <- function(value, is_count) {
  if (!is.atomic(value) || length(value) != 1 || is.factor(value)) return(value)
  number <- if (is.numeric(value)) as.numeric(value) else suppressWarnings(as.numeric(value))
  if (is.na(number)) value else if (is_count) min(trunc(number), .Machine$integer.max) else number
}

coerced <- function(given, defaults, call) {
  names <- names(given)
  kind <- match(names, c(counts, numbers), 0)
  kept <- rep(TRUE, length(given))
  for (i in seq_along(given)) {
    value <- given[[i]]
    if (is.null(value) || is.character(value)) kept[i] <- !is_menu(value, defaults[[names[i]]])
    if (is.null(value)) next
    if (is.object(value) || is.list(value)) given[[i]] <- value <- plain_values(value)
    if (kind[i]) given[[i]] <- as_number(value, kind[i] <= length(counts))
    # A row stands for a column.
    if (is.matrix(value) && nrow(value) == 1) {
      rows <- max(nrow(given[["x"]]), nrow(given[["X"]]), 0)
      if (names[i] %in% c(vectors, if (rows > 1) "y")) given[[i]] <- t(value)
    }
  }
  given <- given[kept]
  outcomes <- if (is.null(given[["y"]])) given[["X"]] else given[["y"]]
  is_labelled <- is.list(outcomes) || length(attributes(outcomes)) > 2 * is.matrix(outcomes)
  if (is_labelled && !is_formula(given[["x"]])) warn_of_labels(outcomes, call)
  if (isTRUE(given[["printIter"]] < 1)) given$printIter <- 1
  if (!is.null(given[["family"]])) {
    is_designed <- any(lengths(given[c("design", "cluster", "strata")])) ||
      isTRUE(startsWith(tolower(given[["weight.type"]]), "s"))
    given$family <- family_name(given$family, call, is_designed)
  }
  given
}

# Between 0 and 1, and so not labels: a binomial response of proportions.
are_shares <- function(y, family) {
  is.character(family) && isTRUE(startsWith(tolower(family), "b")) && is.numeric(y) &&
    NCOL(y) == 1 && all(y >= 0 & y <= 1, na.rm = TRUE) && any(y > 0 & y < 1, na.rm = TRUE)
}

# The higher code is the event. Value labels may say that it is the No, as in many survey files.
warn_of_labels <- function(outcomes, call) {
  denials <- "^[^a-z]*(no|not|none|never|false|absent|negative|control|nein|non)\\b"
  is_reversed <- function(values) {
    labels <- c(attr(values, "labels", exact = TRUE), attr(values, "value.labels"))
    if (!length(names(labels)) || is.factor(values)) return(FALSE)
    codes <- sort(unique(as.vector(values)))
    length(codes) == 2 && all(codes %in% labels) &&
      identical(grepl(denials, tolower(names(labels)[match(codes, labels)])), c(FALSE, TRUE))
  }
  if (!is.list(outcomes)) outcomes <- list(y = outcomes)
  reversed <- names(outcomes)[vapply(outcomes, is_reversed, NA)]
  if (length(reversed)) {
    warning(simpleWarning(sprintf(paste(
      "the higher code is the event, but the value labels of %s say that it means no, which",
      "reverses signs. Recode, as with %s == 1"
    ), toString(reversed), reversed[1]), call))
  }
}
