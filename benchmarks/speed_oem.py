"""oem against its peers, at 100 penalties. Errors are the largest in any coefficient."""

import warnings
from functools import partial

import numpy as np
from skglm import GeneralizedLinearEstimator, penalties, solvers
from sklearn.linear_model import lasso_path

import oem
from mvb._base.types import Floats
from r_parity import live

from .harness import compare, has_r, in_r, main, on_two_threads, peak_growth


def regression(rows: int, columns: int, rho: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """x, with correlation rho^|i - j|, a linear predictor on 20 columns, and noise."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((rows, columns))
    for j in range(1, columns if rho else 0):
        x[:, j] = rho * x[:, j - 1] + np.sqrt(1 - rho**2) * x[:, j]
    return x, x[:, :20] @ rng.uniform(-0.5, 0.5, 20), rng.standard_normal(rows)


def _errors(fit: oem.OEMFit, exact: oem.OEMFit, peer: str) -> str:
    theirs = live.array("coef(fit)")
    errors = np.abs(fit.beta[0] - exact.beta[0]).max(), np.abs(theirs - exact.beta[0]).max()
    return f"error {errors[0]:.0e}, {peer} {errors[1]:.0e}"


def tall() -> None:
    for rows, columns in [(10**6, 100), (10**5, 500)]:
        x, signal, noise = regression(rows, columns)
        y = signal + noise
        for order in "CF":
            x = np.asarray(x, order=order)
            ours = partial(oem.oem, x, y, penalty="lasso")
            memory = peak_growth(ours) / x.nbytes
            title = f"lasso {rows} × {columns}, order {order}, extra memory {memory:.0%} of x"
            compare(title, ours, {"X'X": partial(np.matmul, x.T, x)})
        compare("  on two threads", on_two_threads(ours), {"one thread": ours})
        peers = {"scikit-learn": partial(lasso_path, x, y, eps=1e-4, precompute=True)}
        if has_r("oem", "glmnet"):
            live.assign({"x": x, "y": y, "grid": ours().lambda_[0]})
            peers["R oem"] = in_r("oem(x, y, penalty = 'lasso', ncores = 1)")
            peers["glmnet"] = in_r("glmnet(x, y, lambda = grid)")
        compare("  against peers", ours, peers)


def wide() -> None:
    if has_r("glmnet"):
        x, signal, noise = regression(500, 5000)
        ours = partial(oem.oem, x, signal + noise, penalty="lasso")
        fit, exact = ours(), ours(tol=1e-12)
        live.assign({"x": x, "y": signal + noise, "grid": fit.lambda_[0]})
        peers = {"glmnet": in_r("glmnet(x, y, lambda = grid)")}
        compare("lasso 500 × 5000", ours, peers, partial(_errors, fit, exact, "glmnet"))


def binomial() -> None:
    if has_r("glmnet"):
        x, signal, _ = regression(10**5, 100)
        y = signal + np.random.default_rng(1).logistic(size=signal.size) > 0
        ours = partial(oem.oem, x, y, "binomial", "lasso", standardize="sd")
        fit, exact = ours(), ours(tol=1e-12, irls_tol=0)
        live.assign({"x": x, "y": y, "grid": fit.lambda_[0]})
        peers = {"glmnet": in_r("glmnet(x, y, 'binomial', lambda = grid)")}
        compare("binomial lasso 10^5 × 100", ours, peers, partial(_errors, fit, exact, "glmnet"))


def _skglm_path(x: Floats, y: Floats, grid: Floats, name: str) -> None:
    solver = solvers.AndersonCD(tol=1e-7, warm_start=True, fit_intercept=False)
    model = GeneralizedLinearEstimator(solver=solver)
    for level in grid:
        model.penalty = (penalties.MCPenalty if name == "mcp" else penalties.SCAD)(level, 3.0)
        model.fit(x, y)


def concave() -> None:
    """Table 4.2 of Dai (2012), whose response is pure noise."""
    warnings.simplefilter("ignore")
    for rho in (0.0, 0.2, 0.8):
        x, _, y = regression(10**4, 100, rho)
        standard = np.asfortranarray((x - x.mean(axis=0)) / x.std(axis=0)), y - y.mean()
        for name in ("scad", "mcp"):
            ours = partial(oem.oem, x, y, penalty=name)
            peers = {"skglm": partial(_skglm_path, *standard, ours().lambda_[0], name)}
            peers["skglm"]()  # compiles
            if has_r("oem"):
                live.assign({"x": x, "y": y})
                peers["R oem"] = in_r(f"oem(x, y, penalty = '{name}', ncores = 1, maxit = 1e5)")
            compare(f"{name} 10^4 × 100, rho {rho}", ours, peers)


def validation() -> None:
    x, signal, noise = regression(10**6, 100)
    y = signal + noise
    for grouped in (False, True):
        ours = partial(oem.xval_oem, x, y, penalty="lasso", grouped=grouped)
        single = partial(oem.oem, x, y, penalty="lasso")
        compare(f"10-fold xval_oem 10^6 × 100, grouped={grouped}", ours, {"one fit": single})


def least_squares() -> None:
    """Tables 4.4 and 4.5 of Dai (2012): the last column is the mean of the others."""
    for rows, columns in [(50_000, 200), (50_000, 1000), (200, 50_000)]:
        x, _, y = regression(rows, columns)
        x = np.column_stack([x, x.mean(axis=1)])
        ours = partial(oem.oem, x, y, penalty="ols", standardize=False, intercept=False)
        theirs = partial(np.linalg.lstsq, x, y, rcond=1e-10)
        gap = np.abs(ours().beta[0][1:, 0] - theirs()[0]).max()
        compare(f"ols {rows} × {columns}, differing by {gap:.0e}", ours, {"lstsq": theirs})


if __name__ == "__main__":
    main(tall, wide, binomial, concave, validation, least_squares)
