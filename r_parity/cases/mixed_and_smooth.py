"""Against lme4's mixed models and gss's smoothing splines."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

import mvb

from ..case import Answer, Case


def grouped() -> dict[str, Any]:
    """Groups of unequal sizes, in no order, with a random intercept and a random slope."""
    random = np.random.RandomState(5)
    g = random.choice(40, 1200, p=random.dirichlet(np.full(40, 4)))
    x, b = random.standard_normal((1200, 2)), random.standard_normal((40, 2)) @ [[1, 0.3], [0, 0.7]]
    link = -0.3 + b[g, 0] + (0.8 + b[g, 1]) * x[:, 0] - 0.5 * x[:, 1]
    return {"x": x, "y": (random.uniform(size=1200) < expit(link)) * 1.0, "g": g}


GLMER = """u <- x[, 1]
    control <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-10))
    f <- glmer(y ~ x + ({random} | g), family = binomial, nAGQ = {points}, control = control)
    b <- ranef(f)$g
    list(beta = fixef(f), se = sqrt(diag(as.matrix(vcov(f)))), loglik = c(logLik(f)), aic = AIC(f),
         bic = BIC(f), sigma = attr(VarCorr(f)$g, "stddev"), random_cov = VarCorr(f)$g[, ],
         b = as.matrix(b), fitted = fitted(f)[1:5],
         b_se = t(sqrt(apply(attr(b, "postVar"), 3, function(v) diag(as.matrix(v))))))"""


def _mixed(options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = mvb.mvbme(d.x, d.y, d.g, intercept=True, **options)
    names = ("beta", "se", "loglik", "aic", "bic", "sigma", "random_cov", "b", "b_se")
    return {name: fit[name] for name in names} | {"fitted": fit.predict(d.x[:5], groups=d.g[:5])}


def curved() -> dict[str, Any]:
    random = np.random.RandomState(6)
    x = random.uniform(size=(1500, 2))
    link = 2 * np.sin(2 * np.pi * x[:, 0]) + 6 * (x[:, 1] - 0.5) ** 2 - 0.5
    joined = link + 8 * (x[:, 0] - 0.5) * (x[:, 1] - 0.5)
    y = random.uniform(size=(1500, 2)) < expit(np.column_stack([link, joined]))
    return {"x": x, "y": y * 1.0, "truth": expit(np.column_stack([link, joined])[:200])}


GSS = """set.seed(1); d <- data.frame(y = y[, {k} + 1], u = x[, 1], v = x[, 2])
    link <- predict(gssanova({formula}, "binomial", data = d), d[1:200, ], se.fit = TRUE)
    list(p = plogis(link$fit), se = link$se.fit)"""


def _smooth(k: int, formula: str, d: Any) -> dict[str, Any]:
    fit = mvb.ssanova(formula, {"y": d.y[:, k], "u": d.x[:, 0], "v": d.x[:, 1]})
    new = {"u": d.x[:200, 0], "v": d.x[:200, 1]}
    return {"p": fit.predict(new)[:, 0], "se": fit.link_se(new)[:, 0]}


def _check_smooth(k: int, d: Any, ours: Any, theirs: Answer) -> None:
    """The two choose their smoothing by different scores, so they differ within the noise."""

    def distance(a: Any, b: Any) -> float:
        return np.sqrt(np.mean((a - b) ** 2))

    their_error = distance(theirs["p"], d.truth[:, k])
    assert distance(ours["p"], theirs["p"]) < min(0.015, their_error / 2)
    assert distance(ours["p"], d.truth[:, k]) < 1.15 * their_error
    assert 0.85 < np.median(ours["se"] / theirs["se"]) < 1.15


CASES = [
    *(
        Case(
            name,
            "lme4",
            grouped,
            GLMER.format(random=random, points=options.get("quadrature", 1)),
            partial(_mixed, options),
            tolerance=1e-4,
        )
        for name, random, options in [
            ("random intercept", "1", {}),
            ("random slope", "1 + u", {"random_design": "x0"}),
            ("slope alone", "0 + u", {"random_design": "x0", "random_intercept": False}),
            ("quadrature", "1", {"quadrature": 9}),
        ]
    ),
    *(
        Case(
            formula,
            "gss",
            curved,
            GSS.format(k=k, formula=formula),
            partial(_smooth, k, formula),
            check=partial(_check_smooth, k),
        )
        for k, formula in enumerate(["y ~ u + v", "y ~ u * v"])
    ),
]
