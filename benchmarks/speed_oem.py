"""oem against its peers, at 100 penalties."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import lasso_path

import mvb
import oem
from mvb._base.types import Floats
from r_parity import live

from .harness import compare, has_r, in_r, main, on_two_threads, peak_growth
from .peers import Problem, Solver, matched_race, race, report
from .released import against_release


def regression(rows: int, columns: int, rho: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """x, with correlation rho^|i - j|, a linear predictor on 20 columns, and noise."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((rows, columns))
    for j in range(1, columns if rho else 0):
        x[:, j] = rho * x[:, j - 1] + np.sqrt(1 - rho**2) * x[:, j]
    return x, x[:, :20] @ rng.uniform(-0.5, 0.5, 20), rng.standard_normal(rows)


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


def _against_peers(problem: Problem, budget: float = 2.0, *, adelie: bool = False) -> None:
    """At our default tolerance, and at one that matches the most accurate peer."""
    peers = {"glmnet": problem.glmnet(), "adelie": problem.adelie() if adelie else None}
    report(problem, matched_race(problem, peers, budget))


def wide() -> None:
    for penalty in ("lasso", "grp.lasso"):
        _against_peers(Problem(500, 5000, penalty=penalty), 1.5, adelie=True)


def binomial() -> None:
    _against_peers(Problem(10**5, 100, family="binomial"), 3.0)


def sparse_paths() -> None:
    for family in ("gaussian", "binomial"):
        problem = Problem(20_000, 5000, 0.005, family=family)
        _against_peers(problem)
        design = sparse.hstack([np.ones((problem.rows, 1)), problem.x], format="csc")
        tuned = partial(mvb.unilps, design, problem.y, family)
        problem.grid = tuned().lambda_

        def unilps(tuned: Any = tuned, **options: Any) -> tuple[float, Callable[[], Floats]]:
            start = time.perf_counter()
            fit = tuned(**options)
            return time.perf_counter() - start, lambda: fit.beta

        solvers = {"unilps": unilps, "at tol=1e-5": partial(unilps, tol=1e-5)}
        report(problem, race(problem, solvers | {"glmnet's path": problem.glmnet()}, 1.5))


def sparse_square() -> None:
    """A million non-zeros, which take 12 MB. The coefficients of a path take 80 MB."""
    warnings.simplefilter("ignore", mvb.SeparationWarning)
    for family in ("gaussian", "binomial"):
        problem = Problem(10**5, 10**5, 1e-4, family=family)
        ours, growth = problem.ours(), []

        def measured(ours: Solver = ours, growth: list[float] = growth) -> Any:
            results = []
            growth.append(peak_growth(lambda: results.append(ours())))
            return results[0]

        report(problem, race(problem, {"oem": measured, "glmnet": problem.glmnet()}, 1.0))
        print(f"  extra memory {growth[0] / 1e6:.0f} MB")


def _skglm_path(x: Floats, y: Floats, grid: Floats, name: str) -> None:
    from skglm import GeneralizedLinearEstimator, penalties, solvers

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


def concave_binomial() -> None:
    for shape in ["10_000, 100", "10_000, 100, rho=0.8", "2000, 50, rho=0.5", "1000, 200, rho=0.5"]:
        setup = f"from benchmarks.peers import Problem\np = Problem({shape}, family='binomial')"
        for name in ("mcp", "scad"):
            job = f"oem.oem(p.x, p.y, 'binomial', '{name}')"
            against_release(f"binomial {name}, {shape}", setup, job)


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
    main(
        tall,
        wide,
        binomial,
        sparse_paths,
        sparse_square,
        concave,
        concave_binomial,
        validation,
        least_squares,
    )
