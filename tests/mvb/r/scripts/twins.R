# What only this project has, against R's own arithmetic.

check("a network selects a factor whole, whatever its reference level and contrasts", {
  set.seed(4)
  rows <- data.frame(g = factor(sample(letters[1:4], 900, TRUE)), u = rnorm(900),
                     b = rbinom(900, 1, 0.5))
  rows$a <- rbinom(900, 1, plogis(1.5 * (rows$g == "d") + rows$b - 1))
  fit <- mvbnet(cbind(a, b) ~ g + poly(u, 2), rows)
  same(names(which(fit$node.beta[-1, "a"] != 0)), c("gb", "gc", "gd"))
  for (other in list(relevel(rows$g, "d"), as.ordered(rows$g), C(rows$g, contr.sum),
                     as.character(rows$g))) {
    near(fitted(update(fit, data = transform(rows, g = other))), fitted(fit), 1e-5)
  }
  near(predict(fit, rows[1:3, ]), fitted(fit)[1:3, ])
  same(dim(fitted(update(fit, . ~ g * u + I(u > 0), domain = u > -1))), c(sum(rows$u > -1), 2L))
})

check("margins and effects go through R's own terms", {
  bend <- function(v) v / (1 + abs(v))
  fit <- mvbfit(cbind(cough, fever) ~ splines::ns(age, df = 2) + bend(dose) * region + factor(w), d,
                1)
  model <- glm(cough ~ splines::ns(age, df = 2) + bend(dose) * region + factor(w), binomial, d,
               epsilon = 1e-12)
  risk <- function(..., weights = rep(1, n)) weighted.mean(predict(model, transform(d, ...),
                                                                   "response"), weights)
  margins <- predictive.margins(fit, at = "region")
  same(margins$value[1:3], c("n", "s", "w"))
  near(margins$estimate[1:3], vapply(margins$value[1:3], function(v) mean(predict(model, replace(d, "region", v), "response")), 0))
  rows <- model.matrix(delete.response(terms(model)), replace(d, "region", "n"),
                       xlev = model$xlevels)
  slope <- colMeans(c(dlogis(rows %*% coef(model))) * rows)
  near(margins$se[1], sqrt(slope %*% vcov(model) %*% slope))
  ratio <- predictive.margins(fit, newdata = d, at = list(dose = 0:1), weights = w,
                              contrast = "ratio")
  near(ratio$estimate[1], risk(dose = 1, weights = d$w) / risk(dose = 0, weights = d$w))
  near(predictive.margins(fit, d[1, ], events = c(both = "cough & fever"))$estimate,
       prod(predict(fit, d[1, ])))
  effects <- marginal.effects(fit, by = "variable")
  same(effects$covariate[1:5], c("age", "dose", "regions", "regionw", "w2"))
  near(effects$effect[c(1, 3, 5)], c((risk(age = age + 1e-4) - risk(age = age - 1e-4)) / 2e-4,
                                     diff(margins$estimate[1:2]), risk(w = 2) - risk(w = 1)), 1e-5)
  plot(effects)
  fails(predictive.margins(fit, at = list(region = "x")), "new level")
  fails(predictive.margins(fit, at = "height"), "height")
  fails(marginal.effects(unifit(y ~ age, d)), "has no marginal.effects")
  mixed <- mvbme(pair ~ age, d, z = dose > 0)
  near(predictive.margins(mixed, groups = d$dose > 0)$estimate, colMeans(fitted(mixed)))
  plain <- mvbfit(x, pair, 1)
  near(marginal.effects(plain)$effect[1:3], mean(dlogis(x %*% plain$beta[, 1])) * plain$beta[, 1])
  near(marginal.effects(mvbfit(pair ~ x - 1, maxOrder = 1), list(x = x))$effect,
       marginal.effects(plain)$effect)
  near(predictive.margins(mvbfit(pair ~ 1))$estimate, colMeans(pair))
})

check("refit is the likelihood's fit of what was selected", {
  for (fit in list(mvblps(pair ~ age + dose + noise, d, tune = "BIC"),
                   structfit(pair ~ age + dose, d))) {
    again <- refit(fit)
    same(unname(again$beta != 0), unname(fit$optbeta != 0))
    near(logLik(again), -n * log_loss(again))
    near(predict(again, d[1:2, ]), fitted(again)[1:2, ])
  }
  same(fit$cliques, list(c("cough", "fever")))
  same(edge.order(fit)$edge, "cough:fever")
  plot(fit)
  near(refit(unilps(y ~ age + dose, d))$beta, coef(lm(y ~ age + dose, d)))
  fails(update(refit(fit), . ~ . - dose), "update the fit that selected")
})

check("a pattern search finds the patterns of the myopia study", {
  myopia <- mvb.data("myopia")
  fit <- patternsearch(progression ~ catct + pky + vtm, myopia)
  same(fit$patterns, list("catct", c("pky", "vtm")))
  model <- glm(progression ~ catct + pky:vtm, binomial, myopia, epsilon = 1e-12)
  near(list(coef(fit), vcov(fit), confint(fit), AIC(fit), residuals(fit)),
       list(coef(model), vcov(model), confint.default(model), AIC(model), residuals(model)), 1e-5)
  same(length(scramble(fit, 3)$observed.p.value), 2L)
})

check("a smooth fit has a component for each variable of its formula", {
  fit <- mvb.ssanova(cbind(cough, fever) ~ age * region + dose, d, nbasis = 5, linear = "dose")
  same(fit$components, c("age", "region", "dose", "age:region"))
  near(diff(component(fit, "dose", 3, d[1:2, ])$estimate),
       diff(predict(fit, transform(d[c(1, 1), ], dose = d$dose[1:2]), "link")[, 3]))
  same(colnames(link.se(fit)), c("cough", "fever", "cough:fever"))
  same(nrow(marginal.effects(fit, by = "variable")), 8L)
  frame <- mvb.ssanova(d[c("age", "region")], pair, nbasis = 5, interactions = list(1:2),
                       constant.terms = 3)
  same(frame$components, c("age", "region", "age:region"))
  near(predict(frame, d[1:2, ]), fitted(frame)[1:2, ])
  same(nrow(component(frame, 2)), 3L)
})

check("the further methods answer in R's names", {
  fit <- mvbfit(cbind(cough, fever) ~ exp(dose) + region, d)
  kept <- 11:12
  near(wald.test(fit, "cough:fever", "region")$statistic,
       fit$beta[kept] %*% solve(vcov(fit)[kept, kept], fit$beta[kept]))
  near(wald.test(fit, 3, "region")$df, 2)
  near(edge.curve(fit, 1:2, "dose", 1)[[2]], adjacency(fit, c(dose = 1))[1, 2])
  near(log(odds.ratios(fit, d[1:2, ])), predict(fit, d[1:2, ], "link")[, 3])
  near(log_loss(fit, d), -logLik(fit) / n)
  near(strengths(fit)$strength, rep(abs(adjacency(fit)[1, 2]), 2))
  same(communities(fit), list(c("cough", "fever")))
  network <- mvbnet(x, pair)
  near(conditionals(network)[, "cough"], predict(network, x, given = cbind(NA, pair[, 2]))[, 1])
  stopifnot(nrow(group.effects(mvbme(pair ~ age, d, z = dose > 0))) > 1)
  near(mvb.distribution(c(0, 0, log(2)))$probabilities, c(1, 1, 1, 2) / 5)
  near(mvb.distribution(probabilities = c(1, 1, 1, 2) / 5)$mean, c(0.6, 0.6))
  before <- mvb.threads(3)
  same(mvb.threads(), 3)
  mvb.threads(before)
  stopifnot(mvb.instruction.set() %in% c("avx512", "avx2", "neon", "portable"))
})

check("every new name hands on what is not ours, and evaluates it once", {
  cran <- c("loglike", "mvb.simu", "mvbfit", "mvblps", "mvbme", "stepfit", "unifit", "unilps")
  names <- grep("^mvb", setdiff(getNamespaceExports("MVB"), cran), value = TRUE, invert = TRUE)
  theirs <- function(first, ..., t = 0) list(first, ..., t)
  attach(sapply(names, function(name) theirs), length(search()), "package:others", FALSE)
  count <- 0
  counted <- function() count <<- count + 1
  found <- tryCatch(finally = detach("package:others"), list(
    lapply(names, function(name) {  # in the namespace, since the harness has a check() too
      eval(call(name, quote(counted()), quote(1:3), t = 2), mget(name, asNamespace("MVB")))
    }),
    lapply(1:2, refit), refit(first = 1), structfit(x, pair)$family
  ))
  same(found[[1]], lapply(seq_along(names) + 0, list, 1:3, 2))
  same(found[-1], list(list(list(1L, 0), list(2L, 0)), list(1, 0), "mvbernoulli"))
})

check("lme4's refit and ours serve both kinds of fit", {
  mixed <- lme4::lmer(y ~ age + (1 | group), transform(d, group = cut(dose, 9)))
  attach(list(refit = lme4::refit), length(search()), "package:mixed", FALSE)
  again <- tryCatch(refit(mixed, 2 * y), finally = detach("package:mixed"))
  near(lme4::fixef(again), lme4::fixef(lme4::refit(mixed, 2 * y)))
  lasso <- mvblps(x, pair)
  same(lme4::refit(lasso)$beta, refit(lasso)$beta)
})

check("the exact evidence has a tidy table, and intervals for rows", {
  set.seed(1)
  fit <- evidence(cbind(cough, fever) ~ dose + region, d, likelihood = "exact", adjust = "region")
  table <- generics::tidy(fit, conf.int = TRUE, centred = TRUE)
  edge <- table[table$response == "cough:fever" & table$term == "(Intercept)", ]
  near(c(edge$estimate, edge$conf.low), c(edges(fit)$weight, edges(fit)$lower))
  same(edge$verdict, "present")
  near(risk.intervals(fit, d[1:2, ])$estimate, c(t(fitted(fit)[1:2, ])))
})

check("evidence finds the edge and its moderator, under R's seed", {
  set.seed(1)
  rows <- transform(d, rash = rbinom(n, 1, 0.4))
  fit <- evidence(cbind(cough, fever, rash) ~ dose + region, rows, sensitivity = TRUE)
  same(unlist(edges(fit)[1, c("source", "target", "verdict")], use.names = FALSE),
       c("cough", "fever", "present"))
  near(edges(fit)$probability[1], fit$edge.probability["fever", "cough"])
  stopifnot(edges(fit, level = 0.5)$lower[1] > edges(fit)$lower[1], is.data.frame(sensitivity(fit)))
  same(moderations(fit)$moderator[1], "dose")
  draws <- edge.draws(fit, at = c(dose = 1))
  near(global.strength(fit, at = c(dose = 1))$estimate[2], mean(rowSums(draws)))
  near(stronger(fit, 1:2, "cough:rash", c(dose = 1)), mean(abs(draws[[1]]) > abs(draws[[2]])))
  for (groups in list(list(1:2, "rash"), c(rash = 2, cough = 1, fever = 1))) {
    same(bridge.strengths(fit, groups), bridge.strengths(fit, c("p", "p", "q")))
  }
  near(predictability(fit)$accuracy, predictability(fit, rows)$accuracy, 0.02)
  same(c(dim(fitted(fit)), nrow(plot(fit)), generics::glance(fit)$nobs), c(n, 3, 3, n))
  again <- function() {
    set.seed(2)
    evidence(y = pair)$beta
  }
  same(again(), again())
})
