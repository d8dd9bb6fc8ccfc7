# R's idioms, against glm.

holes <- within(d, {dose[3] <- NA; cough[5] <- NA})
quietly <- suppressWarnings

check("subset, na.action, offset and a family object are read as by glm", {
  fit <- quietly(unifit(cough ~ dose + region, holes, binomial, subset = region != "n" | age > 1,
                        na.action = na.exclude, weights = w, offset = age / 2))
  model <- glm(cough ~ dose + region, binomial, holes, subset = region != "n" | age > 1,
               na.action = na.exclude, weights = w, offset = age / 2, epsilon = 1e-12)
  agree <- function(ours, theirs) stopifnot(all.equal(ours, theirs, tolerance = 1e-6))
  agree(fitted(fit), fitted(model))
  for (type in c("deviance", "pearson", "working", "response")) {
    agree(residuals(fit, type), residuals(model, type))
  }
  agree(predict(fit, newdata = holes[1:6, ], type = "response"),
        predict(model, holes[1:6, ], "response"))
  same(na.action(fit), na.action(model))
  near(c(AIC(fit), deviance(fit)), c(AIC(model), deviance(model)))
  fails(unifit(cough ~ dose, holes, na.action = na.fail), "missing values")
  fails(unifit(cough ~ dose, d, binomial("probit")), "probit")
  fails(mvbfit(x, pair, subset = 1:9), "goes with a formula")
  fails(mvbme(pair ~ age + (1 | w), d), "its groups as z")
  near(unifit(y ~ age, d, subset = c(1:9, 1:50))$beta, coef(lm(y ~ age, d, subset = c(1:9, 1:50))))
  near(oem(x, d$cough, binomial(), lambda = 0)$beta, coef(glm(d$cough ~ x, binomial)), 1e-4)
})

check("residuals are glm's for trials, labels and a Gaussian fit", {
  labelled <- transform(d, answer = factor(cough, labels = c("z", "a")))
  for (formula in c(cbind(cough, w) ~ age, answer ~ age)) {
    near(residuals(unifit(formula, labelled, "binomial")),
         residuals(glm(formula, binomial, labelled)))
  }
  fit <- unifit(y ~ age, d)
  model <- glm(y ~ age, data = d)
  for (generic in c(residuals, fitted, deviance, df.residual, AIC, BIC)) near(generic(fit),
                                                                              generic(model))
})

check("formula and update work however the formula was given", {
  small <- mvbfit(cbind(cough, fever) ~ age, d)$beta
  columns <- d[c("cough", "fever", "age", "dose")]
  for (fit in list(mvbfit(cbind(cough, fever) ~ ., columns),
                   mvbfit(formula = cough + fever ~ age + dose, d),
                   mvbfit("cough + fever ~ age + dose", data = d, family = binomial()))) {
    same(attr(terms(fit), "term.labels"), c("age", "dose"))
    near(update(fit, . ~ . - dose)$beta, small)
    same(nobs(update(fit, data = columns[1:200, ])), 200)
  }
  same(ncol(update(mvbfit(x, pair), maxOrder = 1)$beta), 2L)
  fails(formula(mvbfit(x, pair)), "not made from a formula")
  same(nrow(update(oemfit(y ~ age + dose, d), . ~ . - dose)$beta), 2L)
  same(update(cv.oemfit(y ~ age, d), penalty = "mcp")$penalty, "mcp")
})

check("several outcomes have fitted values and residuals for each", {
  fit <- quietly(mvbfit(cbind(cough, fever) ~ dose, holes, 1, na.action = na.exclude))
  model <- glm(fever ~ dose, binomial, within(holes, fever[5] <- NA), na.action = na.exclude)
  stopifnot(all.equal(fitted(fit)[, "fever"], fitted(model), tolerance = 1e-6),
            all.equal(residuals(fit)[, "fever"], residuals(model), tolerance = 1e-6))
  same(unname(is.na(simulate(fit, newdata = holes[2:3, ])[, 1])), c(FALSE, TRUE))
  same(unname(predict(fit, data.frame(dose = NA_real_))), matrix(NA_real_, 1, 2))
  near(residuals(mvbfit(pair ~ 1), "response"), scale(pair, scale = FALSE))
  for (fit in list(mvblps(x, pair), mvbnet(x, pair), stepfit(x, pair), mvb.ssanova(x, pair))) {
    near(fitted(fit) + residuals(fit, "response"), pair)
    near(fitted(fit), predict(fit, newdata = d, type = "response"))
  }
  fit <- mvbme(cbind(cough, fever) ~ age, d, z = dose > 0)
  near(fitted(fit), predict(fit, d, groups = d$dose > 0))
})

check("a path has glm's fitted values, residuals and AIC at no penalty", {
  model <- glm(d$cough ~ x, binomial, weights = d$w)
  fit <- oem(x, d$cough, "binomial", "lasso", d$w, c(0.1, 0), irls.tol = 1e-8)
  near(list(fitted(fit, x, s = 0), residuals(fit, x, d$cough, weights = d$w)[, 2], AIC(fit)[2]),
       list(fitted(model), residuals(model), AIC(model)), 1e-5)
  model <- lm(y ~ x)
  for (fit in list(oem(x, y, lambda = 1:0), oemfit(y ~ x, lambda = 1:0))) {
    near(list(AIC(fit)[2], BIC(fit)[2]), list(AIC(model), BIC(model)), 1e-4)
  }
  near(residuals(fit, s = 0), residuals(model))
  fit <- cv.oem(x, y, nlambda = 9)
  near(fitted(fit, x) + residuals(fit, x, y), y)
  fails(residuals(fit), "newx is needed")
})

check("tidy and glance give broom's columns", {
  fit <- unifit(cough ~ age + region, d, "binomial")
  model <- glm(cough ~ age + region, binomial, d, epsilon = 1e-12)
  table <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  same(names(table),
       c("term", "estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"))
  same(table$term, names(coef(model)))
  near(table[-1], c(exp(coef(model)), coef(summary(model))[, -1], exp(confint.default(model))),
       1e-5)
  near(generics::glance(fit)[c("AIC", "deviance", "df.residual")],
       c(AIC(model), deviance(model), n - 4))
  same(unique(generics::tidy(mvbfit(x, pair))$response), c("cough", "fever", "cough:fever"))
  lasso <- mvblps(x, pair)
  near(generics::tidy(lasso)$estimate, lasso$optbeta[lasso$optbeta != 0])
  for (fit in list(lasso, unilps(y ~ x), mvbnet(x, pair), mvb.ssanova(x, pair), structfit(x, pair),
                   patternsearch(x > 0, d$cough), oem(x, y, penalty = c("lasso", "ols")),
                   cv.oem(x, y),
                   xval.oem(x, y), oemfit(y ~ x), cv.oemfit(y ~ x))) {
    stopifnot(length(generics::tidy(fit)$estimate) > 1, generics::glance(fit)$nobs == n)
  }
})

surveyed <- within(holes, {stratum <- rep(1:10, each = 30); psu <- rep(1:5, 60)})
design <- survey::svydesign(~psu, strata = ~stratum, weights = ~w, data = surveyed, nest = TRUE)

check("a survey design gives svyglm's errors, also for a subset that empties clusters", {
  for (part in list(design, subset(design, psu > 2 | stratum < 4))) {
    model <- survey::svyglm(cough ~ dose + region, part, family = quasibinomial, epsilon = 1e-12)
    fit <- quietly(unifit(cough ~ dose + region, design = part, family = binomial))
    near(list(fit$beta, vcov(fit)), list(coef(model), vcov(model)))
    near(deviance(fit) / deviance(model), 1, 0.01)
    fit <- quietly(mvbfit(cbind(cough, fever) ~ dose + region, design = part, maxOrder = 1))
    near(vcov(fit)[1:4, 1:4], vcov(model))
    near(fitted(fit)[, 1], fitted(model))
  }
  by_hand <- quietly(mvbfit(cbind(cough, fever) ~ dose + region, surveyed, 1, weights = w,
                            strata = stratum,
                            cluster = factor(10 * stratum + psu), weight.type = "sampling",
                            domain = psu > 2 | stratum < 4))
  near(vcov(by_hand), vcov(fit))
  near(vcov(quietly(update(by_hand, cluster = ~ stratum + psu))), vcov(fit))
  near(vcov(quietly(update(fit, design = design, subset = psu > 2 | stratum < 4))), vcov(fit))
  fails(mvbfit(pair ~ age, design = design, weights = w), "takes the place of weights")
  fails(structfit(pair ~ age, design = design), "structfit does not support")
})

check("a fit knows how many rows R left out", {
  side <- cbind(cough, fever) ~ dose
  fits <- quietly(list(mvbfit(side, holes), refit(mvblps(side, holes)), mvbnet(side, holes),
                       evidence(side, holes, sweeps = 50), mvb.ssanova(side, holes),
                       mvbme(side, holes, z = region), unilps(cough ~ dose, holes),
                       patternsearch(cough ~ I(dose > 0), holes)))
  for (fit in fits) same(MVB:::fields_of(fit, c(n = "covariates.dropped"))$n, 2)
})
