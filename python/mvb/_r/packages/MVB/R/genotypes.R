# PLINK's files, which Python maps at each call, and the tests of their columns.

mvb.read.plink <- function(path, samples = NULL, covariates = NULL) {
  if (!is.character(path) || length(path) != 1) stop("path must be the name of a .bed file")
  path <- file.path(normalizePath(dirname(path), mustWork = FALSE), basename(path))
  if (is.numeric(samples)) samples <- format(samples, scientific = FALSE, trim = TRUE)
  request <- list(path = path, samples = if (!is.null(samples)) as.list(as.character(samples)))
  if (!is.null(covariates)) {
    covariates <- as.data.frame(covariates)
    request$identifiers <- as.list(rownames(covariates))
    request$covariates <- lapply(covariates, function(v) if (is.character(v)) factor(v) else v)
  }
  x <- python("mvb._r.twins.genotypes", request, c(
    samples = "samples", variants = "variants", columns = "names", note = "note"
  ))
  structure(c(x[names(x) != "columns"], list(request = request)), columns = x$columns,
            class = "mvbgenotypes")
}

read.plink <- function(path, ...) {
  if (is.null(masked("read.plink"))) mvb.read.plink(path, ...) else hand_on("read.plink", NULL)
}

dim.mvbgenotypes <- function(x) lengths(dimnames(x))

dimnames.mvbgenotypes <- function(x) list(x$samples$id, attr(x, "columns"))

`[.mvbgenotypes` <- function(x, i, j, drop = TRUE) {
  if (!missing(i)) {
    x$request$samples <- as.list(if (is.character(i)) i else rownames(x)[i])
    x$samples <- python("mvb._r.twins.genotypes", x$request, c(samples = "samples"))$samples
    x$variants[c("frequency", "missing")] <- x$note <- NULL
  }
  if (missing(j)) return(x)
  at <- stats::setNames(seq_len(ncol(x)), colnames(x))[j]
  if (anyNA(at)) stop("subscript out of bounds")
  counts <- python("mvb._r.twins.columns", list(x = x, at = as.list(unname(at) - 1)))
  `dimnames<-`(counts, list(rownames(x), names(at)))[, , drop = drop]
}

as.matrix.mvbgenotypes <- function(x, ...) x[, TRUE, drop = FALSE]

print.mvbgenotypes <- function(x, ...) {
  writeLines(strwrap(c(sprintf("Genotypes: %d samples, %d columns.", nrow(x), ncol(x)), x$note)))
  invisible(x)
}

# The samples that the rows of y name. A data frame's row names may only number its rows.
with_samples <- function(x, y) {
  labels <- if (is.null(dim(y))) names(y) else rownames(y)
  if (is.data.frame(y) && is.integer(attr(y, "row.names"))) {
    if (identical(labels, as.character(seq_along(labels))) || !all(labels %in% rownames(x))) return(x)
  }
  if (is.null(labels) || identical(labels, rownames(x))) x else x[labels, ]
}

mvb.scan <- function(x, y, maxOrder = 2, ...) {
  call <- match.call()
  data <- several_outcomes(supplied(), TRUE, call)
  found <- python("mvb.scan", data$given, call = call, c(
    report = "summary", z = "z", p.value = "p_value", saddlepoint = "saddlepoint",
    inflation = "inflation", threshold = "threshold", terms = "term_names",
    columns = "covariates.names", state = "."
  ))
  for (name in c("z", "p.value", "saddlepoint")) {
    dimnames(found[[name]]) <- list(found$columns, found$terms)
  }
  names(found$inflation) <- found$terms
  shown <- found[!names(found) %in% c("terms", "columns", "state")]
  structure(as_report(shown, "mvbscan"), python = hidden(found["state"]))
}

as.data.frame.mvbscan <- function(x, row.names = NULL, optional = FALSE, ..., below = 1) {
  method_of(x, "table", list(below = below))
}

plot.mvbscan <- function(x, kind = c("manhattan", "quantile"), term = 1, ...) {
  heights <- -log10(pmax(x$p.value[, term], 1e-300))
  ours <- list(pch = 20, cex = 0.6, col = "#2166ac", ylab = expression(-log[10](p)),
               main = colnames(x$z[, term, drop = FALSE]))
  drawn <- function(across, up, more) {
    given <- utils::modifyList(utils::modifyList(ours, more), list(...))
    do.call(plot, c(list(quote(across), quote(up)), given), quote = FALSE)
  }
  if (match.arg(kind) == "quantile") {
    heights <- sort(heights, decreasing = TRUE)
    drawn(-log10((seq_along(heights) - 0.5) / length(heights)), heights, list(xlab = "expected"))
    graphics::abline(0, 1)
    return(invisible())
  }
  layout <- method_of(x, "_layout")
  bar <- -log10(x$threshold)
  ticks <- unlist(layout[[3]])
  drawn(layout[[1]], heights, list(
    col = c("#2166ac", "#8c8c8c")[1 + layout[[2]] %% 2], ylim = range(0, bar, heights, finite = TRUE),
    xlab = if (length(ticks)) "chromosome" else "column", xaxt = if (length(ticks)) "n" else "s"
  ))
  if (length(ticks)) graphics::axis(1, ticks, names(ticks))
  graphics::abline(h = bar, col = "#b2182b", lty = 2)
  invisible()
}
