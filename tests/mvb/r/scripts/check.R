# The check of a fit. The harness has a check() of its own.

d$bent <- rbinom(n, 1, plogis(1.5 * d$age^2 - 2))
d$psu <- rep(1:60, each = 5)
d$layer <- (d$psu - 1) %/% 2
model <- cbind(cough, fever, bent) ~ age + dose + region

check("a check finds a shape on the fit's own rows, or on the same ones given anew", {
  fit <- mvblps(model, d, tune = "BIC")
  own <- MVB::check(fit)
  same(unlist(own$tests[1, 1:3], use.names = FALSE), c("shape", "bent", "age"))
  near(own$p.value, min(own$tests$p_adjusted))
  near(MVB::check(fit, newdata = d)$tests$p_value, own$tests$p_value)
  near(MVB::check(fit, d, d[c("cough", "fever", "bent")])$outcomes$auc, own$outcomes$auc)
  stopifnot(any(grepl("Wrong shape", capture.output(own))), "region" %in% own$tests$covariate)
  stopifnot(MVB::check(fit, d[d$region == "n", ])$p.value < 1)
  plot(own)
  curved <- mvbfit(cbind(cough, fever, bent) ~ poly(age, 2) + dose, d)
  stopifnot(MVB::check(curved)$p.value > 0.01)
})

check("a check takes matrices, groups, and no covariates", {
  fit <- mvblps(x, pair, tune = "BIC")
  near(MVB::check(fit)$tests$p_value, MVB::check(fit, x, pair)$tests$p_value)
  plot(MVB::check(mvbnet(NULL, d[c("cough", "fever", "bent")])))
  plot(MVB::check(mvbnet(cbind(cough, fever, bent) ~ 1, d), d))
  mixed <- mvbme(cbind(cough, fever) ~ age, d, z = psu, random.terms = 1)
  near(MVB::check(mixed)$tests$p_value, MVB::check(mixed, d, cluster = psu)$tests$p_value)
})

check("a check has the fit's design, with the rows outside its domain", {
  fit <- mvbfit(model, d, weights = w, weight.type = "sampling", cluster = psu, strata = layer,
                domain = noise > -1)
  own <- MVB::check(fit)
  stopifnot(grepl("60 clusters in 30 strata", own$report))
  again <- MVB::check(fit, d, weights = w, cluster = psu, strata = layer, domain = noise > -1)
  near(again$tests$p_value, own$tests$p_value)
  fails(MVB::check(fit, d), "must allow for the fit's weights, strata, cluster")
  design <- subset(survey::svydesign(~psu, strata = ~layer, weights = ~w, data = d), noise > -1)
  surveyed <- mvbfit(model, design = design)
  near(MVB::check(surveyed)$tests$p_value, own$tests$p_value)
  near(MVB::check(fit, design = design)$tests$p_value, own$tests$p_value)
})
