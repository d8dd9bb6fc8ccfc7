# Prints the outline of each result: classes, fields, types, shapes and names. It is recorded under
# CRAN's packages, and must read the same under ours. So must the numbers that rest on R's folds.
suppressMessages({library(MVB); library(oem); library(Libra)})
options(warn = -1)
pdf(NULL)

# A solver's own records, whose shapes are its own.
opaque <- c("call", "object")

outline <- function(label, value, skip = character()) {
  shape <- if (is.null(dim(value))) length(value) else dim(value)
  labels <- lapply(dimnames(value), function(names) if (is.null(names)) "-" else names)
  cat(label, ": ", paste(c(
    class(value), typeof(value), shape, unlist(labels),
    if (!is.null(names(value))) c("names", names(value))
  ), collapse = " "), "\n", sep = "")
  if (!is.list(value)) return(invisible())
  keys <- if (is.null(names(value))) seq_along(value) else names(value)
  for (key in setdiff(keys, c(opaque, skip))) outline(paste0(label, "$", key), value[[key]], skip)
}

numbers <- function(label, values) cat(label, sprintf("%.4f", unlist(values)), "\n")

set.seed(1)
n <- 150
x <- matrix(rnorm(n * 3), n, 3, dimnames = list(NULL, c("a", "b", "c")))
y <- x[, 1] + rnorm(n)
pair <- matrix(rbinom(2 * n, 1, plogis(x[, 1:2])), n, 2)
d <- data.frame(x, y, event = pair[, 1], g = factor(rep(1:3, 50)))
newx <- structure(x[1:2, ], dimnames = list(c("r", "s"), colnames(x)))

outline("mvbfit", mvbfit(x, pair))
# CRAN reports the starting simplex in these two.
outline("mvblps", mvblps(x, pair), skip = c("score", "lambda"))
outline("stepfit", stepfit(x, pair))
outline("mvb.simu", mvb.simu(matrix(1, 3, 2), x))
numbers("after mvb.simu", runif(1))
outline("loglike", loglike(x, pair, rep(0, 9), "mvbernoulli"))
outline("unifit", unifit(event ~ a + g, d, "binomial"))
outline("unilps", unilps(y ~ a + b + c, d, nlambda = 5))

fit <- oem(x, y, penalty = c("lasso", "mcp"), nlambda = 4, compute.loss = TRUE)
outline("oem", fit)
outline("oem without names", oem(unname(x), pair[, 1], "binomial", nlambda = 2, intercept = FALSE))
for (type in c("link", "response", "coef", "nonzero")) {
  outline(type, predict(fit, newx, type = type))
  outline(type, predict(fit, cbind(1, newx), s = 0.3, which.model = "mcp", type = type))
}
numbers("nonzero", predict(fit, type = "nonzero"))
outline("logLik", logLik(fit))
outline("oem.xtx", oem.xtx(crossprod(x) / n, crossprod(x, y) / n, nlambda = 3))
outline("big.oem", big.oem(as.big.matrix(x), y, penalty = "lasso", nlambda = 3),
        skip = c("nobs", "nvars"))

grid <- c(0.5, 0.1, 0.02)
cv <- cv.oem(x, y, c("lasso", "mcp"), lambda = grid, nfolds = 4, keep = TRUE)
outline("cv.oem", cv)
numbers("cv.oem", c(cv$foldid[1:12], cv$cvm, predict(cv, newx), runif(1)))
outline("summary", summary(cv))
print(summary(cv))
cv <- cv.oem(x, pair[, 1], family = "binomial", lambda = grid, irls.tol = 1e-9)
outline("logistic summary", summary(cv))
print(summary(cv))
cv <- xval.oem(x, y, penalty = c("lasso", "mcp"), nlambda = 4)
outline("xval.oem", cv)
numbers("xval.oem", c(cv$cvm, cv$cvsd, predict(cv, newx, s = "lambda.1se"), runif(1)))
print(summary(cv), digits = 3)

fit <- oemfit(y ~ a + g, d, nlambda = 4)
outline("oemfit", fit)
outline("coef", coef(fit, s = 0.1))
outline("predict", predict(fit, newx))
cv <- cv.oemfit(y ~ a + b, d, grid, penalty = "lasso")
outline("cv.oemfit", cv)
numbers("cv.oemfit", c(round(cv$cvm, 2), cv$lambda.min, runif(1)))

fit <- lb(x, y, 5, nt = 4)
outline("lb", fit)
outline("predict", predict(fit, newx))
outline("predict", predict(fit, newx, fit$t[2]))
outline("coefficients", predict(fit, type = "coef"))
outline("coefficients", predict(fit, t = 3, type = "coef"))
outline("coefficients", predict(fit, t = c(0, 3), type = "coef"))
outline("plain lb", lb(x, y, 5, nt = 4, intercept = FALSE, normalize = FALSE))
outline("binomial lb", lb(x, 2 * pair[, 1] - 1, 5, nt = 4, family = "bin"))
outline("multinomial lb", lb(x, rowSums(pair), 5, nt = 4, family = "multi"))
outline("iss", iss(x, y))
cv <- cv.iss(x, y)
outline("cv.iss", cv)
numbers("cv.iss", c(cv$cv.error[1:3], cv$cv.sd[1:3], runif(1)))
outline("cv.lb", cv.lb(x, y, 5, nt = 4)[1:3])
numbers("after cv.lb", runif(1))
outline("ising", ising(2 * pair - 1, 5, nt = 4))
outline("plain ising", ising(2 * pair - 1, 5, nt = 4, intercept = FALSE))
outline("potts", potts(pair, 5, nt = 4))
outline("ggm", ggm(x, 5, nt = 4))
