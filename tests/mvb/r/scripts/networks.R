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
