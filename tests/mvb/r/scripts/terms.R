# However a variable is written in a formula, setting it means the same.

d$grade <- factor(rep(c("low", "mid", "high", "mid", "low"), n / 5), c("low", "mid", "high"))
d$score <- as.numeric(d$grade)
fit_to <- function(side, data = d, ...) {
  mvbfit(stats::reformulate(side, quote(cbind(cough, fever)), env = parent.frame()), data, ...)
}
risks <- function(fit, at = list(age = c(-1, 2))) {
  predictive.margins(fit, at = at)[c("estimate", "se")]
}
effects <- function(fit, ...) marginal.effects(fit, by = "variable", ...)$effect

check("a summary of a variable stays as it was in the fit", {
  plain <- fit_to("age")
  answers <- function(fit) {
    list(risks(fit), effects(fit), predict(fit, d[1, ]), adjacency(fit, list(age = 2)))
  }
  for (side in c("I(age - mean(age))", "I((age - median(age)) / sd(age))", "c(scale(age))",
                 "I(2 * scale(age))", "poly(age, 2)[, 1]", "scale(age - min(age))",
                 "I(age - quantile(age, 0.2))", "I(age - mean(d$age))")) {
    fit <- fit_to(side)
    near(answers(fit), answers(plain))
  }
  fit <- fit_to("I(age > median(age))", subset = dose > 0)
  near(predict(fit, d[d$dose > 0, ]), fitted(fit))
  fit <- fit_to("cut(age, 3)")
  near(risks(fit, list(age = d$age[7]))$estimate, fitted(fit)[7, ])
  fit <- oemfit(y ~ I(age - mean(age)), d, lambda = 0)
  near(predict(fit, d[1:2, ]), fitted(fit)[1:2])
})

check("a factor that is set to one level keeps the others", {
  expected <- risks(fit_to("score"), list(score = 1:3))
  near(risks(fit_to("as.numeric(grade)"), "grade"), expected)
  near(risks(fit_to("as.integer(factor(score))"), list(score = 1:3)), expected)
  text <- transform(d, grade = letters[score])
  near(risks(fit_to("as.numeric(as.factor(grade))", text), "grade"), expected)
  expected <- risks(fit_to("grade"), "grade")
  near(risks(fit_to("relevel(grade, 'mid')"), "grade"), expected)
  near(risks(fit_to("factor(score, labels = c('u', 'v', 'w'))"), list(score = 1:3)), expected)
  fit <- fit_to("as.numeric(grade)")
  near(predict(fit, data.frame(grade = "high")), fitted(fit)[3, ])
  near(adjacency(fit, list(grade = "high")), adjacency(fit_to("score"), list(score = 3)))
  fails(predict(fit, data.frame(grade = "top")), "new level")
})

check("a column that is taken out of a table is a variable", {
  expected <- effects(fit_to("age + grade"))
  for (side in c("d$age + d$grade", "d[['age']] + grade", "d[, 'age'] + grade",
                 "I(d$age) + grade")) {
    near(effects(fit_to(side)), expected)
  }
  fit <- fit_to("d$age")
  near(risks(fit, list("d$age" = c(-1, 2))), risks(fit_to("age")))
  near(predict(fit, d), fitted(fit))
  near(effects(fit, d), effects(fit))
  warns(predict(fit, transform(d, age = 0)), "d$age is not read from the new rows")
  fails(predict(fit, d[1:3, ]), "d$age is not read from the new rows")
})

check("a term that reads other rows cannot be set", {
  for (side in c("rank(age) + dose", "ave(age, grade) + dose")) {
    fit <- fit_to(side)
    fails(risks(fit), "depends on other rows")
    near(risks(fit, list(dose = 1))$estimate, colMeans(predict(fit, transform(d, dose = 1))))
  }
})

check("a column that scale() made is a number", {
  d$z <- scale(d$age)
  d$plain <- c(d$z)
  fit <- fit_to("z + grade", d)
  plain <- fit_to("plain + grade", d)
  near(list(effects(fit), effects(fit, d), risks(fit, list(z = 1))),
       list(effects(plain), effects(plain), risks(plain, list(plain = 1))))
  near(predict(fit, transform(d, z = plain)), predict(fit, d))
  near(mvbnet(cbind(cough, fever) ~ z, d)$beta, mvbnet(cbind(cough, fever) ~ plain, d)$beta)
})

check("the default search takes a factor whole, whatever its reference level", {
  d$cough[d$grade == "high" & d$dose > 0] <- 1
  fits <- lapply(c("low", "high"), function(first) {
    d$grade <- relevel(d$grade, first)
    mvblps(cbind(cough, fever) ~ age + grade, d, tune = "BIC")
  })
  for (fit in fits) same(unname(fit$optbeta[3:4, ] != 0), cbind(c(TRUE, TRUE), FALSE, FALSE))
})

check("NA may be a level", {
  d$known <- addNA(factor(ifelse(d$grade == "high", NA, d$score)))
  near(risks(fit_to("known", d), "known"), risks(fit_to("grade"), "grade"))
  near(mvbnet(cbind(cough, fever) ~ known, d)$beta, mvbnet(cbind(cough, fever) ~ grade, d)$beta)
  cluster <- rep(1:30, 10)
  near(vcov(fit_to("age", cluster = addNA(factor(cluster, 1:29)))),
       vcov(fit_to("age", cluster = cluster)))
})

check("reading a formula draws no random number twice", {
  after <- function(fitter) {
    set.seed(3)
    fitter(y ~ I(jitter(age) - mean(age)), data = d)
    runif(1)
  }
  same(after(unifit), after(lm))
})

check("model.frame and model.matrix are the fit's own", {
  age <- cough <- 1:2
  holes <- within(d, age[2] <- NA)
  model <- glm(cough ~ poly(dose, 2) + age + grade, binomial, holes, subset = noise > -1)
  fit <- suppressWarnings(unifit(formula(model), holes, binomial, subset = noise > -1))
  same(model.matrix(fit), model.matrix(model))
  same(c(model.frame(fit)), c(model.frame(model)))
  fails(predict(fit_to("age"), data.frame(years = 1:2)), "newx lacks the columns age")
  fails(predict(unifit(y ~ x), d[1:2, ]), "newx lacks the columns x")
  same(model.matrix(fit_to("age")), model.matrix(~age, d))
  same(dim(model.response(model.frame(fit_to("age")))), c(300L, 2L))
  near(model.matrix(mvblps(x, pair, lambda = 0.1)), cbind(1, x))
  same(model.matrix(oemfit(y ~ age, d)), model.matrix(~age, d))
  same(names(model.frame(cv.oemfit(y ~ age, d))), c("y", "age"))
})
