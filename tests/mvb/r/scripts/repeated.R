# Lags within a person, and correlated random effects.

set.seed(1)
visits <- expand.grid(wave = 1:4, id = 1:150)
trait <- rnorm(150, sd = 1.2)[visits$id]
visits$a <- rbinom(600, 1, plogis(trait + rnorm(150)[visits$id]))
visits$b <- rbinom(600, 1, plogis(trait + rnorm(150)[visits$id]))
visits <- visits[sample(600, 520), ]
visits$day <- as.Date("2020-01-06") + 7 * visits$wave + visits$id
visits$before <- with(visits, a[match(paste(id, wave - 1), paste(id, wave))])

check("a lag is the same person's value one step earlier", {
  plain <- suppressWarnings(mvbfit(cbind(a, b) ~ before, visits))
  fit <- suppressWarnings(mvbfit(cbind(a, b) ~ lag(a, by = id, time = wave), visits))
  dated <- suppressWarnings(update(fit, . ~ lag(a, by = id, time = day)))
  near(c(fit$beta), c(plain$beta))
  near(c(dated$beta), c(plain$beta))
  found <- predict(dated, visits)
  same(unname(is.na(found[, 1])), is.na(visits$before))
  near(c(na.omit(found)), c(na.omit(predict(plain, visits))))
  near(marginal.effects(fit, by = "variable")$effect, marginal.effects(plain, by = "variable")$effect)
  edges <- lagged.edges(fit)
  same(edges$source, c("a", "a"))
  near(edges$weight[order(edges$target)], unname(plain$beta[2, 1:2]))
  pdf(NULL)
  same(rownames(plot(fit)), c("a", "b"))
  dev.off()
})

check("a bare lag warns, and so do two rows at one time", {
  said <- tryCatch(mvbfit(cbind(a, b) ~ lag(wave), visits), warning = conditionMessage)
  stopifnot(grepl("leaves a column as it is", said))
  lag <- function(x) c(NA, head(x, -1))
  said <- tryCatch(mvbfit(cbind(a, b) ~ lag(a), visits, cluster = "id"), warning = conditionMessage)
  stopifnot(grepl("across the groups", said))
  said <- tryCatch(mvbfit(cbind(a, b) ~ lag(a, time = wave), visits), error = conditionMessage)
  stopifnot(grepl("same time", said))
})

check("correlated effects have a matrix, a table and a test", {
  fit <- mvbme(cbind(a, b) ~ 1, visits, z = "id", correlated = TRUE)
  near(fit$random.correlation["a", "b"], between.edges(fit)$weight)
  apart <- suppressWarnings(mvbme(cbind(a, b) ~ 1, visits, z = "id", random.terms = "nodes",
                                  quadrature = "auto"))
  near(independence.test(fit)$statistic, 2 * (fit$loglik - apart$loglik), 0.02)
  pdf(NULL)
  same(rownames(plot(fit, kind = "between")), c("a", "b"))
  dev.off()
})
