# Seeded calls from the argument lists of CRAN's manual pages, with the types that R users pass.

make_data <- function(seed, n = 120) {
  set.seed(seed)
  x <- matrix(round(rnorm(4 * n), 2), n, dimnames = list(NULL, c("a", "b", "c", "e")))
  y <- drop(1 + x %*% c(1, -0.5, 0, 0.2) + rnorm(n))
  event <- rbinom(n, 1, plogis(x[, 1] - 0.5 * x[, 2]))
  pair <- cbind(u = event, v = rbinom(n, 1, plogis(x[, 3] + event - 0.5)))
  triple <- cbind(pair, w = rbinom(n, 1, plogis(pair[, 2] - 0.5)))
  g <- factor(rep_len(c("p", "q", "r"), n))
  d <- data.frame(x, y, event, g, text = as.character(g), flag = x[, 4] > 0,
                  share = round(plogis(y / 2), 2))
  list(n = n, x = x, y = y, event = event, pair = pair, triple = triple, d = d,
       whole = array(as.integer(round(2 * x)), dim(x)), spins = 2 * triple - 1)
}

one <- function(...) sample(c(...), 1)

# Each argument is left out, or takes one of its values.
some <- function(..., chance = 0.3) {
  values <- vapply(list(...), one, "")
  values[runif(length(values)) < chance]
}

call_of <- function(name, ...) {
  parts <- c(...)
  keys <- if (is.null(names(parts))) character(length(parts)) else names(parts)
  kept <- !nzchar(keys) | !duplicated(keys)
  sprintf("%s(%s)", name, toString(ifelse(nzchar(keys), paste(keys, "=", parts), parts)[kept]))
}

flag <- c("TRUE", "FALSE", "0", "1L")
any_x <- function() {
  one(rep("x", 5), "unname(x)", "whole", "x > 0", "scale(x)", "`rownames<-`(x, paste0('r', 1:n))",
      "as.data.frame(x)", "tibble::as_tibble(x)")
}
any_y <- function() {
  one("y", "y", "cbind(y)", "t(y)", "as.integer(round(y))", "setNames(y, 1:n)", "array(y)", "y > 1")
}
any_event <- function() one("event", "as.numeric(event)", "event == 1", "cbind(event)",
                            "factor(event)")
any_pair <- function() {
  one("pair", "triple", "pair == 1", "unname(pair) + 0", "as.data.frame(pair)",
      "tibble::as_tibble(triple)")
}
any_data <- function() one("d", "d", "as.list(d)", "tibble::as_tibble(d)", "list2env(d)",
                           "d[-(1:9), ]")
any_right <- function() {
  one("a + b", "a + b - 1", "x", "a * flag", "a + g", "text + I(a^2)", "poly(a, 2)", "a")
}
any_new <- function() {
  one("x[1:3, ]", "unname(x[1:3, ])", "x[1, , drop = FALSE]", "whole[1:2, ]", "x[1:2, ] > 0",
      "Matrix::Matrix(x[1:3, ], sparse = TRUE)")
}

# Concave penalties stay convex on these data, so both solvers have one answer to find.
penalties <- function() {
  name <- one("", "'lasso'", "'las'", "'mcp'", "c('lasso', 'scad')", "'elastic.net'", "'ols'",
              "c('grp.lasso', 'lasso')", "'grp.mcp'", "'sparse.grp.lasso'", "c('mcp.net', 'other')",
              "'grp.lasso.net'", "c('lasso', 'lasso')")
  groups <- one("c(1, 1, 2, 2)", "c(0L, 1L, 2L, 2L)", "c(3, 1, 3, 1)", "factor(c(1, 1, 2, 2))",
                "cbind(c(1, 2, 2, 2))")
  c(if (nzchar(name)) c(penalty = name), if (grepl("grp|^$", name)) c(groups = groups),
    if (grepl("grp", name) && !grepl("0", groups)) some(group.weights = c("1:2", "c(2, Inf)",
                                                                          "NULL")),
    nlambda = one("4", "5L", "4.6"), gamma = "40", tol = "1e-11", maxit = one("1e4", "5e4 / 3"),
    some(lambda = c("c(0.2, 0.05)", "c(0.01, 0.3, 0.1)", "c(a = 0.2, b = 0.1)", "NULL",
                    "numeric(0)",
                    "cbind(c(0.2, 0.1))", "c(0.1, 0)"),
         lambda.min.ratio = c("0.05", "NULL"), alpha = c("0.5", "1L"), tau = "0.3",
         penalty.factor = c("c(0, 1, 1, 2)", "rep(1L, 4)", "c(1, Inf, 1, 1)", "NULL",
                            "c(TRUE, FALSE, TRUE, TRUE)", "cbind(c(1, 2, 1, 1))"), chance = 0.25))
}

response <- function(binomial = runif(1) < 0.35) {
  if (!binomial) return(c(any_y(), some(family = c("'gaussian'", "c('gaussian', 'binomial')"))))
  c(any_event(), family = one("'binomial'", "'bin'"), irls.tol = "1e-10", irls.maxit = "2000.5")
}

scaling <- function() some(standardize = flag, intercept = flag, chance = 0.2)

folding <- function() {
  c(nfolds = one("3", "4L", "4.5", "3", "15", "50"), some(
    foldid = c("rep_len(1:3, n)", "rep_len(c(2, 1, 4, 3), n)", "NULL", "cbind(rep_len(1:3, n))")
  ), some(type.measure = c("'mse'", "'deviance'", "'class'", "'auc'", "'auc'", "'mae'"),
          chance = 0.7))
}

schedule <- function() {
  c(kappa = one("5", "10L"), nt = one("4", "5L", "4.5"), trate = one("10", "20L"),
    some(alpha = "0.01"))
}

classes <- function() {
  switch(one("g", "g", "b"), g = any_y(), b = c(
    one("2 * event - 1", "cbind(2L * event - 1L)"), family = one("'binomial'", "'b'")
  ))
}

makers <- list(
  oem = function() {
    call_of("oem", one(any_x(), any_x(), "Matrix::Matrix(x, sparse = TRUE)"), response(),
            penalties(),
            scaling(), some(ncores = c("1", "3 / 2"), weights = c("NULL", "numeric(0)"),
                            accelerate = "FALSE", hessian.type = "'full'", chance = 0.15))
  },
  predict.oem = function() {
    fit <- call_of("oem", "x", response(), penalty = "c('lasso', 'elastic.net')", alpha = "0.5",
                   lambda = "c(0.3, 0.1, 0.02)", tol = "1e-11", maxit = "1e4")
    call_of("predict", fit, any_new(), some(
      s = c("0.05", "1L", "0", "NULL", "c(at = 0.1)"),
                                            which.model = c("2", "'lasso'", "1:2", "2L", "1.5"),
      type = c("'link'", "'response'", "'coef'", "'nonzero'"), chance = 0.6
    ))
  },
  cv.oem = function() {
    call_of("cv.oem", any_x(), response(runif(1) < 0.5), lambda = "c(0.1, 0.03, 0.01)", penalties(),
            folding(), scaling(), some(keep = flag, grouped = "TRUE"))
  },
  xval.oem = function() call_of("xval.oem", any_x(), response(FALSE), penalties(), folding(),
                                scaling()),
  oem.xtx = function() {
    call_of("oem.xtx", one("crossprod(x) / n", "unname(crossprod(x)) / n"),
            one("crossprod(x, y) / n", "drop(y %*% x) / n", "y %*% x / n"), penalties(),
            some(scale.factor = c("1:4", "numeric(0)", "NULL")))
  },
  big.oem = function() {
    call_of("big.oem", one("bigmemory::as.big.matrix(x)", "bigmemory::as.big.matrix(unname(x))"),
            response(FALSE), penalties(), scaling(), some(gigs = c("1L", "0.5")))
  },
  oemfit = function() {
    call_of(one("oemfit", "oemfit", "cv.oemfit"), paste("y ~", any_right()), any_data(),
            penalty = one("'lasso'", "'las'", "'scad'", "'mcp'"), alpha = "40",
            tolerance = "1e-11", maxIter = one("1e4", "5e4 / 3"), nlambda = one("4", "5L", "4.5"),
            some(lambda = c("c(0.3, 0.1)", "c(0.1, 0.3)", "NULL"),
                 lambda.min.ratio = c("0.01", "NULL"),
                 numGroup = c("1L", "2"), standardized = c("TRUE", "1")))
  },
  mvbfit = function() {
    call_of("mvbfit", one(any_x(), any_x(), "x[, 1, drop = FALSE]", "cbind(1, x)", "x[, 1]"),
            any_pair(),
            some(maxOrder = c("1", "2L", "1.5", "TRUE"), output = c("0L", "FALSE"),
                 printIter = "10.5"))
  },
  stepfit = function() {
    call_of("stepfit", one("x[, 1:2]", "whole[, 1:3]", "as.data.frame(x[, 1:2])"),
            one("pair", "pair == 1", "as.data.frame(pair)"), some(
      maxOrder = c("1", "2L"), direction = c("'forward'", "'back'"), tune = c("'AIC'", "'BIC'"),
      start = "NULL", chance = 0.5
    ))
  },
  mvblps = function() {
    call_of("mvblps", one("x[, 1:2]", "whole[, 1:2]"), one("pair", "pair == 1"),
            some(maxOrder = "2L", tune = "'BIC'", nlambda = "9.5", lambda = "NULL",
                 search = "'nm'"))
  },
  unifit = function() {
    left <- one("y", "y", "event", "flag", "share", "I(y > 1)", "cbind(event)")
    family <- if (left == "y") some(family = "'gauss'") else some(family = "'binomial'",
                                                                  chance = 0.8)
    call_of("unifit", paste(left, "~", any_right()), any_data(), family, some(output = "FALSE"))
  },
  unilps = function() {
    call_of("unilps", paste(one("event", "I(y > 1)"), "~", any_right()), any_data(),
            family = "'binomial'", nlambda = one("3", "4L", "3.5"), lambda.min.ratio = "0.01",
            some(lambda = c("c(0.1, 0.02)", "0.05", "c(0.02, 0.1)", "NULL"), tune = "'BIC'"))
  },
  loglike = function() {
    switch(one("g", "b", "m"),
      g = call_of("loglike", any_x(), any_y(), one("1:4", "cbind(1:5 / 9)", "c(a = 1, 0, 0, 0)")),
      b = call_of("loglike", any_x(), any_event(), one("1:4 / 9", "1:5 / 9"), "'bernoulli'"),
      m = call_of("loglike", any_x(), one("pair", "pair == 1", "as.data.frame(pair)"),
                  one("1:12 / 20", "matrix(1:15 / 20, 5)"), "'mvbernoulli'")
    )
  },
  mvb.simu = function() {
    call_of("mvb.simu", one("matrix(1:12 / 9, 4)", "matrix(1L, 4, 2)", "cbind(1:4)", "1:4 / 9"),
            any_x(),
            some(K = c("2L", "3", "2.5"),
                 offset = c("1L", "c(1, -1)", "rep(0.5, 9)", "c(0, 0, -Inf)"),
                 chance = 0.5))
  },
  lb = function() {
    call_of("lb", any_x(), classes(), schedule(), some(intercept = flag, normalize = flag),
            if (runif(1) < 0.3) c(group = "TRUE",
                                  index = one("c(1, 1, 2, 2)", "c(2L, 1L, 2L, 3L)")))
  },
  predict.lb = function() {
    fit <- one(call_of("lb", "x", classes(), schedule()), "iss(x, y)")
    call_of("predict", fit, one(any_new(), "x[1, ]"),
            some(t = c("3", "c(2L, 6L)", "1e3"), type = c("'fit'", "'coef'"), chance = 0.6))
  },
  iss = function() {
    call_of("iss", any_x(), any_y(),
            some(intercept = flag, normalize = flag, nvar = c("2", "3L", "2.5")))
  },
  cv.iss = function() {
    call_of("cv.iss", any_x(), any_y(), plot.it = one("FALSE", "0"),
            some(K = c("3", "4L", "3.5"), t = c("1:5", "c(2, 9)"), intercept = flag, se = flag))
  },
  cv.lb = function() call_of("cv.lb", any_x(), classes(), schedule(), plot.it = "FALSE",
                             some(K = "3L")),
  ising = function() {
    data <- switch(one("s", "s", "z"), z = c(one("triple", "triple == 1"), responses = "0:1"),
                   s = one("spins", "unname(spins)", "as.data.frame(spins)", "cbind(spins, -1)"))
    call_of("ising", data, schedule(), some(intercept = flag, c = "1L"))
  },
  potts = function() {
    call_of("potts",
            one("triple", "triple + 1L", "sign(whole)", "as.data.frame(triple)", "cbind(pair, 1)"),
            schedule(),
            group = "TRUE", some(intercept = flag))
  },
  ggm = function() {
    call_of("ggm", one("scale(x)", "as.data.frame(scale(x))", "unname(scale(x))"), schedule())
  }
)

# The functions take turns, those with the most arguments more often.
turns <- c(names(makers), "oem", "oem", "oem", "cv.oem", "cv.oem", "mvbfit", "unifit", "lb")

make_call <- function(seed) {
  set.seed(seed)
  makers[[turns[(seed - 1) %% length(turns) + 1]]]()
}
