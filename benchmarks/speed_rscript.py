"""Whole R scripts, start-up included: under mvb-rscript, and under Rscript with CRAN's packages."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from problems import jobs
from r_parity.launched import command

from .harness import Job, compare, main

PATIENCE = 30
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MVB_NUM_THREADS": "1"}
READ = """read <- function(name, rows) {
  matrix(readBin(name, "double", file.size(name) / 8), rows)
}
"""


def _race(title: str, code: str, peers: dict[str, str] | None = None, **data: np.ndarray) -> None:
    """`code` sees the `data` as matrices. By default its peer is itself, under plain Rscript."""
    subprocess.run([*command(), "--library"], stdout=subprocess.DEVNULL, check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, values in data.items():
            values.T.astype(float).tofile(Path(folder, name))
        start = READ + "".join(f"{n} <- read('{n}', {len(v)})\n" for n, v in data.items())

        def job(program: list[str], name: str, code: str) -> Job:
            script = Path(folder, f"{name}.R")
            script.write_text(start + code)
            options = {"cwd": folder, "env": os.environ | ONE_THREAD, "capture_output": True}

            def run() -> None:
                try:
                    subprocess.run([*program, script], check=True, timeout=PATIENCE, **options)
                except subprocess.TimeoutExpired:
                    print(f"{name} was stopped unfinished, so its time is a lower bound")

            return run

        others = {n: job(["Rscript"], n, c) for n, c in (peers or {"CRAN": code}).items()}
        compare(title, job(command(), "ours", code), others)


def start_up() -> None:
    code = "library(oem); fit <- oem(matrix(rnorm(40), 20), rnorm(20))"
    # The least that a bridge through reticulate would have to do.
    bare = f"reticulate::use_python('{sys.executable}'); reticulate::import('oem')"
    probe = subprocess.run(["Rscript", "-e", "loadNamespace('reticulate')"], capture_output=True)
    bridge = {} if probe.returncode else {"reticulate's import": bare}
    _race("a script with one tiny oem", code, {"CRAN": code, **bridge})
    code = "library(MVB); fit <- mvbfit(matrix(rnorm(200), 100), matrix(rbinom(200, 1, 0.5), 100))"
    _race("a script with one tiny mvbfit", code)


def cv_oem() -> None:
    rng = np.random.default_rng(0)
    x = rng.standard_normal((10**5, 100))
    y = x[:, :15] @ rng.uniform(-0.25, 0.25, 15) + 3 * rng.standard_normal(len(x))
    _race("cv.oem, 10^5 × 100", "library(oem); fit <- cv.oem(x, drop(y), 'lasso')", x=x, y=y)


def mvblps() -> None:
    x, y, _, order = jobs.simulation(4, 0)
    code = f"library(MVB); set.seed(1); fit <- mvblps(x, y, {order})"
    _race("mvblps, simulation 4", code, x=x, y=y)


LOOPS = """
suppressMessages({library(oem); library(MVB)})
set.seed(1)
x <- matrix(rnorm(1000), 100); y <- x[, 1] + rnorm(100)
xtx <- crossprod(x) / 100; xty <- crossprod(x, y) / 100
few <- x[, 1:3]; pair <- matrix(rbinom(200, 1, 0.5), 100); beta <- mvbfit(few, pair)$beta
least <- function(jobs, calls) {
  once <- function(job) {
    start <- Sys.time()
    for (i in seq_len(calls)) job()
    1000 * as.numeric(Sys.time() - start, units = "secs") / calls
  }
  apply(replicate(15, vapply(jobs, once, 0)), 1, min)
}
times <- least(calls = 50, list(
  lm = function() lm(y ~ x),
  oem = function() oem(x, y, penalty = "lasso", lambda = 0.1),
  oem.xtx = function() oem.xtx(xtx, xty, penalty = "lasso", lambda = 0.1),
  mvbfit = function() mvbfit(few, pair),
  loglike = function() loglike(few, pair, beta, "mvbernoulli")
))
cat(sprintf("%s: %.2f ms, %.1f calls of lm\\n", names(times), times, times / times[1]), sep = "")
in_fork <- function(job) function() parallel::mccollect(parallel::mcparallel(job()))
times <- least(list(in_fork(list), in_fork(function() oem(x, y, penalty = "lasso"))), 1)
cat(sprintf("oem in a fresh fork adds %.0f ms\\n", diff(times)))
"""


def loops() -> None:
    """Small fits, as a simulation or a bootstrap makes them. The lasso is of 100 x 10."""
    for name, program in {"ours": command(), "CRAN": ["Rscript"]}.items():
        print(f"-- {name}", flush=True)
        subprocess.run([*program, "-"], input=LOOPS, text=True, env=os.environ | ONE_THREAD)


if __name__ == "__main__":
    main(start_up, loops, cv_oem, mvblps)
