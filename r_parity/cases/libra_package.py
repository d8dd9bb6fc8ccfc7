"""Against Libra.

Libra iterates rightly on multinomial and entry-wise Potts models, but reports the dual variable
unshrunk, or shrunk by blocks. The R side of those cases redoes that last step.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np

from mvb import libra

from ..case import Case
from .inputs import outcomes, regression

case = partial(Case, package="Libra")
FIELDS = "path = f$path, a0 = f$a0, t = f$t, alpha = f$alpha"
INDEX = [1, 1, 2, 2, 3, 3]


def _r(options: dict[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"c({str(value)[1:-1]})"
        return str(value).upper() if isinstance(value, bool) else repr(value)

    return ", ".join(f"{name} = {written(value)}" for name, value in options.items())


def _fields(fit: Any, *more: str) -> dict[str, Any]:
    return {name: fit[name] for name in ("path", "a0", "t", "alpha", *more)}


def _lb(options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = libra.lb(d.x, d.y if options["family"] == "gaussian" else 2 * d.b - 1, **options)
    fitted = fit.predict(d.x[:3], fit.t[2] * np.array([1, 1.3])).fit
    return _fields(fit, "meanx", "normx") | {"fitted": fitted}


def _lb_case(**options: Any) -> Case:
    y = "y" if options["family"] == "gaussian" else "2 * b - 1"
    code = f"""f <- lb(x, {y}, {_r(options)})
        list({FIELDS}, meanx = f$meanx, normx = f$normx,
             fitted = predict(f, x[1:3, ], f$t[3] * c(1, 1.3))$fit)"""
    return case(f"lb({_r(options)})", inputs=regression, r=code, python=partial(_lb, options))


def classes() -> dict[str, Any]:
    d = regression()
    return {"x": d["x"], "y": 5 - np.digitize(d["y"], [1.5, 4])}


def _multinomial(options: dict[str, Any], d: Any) -> dict[str, Any]:
    """R reports the first whole step after each time."""
    fit = libra.lb(d.x, d.y, family="multinomial", **options)
    times = fit.t[0] + fit.alpha * (1 + (fit.t - fit.t[0]) // fit.alpha)
    path = libra.lb(d.x, d.y, family="multinomial", tlist=times, **options).path
    return {"t": fit.t, "alpha": fit.alpha, "path": path[..., 1:]}


def _multinomial_case(member: str, **options: Any) -> Case:
    # On R 4.2, lb cannot test a whole index for NA.
    code = f"""is.na <- function(v) all(base::is.na(v))
        fit <- lb; environment(fit) <- environment()
        for (name in ls(asNamespace("Libra"))) if (name != "lb") local({{
            f <- get(name, asNamespace("Libra"))
            if (is.function(f)) environment(f) <- environment(fit)
            assign(name, f, environment(fit))
        }})
        f <- fit(x, y, family = "multinomial", {_r(options)})
        member <- {member}
        shrink <- function(z) z * pmax(0, 1 - 1 / sqrt(ave(z^2, member, FUN = sum)))
        path <- apply(sweep(f$path, 2, f$normx, "*"), 3, shrink) * f$kappa
        list(t = f$t, alpha = f$alpha,
             path = sweep(array(path, dim(f$path)), 2, f$normx, "/")[, , -1])"""
    served = f"""fit <- function(...) lb(x, y, family = "multinomial", {_r(options)}, ...)
        f <- fit()
        times <- f$t[1] + f$alpha * (1 + (f$t - f$t[1]) %/% f$alpha)
        list(t = f$t, alpha = f$alpha, path = fit(tlist = times)$path[, , -1])"""
    name = f"multinomial lb({_r(options)})"
    return case(name, inputs=classes, r=code, python=partial(_multinomial, options), served=served)


def _iss(options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = libra.iss(d.x, d.y, **options)
    return _fields(fit) | {"fitted": fit.predict(d.x[:3], fit.t[2] * 1.01).fit}


def few_rows() -> dict[str, Any]:
    return {name: value[:25] for name, value in regression().items()}


def _curve(cv: Any) -> dict[str, Any]:
    return {"t": cv.t, "error": cv.cv_error, "sd": cv.cv_sd}


def _cv_lb(family: str, d: Any) -> dict[str, Any]:
    y, times = d.y if family == "gaussian" else d.b, [8, 12, 20]
    return _curve(
        libra.cv_lb(d.x, y, 5, 0.05, 5, times, family=family, foldid=d.fold, plot_it=False)
    )


# R draws its own folds, and counts a path's times from the first one given.
CV_LB = """t <- c(8, 12, 20); y <- {y}
    errors <- sapply(1:5, function(k) {{
        fit <- function(...) lb(x[fold != k, ], y[fold != k], 5, 0.05, family = "{family}", ...)
        fitted <- predict(fit(tlist = c(fit(nt = 2)$t[1], t)), x[fold == k, ], t)$fit
        y <- y[fold == k]
        colMeans({error})
    }})
    list(t = t, error = rowMeans(errors), sd = apply(errors, 1, sd) / sqrt(5))"""


def _ising(options: dict[str, Any], d: Any) -> dict[str, Any]:
    return _fields(libra.ising(d.y if "responses" in options else 2 * d.y - 1, **options))


def levels() -> dict[str, Any]:
    y = outcomes(5)["y"]
    return {"x": np.column_stack([y[:, 0] + y[:, 1], y[:, 2], 2 * y[:, 3] + y[:, 4] * y[:, 0]])}


ENTRYWISE = """array(apply(f$path, 3, function(b) {
    owner <- rep(1:3, c(3, 2, 4))
    norm <- sqrt(ave(b^2, outer(owner, 3 * owner, "+"), FUN = sum))
    sign(b) * pmax(abs(b) * (1 + f$kappa / pmax(norm, 1e-300)) - f$kappa, 0)
}), dim(f$path))"""


def _potts(options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = libra.potts(d.x, **options)
    return {"t": fit.t, "alpha": fit.alpha, "path": fit.path, "a0": fit.a0[:, 1:]}


def circulant() -> dict[str, Any]:
    """R's gradient is right only while the precision matrix has a constant diagonal."""
    gaps = np.abs(np.arange(5)[:, None] - np.arange(5))
    S = np.array([1, 0.4, -0.1])[np.minimum(gaps, 5 - gaps)]
    root = np.linalg.cholesky(5 * S).T
    return {"S": S, "x": np.vstack([root, -root]) + 3}


def _ggm(source: str, options: dict[str, Any], d: Any) -> dict[str, Any]:
    fit = libra.ggm(**{source: d.S if source == "S" else d.x}, **options)
    return {"path": fit.path, "t": fit.t, "alpha": fit.alpha}


SHORT = {"kappa": 5, "nt": 6, "trate": 20}
UNITS = [
    {"intercept": intercept, "normalize": normalize}
    for intercept, normalize in itertools.product((True, False), repeat=2)
]

CASES = [
    *(
        _lb_case(family=family, **SHORT, **options)
        for family in ("gaussian", "binomial")
        for options in [*UNITS, {"alpha": 0.02}, {"group": True, "index": INDEX}]
    ),
    *(_multinomial_case("1:18", **SHORT, **options) for options in [*UNITS, {"alpha": 0.02}]),
    _multinomial_case("rep(1:6, each = 3)", **SHORT, group=True),
    _multinomial_case("rep(1:3, each = 6)", **SHORT, group=True, index=INDEX),
    *(
        case(
            f"iss({_r(options)})",
            inputs=regression,
            r=f"""f <- iss(x, y, {_r(options)})
                list({FIELDS}, fitted = predict(f, x[1:3, ], f$t[3] * 1.01)$fit)""",
            python=partial(_iss, options),
        )
        for options in [*UNITS, {"nvar": 3}]
    ),
    case(
        "cv.iss, leaving one out",
        inputs=few_rows,
        r="f <- cv.iss(x, y, 25, plot.it = FALSE); list(t = f$t, error = f[[2]], sd = f$cv.sd)",
        python=lambda d: _curve(libra.cv_iss(d.x, d.y, 25, plot_it=False)),
    ),
    *(
        case(
            f"cv.lb, {family}",
            inputs=regression,
            r=CV_LB.format(family=family, y=y, error=error),
            python=partial(_cv_lb, family),
        )
        for family, y, error in [
            ("gaussian", "y", "(fitted - y)^2"),
            ("binomial", "2 * b - 1", "(fitted > 0.5) != (y > 0)"),
        ]
    ),
    *(
        case(
            f"ising({_r(options)})",
            inputs=partial(outcomes, 5),
            r=f"""f <- ising({"y" if "responses" in options else "2 * y - 1"}, {_r(options)})
                f$a0 <- matrix(f$a0, 5, 6); list({FIELDS})""",
            python=partial(_ising, options),
        )
        for options in [
            SHORT,
            SHORT | {"alpha": 0.05, "responses": [0, 1]},
            SHORT | {"intercept": False, "c": 1},
        ]
    ),
    *(
        case(
            f"potts({_r(options)})",
            inputs=levels,
            r=f"""f <- potts(x, {_r(options)})
                list(t = f$t, alpha = f$alpha, path = {path}, a0 = matrix(f$a0, 9, 6)[, -1])""",
            python=partial(_potts, options),
            served=f"""f <- potts(x, {_r(options)})
                list(t = f$t, alpha = f$alpha, path = f$path, a0 = matrix(f$a0, 9, 6)[, -1])""",
        )
        for options, path in [
            (SHORT | {"group": True}, "f$path"),
            (SHORT | {"group": True, "intercept": False, "alpha": 0.05}, "f$path"),
            (SHORT, ENTRYWISE),
        ]
    ),
    *(
        case(
            f"ggm({source}, {_r(options)})",
            inputs=circulant,
            r=f"""f <- ggm({source} = {value}, {_r(options)})
                list(path = f$path, t = f$t, alpha = f$alpha)""",
            python=partial(_ggm, source, options),
        )
        for source, value, options in [
            ("S", "S", SHORT | {"alpha": 0.01}),
            ("X", "x", SHORT | {"trate": 3}),
        ]
    ),
]
