# What each plot draws, as far as a script's legend(), lines() or abline() depends on it. It prints
# the same under CRAN's packages and ours.
suppressMessages({library(MVB); library(oem); library(Libra)})

drawn <- function(code) {
  pdf(NULL)
  on.exit(dev.off())
  dev.control("enable")
  suppressWarnings(code)
  shown <- function(numbers) paste(round(numbers, 2) + 0, collapse = " ")
  colour <- function(col) rgb(t(col2rgb(col)), maxColorValue = 255)
  writeLines(paste0(deparse1(substitute(code)), ": ", shown(par("usr"))))
  for (step in lapply(recordPlot()[[1]], `[[`, 2)) {
    if (!identical(step[[1]]$name, "C_plotXY") || step[[3]] == "n") next
    style <- if (step[[3]] %in% c("l", "s")) step[[5]] else step[[4]]
    last <- vapply(step[[2]][c("x", "y")], function(values) values[length(values)], 0)
    writeLines(paste(" ", step[[3]], style, colour(step[[6]]), "to", shown(last)))
  }
}

set.seed(1)
x <- matrix(rnorm(900), 100)
y <- drop(3 + x %*% c(2, 0, 1, -1, 1.5, -2, 3, 0, 2.5)) + rnorm(100)
lambda <- c(4, 1.5, 1, 0.5)
folds <- rep(1:4, 25)

fit <- lb(x, y, 5, nt = 10, trate = 8)
drawn(plot(fit))
drawn(plot(fit, "norm", omit.zeros = FALSE))
drawn(plot(fit, col = 4:6, lty = 2))
drawn(plot(iss(x, y)))
drawn(plot(lb(x, sign(y - 3), 5, nt = 10, trate = 5, family = "binomial")))
# CRAN's own multinomial paths are not these models' coefficients.
fit$family <- "multinomial"
fit$path <- array(sin(1:270), c(3, 9, 10))
drawn(plot(fit))
drawn(plot(fit, "norm"))
for (se in c(TRUE, FALSE)) drawn(cv.iss(x, y, t = 1:9 / 2, se = se))

fit <- oem(x, y, penalty = c("lasso", "mcp"), lambda = lambda, tol = 1e-10)
for (xvar in c("norm", "lambda", "loglambda")) drawn(plot(fit, xvar = xvar))
drawn(plot(fit, which.model = 2))
fit <- cv.oem(x, y, "lasso", lambda = lambda, foldid = folds, tol = 1e-10)
drawn(plot(fit))
drawn(plot(fit, sign.lambda = -1))
fit <- xval.oem(x, y, foldid = folds, penalty = "lasso", lambda = lambda, tol = 1e-10)
drawn(plot(fit))
drawn(plot(fit, type = "coefficients", xvar = "lambda"))
fit <- suppressWarnings(oemfit(y ~ x, lambda = lambda, tolerance = 1e-10))
for (xvar in c("norm", "lambda", "loglambda", "dev")) drawn(plot(fit, xvar = xvar))

# The list alone, as CRAN's MVB saves it, with numbers that do not depend on the solver.
fit <- unilps(y ~ x, lambda = lambda)
fit <- structure(fit[names(fit)], class = class(fit))
fit$beta[] <- outer(c(3, 0, -3:4), 1:4)
for (xvar in c("norm", "lambda")) drawn(plot(fit, xvar = xvar))
