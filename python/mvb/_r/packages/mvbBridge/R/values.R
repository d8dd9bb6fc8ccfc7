# R's values, reduced to the vectors and lists that mvb/_r/values.py reads.

encode_sparse <- function(x) {
  for (class in c("dMatrix", "generalMatrix", "CsparseMatrix")) x <- methods::as(x, class)
  structure(list(data = x@x, rows = x@i, starts = x@p, shape = x@Dim), class = "sparse")
}

encode_big <- function(x) {
  if (!bigmemory::is.filebacked(x) || bigmemory::is.separated(x)) {
    return(unname(x[, , drop = FALSE]))
  }
  about <- bigmemory::describe(x)@description
  structure(class = "mapped", list(
    file = enc2utf8(normalizePath(file.path(about$dirname, about$filename))),
    type = about$type,
    whole = c(about$totalRows, about$totalCols),
    first = c(about$rowOffset[1], about$colOffset[1]),
    shape = c(about$nrow, about$ncol)
  ))
}

# A matrix takes names along in the attribute "columns" alone: they cost the worker pandas.
encode_atomic <- function(value) {
  if (is.character(value)) value <- enc2utf8(value)
  wanted <- list(
    dim = if (length(dim(value)) > 1) as.vector(dim(value)),
    columns = if (!is.null(attr(value, "columns"))) enc2utf8(attr(value, "columns"))
  )
  wanted <- wanted[lengths(wanted) > 0]
  if (!all(names(attributes(value)) %in% names(wanted))) attributes(value) <- wanted
  value
}

encode <- function(value, what, call) {
  if (is.null(value)) return(NULL)
  if (isS4(value)) {
    if (methods::is(value, "big.matrix")) return(encode_big(value))
    if (methods::is(value, "sparseMatrix")) return(encode_sparse(value))
    if (methods::is(value, "Matrix")) value <- as.matrix(value)
  }
  if (is.factor(value)) return(structure(as.integer(value), levels = enc2utf8(levels(value))))
  if (is.atomic(value) && !is.complex(value)) return(encode_atomic(value))
  if (!is.list(value)) {
    stop(simpleError(sprintf("%s cannot be of class \"%s\"", what, class(value)[1]), call))
  }
  if (is.data.frame(value) && all(vapply(value, is.numeric, NA))) {
    return(encode_atomic(structure(as.matrix(value), columns = attr(value, "columns"))))
  }
  entries <- lapply(unclass(value), encode, what, call)
  if (is.data.frame(value)) {
    names <- attr(value, "columns")
    names(entries) <- enc2utf8(if (is.null(names)) make.unique(names(value)) else names)
    class(entries) <- "data.frame"
  }
  entries
}

# What a fit holds in an attribute for its methods, and print() and str() pass over.
hidden <- function(parts) structure(parts, class = "mvbHidden")

print.mvbHidden <- function(x, ...) {
  cat("<for mvb-oem's methods>\n")
  invisible(x)
}

str.mvbHidden <- function(object, ...) cat(" <for mvb-oem's methods>\n")
