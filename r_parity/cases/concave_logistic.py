"""Binomial MCP and SCAD at the usual gamma have many local minima. Ours must be no higher."""

from typing import Any

import numpy as np

import oem

from ..case import Answer, Case

_ROWS, _COLUMNS, _GAMMA = 300, 12, 3


def _inputs() -> dict[str, Any]:
    random = np.random.RandomState(4)
    x = random.standard_normal((_ROWS, _COLUMNS)) + 0.8 * random.standard_normal((_ROWS, 1))
    link = x[:, :8] @ random.uniform(-1, 1, 8)
    return {"x": x, "y": (link + random.logistic(size=_ROWS) > 0) * 1.0}


def _case(name: str) -> Case:
    width = 2 if "grp" in name else 1

    def objective(d: Any, answer: Answer) -> Any:
        beta, level = np.asarray(answer["beta"]), np.sqrt(width) * np.ravel(answer["lambda"])
        link = d.x @ beta[1:] + beta[0]
        scaled = beta[1:] * np.sqrt((d.x**2).sum(axis=0) / (_ROWS - 1))[:, None]
        size = np.linalg.norm(scaled.reshape(-1, width, level.size), axis=1)
        size = np.minimum(size, _GAMMA * level)
        bend = size**2 / _GAMMA if "mcp" in name else (size - level).clip(0) ** 2 / (_GAMMA - 1)
        loss = np.mean(np.logaddexp(0, link) - d.y[:, None] * link, axis=0)
        return loss + (level * size - bend / 2).sum(axis=0)

    def check(d: Any, ours: dict[str, Any], theirs: Answer) -> None:
        np.testing.assert_allclose(np.ravel(ours["lambda"]), np.ravel(theirs["lambda"]), 1e-8)
        assert np.all(objective(d, ours) <= objective(d, theirs) + 1e-9)

    def python(d: Any) -> dict[str, Any]:
        groups = np.arange(_COLUMNS) // 2 + 1
        fit = oem.oem(d.x, d.y, "binomial", name, nlambda=50, lambda_min_ratio=0.01, groups=groups)
        return {"beta": fit.beta[0], "lambda": fit.lambda_[0]}

    r = f"""fit <- oem(x, y, 'binomial', '{name}', nlambda = 50, lambda.min.ratio = 0.01,
            groups = rep(1:6, each = 2), tol = 1e-10, irls.tol = 1e-8, irls.maxit = 1000)
        list(beta = fit$beta[[1]], lambda = fit$lambda[[1]])"""
    return Case(f"binomial, {name}, objective", "oem", _inputs, r, python, check=check)


CASES = [_case(name) for name in ("mcp", "scad", "grp.mcp", "grp.scad")]
