"""mvblps and scan on whole genomes, against adelie and plink2.

Times on one thread are the processor's. The files go to the folder `MVB_GENOMES`, where they are
kept, or else to a temporary one; the largest has 2.5 GB. `MVB_ADELIE` is as for `peers.py`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mvb
from mvb import _core
from problems import genomes, jobs

from .harness import Job, best_times, main, on_two_threads, peak_growth

TEMPORARY = tempfile.TemporaryDirectory()
MICE = jobs.SHARED / "mice"


def _fileset(rows: int, columns: int) -> Path:
    prefix = Path(os.environ.get("MVB_GENOMES", TEMPORARY.name)) / f"g{rows}x{columns}"
    if not prefix.with_suffix(".bim").exists():
        genomes.write_random(prefix, rows, columns)
    return prefix


def _seconds(job: Job, runs: int = 1) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _search(prefix: Path, y: pd.DataFrame) -> mvb.MVBLasso:
    return mvb.mvblps(mvb.read_plink(prefix), y, tuning="ebic")


def _measured(rows: int, columns: int, runs: int) -> tuple[float, str]:
    """From the files to the fit. The peak of memory is that of a further run."""
    prefix, found, times = _fileset(rows, columns), [], []
    for seed in range(runs):
        y, truth = genomes.outcomes(mvb.read_plink(prefix), seed)
        start = time.process_time()
        kept = genomes.slopes(_search(prefix, y))
        times.append(time.process_time() - start)
        found.append((len(kept & truth), len(kept - truth)))
    peak = peak_growth(lambda: _search(prefix, y)) - prefix.with_suffix(".bed").stat().st_size
    return (seconds := float(np.median(times))), (
        f"{rows:,} x {columns:,}: {seconds:.3g} s, {peak / 1e6:.0f} MB beyond the file; true and "
        f"false slopes {found}"
    )


def kernel() -> None:
    """The packed product, beside a plain read of the same bytes."""
    x = mvb.read_plink(_fileset(2000, 500_000))
    bed, widest = x._files.bed, mvb.instruction_set()
    words = np.array(bed.ravel()).view(np.uint64)
    print(f"memory: {bed.size / _seconds(words.max, 5) / 1e9:.1f} GB/s")
    for name in _core.instruction_sets():
        _core.select_instruction_set(name)
        for count, rough in ((1, False), (6, True), (24, True), (24, False)):
            values, shift = np.ones((len(x), count)), np.zeros(x.shape[1])
            seconds = min(
                _seconds(partial(deque, x.products(values, 0, shift, rough), 0)) for _ in "12"
            )
            print(
                f"{name}, {count} of {'floats' if rough else 'doubles'}: "
                f"{bed.size / seconds / 1e9:.2f} GB/s, "
                f"{x.size * count / seconds / 1e9:.0f} billion multiply-adds a second"
            )
    _core.select_instruction_set(widest)


def search() -> None:
    print(_measured(2000, 500_000, 10)[1])


def against_adelie() -> None:
    if not (packages := os.environ.get("MVB_ADELIE")):
        return print("skipped: adelie, which needs MVB_ADELIE")
    prefix = _fileset(2000, 500_000)
    np.save(prefix, y := genomes.outcomes(mvb.read_plink(prefix), 0)[0])
    command = [sys.executable, "-P", Path(__file__).with_name("adelie_genome.py"), prefix]
    environment = os.environ | {"PYTHONPATH": packages, "OPENBLAS_NUM_THREADS": "1"}
    theirs = float(subprocess.check_output(command, env=environment).split()[-1])
    ours = _seconds(lambda: _search(prefix, y), 3)
    print(f"mvblps {ours:.3g} s; adelie {theirs:.3g} s ({theirs / ours:.1f}× faster)")


def against_plink() -> None:
    """Three traits and ten covariates."""
    prefix = _fileset(2000, 500_000)
    x = mvb.read_plink(prefix)
    y, labels = genomes.outcomes(x, 0)[0], x.samples[["family", "id"]]
    numbers = np.random.default_rng(0).normal(size=(len(x), 10))
    covariates = pd.DataFrame(numbers, labels.index).add_prefix("pc")

    def ours(order: int) -> None:
        x = mvb.read_plink(prefix, covariates=covariates)
        mvb.scan(x, y, order, adjust=list(covariates))

    times = [_seconds(lambda order=order: ours(order), 2) for order in (1, 2)]
    print(f"scan of three outcomes {times[0]:.3g} s, and with their pairs {times[1]:.3g} s")
    if not shutil.which("plink2"):
        return print("skipped: plink2")
    labels = labels.set_axis(["#FID", "IID"], axis=1)
    for name, table in {"pheno": y.set_axis(labels.index) + 1, "covar": covariates}.items():
        labels.join(table).to_csv(f"{prefix}.{name}", sep="\t", index=False)
    options = f"--bfile {prefix} --pheno {prefix}.pheno --covar {prefix}.covar --out {prefix}"
    start = sum(os.times()[2:4])
    command = ["plink2", *options.split(), "--glm", "hide-covar", "--threads", "1"]
    subprocess.run([*command, "--memory", "2000"], check=True, capture_output=True)
    theirs = sum(os.times()[2:4]) - start
    print(f"plink2 {theirs:.3g} s ({theirs / times[0]:.0f}× and {theirs / times[1]:.0f}× faster)")


def scaling() -> None:
    for rows, columns in ((12_500, 200_000), (50_000, 50_000), (50_000, 200_000)):
        print(_measured(rows, columns, 1)[1], flush=True)


def threads() -> None:
    """By the wall clock, so on a quiet machine."""
    prefix = _fileset(50_000, 200_000)
    y = genomes.outcomes(mvb.read_plink(prefix), 0)[0]
    one, two = best_times(job := lambda: _search(prefix, y), on_two_threads(job), budget=15)
    print(f"one thread {one:.3g} s; two {two:.3g} s ({one / two:.2f}×)")


def mice() -> None:
    warnings.simplefilter("ignore")
    table = pd.read_csv(f"{MICE}.csv", index_col="id")
    x, blood = mvb.read_plink(MICE, covariates=table[["sex"]]), table[["hdl", "ldl", "alp"]]
    y = (blood > blood.median()).where(blood.notna()).astype(float)
    options = {"adjust": "sex[T.M]", "cluster": table["cage"], "missing": "marginalize"}
    plain = _seconds(lambda: mvb.mvblps(x, y.dropna(), tuning="ebic"), 5)
    for name, value in options.items():
        own, given = y if name == "missing" else y.dropna(), {name: value, "tuning": "ebic"}
        seconds = _seconds(lambda own=own, given=given: mvb.mvblps(x, own, **given), 5)
        print(f"{name}: {seconds:.2f} s, {seconds / plain:.2f} times the plain fit's {plain:.2f} s")


def relatives(runs: int = 20) -> None:
    """Three traits, each with half of its liability from 100 markers of the odd chromosomes."""
    warnings.simplefilter("ignore")
    x = mvb.read_plink(MICE)
    number = pd.to_numeric(x.variants["chromosome"], errors="coerce").to_numpy()
    odd, even = (x[:, np.flatnonzero(number % 2 == parity)] for parity in (1, 0))
    kept: dict[str, list[int]] = {}
    for rng in map(np.random.default_rng, range(runs)):
        causes = rng.choice(odd.shape[1], (3, 100))
        parts = np.column_stack([odd[:, own] @ rng.normal(size=100) for own in causes])
        y = (parts - parts.mean(axis=0)) / parts.std(axis=0) > rng.normal(size=parts.shape)
        for deflate in (False, True):
            whole, part = (mvb.mvblps(own, y, tuning="ebic", deflate=deflate) for own in (x, even))
            found = whole.optbeta[1:][number % 2 == 0], part.optbeta[1:]
            for name, beta in zip(("all", "the even"), found, strict=True):
                kept.setdefault(f"{deflate=}, among {name}", []).append(beta.any(axis=1).sum())
    for name, counts in kept.items():
        print(f"{name}: {np.mean(counts):.2f} markers on even chromosomes, at most {max(counts)}")


if __name__ == "__main__":
    main(kernel, search, against_adelie, against_plink, scaling, threads, mice, relatives)
