# The arguments that CRAN's oem mends, where Python's refuses them.

penalties <- c("elastic.net", "lasso", "ols", "mcp", "scad", "mcp.net", "scad.net", "grp.lasso",
               "grp.lasso.net", "grp.mcp", "grp.scad", "grp.mcp.net", "grp.scad.net",
               "sparse.grp.lasso")

with_conventions <- function(given) {
  if (is.null(given[["conventions"]])) given$conventions <- getOption("oem.conventions")
  given
}

oem_arguments <- function(given, call = sys.call(sys.parent())) {
  # A list has a grid for each penalty, even if each grid is a single number.
  if (is.list(given[["lambda"]])) given$lambda <- lapply(unname(given$lambda), as.list)
  asked <- given[["penalty"]]
  if (is.null(asked)) given$penalty <- NULL
  meant <- penalties[pmatch(chartr("_-", "..", tolower(asked)), penalties, duplicates.ok = TRUE)]
  known <- !is.na(meant)
  if (any(known) && !all(known)) {
    warning(simpleWarning(paste("unknown penalties are left out:", toString(asked[!known])), call))
    given$penalty <- asked[known]
  }
  # What no penalty uses is not checked. Any share gives the warning that it has no effect.
  used <- c(alpha = any(endsWith(meant[known], "net")), tau = "sparse.grp.lasso" %in% meant)
  for (name in names(used)[!used & any(known) & names(used) %in% names(given)]) {
    if (!isTRUE(given[[name]] >= 0 & given[[name]] <= 1)) given[[name]] <- NULL
  }
  if (is.matrix(given[["lambda"]])) given$lambda <- as.vector(given$lambda)
  if (isTRUE(given[["ncores"]] < 1)) given$ncores <- NULL
  if (isTRUE(!is.na(flag <- as.logical(given[["standardize"]])))) given$standardize <- flag
  with_conventions(given)
}

# Each row becomes an event and a non-event, whose weights are its share and the rest.
shares_as_weights <- function(given) {
  if (!are_shares(given[["y"]], given[["family"]])) return(given)
  share <- as.vector(given$y)
  if (NROW(given[["x"]]) != length(share)) return(given)
  given$weights <- c(share, 1 - share) * if (length(given[["weights"]])) c(given$weights) else 1
  given$x <- rows_of(given$x, rep(seq_along(share), 2))
  given$y <- rep(1:0, each = length(share))
  given
}

with_folds <- function(given, rows, call) {
  if (is.null(given[["foldid"]])) {
    given$foldid <- deal_folds(rows, c(given[["nfolds"]], 10)[1], "nfolds", call = call)
  }
  given
}

# Python deals a table of successes and failures by its trials, which no foldid can say.
unless_table <- function(given) {
  is_binomial <- isTRUE(startsWith("binomial", tolower(c(given[["family"]], "-")[1])))
  if (is_binomial && any(given[["weights"]] != 1, na.rm = TRUE) && !isTRUE(given[["keep"]]) &&
      is.matrix(given$x) && is.numeric(given$x) && anyDuplicated(rowSums(given$x))) {
    given$nfolds <- max(given$foldid)
    given$foldid <- NULL
    given$rng <- sample.int(.Machine$integer.max, 1)
  }
  given
}

# What does not suit the family, or needs larger folds, gives way with a warning.
suited_to_folds <- function(given, by_fold, call) {
  is_choice <- function(name, choices) any(startsWith(choices, tolower(c(given[[name]], "-")[1])))
  fall_back <- function(name, value, reason) {
    warning(simpleWarning(sprintf("%s, so %s = %s is used", reason, name, deparse(value)), call))
    given[[name]] <<- value
  }
  size <- if (by_fold) length(given$foldid) / length(unique(given$foldid)) else Inf
  is_binomial <- is_choice("family", "binomial")
  if (!is_binomial && is_choice("type.measure", c("class", "auc"))) {
    fall_back("type.measure", "mse", "the fit is Gaussian")
  }
  if (size < 10 && is_choice("type.measure", "auc")) {
    fall_back("type.measure", "deviance", "AUC needs 10 rows in each fold")
  }
  if (size < 3 && all(as.logical(given[["grouped"]]))) {
    fall_back("grouped", FALSE, "the folds have under 3 rows")
  }
  given
}
