"""Against oem. Each case spells its options once, by R's names, for both languages."""

from collections.abc import Callable
from typing import Any

from scipy import sparse

import oem
from oem._settings import PENALTIES

from ..case import Case
from .inputs import regression

TIGHT = {"tol": 1e-13, "maxit": 200000, "irls.tol": 1e-13, "irls.maxit": 20000}
# With this gamma every problem here is convex, so its solution is unique.
SHAPES = {"groups": [1, 1, 2, 2, 2, 3], "alpha": 0.6, "gamma": 300, "tau": 0.3}
GRID = {"nlambda": 6, "lambda.min.ratio": 0.002}
FACTORS = {"penalty.factor": [0, 1, 2, 3, 0.5, 1]}

# The R and the Python function, with their leading arguments.
CALLS: dict[str, tuple[str, Callable[..., Any]]] = {
    "oem": ("oem(x, y", lambda d, **o: oem.oem(d.x, d.y, **o)),
    "binomial": ("oem(x, b, 'binomial'", lambda d, **o: oem.oem(d.x, d.b, "binomial", **o)),
    "sparse": (
        "oem(Matrix::Matrix(x, sparse = TRUE), y",
        lambda d, **o: oem.oem(sparse.csc_array(d.x), d.y, **o),
    ),
    "big.oem": (
        "big.oem(as.big.matrix(x), y",
        lambda d, **o: oem.big_oem(d.x, d.y, **o),
    ),
    "oem.xtx": (
        "oem.xtx(crossprod(x) / 200, crossprod(x, y) / 200",
        lambda d, **o: oem.oem_xtx(d.x.T @ d.x / 200, d.x.T @ d.y / 200, **o),
    ),
    "xval.oem": (
        "xval.oem(x, y, foldid = fold",
        lambda d, **o: oem.xval_oem(d.x, d.y, foldid=d.fold, **o),
    ),
    "cv.oem": (
        "cv.oem(x, y, foldid = fold",
        lambda d, **o: oem.cv_oem(d.x, d.y, foldid=d.fold, **o),
    ),
    "cv.oem, binomial": (
        "cv.oem(x, b, family = 'binomial', foldid = fold",
        lambda d, **o: oem.cv_oem(d.x, d.b, family="binomial", foldid=d.fold, **o),
    ),
    "oemfit": ("oemfit(y ~ x", lambda d, **o: oem.oemfit("y ~ x", vars(d), **o)),
}


def in_r(value: Any) -> str:
    if isinstance(value, list):
        return f"c({', '.join(map(in_r, value))})"
    return str(value).upper() if isinstance(value, bool) else repr(value)


def _case(
    call: str, label: str, fields: str, options: dict[str, Any], tolerance: float = 1e-6
) -> Case:
    start, function = CALLS[call]
    arguments = "".join(f", {name} = {in_r(value)}" for name, value in options.items())

    def python(d: Any) -> dict[str, Any]:
        fit = function(d, **options)
        values = {name: fit[name] for name in fields.split()}
        return {name: v[-1] if isinstance(v, list) else v for name, v in values.items()}

    r = f"""library(bigmemory)
        lapply(unclass({start}{arguments}))[{in_r(fields.split())}],
        function(v) if (is.list(v)) v[[length(v)]] else v)"""
    return Case(f"{call}, {label}", "oem", regression, r, python, tolerance)


def _path(call: str, label: str, **options: Any) -> Case:
    return _case(call, label, "beta lambda", TIGHT | GRID | options)


def _validated(call: str, label: str, **options: Any) -> Case:
    fields = "lambda cvm cvsd cvup lambda.min lambda.1se lambda.min.models lambda.1se.models"
    return _case(call, label, fields, TIGHT | {"lambda": [0.01, 0.5, 0.1, 0.03]} | options)


def _own_grids(d: Any) -> dict[str, Any]:
    fit = oem.cv_oem(d.x, d.y, "lasso", foldid=d.fold, nlambda=8, keep=True)
    return {"lambda": fit.lambda_[0], "held": fit.fit_preval[0][:25]}


def _cv_oemfit(d: Any) -> dict[str, Any]:
    fit = oem.cv_oemfit("y ~ x", vars(d), foldid=d.fold)
    return {name: fit[name] for name in ("lambda", "cvm", "cvsd")}


def _predictions(d: Any) -> dict[str, Any]:
    fit = oem.oem(d.x, d.b, "binomial", ["lasso", "elastic.net"], alpha=0.5, tol=1e-13, irls_tol=0)
    options = {"s": 0.0123, "which.model": 1}
    kinds = ("link", "response", "coefficients")
    predictions = {kind: fit.predict(d.x[:5], type=kind, **options) for kind in kinds}
    return predictions | {"loglik": fit.loglik(which_model=1)[::20]}


CASES = [
    *(
        _path(call, name, penalty=name, **SHAPES)
        for call in ("oem", "binomial", "sparse", "oem.xtx")
        for name in PENALTIES
    ),
    # With an intercept, R's big.oem puts each column in its neighbour's group.
    *(
        _path("big.oem", name, penalty=name, intercept="grp" not in name, **SHAPES)
        for name in PENALTIES
    ),
    *(
        _path(
            call,
            f"standardize {scale}, intercept {free}",
            penalty="elastic.net",
            alpha=0.4,
            standardize=scale,
            intercept=free,
        )
        for call in ("oem", "binomial", "sparse", "big.oem", "xval.oem")
        for scale, free in [(True, False), (False, True), (False, False)]
    ),
    *(_path("oem", f"{name}, gamma 3", penalty=name) for name in ("mcp", "scad")),
    *(
        _path("oem", f"{name}, factors", penalty=name, **SHAPES, **FACTORS)
        for name in ("lasso", "elastic.net", "scad.net", "sparse.grp.lasso")
    ),
    *(
        _path("oem", f"{name}, raw units", penalty=name, standardize=False, **SHAPES)
        for name in ("mcp", "grp.scad.net", "sparse.grp.lasso")
    ),
    _path(
        "oem",
        "group zero and weights",
        penalty="grp.lasso",
        groups=[5, 0, 2, 2, 3, 0],
        **{"group.weights": [1, 2, 0.5, 3]},
    ),
    _path("oem", "one penalty", nlambda=1),
    _path("oem.xtx", "scale factors", alpha=0.5, **{"scale.factor": [1, 2, 3, 4, 5, 6]}),
    *(
        _validated(
            call, measure, penalty=["lasso", "grp.mcp"], **SHAPES, **{"type.measure": measure}
        )
        for call, measures in [
            ("xval.oem", "mse mae"),
            ("cv.oem", "mse deviance mae"),
            ("cv.oem, binomial", "mse deviance mae class"),
        ]
        for measure in measures.split()
    ),
    # R breaks tied predictions at random, so these penalties stay below the null model's.
    _validated("cv.oem, binomial", "auc", **{"type.measure": "auc", "lambda": [0.03, 0.01, 0.001]}),
    _case("xval.oem", "default grid", "lambda cvm cvsd", TIGHT | GRID | {"penalty": "lasso"}),
    # R's predict scatters zeros when some of several penalties lie above a fit's grid, which spoils
    # cv.oem's own errors. One penalty at a time, it is right.
    Case(
        "cv.oem, a grid per fold",
        "oem",
        regression,
        """grid <- cv.oem(x, y, 'lasso', foldid = fold, nlambda = 8)$lambda[[1]]
        fits <- lapply(1:5, function(k) oem(x[fold != k, ], y[fold != k], penalty = 'lasso',
            nlambda = 8, tol = 1e-13, maxit = 1e5))
        list(lambda = grid, held = sapply(grid, function(s) sapply(1:25, function(i)
            predict(fits[[fold[i]]], x[i, , drop = FALSE], s = s))))""",
        _own_grids,
    ),
    *(
        _case(
            "oemfit",
            name,
            "beta lambda sumSquare df",
            {"penalty": name, "nlambda": 6, "alpha": 30, "tolerance": 1e-15, "maxIter": 1000000},
        )
        for name in ("lasso", "scad", "mcp", "ols")
    ),
    # R's cv.oemfit passes no tolerance on, so its folds are fitted again here.
    Case(
        "cv.oemfit",
        "oem",
        regression,
        """grid <- cv.oemfit(y ~ x, foldid = fold, penalty = 'lasso')$lambda
        errors <- do.call(rbind, lapply(1:5, function(k) {
            fit <- oemfit(y[fold != k] ~ x[fold != k, ], lambda = grid, tolerance = 1e-15,
                maxIter = 1e6)
            (y[fold == k] - cbind(1, x[fold == k, ]) %*% fit$beta)^2
        }))
        list(lambda = grid, cvm = colMeans(errors), cvsd = apply(errors, 2, sd) / sqrt(200))""",
        _cv_oemfit,
    ),
    Case(
        "predict",
        "oem",
        regression,
        """f <- oem(x, b, 'binomial', c('lasso', 'elastic.net'), alpha = 0.5, tol = 1e-13,
            maxit = 1e5, irls.tol = 1e-13, irls.maxit = 1e4, compute.loss = TRUE)
        c(sapply(c('link', 'response', 'coefficients'), simplify = FALSE, function(type)
            predict(f, x[1:5, ], s = 0.0123, which.model = 2, type = type)),
          list(loglik = logLik(f, which.model = 2)[seq(1, 100, 20)]))""",
        _predictions,
    ),
]
