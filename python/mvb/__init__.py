"""Models for several binary outcomes together."""

from . import datasets
from ._common import runtime as _runtime
from ._common.alerts import AliasWarning, ConvergenceWarning, SeparationWarning
from ._common.runtime import get_num_threads, instruction_set, num_threads, set_num_threads
from ._distribution import MultivariateBernoulli
from ._inference import ChiSquareTest
from ._loglike import loglike
from ._mvbfit import MVBFit, mvbfit
from ._mvblps import MVBLasso, mvblps
from ._simulate import Simulation, mvb_simu
from ._stepfit import StepFit, stepfit
from ._unifit import UniFit, unifit
from ._unilps import UniLasso, unilps

__all__ = [
    "AliasWarning",
    "ChiSquareTest",
    "ConvergenceWarning",
    "MVBFit",
    "MVBLasso",
    "MultivariateBernoulli",
    "SeparationWarning",
    "Simulation",
    "StepFit",
    "UniFit",
    "UniLasso",
    "datasets",
    "get_num_threads",
    "instruction_set",
    "loglike",
    "mvb_simu",
    "mvbfit",
    "mvblps",
    "num_threads",
    "set_num_threads",
    "stepfit",
    "unifit",
    "unilps",
]

_runtime.configure_from_environment()
