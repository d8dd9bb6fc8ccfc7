# Rscript run.R record FILE COUNT   makes COUNT calls under CRAN's packages, and stores the answers.
# mvb-rscript run.R compare FILE    makes them under ours, and prints a verdict on each.
suppressMessages({library(MVB); library(oem); library(Libra)})
pdf(NULL)
folder <- dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(folder, "calls.R"))
source(file.path(folder, "listed.R"))

# The form of each part of a result, and its numbers.
leaves <- function(value, path = "") {
  if (isS4(value)) value <- as.matrix(value)
  shape <- if (is.null(dim(value))) length(value) else dim(value)
  form <- paste(c(oldClass(value), mode(value), shape, names(value), unlist(dimnames(value)),
                  if (is.character(value)) value), collapse = " ")
  numbers <- signif(as.double(if (is.numeric(value)) value), 8)
  # CRAN's loss is this unless compute.loss is given.
  own <- list(list(form = form,
                   numbers = replace(numbers, numbers > 1e98 & is.finite(numbers), NA)))
  names(own) <- paste0(path, "$")
  if (!is.list(value)) return(own)
  keys <- if (is.null(names(value))) seq_along(value) else names(value)
  inner <- lapply(which(keys != "call"), function(k) leaves(value[[k]], paste0(path, "$", keys[k])))
  c(own, unlist(inner, recursive = FALSE))
}

answer <- function(code, seed) {
  data <- list2env(make_data(seed))
  tryCatch({
    capture.output(value <- suppressWarnings(eval(str2lang(code), data)))
    c(leaves(value), leaves(runif(1), "next random number"))
  }, error = conditionMessage)
}

# Some calls crash CRAN's packages, or never end.
guarded <- function(code, seed) {
  job <- parallel::mcparallel(answer(code, seed), silent = TRUE)
  found <- suppressWarnings(parallel::mccollect(job, wait = FALSE, timeout = 10))
  if (is.null(found)) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  if (is.null(found[[1]])) "crashed or hung" else found[[1]]
}

# "form", "numbers" or "", and how far they are apart.
difference <- function(theirs, ours) {
  if (!identical(theirs$form, ours$form)) return(c("form",
                                                   paste(theirs$form, "BUT", toString(ours$form))))
  gap <- abs(theirs$numbers - ours$numbers) / pmax(1, abs(theirs$numbers))
  gap[which(theirs$numbers == ours$numbers | is.na(theirs$numbers))] <- 0
  if (isTRUE(all(gap < 2e-5))) c("", "") else c("numbers", sprintf("off by %.2g", max(gap)))
}

verdict <- function(case) {
  theirs <- case$answer
  ours <- answer(case$code, case$seed)
  if (is.character(ours) && startsWith(ours, "internal error")) return(c("differs", ours))
  if (is.character(theirs) || anyNA(unlist(lapply(theirs[grep("beta|path|cv", names(theirs))], `[[`,
                                                  2)))) {
    return(c("CRAN fails", if (is.character(ours)) paste("refused:", ours) else "answered"))
  }
  if (is.character(ours)) return(c("differs", ours))
  found <- mapply(difference, theirs, ours[names(theirs)])
  found <- found[, nzchar(found[1, ]) & !grepl(solver_records, colnames(found)), drop = FALSE]
  if (!ncol(found)) return(c("same", ""))
  reasons <- mapply(listed_as, colnames(found), found[1, ], theirs[colnames(found)],
                    ours[colnames(found)], case$code)
  if (anyNA(reasons)) return(c("differs",
                               toString(paste(colnames(found), found[2, ])[is.na(reasons)])))
  c("listed", paste(unique(reasons), collapse = " | "))
}

words <- commandArgs(TRUE)
if (words[1] == "record") {
  invisible(lapply(c("tibble", "Matrix", "bigmemory"), loadNamespace))
  saveRDS(file = words[2], compress = "xz", lapply(seq_len(words[3]), function(seed) {
    code <- make_call(seed)
    list(seed = seed, code = code, answer = guarded(code, seed))
  }))
} else {
  for (case in readRDS(words[2])) {
    writeLines(paste(gsub("\\s+", " ", c(verdict(case), case$seed, case$code)), collapse = "\t"))
  }
}
