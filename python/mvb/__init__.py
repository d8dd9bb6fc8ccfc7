"""Models for several binary outcomes together."""

from . import datasets
from ._common import runtime as _runtime
from ._common.alerts import AliasWarning, ConvergenceWarning, SeparationWarning
from ._common.runtime import get_num_threads, instruction_set, num_threads, set_num_threads
from ._mvbfit import MVBFit, mvbfit
from ._mvblps import MVBLasso, mvblps

_runtime.configure_from_environment()
