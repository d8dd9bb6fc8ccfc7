check("predictions of several outcomes follow from the coefficients", {
  fit <- mvbfit(x, pair, intercept = TRUE)
  link <- cbind(1, x[1:4, ]) %*% fit$beta
  joint <- prop.table(exp(cbind(0, link[, 1:2], rowSums(link))), 1)
  near(predict(fit, x[1:4, ], "joint"), joint)
  same(colnames(predict(fit, x[1:4, ], "joint")), c("00", "10", "01", "11"))
  same(colnames(predict(fit, x[1:4, ], "link")), c("cough", "fever", "cough:fever"))
  near(predict(fit, newdata = d[1:4, 3:1]), joint[, 2:3] + joint[, 4])
  near(predict(fit, x[1, ], "link"), link[1, ])
  expected <- joint[, 4] / (joint[, 3] + joint[, 4])
  for (given in list(c(fever = 1), list("2" = 1), c(NA, 1), cbind(NA, rep(1, 4)),
                     data.frame(fever = rep(1, 4), cough = NA))) {
    near(predict(fit, x[1:4, ], given = given)[, "cough"], expected)
  }
  fails(predict(fit, x, given = c("3" = 1)), "from 1 to 2")
  fails(predict(fit, d[-1]), "newx lacks the columns age")
})

check("the usual generics work on an unpenalized fit", {
  fit <- mvbfit(x, pair)
  small <- mvbfit(x, pair, 1)
  near(logLik(fit), -n * loglike(x, pair, fit$beta, "mvbernoulli"))
  near(AIC(small), AIC(glm(pair[, 1] ~ x - 1, binomial)) + AIC(glm(pair[, 2] ~ x - 1, binomial)))
  near(anova(small, fit)$statistic, 2 * (logLik(fit) - logLik(small)))
  near(confint(fit)[, 2], c(fit$beta) + qnorm(0.975) * sqrt(diag(vcov(fit))))
  same(dimnames(coef(small)), list(colnames(x), colnames(pair)))
  same(summary(fit)$coefficients$term[9], "cough:fever")
  same(nobs(fit), n)
  stopifnot(any(grepl("y1:y2 +x3", capture.output(summary(mvbfit(unname(x), unname(pair)))))))
  stopifnot(!any(grepl("python", capture.output(fit))))
  fails(logLik(mvblps(x, pair, lambda = 0.1)), "it has a penalty")
})

check("stepfit starts from a lasso fit, and mvbme labels its groups", {
  lasso <- mvblps(x, pair, tune = "BIC")
  stopifnot(all(stepfit(x, pair, start = lasso)$beta[lasso$optbeta == 0] == 0))
  same(length(summary(lasso)$optlambda), 3L)
  fit <- mvbme(cbind(cough, fever) ~ age, d, z = region, random.terms = 2)
  same(rownames(fit$b), c("n", "s", "w"))
  same(fit$sigma[-2], c(0, 0))
})

check("set.seed governs what is random", {
  draw <- function(code) {
    set.seed(5)
    code
  }
  fit <- mvbfit(x, pair)
  same(draw(mvb.simu(fit$beta, x)), draw(mvb.simu(fit$beta, x)))
  same(draw(simulate(fit, newx = x)), simulate(fit, seed = 5, newx = x))
  stopifnot(!identical(simulate(fit, newx = x), simulate(fit, newx = x)))
  same(draw({mvblps(x, pair); runif(1)}), draw(runif(1)))
  cv <- function() mvblps(x, pair, tune = "CV", nfolds = 3, nlambda = 5)$score
  same(draw(cv()), draw(cv()))
  stopifnot(!identical(cv(), cv()))
})

check("oem predicts classes in y's labels, and each model at its own penalty", {
  answer <- factor(d$cough, labels = c("no", "yes"))
  fit <- oem(x, answer, "binomial", "lasso", nlambda = 5)
  same(predict(fit, x, 0.01, type = "class") == "yes", predict(fit, x, 0.01) > 0)
  cv <- xval.oem(x, y, penalty = c("lasso", "mcp", "ols"), nlambda = 20)
  near(coef(cv, which.model = "mcp"), cv$beta$mcp[, cv$lambda[[2]] == cv$lambda.min.models[2]])
  near(predict(cv, x, "ols"), fitted(lm(y ~ x)))
  near(logLik(cv, "ols"), logLik(lm(y ~ x)))
  stopifnot(any(grepl("ols-penalized", capture.output(summary(cv)))))
  near(warns(coef(fit, s = c(1, mean(fit$lambda[[1]][2:3]))), "outside the path"),
       c(fit$beta$lasso[, 1], rowMeans(fit$beta$lasso[, 2:3])))
})

check("a multinomial path predicts probabilities", {
  fit <- lb(x, rowSums(pair), 5, family = "multinomial", nt = 4)
  odds <- exp(x[1:2, ] %*% t(fit$path[, , 3]) + rep(fit$a0[, 3], each = 2))
  near(predict(fit, x[1:2, ], fit$t[3])$fit, odds / rowSums(odds))
  same(dim(predict(fit, x[1:2, ])$fit), c(2L, 3L, 4L))
})

check("each plot takes one panel, R's arguments, and further lines", {
  pages <- file.path(getwd(), "page%d.pdf")
  pdf(pages, 20, 20, onefile = FALSE)
  layout(matrix(1:16, 4))
  path <- oem(x, y, penalty = c("lasso", "ols"), nlambda = 5)
  xval <- xval.oem(x, y, nlambda = 5)
  fits <- list(path, xval, cv.oem(x, y, nlambda = 5), oemfit(y ~ x), cv.oemfit(y ~ x), iss(x, y),
               lb(x, y, 5), unilps(y ~ x), mvblps(x, pair))
  for (fit in fits) {
    plot(fit, xlim = c(0, 25), xlab = "along", main = bquote(kappa == .(n)), col = 2)
    near(par("usr")[1:2], c(-1, 26))
    lines(0:1, 0:1)
  }
  plot(path, "ols")
  plot(xval, type = "coef", xvar = "dev")
  stopifnot(par("usr")[2] > 0.8, par("usr")[2] < 1)
  plot(path, xvar = "loglambda")
  stopifnot(par("usr")[1] > par("usr")[2])
  plot(lb(x, rowSums(pair), 5, family = "multi"), "norm", omit.zeros = FALSE)
  plot(mvbfit(x, pair))
  plot(fits[[9]], kind = "graph")
  cv.iss(x, y)
  same(par("mfg"), rep(4L, 4))
  dev.off()
  same(file.exists(sprintf(pages, 1:2)), c(TRUE, FALSE))
})

check("fits are stored for another process", {
  fits <- list(mvblps(cbind(cough, fever) ~ age + region, d), unifit(y ~ log(w), d),
               cv.oem(x, y, nlambda = 3), lb(x, y, 5, nt = 3))
  rows <- list(d[1:3, ], d[1:3, ], x[1:3, ], x[1:3, ])
  saveRDS(list(fits, rows, Map(predict, fits, rows)), "fits.rds")
  code <- "library(MVB); library(oem); library(Libra); s <- readRDS('fits.rds')
    quit(status = !identical(Map(predict, s[[1]], s[[2]]), s[[3]]))"
  writeLines(code, "again.R")
  same(system2(file.path(R.home("bin"), "Rscript"), "again.R"), 0L)
})

check("data() takes Libra's data from CRAN's package, or says so", {
  before <- .libPaths()
  dir.create("other/Libra/data", recursive = TRUE)
  west10 <- data.frame(a = 1:2)
  save(west10, file = "other/Libra/data/west10.RData")
  .libPaths(c(before[1], "other"))
  found <- new.env()
  data(west10, envir = found)
  .libPaths(before)
  same(as.list(found), list(west10 = west10))
  fails(mvbBridge::cran_data("Libra", "other"), "does not ship it")
})
