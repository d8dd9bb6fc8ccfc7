check("moderators count from 1, or are named, or are a formula's variables", {
  acting <- function(fit) unname(which(coef(fit)[-1, "cough:fever"] != 0))
  for (moderators in list(2, "dose", c(FALSE, TRUE, FALSE))) {
    same(acting(mvbfit(x, pair, intercept = TRUE, moderators = moderators)), 2L)
  }
  same(acting(mvbfit(pair ~ age + region, d, moderators = "region")), 2:3)
  same(acting(mvblps(x, pair, moderators = character(), alpha = 0.5, tune = "EBIC")), integer())
  fails(mvbfit(x, pair, moderators = 0), "from 1 to 3")
})

check("missing outcomes are summed out", {
  holes <- within(d, cough[1:50] <- NA)
  fit <- mvbfit(cbind(cough, fever) ~ age, holes, 1, missing = "marginalize")
  near(fit$beta, c(coef(glm(cough ~ age, binomial, holes)), coef(glm(fever ~ age, binomial, d))))
  near(mvbfit(d["age"], holes[4:5], 1, intercept = TRUE, missing = "marg")$beta, fit$beta)
})

check("edges and adjacency are taken at the means, or at given covariates", {
  fit <- mvbfit(x, pair, intercept = TRUE)
  edge <- fit$beta[, 3]
  near(adjacency(fit)["fever", "cough"], edge %*% c(1, colMeans(x)))
  near(adjacency(fit, c(dose = 2))[1, 2], edge %*% c(1, replace(colMeans(x), 2, 2)))
  near(edges(fit, at = x[5, , drop = FALSE])$weight, edge %*% c(1, x[5, ]))
  same(edges(fit)$target, "fever")
  fit <- mvbfit(pair ~ age + region * exp(dose), d)
  row <- list(region = "w", dose = 0)
  near(adjacency(fit, row)[1, 2], fit$beta[, 3] %*% c(1, mean(d$age), 0, 1, 1, 0, 1))
  fails(adjacency(fit, row[1]), "at must also give exp(dose)")
  fails(adjacency(fit, c(height = 1)), "no variable height")
})

check("another package's edges() is still reached", {
  attach(list(edges = function(...) sum(...)), length(search()), "package:graphs", FALSE)
  found <- edges(1, 2)
  detach("package:graphs")
  same(found, 3)
  fails(edges(1), "needs a fit")
})

check("left.out lists the zero coefficients", {
  fit <- mvblps(x, pair, lambda = 0.05)
  same(nrow(left.out(fit)), sum(fit$optbeta == 0))
  stopifnot(!is.unsorted(-abs(left_out(fit)$z)))
})

check("mvbnet finds the edge and its moderator", {
  fit <- mvbnet(x, pair)
  same(edges(fit)$moderators, "dose")
  same(dimnames(fit$node.beta), list(c("(Intercept)", colnames(x)), colnames(pair)))
  near(predict(fit, x[1:2, ], "link"), cbind(1, x[1:2, ]) %*% fit$beta)
  stopifnot(any(grepl("Pairwise network", capture.output(fit))))
  chain <- Reduce(function(last, k) xor(last, runif(n) < 0.15), 1:24, runif(n) < 0.5,
                  accumulate = TRUE)
  fit <- mvbnet(y = do.call(cbind, chain))
  stopifnot(all(adjacency(fit)[cbind(1:24, 2:25)] > 0))
  place <- as.matrix(dist(plot(fit)))
  stopifnot(max(place[cbind(1:24, 2:25)]) < place[1, 25])
  same(dim(predict(fit, given = c(y1 = TRUE))), c(1L, 25L))
})

check("clusters and sampling weights reach the standard errors", {
  school <- rep(1:30, 10)
  fit <- mvbfit(cbind(cough, fever) ~ age, d, 1, cluster = school, weights = 7 * w,
                weight.type = "sampling")
  design <- cbind(1, d$age)
  p <- plogis(drop(design %*% fit$beta[, 1]))
  bread <- solve(crossprod(design, d$w * p * (1 - p) * design))
  meat <- crossprod(rowsum(d$w * (d$cough - p) * design, school)) * 30 / 29
  near(vcov(fit)[1:2, 1:2], bread %*% meat %*% bread)
  near(vcov(mvbfit(pair ~ age, cbind(d, school), cluster = "school")),
       vcov(mvbfit(d["age"], pair, intercept = TRUE, cluster = school)))
})

check("stability counts selections, under R's seed", {
  run <- function(method) {
    set.seed(3)
    stability(method, cbind(cough, fever) ~ age + dose, d, replicates = 6, tune = "BIC")
  }
  found <- run(mvblps)
  same(found$frequency, run("mvblps")$frequency)
  same(found$frequency["dose", "cough:fever"], 1)
  same(found$edge.frequency["fever", "cough"], 1)
  same(edges(found)$source, "cough")
  same(dim(run(mvbnet)$frequency), c(3L, 3L))
  same(dim(plot(run(stepfit))), c(2L, 2L))
  fails(stability(lm, x, pair), "method must be")
})

check("compare.groups finds the edge that differs", {
  high <- factor(d$dose > 0, labels = c("low", "high"))
  found <- compare.groups(NULL, pair, high, replicates = 99)
  stopifnot(found$p.value < 0.05, edges(found)$weight_high > edges(found)$weight_low)
  stopifnot(found$strength[2] > found$strength[1])
  by_formula <- compare_groups(cough + fever ~ 1, d, group = dose > 0, replicates = 99)
  near(edges(by_formula)$statistic, edges(found)$statistic)
})
