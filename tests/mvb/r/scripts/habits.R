# What scripts commonly do, and what would be wrong in silence if it were misread.

habit_rows <- function(seed, n = 300) {
  set.seed(seed)
  u <- rnorm(n)
  data.frame(u, v = rnorm(n), w = rexp(n), a = rbinom(n, 1, plogis(2 * u)), b = rbinom(n, 1, 0.5))
}

check("weights that pass through dots belong where they were written", {
  d <- habit_rows(1)
  wave <- habit_rows(2)
  inner <- function(rows, ...) mvbfit(cbind(a, b) ~ u, rows, ...)
  outer <- function(d) inner(d, weights = d$w)
  each <- function(d) lapply(list(cbind(a, b) ~ u), mvbfit, data = d, weights = w * d$w^0)[[1]]
  right <- mvbfit(cbind(a, b) ~ u, wave, weights = w)$beta
  stopifnot(all.equal(outer(wave)$beta, right), all.equal(each(wave)$beta, right))
})

check("text outcomes are coded as factor() codes them", {
  d <- habit_rows(1)
  if (capabilities("ICU")) icuSetCollate(locale = "en_US")
  text <- ifelse(d$a == 1, "Yes", "no")
  slopes <- function(y) c(unifit(y ~ d$u, family = "binomial")$beta, mvbfit(cbind(d$u), y)$beta)
  others <- function(y, groups) {
    list(ising(data.frame(y, d$b, d$u > 0), 5, nt = 3)$path,
         lb(d[1:2], y, 5, family = "b", nt = 3)$path,
         oem(d[1:2], d$a, penalty = "grp.lasso", groups = groups, group.weights = 1:2,
             lambda = 0.1)$beta)
  }
  found <- list(list(slopes(text), others(text, c("Z", "a"))),
                list(slopes(factor(text)), others(factor(text), factor(c("Z", "a")))))
  if (capabilities("ICU")) icuSetCollate(locale = "default")
  stopifnot(all.equal(found[[1]], found[[2]]))
})

check("missing codes from SPSS are missing", {
  d <- habit_rows(1)
  coded <- d
  coded$u <- structure(replace(d$u, 1:9, 999), na_values = 999, class = "haven_labelled_spss")
  found <- suppressWarnings(mvbfit(cbind(a, b) ~ u, coded))
  refusal <- tryCatch(mvbfit(coded["u"], d[c("a", "b")]), error = conditionMessage)
  stopifnot(all.equal(found$beta, mvbfit(cbind(a, b) ~ u, d[-(1:9), ])$beta),
            grepl("missing", refusal))
  loose <- coded$u
  same(nobs(warns(unifit(d$a ~ scale(loose)), "9 of 300")), 291)
  same(unname(is.na(predict(mvbfit(d["u"], d$a), coded)[, 1])), 1:300 < 10)
})

check("integer64 is read as numbers", {
  d <- transform(habit_rows(1), u = round(1000 * u))
  wide <- transform(d, u = bit64::as.integer64(u))
  beta <- function(d) c(oem(d[1:2], d$a, lambda = 0)$beta[[1]], mvbfit(cbind(a, b) ~ u, d)$beta)
  stopifnot(all.equal(beta(wide), beta(d)))
  fit <- mvbfit(cbind(a, b) ~ u, d)
  same(adjacency(fit, wide[1, "u", drop = FALSE]), adjacency(fit, d[1, "u", drop = FALSE]))
})

check("shares are fitted as shares, or else a warning says that they are not", {
  d <- transform(habit_rows(1), two = 0.1 + 0.8 * a, many = plogis(u + v))
  for (share in d[c("two", "many")]) {
    expected <- coef(glm(share ~ u, quasibinomial, d))
    near(suppressWarnings(unifit(share ~ u, d, "binomial"))$beta, expected)
    near(oem(d["u"], share, "binomial", lambda = 0, irls.tol = 1e-8)$beta, expected, 1e-5)
  }
  warns(mvbfit(d["u"], d[c("two", "b")]), "look like shares")
  warns(cv.oem(d[1:2], d$two, family = "binomial", nlambda = 3), "look like shares")
})

check("new columns are matched by name", {
  d <- habit_rows(1)
  fit <- oem(d[1:3], d$a, lambda = 0.01)
  same(predict(fit, d[3:1]), predict(fit, d[1:3]))
  same(predict(fit, newdata = rev(d)), predict(fit, d[1:3]))
  warns(predict(fit, d[c("v", "u", "b")]), "lacks the fit's columns w")
  fit <- oemfit(a ~ u + v + w, d)
  near(predict(fit, as.matrix(d[3:1])), predict(fit, d))
  fit <- lb(d[1:3], d$a, 5, intercept = FALSE, normalize = FALSE)
  same(predict(fit, d[3:1]), predict(fit, d[1:3]))
})

check("anova tests each fit against the one before", {
  d <- habit_rows(1)
  fits <- lapply(c(a ~ 1, a ~ v, a ~ v + u), unifit, data = d, family = "binomial")
  expected <- anova(glm(a ~ v + u, binomial, d))$Deviance[-1]
  stopifnot(all.equal(do.call(anova, fits)$statistic, expected, tolerance = 1e-6))
  near(anova(fits[[1]], fits[[2]], test = "Chisq")$statistic, expected[1])
  fails(anova(fits[[1]], fits[[2]], glm(a ~ v + u, binomial, d)), "not made by mvb-oem")
})

check("stepfit starts from the coefficients as a script has edited them", {
  start <- mvbfit(cbind(a, b) ~ u + v, d <- habit_rows(1))
  start$beta[abs(start$beta) < 1] <- 0
  grown <- stepfit(cbind(a, b) ~ u + v, d, direction = "forward", tune = "BIC", start = start)
  stopifnot(sum(grown$beta != 0) == 1)
  fails(predict(start, d), "have been edited")
  attr(start, "python") <- NULL
  near(stepfit(cbind(a, b) ~ u + v, d, direction = "forward", tune = "BIC", start = start)$beta,
       grown$beta)
})

check("raw data are numbers, and a fit saved with a plain state still predicts", {
  d <- habit_rows(1)
  fit <- mvbfit(cbind(d$u), matrix(as.raw(d$a)))
  stopifnot(all.equal(fit$beta, mvbfit(cbind(d$u), d$a)$beta))
  saved <- fit
  attr(saved, "python")$state <- unclass(attr(fit, "python")$state)
  stopifnot(identical(predict(saved, cbind(1:2)), predict(fit, cbind(1:2))))
})

check("strata, domains and confounders are named as in the formula", {
  d <- transform(habit_rows(1), h = rep(1:3, 100), g = factor(rep(1:4, 75)))
  fit <- mvbnet(cbind(a, b) ~ u + g, d, adjust = "g", strata = h, domain = v > -1)
  stopifnot(all(fit$node.beta[-(1:2), ] != 0), nobs(fit) == sum(d$v > -1))
})

check("an infinite factor keeps a column out under every penalty", {
  for (penalty in c("lasso", "elastic.net", "scad", "mcp.net")) for (family in c("gaussian",
                                                                                 "binomial")) {
    fit <- function(x, ...) oem(x, d$cough, family, penalty, lambda = c(0.02, 0),
                                alpha = if (endsWith(penalty, "net")) 0.5 else 1, ...)$beta[[1]]
    barred <- fit(x, penalty.factor = c(1, Inf, 2))
    same(unname(barred["dose", ]), c(0, 0))
    near(barred[-3, ], fit(x[, -2], penalty.factor = 1:2), 1e-4)
  }
  grouped <- cv.oem(x, y, "grp.lasso", groups = c(1, 2, 1), group.weights = c(1, Inf),
                    lambda.max = "entry")
  stopifnot(all(grouped$oem.fit$beta[[1]]["dose", ] == 0), all(is.finite(grouped$cvm[[1]])))
  same(unname(coef(oem(x, y, penalty.factor = rep(Inf, 3), nlambda = 2))[-1, ]), matrix(0, 3, 2))
  same(max(abs(unilps(y ~ x, penalty.factor = c(0, 1, Inf, 1))$beta[3, ])), 0)
})

check("counts may be fractions, and choices may be menus or NULL", {
  same(oem(x, t(y), NULL, NULL, nlambda = 3.5, maxit = 2000 / 3, ncores = 3 / 2)$beta,
       oem(x, y, nlambda = 3)$beta)
  same(oem(x, y, penalty = "mcp", nlambda = "3", gamma = "4", alpha = 4, standardize = "TRUE",
           maxit = Inf)$beta,
       oem(x, y, penalty = "mcp", nlambda = 3, gamma = 4)$beta)
  same(max(cv.oem(x[1:9, ], y[1:9], nlambda = 2, keep = TRUE, grouped = FALSE)$foldid), 9L)
  folds <- function(...) {
    set.seed(1)
    cv.oem(x, y, ...)$cvm
  }
  same(folds(nfolds = 9 / 2, nlam = 3.5, fam = c("gaussian", "binomial")),
       folds(nfolds = 4, nlambda = 3))
  fit <- warns(oem(x, y, penalty = c("lasso", "ridge", "mcp")), "left out: ridge")
  same(warns(predict(fit, x, which.model = 2:1), "only the first"),
       predict(fit, x, which.model = "mcp"))
  fails(oem(x, y, penalty = "ridge"), "penalty must be one of")
  same(length(big.oem(as.big.matrix(x), y, groups = c(1, 1, 2), nlambda = 2)$beta), 14L)
  same(big.oem(as.big.matrix(x), y, nlambda = 2)$penalty, "elastic.net")
})

check("a measure that does not suit gives way, and AUC draws CRAN's random numbers", {
  same(names(warns(xval.oem(x, y, type.measure = "class"), "is Gaussian")$name), "mse")
  auc <- function(...) cv.oem(x, d$cough, c("lasso", "mcp"), family = "b", type.measure = "auc",
                              lambda = 3:1 / 50, ...)
  same(names(warns(auc(nfolds = 31), "needs 10 rows")$name), "deviance")
  set.seed(2)
  auc()
  after <- runif(1)
  set.seed(2)
  same(c(sample.int(n), runif(2 * n * 6 + 1))[n + 2 * n * 6 + 1], after)
})

check("an outcome that is constant in a resample is fitted, with a warning", {
  rare <- cbind(pair[, 1], 0)
  expected <- coef(glm(pair[, 1] ~ x, binomial))
  near(warns(mvbfit(cbind(1, x), rare), "only one value")$beta[, 1], expected, 1e-4)
  for (fit in suppressWarnings(list(mvblps(x, rare), mvblps(x, rare, lambda = 0.01),
                                    stepfit(cbind(1, x), rare), mvblps(x, cbind(pair, TRUE))))) {
    risks <- predict(fit)
    stopifnot(all(pmin(risks, 1 - risks)[, ncol(risks)] < 1 / n), cor(risks[, 1], pair[, 1]) > 0.2)
  }
  for (fit in suppressWarnings(list(unifit(0 * y ~ x, family = "binomial"),
                                    unilps(0 * y ~ x, family = "binomial")))) {
    stopifnot(all(predict(fit) < 1e-3))
  }
  stopifnot(all(is.finite(suppressWarnings(oem(x, 0 * y, "binomial", nlambda = 3))$beta[[1]])))
  lone <- cv.oem(x, y == max(y), family = "binomial", lambda = 2:1 / 100)
  stopifnot(all(is.finite(lone$cvm[[1]])))
  fails(suppressWarnings(lb(x, 0 * y + 1, 5, family = "binomial")), "y has only one value")
  near(warns(potts(cbind(pair, 1), 5, 0.05, nt = 3, group = TRUE), "one level")$path[1:4, 1:4, ],
       potts(pair, 5, 0.05, nt = 3, group = TRUE)$path, 0.05)
  spins <- 2 * pair - 1
  near(warns(ising(cbind(spins, -1), 10, 0.1, nt = 5), "only one value")$path[1:2, 1:2, ],
       ising(spins, 10, 0.1, nt = 5)$path, 0.05)
})

check("minus infinity forbids a cell, and a long offset is cut", {
  stopifnot(all(rowSums(mvb.simu(cbind(1, 1, -Inf), matrix(1, 200))$response) < 2))
  same(unique(mvb.simu(matrix(0, 3, 3), x, 2, c(50, -Inf, 0, 9, 9))$response[, 1:2] %*% 1:2),
       matrix(1))
  fails(mvb.simu(cbind(1, 1, -Inf), x[, 1, drop = FALSE]), "never negative")
})

check("names come back as they went in, in any locale", {
  before <- Sys.getlocale("LC_CTYPE")
  spellings <- list(rawToChar(as.raw(c(0x66, 0xc3, 0xa8))), rawToChar(as.raw(c(0x67, 0xe8))),
                    "h\u00e8")
  tryCatch(finally = Sys.setlocale("LC_CTYPE", before), {
    for (locale in c("C", "en_US.ISO-8859-1", "C.UTF-8")) for (name in spellings) {
      if (!nzchar(suppressWarnings(Sys.setlocale("LC_CTYPE", locale)))) next
      named <- function(table) `colnames<-`(table, c(name, colnames(table)[-1]))
      fit <- mvbfit(named(x), named(pair))
      same(colnames(adjacency(fit, setNames(1, name))), c(name, "fever"))
      same(c(edges(fit)$source, rownames(coef(fit))[1]), c(name, name))
      same(unique(predict(fit, named(x), given = setNames(1, name))[, 1]), 1)
      same(sort(unique(c(predict(oem(x, factor(d$cough, labels = c("a", name)), "b"), x, 0,
                                 type = "class")))), c("a", name))
    }
  })
})

check("the weights of a linear model are precisions, unless they are whole", {
  d <- within(habit_rows(1), w[1] <- 0)
  agrees <- function(fit, weights) {
    model <- lm(v ~ u, d, weights = weights)
    for (generic in c(vcov, confint, nobs, df.residual, deviance, logLik, BIC)) {
      near(generic(fit), generic(model))
    }
    stopifnot(grepl(sprintf("AIC %.2f", AIC(model)), summary(fit)$report))
  }
  environment(agrees) <- list2env(list(d = d), parent = environment())
  agrees(unifit(v ~ u, d, weights = w), d$w)
  agrees(unifit(cbind(1, d$u), d$v, weights = d$w / 1000), d$w / 1000)
  agrees(unifit(v ~ u, d, weights = ceiling(w), weight.type = "precision"), ceiling(d$w))
  same(nobs(warns(unifit(v ~ u, d, weights = ceiling(w)), "read as counts")), sum(ceiling(d$w)))
  near(nobs(unifit(v ~ u, d, weights = w, weight.type = "frequency")), sum(d$w))
  near(unilps(v ~ u + a, d, weights = w)$score, unilps(v ~ u + a, d, weights = 50 * w)$score)
})

check("a group of trials is one observation, as for glm", {
  d <- transform(habit_rows(1), s = rbinom(300, 9, plogis(u + v)), k = 1 + b)
  fits <- list(unifit(cbind(s, 9 - s) ~ u, d, binomial, weights = k),
               unifit(s / 9 ~ u, d, binomial, weights = rep(9, 300)))
  for (fit in fits) {
    call <- `[[<-`(getCall(fit), 1, quote(glm))
    for (generic in c(deviance, df.residual, nobs, logLik, BIC)) {
      near(generic(fit), generic(eval(call)))
    }
  }
})

check("value labels that make No the event give a warning", {
  d <- habit_rows(1)
  labelled <- function(codes, labels) structure(codes, labels = labels, class = "haven_labelled")
  d$b <- labelled(d$b, c(No = 0, Yes = 1))
  d$a <- labelled(2 - d$a, c("1. Yes" = 1, "2. No" = 2, Refused = 7))
  warns(mvbfit(cbind(a, b) ~ u, d), "the value labels of a say")
  warns(mvbnet(d["u"], d[c("a", "b")]), "the value labels of a say")
  warns(unifit(a ~ u, d, binomial), "the value labels of a say")
  warns(oem(d[1:2], d$a, "binomial", nlambda = 2), "the value labels of y say")
  near(mvbfit(cbind(2 - a, b) ~ u, d)$beta, mvbfit(cbind(a == 1, b) ~ u, d)$beta)
})

check("simulate puts the generator back after its own seed", {
  fit <- mvbfit(x, pair)
  set.seed(1)
  state <- .Random.seed
  same(simulate(fit, seed = 7), simulate(fit, seed = 7))
  same(.Random.seed, state)
})

check("a fit that CRAN's MVB saved has a plot, a summary and coefficients", {
  for (fit in list(unilps(y ~ x, nlambda = 5), mvblps(x, pair, lambda = 2:1 / 50))) {
    saved <- structure(fit[names(fit)], class = class(fit))
    plot(saved, xvar = "lambda")
    same(list(summary(saved)$coefficients, coef(saved)), list(fit$optbeta, fit$optbeta))
    fails(predict(saved, x), "fit it again")
  }
})

check("a big.matrix is read from its own file after setwd", {
  stored <- function(folder, values) {
    dir.create(folder <- file.path(tempfile(), folder), recursive = TRUE)
    setwd(dirname(folder))
    as.big.matrix(values, backingfile = "x.bin", backingpath = "store", descriptorfile = "x.desc")
  }
  ols <- function(table) big.oem(table, y, penalty = "ols")$beta
  before <- getwd()
  tryCatch(finally = setwd(before), {
    first <- stored("store", x)
    setwd("store")
    near(ols(first), coef(lm(y ~ x)))
    second <- stored("store", 2 * x)
    near(list(ols(first), ols(second)), list(coef(lm(y ~ x)), coef(lm(y ~ I(2 * x)))))
  })
})

check("what CRAN's packages attach is within reach, and their authors are credited", {
  wanted <- c(Rcpp = "sourceCpp", bigmemory = "describe", bigmemory = "mwhich", nnls = "nnnpls")
  for (name in wanted[names(wanted) %in% basename(find.package(names(wanted), quiet = TRUE))]) {
    stopifnot(exists(name))
  }
  stopifnot(!exists("typeof", .AutoloadEnv, inherits = FALSE))
  authors <- c(MVB = "Wahba", oem = "Huling", Libra = "Ruan")
  for (name in names(authors)) stopifnot(any(grepl(authors[[name]], format(citation(name)))))
})
