"""Models for several binary outcomes together."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import datasets, libra
from ._base import runtime as _runtime
from ._base.alerts import AliasWarning, ConvergenceWarning, ScaleWarning, SeparationWarning
from ._base.runtime import get_num_threads, instruction_set, num_threads, set_num_threads
from ._methods.lasso.mvblps import mvblps
from ._methods.lasso.result import MVBLasso
from ._methods.lasso.unilps import unilps
from ._methods.lasso.unilps_result import UniLasso
from ._methods.likelihood.loglike import loglike
from ._methods.likelihood.mvbfit import mvbfit
from ._methods.likelihood.unifit import unifit
from ._methods.mixed.mvbme import mvbme
from ._methods.mixed.result import MixedFit
from ._methods.network.compare_groups import compare_groups
from ._methods.network.comparison import GroupComparison
from ._methods.network.mvbnet import mvbnet
from ._methods.network.result import NetworkFit
from ._methods.patterns.patternsearch import patternsearch
from ._methods.patterns.result import PatternFit, Scramble
from ._methods.splines.result import SmoothFit
from ._methods.splines.ssanova import ssanova
from ._methods.stability.result import Stability
from ._methods.stability.stability import stability
from ._methods.stepwise.result import StepFit
from ._methods.stepwise.stepfit import stepfit
from ._methods.structure.result import StructFit
from ._methods.structure.structfit import structfit
from ._model.distribution import MultivariateBernoulli
from ._model.inference import ChiSquareTest
from ._model.regression import UniFit
from ._model.simulation import Simulation, mvb_simu
from ._model.unpenalized import MVBFit

__all__ = [
    "AliasWarning",
    "ChiSquareTest",
    "ConvergenceWarning",
    "GroupComparison",
    "MVBFit",
    "MVBLasso",
    "MixedFit",
    "MultivariateBernoulli",
    "NetworkFit",
    "PatternFit",
    "ScaleWarning",
    "Scramble",
    "SeparationWarning",
    "Simulation",
    "SmoothFit",
    "Stability",
    "StepFit",
    "StructFit",
    "UniFit",
    "UniLasso",
    "compare_groups",
    "datasets",
    "get_num_threads",
    "instruction_set",
    "libra",
    "loglike",
    "mvb_simu",
    "mvbfit",
    "mvblps",
    "mvbme",
    "mvbnet",
    "num_threads",
    "patternsearch",
    "set_num_threads",
    "ssanova",
    "stability",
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
