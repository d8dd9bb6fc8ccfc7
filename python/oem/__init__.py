"""Penalized regression for tall data."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from mvb._base.alerts import ConvergenceWarning, SeparationWarning

from ._cv_oem import cv_oem, xval_oem
from ._fit import OEMFit
from ._oem import big_oem, oem
from ._oem_xtx import oem_xtx
from ._oemfit import cv_oemfit, oemfit
from ._oemfit_results import CVFormulaFit, FormulaFit
from ._validated import CVFit, XvalFit

__all__ = [
    "CVFit",
    "CVFormulaFit",
    "ConvergenceWarning",
    "FormulaFit",
    "OEMFit",
    "SeparationWarning",
    "XvalFit",
    "big_oem",
    "cv_oem",
    "cv_oemfit",
    "oem",
    "oem_xtx",
    "oemfit",
    "xval_oem",
]


def __getattr__(name: str) -> _ModuleType:
    """`estimators` is imported on first use, since it needs scikit-learn."""
    if name != "estimators":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(f"{__name__}.{name}")
