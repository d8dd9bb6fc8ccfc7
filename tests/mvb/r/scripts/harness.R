# Runs the files of checks that it is given, and writes a line for each check to "outcomes".
suppressMessages({library(MVB); library(oem); library(Libra)})
pdf(NULL)

check <- function(name, code) {
  code <- substitute(code)
  outcome <- tryCatch({
    eval(code, new.env(parent = parent.frame()))
    "passed"
  }, error = conditionMessage, warning = function(w) paste("warning:", conditionMessage(w)))
  cat(name, "\t", gsub("\\s+", " ", outcome), "\n", sep = "", file = "outcomes", append = TRUE)
}

near <- function(actual, expected, tolerance = 1e-6) {
  actual <- unlist(actual)
  expected <- unlist(expected)
  stopifnot(length(actual) > 0, length(actual) == length(expected))
  gap <- max(abs(as.vector(actual) - as.vector(expected)))
  if (!isTRUE(gap <= tolerance)) stop(deparse1(sys.call()), " is off by ", gap)
}

same <- function(actual, expected) {
  if (!identical(actual, expected)) stop(deparse1(actual), " is not ", deparse1(expected))
}

fails <- function(code, words) {
  message <- tryCatch({code; "no error"}, error = conditionMessage)
  if (!grepl(words, message, fixed = TRUE)) stop("expected '", words, "'; got: ", message)
}

# The value of some code, which must give a warning with these words.
warns <- function(code, words) {
  said <- character()
  value <- withCallingHandlers(code, warning = function(w) {
    said <<- c(said, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  if (!any(grepl(words, said, fixed = TRUE))) stop("expected '", words, "'; got: ", toString(said))
  value
}

set.seed(1)
n <- 300
x <- matrix(rnorm(3 * n), n, dimnames = list(NULL, c("age", "dose", "noise")))
y <- drop(1 + x %*% c(2, -1, 0) + rnorm(n))
pair <- mvb.simu(cbind(c(1, 0, 0), c(-1, 0, 0), c(0, 1.5, 0)), x, offset = c(-1, -1, 2))$response
colnames(pair) <- c("cough", "fever")
d <- data.frame(x, pair, y, region = factor(rep(c("n", "s", "w"), n / 3)), w = rep(1:2, n / 2))

for (file in commandArgs(TRUE)) source(file, local = new.env())
