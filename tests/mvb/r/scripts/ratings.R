rated <- local({
  set.seed(3)
  shared <- rnorm(300)
  cuts <- function(noise) findInterval(shared + noise, c(-1, 0, 1)) + 1
  data.frame(age = rnorm(300), pain = cuts(rnorm(300)), worry = cuts(rnorm(300)),
             sleep = as.numeric(shared + rnorm(300) > 0))
})

check("ratings are numbers, ordered factors or labelled columns, in a table or a formula", {
  fit <- mvbnet(rated["age"], rated[2:4], ordinal = 1:2)
  same(unname(lengths(fit$thresholds)), c(4L, 4L, 2L))
  near(unlist(fit$levels$pain), 1:4)
  words <- c("never", "seldom", "often", "always")
  worded <- within(rated, {
    pain <- ordered(words[pain], words)
    worry <- structure(worry, labels = c(never = 1), class = "haven_labelled")
  })
  near(mvbnet(worded["age"], worded[2:4], ordinal = c("pain", "worry"))$beta, fit$beta)
  near(mvbnet(cbind(pain, worry, sleep) ~ age, worded, ordinal = TRUE)$beta, fit$beta)
  near(mvbnet(pain + worry + sleep ~ age, worded, ordinal = TRUE)$beta, fit$beta)
  fails(mvbnet(NULL, transform(rated[2:3], pain = factor(words[pain])), ordinal = TRUE), "no order")
  fails(mvbnet(NULL, rated[2:3]), "ordinal")
})

check("a fit of ratings predicts in their own units", {
  fit <- mvbnet(rated["age"], transform(rated[2:4], pain = ordered(pain)), ordinal = TRUE)
  chances <- predict(fit, type = "levels")
  same(dim(chances), c(300L, 3L, 4L))
  near(predict(fit)[, "pain"], chances[, "pain", ] %*% 1:4)
  near(residuals(fit), as.matrix(rated[2:4]) - predict(fit))
  near(predict(fit, given = c(pain = 3))[, "pain"], rep(3, 300))
  same(ncol(predict(fit, type = "joint")), 32L)
  near(predictive.margins(fit, events = "pain >= 3")$estimate, mean(chances[, "pain", 3:4]) * 2)
  same(sort(unique(simulate(fit)[, "worry"])) == 1:4, rep(TRUE, 4))
})

check("the other functions of networks take ratings", {
  same(edges(evidence(NULL, rated[2:3], ordinal = TRUE))$verdict, "present")
  near(stability(mvbnet, NULL, rated[2:3], 4, ordinal = TRUE)$edge.frequency[1, 2], 1)
  found <- compare.groups(NULL, rated[2:3], rated$age > 0, ordinal = TRUE)$edges
  same(found$lower < found$difference, TRUE)
})

check("a fit of ratings has the observed means, and a check of their total", {
  fit <- mvbnet(rated["age"], rated[2:4], ordinal = TRUE)
  near(colMeans(predict(fit)), colMeans(rated[2:4]))
  plain <- mvbnet(rated["age"], rated[2:4], ordinal = TRUE, calibrate = FALSE)
  near(edges(plain)$weight, edges(fit)$weight)
  same(isTRUE(all.equal(plain$beta, fit$beta)), FALSE)
  found <- MVB::check(fit)
  same(c(found$rated, found$p.value > 0.01, nrow(found$counts) == 8), rep(TRUE, 3))
  grDevices::pdf(NULL)
  plot(found)
  grDevices::dev.off()
})
