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
  own <- list(list(form = form, numbers = signif(as.double(if (is.numeric(value)) value), 8)))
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

differs <- function(theirs, ours) {
  if (!identical(theirs$form, ours$form)) return(paste(theirs$form, "BUT", toString(ours$form)))
  if (!length(theirs$numbers)) return("")
  gap <- abs(theirs$numbers - ours$numbers) / pmax(1, abs(theirs$numbers))
  gap[mapply(identical, theirs$numbers, ours$numbers)] <- 0
  if (isTRUE(all(gap < 2e-5))) "" else sprintf("off by %.2g", max(gap))
}

verdict <- function(case) {
  theirs <- case$answer
  if (is.character(theirs)) return(c("CRAN fails", theirs))
  estimates <- theirs[grep("beta|path|cv|^\\$$", names(theirs))]
  if (anyNA(unlist(lapply(estimates, `[[`, "numbers")))) return(c("CRAN fails", "NaN"))
  ours <- answer(case$code, case$seed)
  faults <- if (is.character(ours)) c(error = ours) else mapply(differs, theirs, ours[names(theirs)])
  faults <- faults[nzchar(faults) & !grepl(solver_records, names(faults))]
  reasons <- vapply(names(faults), listed_as, "", case$code)
  if (anyNA(reasons)) return(c("differs", toString(paste(names(faults), faults)[is.na(reasons)])))
  if (length(faults)) c("listed", paste(unique(reasons), collapse = " | ")) else c("same", "")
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
