"""Timing side by side, on one thread unless a job says otherwise."""

import ctypes.util
import sys
import time
from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

import mvb
from r_parity import live

Job = Callable[[], Any]


def best_times(*jobs: Job, budget: float = 6.0) -> list[float]:
    """The least wall time of each job. They take turns, so a slow spell hits them all."""
    best, spent = [float("inf")] * len(jobs), [0.0] * len(jobs)
    for _ in range(25):
        for i, job in enumerate(jobs):
            if spent[i] < budget:
                start = time.perf_counter()
                job()
                elapsed = time.perf_counter() - start
                best[i], spent[i] = min(best[i], elapsed), spent[i] + elapsed
    return best


def in_r(code: str) -> Job:
    return lambda: live.r(f"invisible(capture.output(fit <- {code}))")


def has_r(*packages: str) -> bool:
    # In R's own process its BLAS is global. Without that, Libra binds to a slower one in GSL.
    if blas := ctypes.util.find_library("blas"):
        ctypes.CDLL(blas, ctypes.RTLD_GLOBAL)
    if absent := [package for package in packages if live.version(package) is None]:
        print(f"skipped: needs rpy2 and the R packages {', '.join(absent)}")
    threadpool_limits(1)  # R brings a BLAS of its own
    return not absent


def compare(title: str, ours: Job, peers: dict[str, Job], note: Callable[[], str] = str) -> float:
    """Print our time beside each peer's, and return ours."""
    mine, *others = best_times(ours, *peers.values())
    parts = [f"{title}: {mine:.3g} s"]
    for name, other in zip(peers, others, strict=True):
        ratio = f"{other / mine:.2f}× faster" if other > mine else f"{mine / other:.2f}× its time"
        parts.append(f"{name} {other:.3g} s ({ratio})")
    print("; ".join(filter(None, [*parts, note()])), flush=True)
    return mine


def on_two_threads(job: Job) -> Job:
    def run() -> None:
        with mvb.num_threads(2):
            job()

    return run


def peak_growth(job: Job) -> float:
    """The bytes by which a job raises the peak resident memory of this process (Linux)."""

    def status(field: str) -> float:
        with open("/proc/self/status") as lines:
            return 1024.0 * next(int(line.split()[1]) for line in lines if line.startswith(field))

    ctypes.CDLL(None).malloc_trim(0)
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    before = status("VmRSS")
    job()
    return status("VmHWM") - before


def main(*benchmarks: Job) -> None:
    """Run the benchmarks named on the command line, or all."""
    mvb.set_num_threads(1)
    threadpool_limits(1)
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
