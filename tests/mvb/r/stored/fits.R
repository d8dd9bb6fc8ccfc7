# With "save", stores fits and their predictions, as release 1183a04 did in fits.rds. With "check",
# prints whether each still predicts the same.
suppressMessages({library(MVB); library(oem); library(Libra)})
file <- file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))),
                  "fits.rds")
set.seed(1)
d <- data.frame(u = rnorm(150), v = rnorm(150), g = factor(rep(c("p", "q", "r"), 50)))
d$a <- rbinom(150, 1, plogis(d$u))
d$b <- rbinom(150, 1, plogis(2 * d$a - 1))
x <- as.matrix(d[1:2])
y <- as.matrix(d[4:5])
rows <- rep(list(d[1:3, ], x[1:3, ]), each = 8)

if (commandArgs(TRUE) == "save") {
  fits <- list(
    mvbfit(cbind(a, b) ~ poly(u, 2) + g, d), mvblps(a + b ~ u + g, d),
               mvbnet(cbind(a, b) ~ u + g, d),
    stepfit(cbind(a, b) ~ u, d), unifit(a ~ u + offset(v), d, "binomial"),
               unilps(v ~ u + g, d, nlambda = 5),
    oemfit(v ~ u + g, d, nlambda = 5), cv.oemfit(v ~ u, d, nlambda = 5),
    mvbfit(x, y), mvblps(x, y, lambda = 0.02), mvbme(x, y, d$g),
               oem(x, d$a, "binomial", nlambda = 5),
    cv.oem(x, d$a, nlambda = 5), xval.oem(x, d$a, nlambda = 5), lb(x, d$a, 5, nt = 3), iss(x, d$a)
  )
  saveRDS(list(fits = fits, predicted = Map(predict, fits, rows)), file, compress = "xz")
} else {
  stored <- readRDS(file)
  stopifnot(nrow(predictive.margins(stored$fits[[1]], d, "g")) == 6,
            length(formula(stored$fits[[2]])) == 3)
  cat(mapply(all.equal, Map(predict, stored$fits, rows), stored$predicted, tolerance = 1e-10))
}
