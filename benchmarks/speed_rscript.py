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
    _race("a script with one tiny oem", code, {"CRAN": code, "reticulate's import": bare})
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


if __name__ == "__main__":
    main(start_up, cv_oem, mvblps)
