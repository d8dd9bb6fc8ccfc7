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


STRATIFIED = """{table}; d$h <- h; d$psu <- psu
    options(survey.lonely.psu = "{lonely}")
    design <- subset(survey::svydesign(~{ids}, strata = ~h, weights = ~s, nest = TRUE, data = d),
                     {domain})
    f <- survey::svyglm(b ~ u + v + g, design, family = quasibinomial(), {exact})
    f <- eval(bquote(survey::svyglm(b ~ u + v + g, design, family = quasibinomial(), {exact},
                                    start = .(coef(f)))))
    df <- survey::degf(design)
    p <- coef(summary(f, df.resid = df))[, 4]
    options(survey.lonely.psu = "fail")
    list(beta = coef(f), cov = vcov(f), df = df, p = p)"""
# svypredmeans adds the variance of the mean of the fitted risks, where we take the rows as fixed.
MARGINS = """{table}; d$h <- h; d$psu <- psu
    design <- survey::svydesign(~psu, strata = ~h, weights = ~s, nest = TRUE, data = d)
    f <- eval(bquote(survey::svyglm(b ~ u + v, .(design), family = quasibinomial(),
                                    epsilon = 1e-15, maxit = 100)))
    m <- survey::svypredmeans(f, ~g)
    whole <- survey::svyglm(b ~ u + v + g, design, family = quasibinomial(), {exact})
    risks <- sapply(names(coef(m)), function(level)
        as.vector(predict(whole, transform(d, g = level), type = "response")))
    by <- order(names(coef(m)))
    list(risk = coef(m)[by],
         se = sqrt(diag(vcov(m) - vcov(survey::svymean(risks, design))))[by])"""


def _stratified(alone: bool) -> dict[str, Any]:
    """Twelve strata of two or three clusters; if `alone`, two of them have one."""
    inputs = _sample()
    h, psu = np.divmod(inputs["site"], 3)
    return inputs | {"h": h, "psu": psu * (h > 1 if alone else 1)}


def _by_strata(d: Any, **options: Any) -> tuple[Any, dict[str, Any]]:
    table = {"u": d.x[:, 0], "v": d.x[:, 1], "g": d.level.astype(str)}
    table |= {name: getattr(d, name) for name in ("b", "s", "h", "psu")}
    if options.pop("subset", False):
        options["domain"] = (d.x[:, 0] > -1) & (d.site % 4 != 0) & (d.h != 5)
    design = {"weights": "s", "weight_type": "sampling", "strata": "h"}
    return mvb.mvbfit("b ~ u + v + g", data=table, **design, **options), table


def _stratified_fit(options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = _by_strata(d, **options)[0]
    return {
        "beta": fit.beta,
        "cov": fit.cov,
        "df": fit.sampling.freedom,
        "p": fit.coef_table()["p"],
    }


def _margins(d: Any) -> dict[str, Any]:
    fit, table = _by_strata(d, cluster="psu")
    margins = fit.predictive_margins(table, "g")
    return {"risk": margins["estimate"], "se": margins["se"]}


def _stratified_case(cluster: str | None, subset: bool, lonely: str) -> Case:
    domain = "u > -1 & site %% 4 != 0 & h != 5" if subset else "s > 0"
    text = {"table": TABLE, "exact": EXACT, "ids": cluster or 1, "domain": domain}
    return Case(
        f"strata of {cluster or 'rows'}{', in a domain' * subset}, lonely {lonely}",
        "survey",
        partial(_stratified, lonely != "fail"),
        STRATIFIED.format(lonely=lonely, **text),
        partial(_stratified_fit, {"cluster": cluster, "subset": subset, "lonely": lonely}),
        1e-7,
    )


CASES = [
    *(_stratified_case(None, subset, "fail") for subset in (False, True)),
    *(
        _stratified_case("psu", subset, lonely)
        for subset in (False, True)
        for lonely in ("fail", "remove", "certainty", "adjust", "average")
    ),
    Case(
        "predictive margins",
        "survey",
        partial(_stratified, False),
        MARGINS.format(table=TABLE, exact=EXACT),
        _margins,
    ),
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
