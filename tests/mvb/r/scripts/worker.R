worker <- function() mvbBridge:::live_worker()$pid
works <- function() near(oem(x, y, penalty = "ols")$beta, coef(lm(y ~ x)))

check("a worker that has ended is replaced", {
  tools::pskill(worker())
  Sys.sleep(0.5)
  works()
  closeAllConnections()
  other <- file(tempfile(), "w")
  works()
  close(other)
})

# About 10^9 steps.
endless <- function() suppressWarnings(lb(x, y, 5, 1e-7, tlist = c(1, 90)))

signal_soon <- function(signal, pid) {
  system(sprintf("sleep 1 && kill -%s %d", signal, pid), wait = FALSE)
}

check("Ctrl-C stops a fit, and the next one works", if (.Platform$OS.type == "unix") {
  first <- worker()
  signal_soon("INT", Sys.getpid())
  same(tryCatch(endless(), interrupt = function(condition) "stopped"), "stopped")
  works()
  stopifnot(worker() != first)
})

check("a worker that is killed during a fit gives an error", if (.Platform$OS.type == "unix") {
  signal_soon("KILL", worker())
  fails(endless(), "the process that makes the fit has ended")
  works()
})

check("forks of the session have workers of their own", if (.Platform$OS.type == "unix") {
  first <- worker()
  fits <- parallel::mclapply(1:2, function(k) oem(x, k * y, penalty = "ols")$beta, mc.cores = 2)
  near(fits, outer(coef(lm(y ~ x)), 1:2))
  same(worker(), first)
})

parent_of <- function(pid) as.integer(scan(sprintf("/proc/%d/stat", pid), "", quiet = TRUE)[4])
in_fork <- function(code) parallel::mccollect(parallel::mcparallel(code))[[1]]
is_linux <- Sys.info()[["sysname"]] == "Linux"

check("a fork gets a copy of the session's worker, and starts no Python", if (is_linux) {
  works()
  for (turn in 1:2) same(in_fork({works(); parent_of(worker())}), worker())
  same(in_fork({Sys.setenv(MVB_NUM_THREADS = 5); mvb.threads()}), 5)
})

check("a fork does not wait for a worker that is busy, or for one that is gone", if (is_linux) {
  session <- Sys.getpid()
  first <- worker()
  job <- parallel::mcparallel({
    Sys.sleep(0.3)
    tryCatch({works(); worker()}, finally = tools::pskill(session, tools::SIGINT))
  })
  same(tryCatch(endless(), interrupt = function(condition) "stopped"), "stopped")
  own <- parallel::mccollect(job)[[1]]
  # That one outlives its fork, and serves the next.
  same(in_fork({works(); parent_of(worker())}), own)
})

check("a killed worker is recognized in any language", if (.Platform$OS.type == "unix") {
  Sys.setenv(LANGUAGE = "de")
  bindtextdomain(NULL)
  signal_soon("KILL", worker())
  said <- tryCatch(endless(), error = conditionMessage)
  Sys.unsetenv("LANGUAGE")
  bindtextdomain(NULL)
  stopifnot(startsWith(said, "the process that makes the fit has ended"))
})

check("a large table reaches Python in pieces, whatever it carries", {
  tall <- x[rep_len(seq_len(n), 4e5), ]
  response <- rep_len(y, 4e5)
  expected <- oem(unname(tall), response, penalty = "ols")$beta
  for (table in list(tall, as.data.frame(tall), as.big.matrix(tall))) {
    near(oem(table, response, penalty = "ols")$beta, expected, 1e-12)
  }
  near(oem(tall > 0, response, penalty = "ols")$beta, coef(lm(response ~ I(1 * (tall > 0)))))
  same(rownames(coef(mvbfit(tall, pair[rep_len(seq_len(n), 4e5), ], 1))), colnames(x))
  fails(oem(`storage.mode<-`(replace(tall, 4e5 + 2, NA), "integer"), response), "column 2, first at row 2")
})
