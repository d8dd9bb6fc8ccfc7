"""R in this process, through rpy2."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from .case import Answer, Case


@functools.cache
def _robjects() -> Any:
    try:
        from rpy2 import robjects
    except Exception:  # without R, rpy2 fails in ways of its own
        return None
    robjects.r("options(warn = -1); pdf(NULL)")
    return robjects


def r(code: str) -> Any:
    return _robjects().r(code)


@functools.cache
def version(package: str) -> str | None:
    """Load a package and give its version; None if it, R or rpy2 is absent."""
    if _robjects() is None or not r(f"(suppressMessages(require({package})))")[0]:
        return None
    return r(f"as.character(packageVersion('{package}'))")[0]


def assign(variables: Mapping[str, Any]) -> None:
    from rpy2.robjects import numpy2ri

    for name, value in variables.items():
        array = np.asarray(value, dtype=float)
        _robjects().globalenv[name] = numpy2ri.numpy2rpy(np.atleast_1d(array))
        if array.ndim < 2:
            r(f"{name} <- as.vector({name})")


def array(expression: str) -> Any:
    value = r(f"local({{v <- {expression}; as.array(if (isS4(v)) as.matrix(v) else v) + 0}})")
    return np.array(list(value)).reshape(tuple(value.do_slot("dim")), order="F")


def run(case: Case) -> Answer:
    assign(case.inputs())
    r("set.seed(1)")  # MVB's lasso draws its working sets, and where it stops depends on them
    r(f"invisible(capture.output(answer <- local({{{case.r}}})))")
    return {name: array(f"answer[['{name}']]") for name in r("names(answer)")}
