# The arguments that CRAN's oem mends, where Python's refuses them.

penalties <- c("elastic.net", "lasso", "ols", "mcp", "scad", "mcp.net", "scad.net", "grp.lasso",
               "grp.lasso.net", "grp.mcp", "grp.scad", "grp.mcp.net", "grp.scad.net",
               "sparse.grp.lasso")

oem_arguments <- function(given, call = sys.call(sys.parent())) {
  # A list has a grid for each penalty, even if each grid is a single number.
  if (is.list(given[["lambda"]])) given$lambda <- lapply(unname(given$lambda), as.list)
  asked <- given[["penalty"]]
  if (is.null(asked)) given$penalty <- NULL
  known <- !is.na(pmatch(chartr("_-", "..", tolower(asked)), penalties, duplicates.ok = TRUE))
  if (any(known) && !all(known)) {
    warning(simpleWarning(paste("unknown penalties are left out:", toString(asked[!known])), call))
    given$penalty <- asked[known]
  }
  given
}

# Each row becomes an event and a non-event, whose weights are its share and the rest.
shares_as_weights <- function(given) {
  if (!are_shares(given[["y"]], given[["family"]]) || NROW(given[["x"]]) != length(given$y)) return(given)
  share <- as.vector(given$y)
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

# A measure that does not suit the family, or folds that are too small, gives way to the default.
with_measure <- function(given, by_fold, call) {
  is_choice <- function(name, choices) any(startsWith(choices, tolower(c(given[[name]], "-")[1])))
  fall_back <- function(measure, reason) {
    warning(simpleWarning(sprintf("%s, so type.measure = \"%s\" is used", reason, measure), call))
    replace(given, "type.measure", measure)
  }
  size <- length(given$foldid) / length(unique(given$foldid))
  if (!is_choice("family", "binomial")) {
    if (is_choice("type.measure", c("class", "auc"))) return(fall_back("mse", "the fit is Gaussian"))
  } else if (by_fold && is_choice("type.measure", "auc") && size < 10) {
    return(fall_back("deviance", "AUC needs 10 rows in each fold"))
  }
  given
}
