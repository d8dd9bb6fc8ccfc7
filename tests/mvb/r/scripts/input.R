check("arguments match by position, by part of a name, and by part of a choice", {
  expected <- oem(x, d$cough, family = "binomial", penalty = "lasso", nlambda = 3)$beta
  same(oem(x, d$cough, "bin", "las", nlam = 3)$beta, expected)
  same(cv.oem(x, d$cough, "las", fam = "b", nlam = 3, nf = 3)$oem.fit$beta, expected)
  same(mvbfit(x, pair, max = 1, inter = TRUE)$beta, mvbfit(cbind(1, x), pair, 1)$beta + 0)
  fails(cv.oem(x, y, irls = 1), "matches several arguments: irls.maxit, irls.tol")
  fails(mvbfit(x, pair, colour = 1), "unused argument 'colour'")
  fails(mvbfit(x, pair, 2, 0, 100, 5), "must be named")
})

check("a wrapper may pass on its dots, its missing arguments and its list of choices", {
  wrapper <- function(family = c("gaussian", "binomial", "multinomial"), alpha, ...) {
    lb(x, y, 5, alpha, family = family, ...)
  }
  same(wrapper(nt = 3)$path, lb(x, y, 5, nt = 3)$path)
  same(do.call(oem, list(x, y, nlambda = 2))$beta, oem(x, y, nlambda = 2)$beta)
})

check("data frames, integers, logicals and factors are read as numbers are", {
  whole <- round(10 * x)
  expected <- mvbfit(whole, pair)$beta
  storage.mode(whole) <- "integer"
  answers <- data.frame(cough = pair[, 1] == 1, fever = factor(pair[, 2], labels = c("z", "a")))
  near(mvbfit(as.data.frame(whole), answers)$beta, expected, 1e-12)
  near(oem(d[1:3], y, penalty = "ols")$beta, coef(lm(y ~ x)))
  near(oem(scale(x), cbind(y), penalty = "ols")$beta, coef(lm(y ~ scale(x))))
})

check("a formula has R's scoping, contrasts and missing values", {
  make <- function() {
    degree <- 2
    cough ~ poly(age, degree) + region * dose
  }
  holes <- within(d, {dose[3] <- NA; cough[5] <- NA})
  said <- tryCatch(unifit(make(), holes, "binomial"), warning = conditionMessage)
  same(said, "2 of 300 rows have missing values and are left out")
  fit <- suppressWarnings(unifit(make(), holes, "binomial", weights = w))
  model <- glm(make(), binomial, holes, weights = w, epsilon = 1e-12)
  near(fit$beta, coef(model))
  near(vcov(fit), vcov(model), 1e-5)
  near(predict(fit, d[c(1, 4), ]), predict(model, d[c(1, 4), ], "response"))
})

check("a formula of one outcome may hold an offset, and successes and failures", {
  for (formula in c(cough ~ log(w) + offset(dose), cbind(cough, w) ~ age * region)) {
    fit <- unifit(formula, d, "binomial")
    model <- glm(formula, binomial, d, epsilon = 1e-12)
    near(fit$beta, coef(model))
    near(predict(fit, d[1:3, ]), fitted(model)[1:3])
  }
  near(unilps(y ~ age + offset(dose), d)$optbeta, unilps(y - dose ~ age, d)$optbeta)
  fails(oemfit(y ~ age + offset(dose), d), "only unifit and unilps take an offset")
})

check("a formula of several outcomes is the fit of its design", {
  expected <- mvbfit(model.matrix(~ age + region, d), pair)$beta
  near(mvbfit(cbind(cough, fever) ~ age + region, d)$beta, expected)
  near(mvbfit(cough + fever ~ ., data = d[c("cough", "fever", "age", "region")])$beta, expected)
  near(mvbfit(pair ~ 1)$beta, mvbfit(NULL, pair, intercept = TRUE)$beta)
  fails(mvblps(pair ~ x - 1), "needs one")
})

check("oemfit frees the intercept of a formula, and predicts from a data frame", {
  fit <- oemfit(y ~ age + region, d, lambda = c(100, 0), standardized = FALSE)
  near(fit$beta[, 1], c(mean(y), 0, 0, 0))
  near(predict(fit, d[1:3, ], s = 0), fitted(lm(y ~ age + region, d))[1:3])
})

check("weights count rows", {
  rows <- rep(seq_len(n), d$w)
  near(mvbfit(x, pair, weights = d$w)$beta, mvbfit(x[rows, ], pair[rows, ])$beta)
  near(oem(x, y, weights = d$w, nlambda = 3)$beta, oem(x[rows, ], y[rows], nlambda = 3)$beta)
})

check("a sparse matrix stays sparse", {
  rows <- 2e5
  wide <- Matrix::sparseMatrix(seq_len(rows), rep_len(1:2e4, rows), x = 1, repr = "T")
  # Dense, it would take 32 GB.
  fit <- oem(wide, rep_len(c(5, rep(0, 2e4 - 1)), rows), penalty = "lasso", lambda = 1e-4,
             intercept = FALSE, standardize = FALSE)
  near(coef(fit)[2:3], c(3, 0))
  near(predict(fit, wide[1:2, ]), c(3, 0))
})

check("a file-backed big.matrix is mapped, whatever its type and part", {
  whole <- round(10 * x)
  for (type in c("double", "integer", "short")) {
    big <- filebacked.big.matrix(n + 2, 4, type, 0, backingfile = type, backingpath = getwd(),
                                 descriptorfile = paste0(type, ".desc"))
    suppressWarnings(big[2 + seq_len(n), 2:4] <- whole)
    part <- sub.big.matrix(big, firstRow = 3, firstCol = 2)
    same(class(mvbBridge:::encode(part)), "mapped")
    near(big.oem(part, y, penalty = "ols")$beta, coef(lm(y ~ whole)))
  }
  suppressWarnings(big[7, 3] <- NA)
  fails(big.oem(part, y), "missing value in column 2, first at row 5")
  folds <- rep_len(1:3, n)
  near(big.oem(as.big.matrix(x), y, foldid = folds, nlambda = 3)$cvm,
       xval.oem(x, y, foldid = folds, nlambda = 3)$cvm)
})

check("a list of single penalties is one for each model", {
  fit <- oem(x, y, penalty = c("lasso", "mcp"), lambda = list(0.5, 0.1))
  same(fit$lambda, list(0.5, 0.1))
})

check("errors are in R's names and count from 1", {
  error <- tryCatch(oem(replace(x, n + 4, NA), y), error = identity)
  same(conditionMessage(error), "x has a missing value in column 2, first at row 4")
  same(conditionCall(error)[[1]], as.name("oem"))
  fails(mvbfit(x, pair, maxOrder = 0), "maxOrder must be a whole number, at least 1; got 0")
  fails(mvblps(x, pair, tune = "x"), "tune must be one of")
  fails(oem(x, y, lambda.min.ratio = 2), "lambda.min.ratio must be")
  fails(oem(x, y, lambda = -1), "lambda must not be negative")
  fails(cv.oem(x, y, type.measure = "r2"), "type.measure must be one of")
  fails(cv.oem(x, y, nfolds = 1), "nfolds must be a whole number, from 2 to 300")
  fails(mvbfit(x, replace(pair, 2, NA)), "'cough' has a missing")
  fails(oem(mean, y), "x cannot be of class \"function\"")
  fails(predict(oem(x, y), x, which.model = 2), "which.model must be a whole number, from 1 to 1")
  fails(predict(oem(x, y), x[, 1:2]), "newx has 2 columns but the fit has 3")
})

check("warnings are conditions with a class, and the fit goes on", {
  caught <- NULL
  fit <- withCallingHandlers(unifit(I(age > 0) ~ age, d, "binomial"), warning = function(w) {
    caught <<- w
    invokeRestart("muffleWarning")
  })
  stopifnot(inherits(caught, "SeparationWarning"), fit$beta[2] > 10)
})

check("progress goes to R's console", {
  stopifnot(any(grepl("iteration", capture.output(fit <- mvbfit(x, pair, output = 1)))))
})
