"""Against the cluster-robust and design-based errors of R's sandwich and survey."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import mvb

from ..case import Case
from .inputs import regression

TABLE = "d <- data.frame(y, b, w, s, site, u = x[, 1], v = x[, 2], g = factor(level))"
EXACT = "control = list(epsilon = 1e-15, maxit = 100)"
# glm keeps the working weights of its last step but one, so it starts again from its estimate.
SANDWICH = """{table}
    f <- glm({formula}, {family}, d[rep(seq_len(nrow(d)), {repeats}), ], {exact})
    f <- update(f, start = coef(f))
    list(beta = coef(f), cov = sandwich::vcovCL(f, cluster = rep(d$site, {repeats})))"""
SURVEY = """{table}
    design <- survey::svydesign(~{ids}, weights = ~s, data = d)
    f <- survey::svyglm({formula}, design, family = {family}, {exact})
    f <- eval(bquote(
        survey::svyglm({formula}, design, family = {family}, {exact}, start = .(coef(f)))))
    df <- survey::degf(design)
    test <- survey::regTermTest(f, ~u + v, df = Inf)
    list(beta = coef(f), cov = vcov(f), p = coef(summary(f, df.resid = df))[, 4],
         chisq = test$chisq)"""


def _sample() -> dict[str, Any]:
    random = np.random.RandomState(2)
    inputs = {key: value for key, value in regression().items() if key != "fold"}
    return inputs | {"site": random.randint(0, 35, 200) * 1.0, "s": random.lognormal(3, 0.6, 200)}


def _fit(formula: str, family: str, options: dict[str, Any], d: Any) -> dict[str, Any]:
    table = {"u": d.x[:, 0], "v": d.x[:, 1], "g": d.level.astype(str)}
    table |= {name: getattr(d, name) for name in ("y", "b", "w", "s", "site")}
    if family == "mvbernoulli":
        fit: Any = mvb.mvbfit(formula, data=table, **options)
    else:
        fit = mvb.unifit(formula, table, family, **options)
    fields = {"beta": fit.beta, "cov": fit.cov}
    if "weight_type" not in options:
        return fields
    test = fit.wald_test(covariate=["u", "v"])
    return fields | {"p": fit.coef_table()["p"], "chisq": test.statistic}


def _cases(formula: str, family: str, in_r: str) -> list[Case]:
    text = {"table": TABLE, "exact": EXACT, "formula": formula, "family": in_r}
    sampled = {"weights": "s", "weight_type": "sampling"}
    designs: list[tuple[str, str, str, dict[str, Any]]] = [
        ("clusters", "sandwich", "rep(1, 200)", {"cluster": "site"}),
        ("clusters of counts", "sandwich", "d$w", {"cluster": "site", "weights": "w"}),
        ("weights", "survey", "1", sampled),
        ("clusters and weights", "survey", "site", {"cluster": "site", **sampled}),
    ]
    return [
        Case(
            f"{family} {name}",
            package,
            _sample,
            (SANDWICH if package == "sandwich" else SURVEY).format(repeats=own, ids=own, **text),
            partial(_fit, formula, family, options),
            1e-7,
        )
        for name, package, own, options in designs
    ]


CASES = [
    *_cases("y ~ u + v + g", "gaussian", "gaussian()"),
    *_cases("b ~ u + v + g", "binomial", "quasibinomial()"),
    *(
        replace(case, name=f"{case.name}, trials and offset")
        for case in _cases(
            "cbind(w * b + 1, w) ~ u + v + offset(y / 9)", "binomial", "quasibinomial()"
        )
    ),
    *_cases("b ~ u + v + g", "mvbernoulli", "quasibinomial()"),
]
