"""One penalized regression, given alike to oem, glmnet and adelie.

The columns come standardized and the penalties are shared, so all three solve the same problem.
Times are by the wall clock, on one thread.
`MVB_ADELIE` names a folder made by `pip install --target FOLDER adelie`.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

import oem
from mvb._base.types import Floats
from r_parity import live

from .harness import has_r

GROUP_SIZE = 5
_RUN = 10  # of sparse columns that share their rows, if they are correlated

# Fits once. Returns the seconds, and a function that gives the coefficients, intercept first.
Solver = Callable[[], tuple[float, Callable[[], Floats]]]


def _chained(values: Floats, rho: float) -> Floats:
    """Gives columns i and j the correlation rho^|i - j|."""
    for j in range(1, values.shape[1] if rho else 0):
        values[:, j] = rho * values[:, j - 1] + np.sqrt(1 - rho**2) * values[:, j]
    return values


def _design(rows: int, columns: int, density: float, rho: float, rng: np.random.Generator) -> Any:
    if density == 1:
        x = _chained(rng.standard_normal((rows, columns)), rho)
        return (x - x.mean(axis=0)) / x.std(axis=0)
    run = _RUN if rho else 1
    x = sparse.random_array((rows, columns // run), density=density, format="csc", rng=rng)
    values = _chained(rng.standard_normal((x.nnz, run)), rho)
    parts = [sparse.csc_array((part, x.indices, x.indptr), x.shape) for part in values.T]
    x = sparse.hstack(parts, format="csc")[:, np.arange(columns).reshape(run, -1).T.ravel()]
    deviation = np.sqrt((x * x).mean(axis=0) - x.mean(axis=0) ** 2)
    return sparse.csc_array(x @ sparse.diags_array(1 / np.where(deviation > 0, deviation, 1)))


@dataclass
class Problem:
    """Twenty columns carry the signal. `penalty` is "lasso", "elastic.net" or "grp.lasso"."""

    rows: int
    columns: int
    density: float = 1.0
    rho: float = 0.0
    family: str = "gaussian"
    penalty: str = "lasso"
    ratio: float | None = None  # of the smallest penalty to the largest

    def __post_init__(self) -> None:
        rng = np.random.default_rng(0)
        self.x = _design(self.rows, self.columns, self.density, self.rho, rng)
        signal = self.x[:, :20] @ rng.uniform(-0.5, 0.5, 20)
        if self.family == "gaussian":
            y = signal + rng.standard_normal(self.rows)
            self.y = y / y.std()
        else:
            self.y = 1.0 * (signal + rng.logistic(size=self.rows) > 0)
        self.alpha = 0.5 if self.penalty == "elastic.net" else 1.0
        self.size = GROUP_SIZE if self.penalty == "grp.lasso" else 1
        top = self._norms(self.x.T @ (self.y - self.y.mean())[:, None] / self.rows).max()
        ratio = self.ratio or (0.01 if self.rows < self.columns else 1e-4)
        self.grid = top / self.alpha / np.sqrt(self.size) * np.geomspace(1, ratio, 100)

    def _norms(self, values: Floats) -> Floats:
        """For each row, the norm of its group."""
        groups = values.reshape(-1, self.size, values.shape[1])
        return np.repeat(np.linalg.norm(groups, axis=1), self.size, axis=0)

    def violation(self, beta: Floats) -> float:
        """The largest of the optimality conditions, over every third penalty that was fitted."""
        grid, slopes = self.grid[: beta.shape[1] : 3], beta[1:, ::3]
        link = self.x @ slopes + beta[0, ::3]
        residual = (link if self.family == "gaussian" else expit(link)) - self.y[:, None]
        gradient = self.x.T @ residual / self.rows + (1 - self.alpha) * grid * slopes
        level, norms = self.alpha * np.sqrt(self.size) * grid, self._norms(slopes)
        moving = np.abs(gradient + level * slopes / np.maximum(norms, 1e-300))
        resting = np.abs(gradient) * (1 - level / np.maximum(self._norms(gradient), level))
        return float(np.where(norms > 0, moving, resting).max())

    def ours(self, **options: Any) -> Solver:
        options |= {"lambda_": self.grid, "alpha": self.alpha, "standardize": "sd"}
        if self.size > 1:
            options["groups"] = np.arange(self.columns) // self.size + 1

        def solve() -> tuple[float, Callable[[], Floats]]:
            start = time.perf_counter()
            fit = oem.oem(self.x, self.y, self.family, self.penalty, **options)
            return time.perf_counter() - start, lambda: fit.beta[0]

        return solve

    def glmnet(self, options: str = "") -> Solver | None:
        if self.size > 1 or not _has_glmnet():
            return None
        live.assign({"y": self.y, "grid": self.grid})
        if self.density == 1:
            live.assign({"x": self.x})
        else:
            live.assign({"i": self.x.indices, "p": self.x.indptr, "x": self.x.data})
            live.r(f"x <- sparseMatrix(i + 1, p = p, x = x, dims = c{self.x.shape})")
        call = f"""fit <- glmnet(x, y, '{self.family}', alpha = {self.alpha}, lambda = grid,
            standardize = FALSE, {options}); NULL"""

        def solve() -> tuple[float, Callable[[], Floats]]:
            start = time.perf_counter()
            live.r(call)
            return time.perf_counter() - start, _glmnet_coefficients

        return solve

    def adelie(self) -> Solver | None:
        if (worker := _adelie_worker()) is None:
            return None
        process, folder = worker
        path = Path(folder.name) / "problem.npz"
        parts = ("data", "indices", "indptr", "shape")
        x = {"x": self.x} if self.density == 1 else {part: getattr(self.x, part) for part in parts}
        job = {"y": self.y, "grid": self.grid, "alpha": self.alpha, "family": self.family}
        np.savez(path, groups=np.arange(0, self.columns, self.size), **job, **x)

        def solve() -> tuple[float, Callable[[], Floats]]:
            print(path, file=process.stdin, flush=True)
            answer = next(line for line in process.stdout if line.startswith("seconds"))
            return float(answer.split()[1]), lambda: np.load(f"{path}.npy")

        return solve


@functools.cache
def _has_glmnet() -> bool:
    return has_r("glmnet")


def _glmnet_coefficients() -> Floats:
    live.r("coefficients <- coef(fit)")
    slots = ("x", "i", "p", "Dim")
    data, rows, starts, shape = (np.array(live.r(f"coefficients@{slot}")) for slot in slots)
    return sparse.csc_array((data, rows, starts), tuple(shape)).toarray()


@functools.cache
def _adelie_worker() -> Any:
    if not (packages := os.environ.get("MVB_ADELIE")):
        print("skipped: adelie, which needs MVB_ADELIE")
        return None
    process = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("adelie_worker.py")],
        env=os.environ | {"PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    return process, tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Timing:
    seconds: float
    violation: float
    fits: int  # a peer may give up before the end of the path

    def __str__(self) -> str:
        short = f", {self.fits} penalties only" if self.fits < 100 else ""
        return f"{self.seconds:.3g} s (violation {self.violation:.0e}{short})"


def race(problem: Problem, solvers: dict[str, Solver | None], budget: float) -> dict[str, Timing]:
    """The best time of each solver, as they take turns until each has spent the budget."""
    present = {name: solver for name, solver in solvers.items() if solver}
    times: dict[str, list[float]] = {name: [] for name in present}
    quality = {}
    for _ in range(25):
        for name, solver in present.items():
            if sum(times[name]) < budget:
                seconds, coefficients = solver()
                times[name].append(seconds)
                if name not in quality:
                    beta = coefficients()
                    quality[name] = problem.violation(beta), beta.shape[1]
    return {name: Timing(min(times[name]), *quality[name]) for name in present}


def matched_race(
    problem: Problem, peers: dict[str, Solver | None], budget: float
) -> dict[str, Timing]:
    """The peers; "oem" by default; and "matched", whose tolerance is the peers' least violation."""
    timings = race(problem, {"oem": problem.ours()} | peers, budget)
    least = min(timings[name].violation for name in list(timings)[1:] or timings)
    # The tolerance is relative to the spread of y, which is one.
    return timings | race(problem, {"matched": problem.ours(tol=least)}, budget)


def report(problem: Problem, timings: dict[str, Timing]) -> None:
    shape = f"{problem.rows} × {problem.columns}, density {problem.density:g}, rho {problem.rho:g}"
    results = "; ".join(f"{name} {timing}" for name, timing in timings.items())
    print(f"{problem.family} {problem.penalty}, {shape}: {results}", flush=True)
