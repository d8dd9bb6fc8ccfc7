"""Threads, instruction sets and memory."""

import contextlib
import contextvars
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import threadpoolctl

from mvb import _core
from mvb._base.options.arguments import choice, whole

from .limits import usable_cores, usable_memory

T = TypeVar("T")

_MOST_THREADS = 1024
_LARGE_MATRIX = 500**2  # entries; a smaller one takes hundredths of a second


def _threads(count: int) -> int:
    return min(whole(count, "threads"), _MOST_THREADS)


def get_num_threads() -> int:
    """The number of threads that a fit started here would use."""
    return _core.thread_count()


def set_num_threads(threads: int) -> None:
    """Set the number of threads for all later fits. Results do not depend on it."""
    _core.set_thread_count(_threads(threads))


@contextlib.contextmanager
def num_threads(threads: int | None) -> Iterator[None]:
    """Use this many threads within a `with` block, for the calling Python thread alone."""
    if threads is None:
        yield
        return
    previous = _core.override_thread_count(_threads(threads))
    try:
        yield
    finally:
        _core.override_thread_count(previous)


def interruptibly(function: Callable[..., T], matrix: Any, *args: Any, **options: Any) -> T:
    """function(matrix, ...), for a call of BLAS or LAPACK, which cannot hear Ctrl-C itself.

    On a large matrix it runs on another thread, where an interrupt leaves it to finish unseen.
    """
    if matrix.size < _LARGE_MATRIX or threading.current_thread() is not threading.main_thread():
        return function(matrix, *args, **options)
    from concurrent import futures

    pool = futures.ThreadPoolExecutor(1)
    task = pool.submit(contextvars.copy_context().run, function, matrix, *args, **options)
    pool.shutdown(wait=False)
    while not futures.wait([task], 0.05).done:
        pass
    return task.result()


def instruction_set() -> str:
    """The kernels in use: "avx512", "avx2", "neon" or "portable". MVB_SIMD selects one."""
    return _core.instruction_set()


class _ThreadpoolctlController(threadpoolctl.LibController):  # type: ignore[misc]
    """Lets `threadpoolctl.threadpool_limits` limit the core's threads, as it does those of BLAS."""

    user_api = internal_api = "mvb"
    filename_prefixes = ("_core",)
    check_symbols = ("mvb_core_library",)

    def get_num_threads(self) -> int:
        # What is read here is restored later for all threads, so it must not be one's override.
        override = _core.override_thread_count(0)
        try:
            return _core.thread_count()
        finally:
            _core.override_thread_count(override)

    def set_num_threads(self, threads: int) -> None:
        _core.set_thread_count(max(threads, 1))

    def get_version(self) -> None:
        return None


def _default_threads() -> int:
    for name in ("MVB_NUM_THREADS", "OMP_NUM_THREADS"):
        # OpenMP's may list a number for each level of nesting.
        wish = os.environ.get(name, "").partition(",")[0].strip()
        if wish.isdecimal() and int(wish) > 0:
            return int(wish)
    return usable_cores()


def configure_from_environment() -> None:
    """Apply MVB_NUM_THREADS (or else OMP_NUM_THREADS) and MVB_SIMD, and meet the host program."""
    set_num_threads(_default_threads())
    if name := os.environ.get("MVB_SIMD"):
        _core.select_instruction_set(choice(name, "MVB_SIMD", _core.instruction_sets()))
    threadpoolctl.register(_ThreadpoolctlController)
    _core.set_main_thread(threading.main_thread().ident or 0)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: _core.set_main_thread(threading.get_ident()))


def _gibibytes(size: float) -> str:
    return f"{size / 2**30:,.{0 if size >= 10 * 2**30 else 1}f} GiB"


def require_memory(doubles: float, job: str, advice: str) -> None:
    """Refuse a job whose working memory is more than this process may have."""
    needed = 8 * doubles
    if needed < 2**28:
        return
    available, owner = usable_memory()
    if needed > available:
        raise ValueError(
            f"{job} would need about {_gibibytes(needed)} of working memory, "
            f"and this {owner} has {_gibibytes(available)}. {advice}"
        )
