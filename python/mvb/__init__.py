"""Models for several binary outcomes together."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import datasets, libra
from ._anova_fit import SmoothFit
from ._common import runtime as _runtime
from ._common.alerts import AliasWarning, ConvergenceWarning, SeparationWarning
from ._common.runtime import get_num_threads, instruction_set, num_threads, set_num_threads
from ._distribution import MultivariateBernoulli
from ._inference import ChiSquareTest
from ._loglike import loglike
from ._mixed_fit import MixedFit
from ._mvbfit import MVBFit, mvbfit
from ._mvblps import MVBLasso, mvblps
from ._mvbme import mvbme
from ._patternsearch import PatternFit, Scramble, patternsearch
from ._simulate import Simulation, mvb_simu
from ._ssanova import ssanova
from ._stepfit import StepFit, stepfit
from ._structfit import StructFit, structfit
from ._unifit import UniFit, unifit
from ._unilps import UniLasso, unilps

__all__ = [
    "AliasWarning",
    "ChiSquareTest",
    "ConvergenceWarning",
    "MVBFit",
    "MVBLasso",
    "MixedFit",
    "MultivariateBernoulli",
    "PatternFit",
    "Scramble",
    "SeparationWarning",
    "Simulation",
    "SmoothFit",
    "StepFit",
    "StructFit",
    "UniFit",
    "UniLasso",
    "datasets",
    "get_num_threads",
    "instruction_set",
    "libra",
    "loglike",
    "mvb_simu",
    "mvbfit",
    "mvblps",
    "mvbme",
    "num_threads",
    "patternsearch",
    "set_num_threads",
    "ssanova",
    "stepfit",
    "structfit",
    "unifit",
    "unilps",
]

_runtime.configure_from_environment()


def __getattr__(name: str) -> _ModuleType:
    """`estimators` is imported on first use, since it needs scikit-learn."""
    if name != "estimators":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(f"{__name__}.{name}")
