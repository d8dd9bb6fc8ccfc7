"""Against R's glm, VGAM and glmnet."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import mvb
import oem
from problems.jobs import cell_indicators

from ..case import Case
from .inputs import outcomes, regression

GLM = """
    d <- data.frame(y, b, w, u = x[, 1], v = x[, 2], g = factor(level), o = ordered(level))
    f <- glm({formula}, {family}, d, control = list(epsilon = 1e-14, maxit = 100){weights})
    list(beta = coef(f), cov = vcov(f), loglik = c(logLik(f)), aic = AIC(f),
         p = coef(summary(f))[, 4], fitted = predict(f, d[1:5, ], type = "response"))"""


def _glm(formula: str, family: str, weights: str | None, d: Any) -> dict[str, Any]:
    table = pd.DataFrame({"y": d.y, "b": d.b, "w": d.w, "u": d.x[:, 0], "v": d.x[:, 1]})
    table["g"], table["o"] = pd.Categorical(d.level), pd.Categorical(d.level, ordered=True)
    fit = mvb.unifit(formula, table, family, weights=weights)
    fields = {name: fit[name] for name in ("beta", "cov", "loglik", "aic")}
    return fields | {"p": fit.coef_table()["p"], "fitted": fit.predict(table[:5])}


def _loglinear(d: Any) -> dict[str, Any]:
    fit = mvb.mvbfit(d.x, d.y, intercept=True)
    return {"beta": fit.beta, "se": fit.se, "loglik": fit.loglik}


def _multinomial(d: Any) -> dict[str, Any]:
    fit = mvb.mvbfit(d.x, d.y, 3, intercept=True)
    to_cells = np.kron(cell_indicators(3, 3)[1:], np.eye(4))
    se = np.sqrt(np.diag(to_cells @ fit.cov @ to_cells.T))
    return {"beta": to_cells @ fit.beta.T.ravel(), "se": se, "loglik": fit.loglik}


PENALTIES = [0.5, 0.1, 0.02, 0.001]
GLMNET = """list(beta = coef(glmnet({arguments}, lambda = c(0.5, 0.1, 0.02, 0.001),
    thresh = 1e-22, maxit = 1e8)))"""


def _elastic_net(family: str, alpha: float, weighted: bool, d: Any) -> dict[str, Any]:
    y, weights = d.y if family == "gaussian" else d.b, d.w if weighted else None
    options = {"alpha": alpha, "standardize": "sd", "tol": 1e-12, "irls_tol": 1e-12}
    return {"beta": oem.oem(d.x, y, family, "elastic.net", weights, PENALTIES, **options).beta[0]}


def _unilps(family: str, d: Any) -> dict[str, Any]:
    data = {"x": d.x, "y": d.y if family == "gaussian" else d.b}
    return {"beta": mvb.unilps("y ~ x", data, family, PENALTIES, tol=1e-10).beta}


FACTORS = [0, 1, 2, 1.5, 0.5, 1]  # of mean one, to which glmnet would scale them
# With its default tolerances, glmnet's logistic fit is good to five digits only.
GRID = """glmnet.control(epsnr = 1e-14, mxitnr = 1000, fdev = 0, devmax = 1)
    on.exit(glmnet.control(factory = TRUE))
    if ({sparse}) x <- Matrix::Matrix(x, sparse = TRUE)
    fits <- list()
    for (standardize in c(TRUE, FALSE)) for (intercept in c(TRUE, FALSE)) for (alpha in c(1, 0.4))
      for (factors in list(1, c({factors}))) {{
        fit <- glmnet(x, {y}, '{family}', alpha = alpha, standardize = standardize,
          intercept = intercept, penalty.factor = rep_len(factors, ncol(x)), nlambda = 3,
          lambda.min.ratio = 0.04, thresh = 1e-22, maxit = 1e8)
        fits <- c(fits, list(c(fit$lambda, as.matrix(coef(fit))[, 3])))
      }}
    list(fits = do.call(cbind, fits))"""


def _off_centre(rows: int, columns: int) -> dict[str, Any]:
    rng = np.random.default_rng(rows)
    x = rng.normal(1, 1, (rows, columns)) * (rng.random((rows, columns)) < 0.6)
    x *= rng.uniform(0.5, 2, columns)
    link = x[:, 1] - x[:, 2] + 0.2 * x[:, 0]
    return {
        "x": x,
        "y": 3 + link + rng.normal(size=rows),
        "b": 1.0 * (rng.logistic(size=rows) < link),
    }


def _as_glmnet(family: str, is_sparse: bool, d: Any) -> dict[str, Any]:
    x, y = sparse.csc_array(d.x) if is_sparse else d.x, d.y if family == "gaussian" else d.b
    fits, both = [], (True, False)
    for standardize, intercept, alpha, factors in product(both, both, (1, 0.4), (1, FACTORS)):
        fit = oem.oem(
            x,
            y,
            family,
            nlambda=3,
            lambda_min_ratio=0.04,
            alpha=alpha,
            penalty_factor=np.resize(factors, x.shape[1]),
            standardize=standardize,
            intercept=intercept,
            conventions="2.1",
            **{"tol": 1e-10} | ({"irls_tol": 1e-6} if family == "binomial" else {}),
        )
        fits.append(np.append(fit.lambda_[0], fit.beta[0][:, 2]))
    return {"fits": np.transpose(fits)}


CASES = [
    *(
        Case(
            f"oem 2.1, {family}, {rows} by {columns}, sparse {is_sparse}",
            "glmnet",
            partial(_off_centre, rows, columns),
            GRID.format(
                family=family, y=y, sparse=str(is_sparse).upper(), factors=str(FACTORS)[1:-1]
            ),
            partial(_as_glmnet, family, is_sparse),
            1e-5,
        )
        for family, y in [("gaussian", "y"), ("binomial", "b")]
        for rows, columns in [(150, 6), (60, 72)]
        for is_sparse in (False, True)
    ),
    *(
        Case(
            f"{formula}, weights {weights}",
            "stats",
            regression,
            GLM.format(formula=formula, family=family, weights=", weights = w" if weights else ""),
            partial(_glm, formula, family, weights),
        )
        for formula, family, weights in [
            ("y ~ u + v", "gaussian", None),
            ("y ~ u * g + I(v^2)", "gaussian", None),
            ("y ~ g + u - 1", "gaussian", None),
            ("y ~ o + u", "gaussian", None),
            ("b ~ u + v + g", "binomial", None),
            ("b ~ u + v", "binomial", "w"),
        ]
    ),
    Case(
        "log-linear pair",
        "VGAM",
        partial(outcomes, 2),
        """f <- vglm(y ~ x, loglinb2(zero = NULL), epsilon = 1e-13, maxit = 100)
        list(beta = coef(f, matrix = TRUE), se = t(matrix(sqrt(diag(vcov(f))), 3)),
             loglik = logLik(f))""",
        _loglinear,
    ),
    Case(
        "multinomial",
        "VGAM",
        partial(outcomes, 3),
        """f <- vglm(factor(y %*% c(1, 2, 4)) ~ x, multinomial(refLevel = 1), epsilon = 1e-13)
        list(beta = c(coef(f, matrix = TRUE)), se = c(t(matrix(sqrt(diag(vcov(f))), 7))),
             loglik = logLik(f))""",
        _multinomial,
    ),
    *(
        Case(
            f"oem, {family}, alpha {alpha}, weighted {weighted}",
            "glmnet",
            regression,
            GLMNET.format(
                arguments=f"x, {y}, '{family}', alpha = {alpha}{', weights = w' * weighted}"
            ),
            partial(_elastic_net, family, alpha, weighted),
        )
        for family, y in [("gaussian", "y"), ("binomial", "b")]
        for alpha in (1, 0.4)
        for weighted in (False, True)
    ),
    *(
        Case(
            f"unilps, {family}",
            "glmnet",
            regression,
            GLMNET.format(arguments=f"x, {y}, '{family}', standardize = FALSE"),
            partial(_unilps, family),
        )
        for family, y in [("gaussian", "y"), ("binomial", "b")]
    ),
]
