check("the option oem.conventions reaches every function of oem", {
  far <- x + 5
  folds <- rep_len(1:4, n)
  net <- list(alpha = 0.5, lambda = 0.2)
  expected <- do.call(oem, c(list(far, y), net))$beta[[1]]
  former <- options(oem.conventions = "2.1")
  fits <- tryCatch(finally = options(former), list(
    do.call(xval.oem, c(list(far, y, foldid = folds), net))$beta,
    do.call(big.oem, c(list(far, y), net))$beta,
    do.call(oem, c(list(Matrix::Matrix(far, sparse = TRUE), y), net))$beta,
    oemfit(y ~ far, lambda = 0.2, penalty = "elastic.net", standardized = FALSE)$beta,
    old = warns(do.call(big.oem, c(list(far, y + 100, conventions = "2.0"), net)), "'2.1'")$beta
  ))
  for (fit in fits[1:4]) near(fit, expected)
})

check("oem names the options that it does not read, and no others", {
  warns(oem(x, y, penalty = "lasso", alpha = 0.5), "alpha has no effect")
  warns(oem(x, y, lambda = 0.1, lambda.min.ratio = 0.1), "lambda.min.ratio has no effect")
  cv.oem(x, y, penalty = c("lasso", "grp.mcp"), groups = 1:3, gamma = 4, nfolds = 4)
  oem(x, y, "gaussian", "lasso", groups = numeric(0), compute.loss = TRUE, accelerate = "fista")
  cv.lb(x, y, 10, 0.01, K = 3, plot.it = FALSE)
})

check("a penalty outside the path gives a warning where the fit would differ", {
  warns(coef(oem(x, y, lambda = c(1, 0.5)), s = 0.01), "outside the path")
  warns(coef(oemfit(y ~ x, lambda = c(0.5, 0.1)), s = 1), "outside the path")
  predict(oem(x, y), x, s = c(0, 100))
  predict(oem(x, y, penalty = "ols"), x, s = c(0, 100))
})

check("cross-validation keeps the effect in a table of successes and failures", {
  dead <- rbinom(20, 200, plogis(0.5 * x[1:20, 1]))
  fit <- cv.oem(x[c(1:20, 1:20), ], rep(1:0, each = 20), family = "binomial",
                weights = c(dead, 200 - dead))
  stopifnot(coef(fit)[2] > 0.4)
  curve <- cv.lb(x[c(1:20, 1:20), ], rep(1:0, each = 20), 10, family = "binomial",
                 weights = c(dead, 200 - dead), plot.it = FALSE)
  stopifnot(min(curve$cv.error) < 0.45)
})
