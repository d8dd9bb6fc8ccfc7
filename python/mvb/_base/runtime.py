"""Threads, instruction sets and memory."""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from mvb import _core

from .arguments import choice, whole


def get_num_threads() -> int:
    """The number of threads that a fit started here would use."""
    return _core.thread_count()


def set_num_threads(threads: int) -> None:
    """Set the number of threads for all later fits. Results do not depend on it."""
    _core.set_thread_count(whole(threads, "threads"))


@contextlib.contextmanager
def num_threads(threads: int | None) -> Iterator[None]:
    """Use this many threads within a `with` block, for the calling Python thread alone."""
    if threads is None:
        yield
        return
    previous = _core.override_thread_count(whole(threads, "threads"))
    try:
        yield
    finally:
        _core.override_thread_count(previous)


def instruction_set() -> str:
    """The kernels in use: "avx512", "avx2" or "portable". The variable MVB_SIMD selects one."""
    return _core.instruction_set()


def configure_from_environment() -> None:
    """Apply MVB_NUM_THREADS (or else OMP_NUM_THREADS) and MVB_SIMD."""
    _core.set_main_thread(threading.main_thread().ident or 0)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wishes = [os.environ.get(name, "") for name in ("MVB_NUM_THREADS", "OMP_NUM_THREADS")]
    set_num_threads(next((int(w) for w in wishes if w.isdigit() and int(w) > 0), cores or 1))
    if name := os.environ.get("MVB_SIMD"):
        _core.select_instruction_set(choice(name, "MVB_SIMD", _core.instruction_sets()))


def require_memory(doubles: float, job: str, advice: str) -> None:
    """Refuse a job whose working memory is more than the machine, or its container, has."""
    needed = 8 * doubles
    if needed < 2**28:
        return
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):
        available = min(available, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if needed > available:
        raise ValueError(
            f"{job} would need about {needed / 2**30:,.0f} GiB of working memory, "
            f"and this machine has {available / 2**30:,.0f} GiB. {advice}"
        )
