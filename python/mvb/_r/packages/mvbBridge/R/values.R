# R's values, reduced to the vectors and lists that mvb/_r/values.py reads.

encode_sparse <- function(x) {
  for (class in c("dMatrix", "generalMatrix", "CsparseMatrix")) x <- methods::as(x, class)
  structure(list(data = x@x, rows = x@i, starts = x@p, shape = x@Dim), class = "sparse")
}

# A big.matrix remembers its file by a path that may be relative to an earlier working directory.
# Linux lists the files that are mapped. NULL if the file cannot be told.
backing_file <- function(about) {
  named <- normalizePath(file.path(about$dirname, about$filename), mustWork = FALSE)
  if (!file.exists("/proc/self/maps")) return(if (file.exists(named)) named)
  mapped <- unique(sub("^[^/]*", "", readLines("/proc/self/maps")))
  mapped <- mapped[sub(" [(]deleted[)]$", "", basename(mapped)) == basename(named)]
  if (startsWith(about$dirname, "/") && all(file.exists(mapped))) mapped <- named
  if (length(mapped) == 1 && file.exists(mapped)) mapped
}

encode_big <- function(x, large) {
  is_mapped <- bigmemory::is.filebacked(x) && !bigmemory::is.separated(x)
  file <- if (is_mapped) backing_file(about <- bigmemory::describe(x)@description)
  if (is.null(file)) return(encode_table(x, large))
  structure(class = "mapped", list(
    file = as_utf8(file),
    type = about$type,
    whole = c(about$totalRows, about$totalCols),
    first = c(about$rowOffset[1], about$colOffset[1]),
    shape = c(about$nrow, about$ncol)
  ))
}

bare <- function(value) `attributes<-`(value, if (length(dim(value)) > 1) list(dim = dim(value)))

# A matrix takes names along in the attribute "columns" alone.
encode_atomic <- function(value) {
  if (is.character(value)) value <- as_utf8(value)
  if (length(attributes(value)) == is.matrix(value)) return(value)
  columns <- attr(value, "columns")
  `attr<-`(bare(value), "columns", as_utf8(columns))
}

# R would copy a large table to strip its names, so Python asks for it some columns at a time.
encode_table <- function(value, large) {
  if (prod(dim(value)) < 2^20 || identical(names(attributes(value)), "dim")) {
    if (is.matrix(value)) return(encode_atomic(value))
    whole <- as.matrix(value[, , drop = FALSE])
    return(encode_atomic(structure(whole, columns = attr(value, "columns"))))
  }
  large[[key <- paste0("table", length(large))]] <- value
  columns <- as.list(as_utf8(attr(value, "columns")))
  structure(list(table = key, shape = dim(value), columns = columns), class = "large")
}

columns_of <- function(table, columns) {
  if (is.data.frame(table)) return(unlist(.subset(table, columns), use.names = FALSE))
  bare(table[, columns])
}

# Without the classes whose stored numbers are not their values: bits, and SPSS's missing codes.
plain_values <- function(value) {
  coded <- c("haven_labelled", "haven_labelled_spss")
  if (is.data.frame(value) || is.list(value) && !is.object(value)) {
    odd <- vapply(value, inherits, NA, c("integer64", "booltype", coded))
    if (any(odd)) value[odd] <- lapply(value[odd], plain_values)
  } else if (inherits(value, "integer64")) {
    loadNamespace("bit64")
    text <- as.character(value)
    numbers <- as.numeric(text)
    # Beyond 2^53 they are identifiers, which would merge as doubles.
    value <- structure(if (any(abs(numbers) >= 2^53, na.rm = TRUE)) text else numbers,
                       dim = dim(value), dimnames = dimnames(value))
  } else if (inherits(value, "booltype")) {
    value <- as.logical(value)
  } else if (inherits(value, coded)) {
    codes <- attr(value, "na_values")
    range <- attr(value, "na_range")
    value <- `attr<-`(as.vector(unclass(value)), "labels", attr(value, "labels", exact = TRUE))
    value[value %in% codes] <- NA
    if (length(range)) value[which(value >= range[1] & value <= range[2])] <- NA
  }
  value
}

# The arguments whose text is put in the order that factor() gives it here, which is not Python's.
labelled <- c("x", "X", "y", "data", "groups", "group", "z")

as_factors <- function(y) {
  if (is.character(y) && is.matrix(y)) {
    names <- c(attr(y, "columns"), sprintf("y%d", seq_len(ncol(y))))[seq_len(ncol(y))]
    y <- structure(as.data.frame(y), columns = names)
  }
  if (!is.data.frame(y)) return(if (is.character(y) && length(y) > 1) factor(y) else y)
  for (k in which(vapply(y, is.character, NA))) y[[k]] <- factor(y[[k]])
  y
}

# A column that is itself a matrix, as from scale(), stands for its columns.
flat_frame <- function(table) {
  if (!is.data.frame(table) || all(lengths(lapply(table, dim)) < 2)) return(table)
  do.call(data.frame, c(table, check.names = FALSE))
}

# After addNA(), NA is a level like any other.
level_names <- function(factor) as_utf8(replace(levels(factor), is.na(levels(factor)), "<NA>"))

encode <- function(value, what = "a value", call = NULL, large = new.env()) {
  if (!is.object(value) && !isS4(value)) {
    if (is.null(value)) return(value)
    if (is.numeric(value) && is.matrix(value)) return(encode_table(value, large))
    if (is.numeric(value) || is.character(value) && length(value) == 1 && !is.matrix(value)) {
      return(encode_atomic(value))
    }
  }
  if (inherits(value, "mvbPickle")) return(value)
  if (inherits(value, "mvbgenotypes")) return(structure(encode(value$request), class = "plink"))
  value <- flat_frame(plain_values(value))
  if (what %in% labelled) value <- as_factors(value)
  if (isS4(value)) {
    if (methods::is(value, "big.matrix")) return(encode_big(value, large))
    if (methods::is(value, "sparseMatrix")) return(encode_sparse(value))
    if (methods::is(value, "Matrix")) value <- as.matrix(value)
  }
  if (is.factor(value)) {
    ordered <- if (is.ordered(value) && what == "y") "yes"
    return(structure(as.integer(value), levels = level_names(value), ordered = ordered))
  }
  is_table <- if (is.data.frame(value)) all(vapply(value, is.numeric, NA)) else
    is.matrix(value) && (is.numeric(value) || is.logical(value) && what != "y")
  if (is_table) return(encode_table(value, large))
  if (is.atomic(value) && !is.complex(value)) return(encode_atomic(value))
  if (!is.list(value)) {
    stop(simpleError(sprintf("%s cannot be of class \"%s\"", what, class(value)[1]), call))
  }
  entries <- lapply(unclass(value), encode, what, call, large)
  columns <- attr(value, "columns")
  names(entries) <- as_utf8(if (is.null(columns)) distinct(names(value)) else columns)
  if (is.data.frame(value)) class(entries) <- "data.frame"
  entries
}

# What a fit holds in an attribute for its methods, and print() and str() pass over.
hidden <- function(parts) `class<-`(parts, "mvbHidden")

print.mvbHidden <- function(x, ...) {
  cat("<for mvb-oem's methods>\n")
  invisible(x)
}

str.mvbHidden <- function(object, ...) cat(" <for mvb-oem's methods>\n")
