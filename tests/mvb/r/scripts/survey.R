# The design objects of the package survey.

api <- new.env()
utils::data("api", package = "survey", envir = api)
schools <- function(table) transform(table, met = sch.wide == "Yes", poor = meals > 30)
staged <- survey::svydesign(~dnum + snum, fpc = ~fpc1 + fpc2, data = schools(api$apiclus2))
layered <- survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = schools(api$apistrat))
clustered <- survey::svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = schools(api$apiclus1))

as_svyglm <- function(design, formula = met ~ ell + avg.ed, ...) suppressWarnings({
  exact <- function(start) eval(bquote(survey::svyglm(
    .(formula), design, family = quasibinomial(), start = .(start), epsilon = 1e-14, maxit = 99
  )))
  model <- exact(coef(exact(NULL)))
  fit <- unifit(formula, design = design, family = quasibinomial(), ...)
  near(list(coef(fit), sqrt(diag(vcov(fit)))), list(coef(model), survey::SE(model)), 1e-6)
  near(df.residual(fit), survey::degf(model$survey.design))
})

with_options <- function(job, ...) {
  former <- options(...)
  on.exit(options(former))
  job
}

check("stages and finite populations give svyglm's errors, also in a subset", {
  for (design in list(staged, layered, clustered)) {
    as_svyglm(design)
    as_svyglm(subset(design, api99 > 560))
  }
  with_options(as_svyglm(staged), survey.ultimate.cluster = TRUE)
})

check("replicate designs give svyglm's errors, also when calibrated", {
  jackknife <- survey::as.svrepdesign(clustered)
  as_svyglm(jackknife)
  as_svyglm(subset(jackknife, api99 > 560))
  as_svyglm(survey::as.svrepdesign(layered, mse = TRUE), met ~ ell)
  as_svyglm(survey::calibrate(jackknife, ~stype, c(6194, 755, 1018)))
  several <- suppressWarnings(mvbnet(cbind(met, poor) ~ ell, design = jackknife))
  stopifnot(grepl("15 replicates", gsub("\\s+", " ", paste(summary(several)$report, collapse = " "))))
})

check("a stratum that a subset leaves one cluster follows survey's option", {
  paired <- transform(schools(api$apistrat), h = rep(1:20, each = 10), psu = rep(1:40, each = 5))
  design <- survey::svydesign(~psu, strata = ~h, weights = ~pw, data = paired)
  for (rule in c("adjust", "average")) {
    with_options(as_svyglm(subset(design, psu %% 2 == 1 | h > 8)),
                 survey.lonely.psu = rule, survey.adjust.domain.lonely = TRUE)
  }
})

check("a calibration without replicates, and negative weights, are refused", {
  calibrated <- survey::calibrate(clustered, ~stype, c(6194, 755, 1018))
  fails(unifit(api00 ~ 1, design = calibrated), "as.svrepdesign")
  calibrated <- survey::calibrate(clustered, ~stype + api99, c(6194, 755, 1018, 4400000))
  fails(unifit(api00 ~ 1, design = calibrated), "weights are negative")
})

check("a regression's test takes a factor, and its summary has a glm's columns", {
  fit <- unifit(met ~ ell + stype, design = layered, family = binomial)
  model <- survey::svyglm(met ~ ell + stype, layered, family = quasibinomial(), epsilon = 1e-12)
  near(wald.test(fit, covariate = "stype")$statistic,
       survey::regTermTest(model, ~stype, df = Inf)$chisq, 1e-3)
  near(coef(summary(fit))[, 1:3], coef(summary(model))[, 1:3], 1e-4)
  near(coef(summary(fit))["ell", "Std. Error"], coef(summary(fit))$se[2])
})

check("a design's domain is a name or a formula, and its AIC counts the design effects", {
  fit <- unifit(met ~ ell, design = subset(layered, poor), family = binomial)
  for (domain in list("poor", ~poor)) {
    near(vcov(unifit(met ~ ell, design = layered, family = binomial, domain = domain)), vcov(fit))
  }
  near(AIC(fit), generics::glance(fit)$AIC)
  fails(unifit(met ~ ell, layered$variables, family = quasibinomial()), "gaussian or binomial")
})
