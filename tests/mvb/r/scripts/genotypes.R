# A fileset of 120 samples by 300 variants, and outcomes that name their rows in another order.
plink_files <- function() {
  set.seed(1)
  counts <- matrix(rbinom(120 * 300, 2, 0.4), 120, dimnames = list(paste0("s", 1:120), paste0("v", 1:300)))
  counts[, 8] <- counts[, 7]
  path <- tempfile()
  bytes <- colSums(matrix(c(3, 2, 0)[counts + 1], 4) * 4^(0:3))
  writeBin(as.raw(c(0x6c, 0x1b, 1, bytes)), paste0(path, ".bed"))
  writeLines(paste("f", rownames(counts), "0 0 0 -9"), paste0(path, ".fam"))
  writeLines(paste(rep(1:3, each = 100), colnames(counts), 0, 1:300, "A G"), paste0(path, ".bim"))
  table <- data.frame(a = rbinom(120, 1, plogis(3 * counts[, 7] - 2.4)), b = rbinom(120, 1, 0.5),
                      age = rnorm(120), row.names = rownames(counts))
  list(path = path, counts = counts, table = table[sample(120, 110), ])
}

check("a scan of genotypes is glm's Rao test, with samples matched by name", {
  own <- plink_files()
  x <- read.plink(own$path, rownames(own$table), own$table["age"])[110:1, ]
  tests <- mvb.scan(x, own$table["a"], adjust = "age")
  marker <- own$counts[rownames(own$table), 20]
  exact <- glm.control(1e-14)
  rao <- anova(glm(a ~ age, binomial, own$table, control = exact),
               glm(a ~ age + marker, binomial, own$table, control = exact), test = "Rao")
  stopifnot(abs(tests$z["v20", "a"]^2 / rao$Rao[2] - 1) < 1e-6,
            identical(as.data.frame(tests, below = 1e-6)$covariate, c("v7", "v8")))
  plot(tests)
  plot(tests, "quantile")
})

check("mvblps takes genotypes, and lists alternatives", {
  own <- plink_files()
  x <- read.plink(own$path)
  fit <- mvblps(x, own$table[c("a", "b")], tune = "EBIC", deflate = TRUE)
  stopifnot(all(as.matrix(x) == own$counts), identical(dim(x), c(120L, 300L)),
            identical(alternatives(fit)$alternative, "v8"),
            isTRUE(all.equal(predict(fit, x), predict(fit, own$counts))),
            identical(rownames(fitted(fit)), rownames(own$table)))
})
