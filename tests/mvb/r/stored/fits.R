# "save FILE" stores fits and their predictions, as releases 1183a04 and 3e547c0 did. "check FILE"
# prints whether each still predicts the same.
suppressMessages({library(MVB); library(oem); library(Libra)})
file <- commandArgs(TRUE)[2]
set.seed(1)
d <- data.frame(u = rnorm(150), v = rnorm(150), g = factor(rep(c("p", "q", "r"), 50)))
d$a <- rbinom(150, 1, plogis(d$u))
d$b <- rbinom(150, 1, plogis(2 * d$a - 1))
x <- as.matrix(d[1:2])
y <- as.matrix(d[4:5])
rows_for <- function(fit) {
  if (length(attr(fit, "python")$coding) || inherits(fit, c("oemfit", "cv.oemfit"))) d[1:3, ] else
    x[1:3, ]
}
predicted <- function(fits) lapply(fits, function(fit) predict(fit, rows_for(fit)))

if (commandArgs(TRUE)[1] == "save") {
  fits <- list(
    mvbfit(cbind(a, b) ~ poly(u, 2) + g, d), mvblps(a + b ~ u + g, d),
    mvbnet(cbind(a, b) ~ u + g, d), stepfit(cbind(a, b) ~ u, d),
    unifit(a ~ u + offset(v), d, "binomial"), unilps(v ~ u + g, d, nlambda = 5),
    oemfit(v ~ u + g, d, nlambda = 5), cv.oemfit(v ~ u, d, nlambda = 5),
    mvbfit(x, y), mvblps(x, y, lambda = 0.02), mvbme(x, y, d$g),
    oem(x, d$a, "binomial", nlambda = 5), cv.oem(x, d$a, nlambda = 5),
    xval.oem(x, d$a, nlambda = 5), lb(x, d$a, 5, nt = 3), iss(x, d$a),
    # Since 3e547c0.
    mvbfit(cbind(a, b) ~ u + g, d, cluster = rep(1:30, 5), strata = rep(1:2, 75)),
    evidence(x, y, chains = 2, sweeps = 100), structfit(x, y), mvb.ssanova(cbind(a, b) ~ u + g, d),
    patternsearch(a ~ I(u > 0) + b, d), refit(mvblps(a + b ~ u + g, d))
  )
  saveRDS(list(fits = fits, predicted = predicted(fits)), file, compress = "xz")
} else {
  stored <- readRDS(file)
  stopifnot(nrow(predictive.margins(stored$fits[[1]], d, "g")) == 6,
            length(formula(stored$fits[[2]])) == 3)
  pdf(NULL)
  for (fit in Filter(function(fit) inherits(fit, "mvbfit"), stored$fits)) {
    stopifnot(nzchar(summary(fit)$report), length(coef(fit)) > 0)
    if (inherits(fit, "lps") || fit$family == "mvbernoulli") plot(fit)
  }
  cat(mapply(all.equal, predicted(stored$fits), stored$predicted, tolerance = 1e-10))
}
