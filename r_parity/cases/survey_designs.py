"""Stages, finite populations and replicate weights, against survey::svyglm."""

from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import hadamard

import mvb

from ..case import Case

ROWS = 480
FIT = """d <- data.frame(y, b, u, v, h, psu, ssu, id, sub, n1, n2, n3, f1, f2, w)
    options(survey.lonely.psu = "{lonely}", survey.adjust.domain.lonely = {lonely_domain})
    design <- suppressWarnings(subset({design}, {domain}))
    fit <- function(start) suppressWarnings(eval(bquote(survey::svyglm(
        {response} ~ u + v, design, family = {family}, start = .(start),
        control = list(epsilon = 1e-15, maxit = 100)))))
    f <- fit(coef(fit(NULL)))
    options(survey.lonely.psu = "fail", survey.adjust.domain.lonely = FALSE)
    list(beta = coef(f), se = sqrt(diag(vcov(f))), cov = c(vcov(f)), df = survey::degf(design))"""
DOMAIN = "u > -1 & (psu > 0 | h > 2) & (ssu > 0 | psu != 1)"


def _table() -> dict[str, Any]:
    """Sixteen strata of two clusters, each of five segments of three rows.

    The clusters of the first two strata were certain to be drawn.
    """
    random, row = np.random.RandomState(7), np.arange(ROWS)
    h, cluster, segment = row // 30, row // 15, row // 3
    u, v = random.normal(size=ROWS) + random.normal(size=32)[cluster], random.normal(size=ROWS)
    y = 0.5 * u + random.normal(size=ROWS) + random.normal(0, 0.5, 160)[segment]
    n1, n2 = np.where(h < 2, 2, 3 + h), 5 + random.randint(12, size=32)[cluster]
    table = {"y": y, "b": y + random.logistic(size=ROWS) > 0, "u": u, "v": v, "h": h, "id": row}
    table |= {"psu": cluster % 2, "ssu": segment % 5, "sub": segment % 5 > 1, "n1": n1, "n2": n2}
    table |= {"n3": 3 + random.randint(6, size=160)[segment], "f1": 2 / n1, "f2": 5 / n2}
    return {k: v * 1.0 for k, v in table.items()} | {"w": random.lognormal(3, 0.4, ROWS)}


def _with_lonely_units() -> dict[str, Any]:
    """Two strata have one cluster, and in two clusters a substratum has one segment."""
    d = _table()
    single = (d["h"] == 4) | (d["h"] == 5)
    ssu = np.where((d["h"] == 8) & (d["sub"] == 0), 0, d["ssu"])
    return d | {"psu": d["psu"] * ~single, "ssu": ssu, "n2": np.where(single, 20, d["n2"])}


def _factors(kind: str) -> Any:
    row, signs = np.arange(ROWS), hadamard(32)
    h, cluster = row // 30, row // 15
    if kind == "JK1":
        return (cluster[:, None] != np.arange(32)) * 32 / 31
    if kind == "JKn":
        return np.where(
            h[:, None] == np.arange(32) // 2, 2.0 * (cluster[:, None] != np.arange(32)), 1
        )
    if kind == "successive-difference":
        return 1 + 2**-1.5 * (signs[1 + row % 31] - signs[1 + (row + 1) % 31])
    return 1 + (0.7 if kind == "Fay" else 1) * signs[1 + h] * (1 - 2 * (cluster % 2))[:, None]


def _replicated(kind: str) -> dict[str, Any]:
    d = _table()
    return d | {"reps": _factors(kind) * d["w"][:, None]}


def _fit(family: str, domain: bool, design: dict[str, Any], d: Any) -> dict[str, Any]:
    table = {key: value for key, value in vars(d).items() if key != "reps"}
    design = design | ({"replicate_weights": d.reps} if hasattr(d, "reps") else {})
    inside = (d.u > -1) & ((d.psu > 0) | (d.h > 2)) & ((d.ssu > 0) | (d.psu != 1))
    options = {"design": mvb.SurveyDesign(**design), "domain": inside if domain else None}
    if family == "gaussian":
        fit: Any = mvb.unifit("y ~ u + v", table, **options)
    else:
        fit = mvb.mvbfit("b ~ u + v", table, **options)
    return {"beta": fit.beta, "se": fit.se, "cov": fit.cov.ravel(), "df": fit.sampling.freedom}


def _cases(name: str, inputs: Any, in_r: str, **design: Any) -> list[Case]:
    settings = {"lonely": "fail", "lonely_domain": False} | design
    settings["lonely_domain"] = str(settings["lonely_domain"]).upper()
    return [
        Case(
            f"{name}, {family}{' in a domain' * domain}",
            "survey",
            inputs,
            FIT.format(
                design=in_r,
                domain=DOMAIN if domain else "w > 0",
                response="y" if family == "gaussian" else "b",
                family="gaussian()" if family == "gaussian" else "quasibinomial()",
                **settings,
            ),
            partial(_fit, family, domain, design),
            1e-7,
        )
        for family, domain in (("gaussian", False), ("binomial", False), ("binomial", True))
    ]


def _staged(name: str, in_r: str, inputs: Any = _table, **design: Any) -> list[Case]:
    return _cases(name, inputs, f"survey::svydesign({in_r}, nest = TRUE, data = d)", **design)


def _replicates(kind: str, in_r: str, mse: bool, **design: Any) -> list[Case]:
    call = (
        f'survey::svrepdesign(data = d, weights = ~w, repweights = reps, type = "{kind}", '
        f"{in_r}mse = {str(mse).upper()})"
    )
    name = f"{kind} replicates about the {'estimate' if mse else 'mean'}"
    return _cases(name, partial(_replicated, kind), call, weights="w", mse=mse, **design)


TWO = {"strata": "h", "stages": ["psu", "ssu"]}
TWO_IN_R = "~psu + ssu, strata = ~h"
CASES = [
    *_staged(
        "two stages",
        f"{TWO_IN_R}, fpc = ~n1 + n2, weights = ~w",
        **TWO,
        fpc=["n1", "n2"],
        weights="w",
    ),
    *_staged("two stages with no correction", f"{TWO_IN_R}, weights = ~w", **TWO, weights="w"),
    *_staged(
        "two stages by their fractions", f"{TWO_IN_R}, fpc = ~f1 + f2", **TWO, fpc=["f1", "f2"]
    ),
    *_staged(
        "three stages",
        "~psu + ssu + id, strata = ~h, fpc = ~n1 + n2 + n3",
        strata="h",
        stages=["psu", "ssu", "id"],
        fpc=["n1", "n2", "n3"],
    ),
    *_staged(
        "rows of a finite population",
        "~1, fpc = ~I(w * 0 + 900), weights = ~w",
        fpc=900,
        weights="w",
    ),
    *(
        case
        for lonely in ("adjust", "average", "certainty")
        for case in _staged(
            f"strata in both stages, lonely {lonely}",
            f"{TWO_IN_R} + sub, fpc = ~n1 + n2, weights = ~w",
            _with_lonely_units,
            **TWO,
            substrata="sub",
            fpc=["n1", "n2"],
            weights="w",
            lonely=lonely,
        )[1:]
    ),
    *(
        _staged(
            f"lonely {lonely} within domains",
            "~psu, strata = ~h, weights = ~w",
            strata="h",
            cluster="psu",
            weights="w",
            lonely=lonely,
            lonely_domain=True,
        )[2]
        for lonely in ("adjust", "average")
    ),
    *_replicates("JK1", "scale = 31 / 32, ", False, scale=31 / 32),
    *_replicates("JKn", "scale = 1, rscales = rep(0.5, 32), ", True, rscales=[0.5] * 32),
    *_replicates("BRR", "", True, scale=1 / 32),
    *_replicates("Fay", "rho = 0.3, ", False, scale=1 / (32 * 0.7**2)),
    *_replicates("successive-difference", "", True, scale=4 / 32),
]
