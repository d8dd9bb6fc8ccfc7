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
  found <- list(slopes(text), slopes(factor(text)))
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
})

check("integer64 is read as numbers", {
  d <- transform(habit_rows(1), u = round(1000 * u))
  wide <- transform(d, u = bit64::as.integer64(u))
  beta <- function(d) c(oem(d[1:2], d$a, lambda = 0)$beta[[1]], mvbfit(cbind(a, b) ~ u, d)$beta)
  stopifnot(all.equal(beta(wide), beta(d)))
})

check("two distinct shares are not taken for labels in silence", {
  d <- transform(habit_rows(1), a = 0.1 + 0.8 * a)
  stopifnot(grepl("shares", tryCatch(unifit(a ~ u, d, "binomial"), warning = conditionMessage)))
})

check("new columns are matched by name", {
  d <- habit_rows(1)
  fit <- oem(d[1:3], d$a, lambda = 0.01)
  stopifnot(all.equal(predict(fit, d[3:1]), predict(fit, d[1:3])))
})

check("anova tests each fit against the one before", {
  d <- habit_rows(1)
  fits <- lapply(c(a ~ 1, a ~ v, a ~ v + u), unifit, data = d, family = "binomial")
  expected <- anova(glm(a ~ v + u, binomial, d))$Deviance[-1]
  stopifnot(all.equal(do.call(anova, fits)$statistic, expected, tolerance = 1e-6))
})

check("stepfit starts from the coefficients as a script has edited them", {
  start <- mvbfit(cbind(a, b) ~ u + v, d <- habit_rows(1))
  start$beta[abs(start$beta) < 1] <- 0
  grown <- stepfit(cbind(a, b) ~ u + v, d, direction = "forward", tune = "BIC", start = start)
  stopifnot(sum(grown$beta != 0) == 1)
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
