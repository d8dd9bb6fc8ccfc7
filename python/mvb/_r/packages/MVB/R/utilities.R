# Data, a distribution and settings. The prefix keeps their names clear of other packages'.

mvb.data <- function(name = c("coalminers", "myopia")) {
  python(paste0("mvb.datasets.", match.arg(name)))
}

mvb.distribution <- function(f = NULL, K = NULL, probabilities = NULL) {
  python("mvb._r.twins.distribution", supplied(), c(
    f = "f", probabilities = "probabilities", mean = "mean", cov = "cov", entropy = "entropy"
  ))
}

mvb.threads <- function(threads) {
  if (missing(threads)) return(python("mvb.get_num_threads"))
  if (!is.null(threads)) check_whole(threads, "threads", 1)
  invisible(options(mvb.threads = threads)$mvb.threads)
}

mvb.instruction.set <- function() python("mvb.instruction_set")
