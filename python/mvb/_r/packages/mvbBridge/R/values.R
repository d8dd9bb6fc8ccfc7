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

# Without the classes whose stored numbers are not their values: bit64's, and SPSS's missing codes.
plain_values <- function(value) {
  if (is.data.frame(value) || is.list(value) && !is.object(value)) {
    odd <- vapply(value, inherits, NA, c("integer64", "haven_labelled_spss"))
    if (any(odd)) value[odd] <- lapply(value[odd], plain_values)
  } else if (inherits(value, "integer64")) {
    loadNamespace("bit64")
    text <- as.character(value)
    numbers <- as.numeric(text)
    # Beyond 2^53 they are identifiers, which would merge as doubles.
    value <- structure(if (any(abs(numbers) >= 2^53, na.rm = TRUE)) text else numbers,
                       dim = dim(value), dimnames = dimnames(value))
  } else if (inherits(value, "haven_labelled_spss")) {
    codes <- attr(value, "na_values")
    range <- attr(value, "na_range")
    value <- as.vector(unclass(value))
    value[value %in% codes] <- NA
    if (length(range)) value[which(value >= range[1] & value <= range[2])] <- NA
  }
  value
}

# Text outcomes in the order that factor() gives them here, which is not Python's.
as_factors <- function(y) {
  if (is.character(y) && is.matrix(y)) {
    names <- c(attr(y, "columns"), sprintf("y%d", seq_len(ncol(y))))[seq_len(ncol(y))]
    y <- structure(as.data.frame(y), columns = names)
  }
  if (!is.data.frame(y)) return(if (is.character(y)) factor(y) else y)
  for (k in which(vapply(y, is.character, NA))) y[[k]] <- factor(y[[k]])
  y
}

encode <- function(value, what = "a value", call = NULL) {
  if (is.null(value) || inherits(value, "mvbPickle")) return(value)
  value <- plain_values(value)
  if (what %in% c("y", "data")) value <- as_factors(value)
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
