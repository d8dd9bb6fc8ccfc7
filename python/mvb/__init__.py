"""Models for several binary outcomes together."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._base import runtime as _runtime
from ._base.alerts import (
    AliasWarning,
    ChosenRowsWarning,
    ConvergenceWarning,
    ScaleWarning,
    SeparationWarning,
)
from ._base.runtime import get_num_threads, instruction_set, num_threads, set_num_threads
from ._format1 import modules as _former_modules

if TYPE_CHECKING:
    from . import datasets, libra
    from ._base.data.survey import SurveyDesign
    from ._base.input.genotypes import Genotypes
    from ._base.input.plink import read_plink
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
    from ._methods.network.evidence.evidence import evidence
    from ._methods.network.evidence.result import Evidence
    from ._methods.network.mvbnet import mvbnet
    from ._methods.network.result import NetworkFit
    from ._methods.patterns.patternsearch import patternsearch
    from ._methods.patterns.result import PatternFit, Scramble
    from ._methods.scan.result import Scan
    from ._methods.scan.scan import scan
    from ._methods.splines.result import SmoothFit
    from ._methods.splines.ssanova import ssanova
    from ._methods.stability.result import Stability
    from ._methods.stability.stability import stability
    from ._methods.stepwise.result import StepFit
    from ._methods.stepwise.stepfit import stepfit
    from ._methods.structure.result import StructFit
    from ._methods.structure.structfit import structfit
    from ._model.checks.result import ModelCheck
    from ._model.distribution.bernoulli import MultivariateBernoulli
    from ._model.inference.wald import ChiSquareTest
    from ._model.plots.forest import forest_plot
    from ._model.results.regression import UniFit
    from ._model.results.simulation import Simulation, mvb_simu
    from ._model.results.unpenalized import MVBFit

__all__ = [
    "AliasWarning",
    "ChiSquareTest",
    "ChosenRowsWarning",
    "ConvergenceWarning",
    "Evidence",
    "Genotypes",
    "GroupComparison",
    "MVBFit",
    "MVBLasso",
    "MixedFit",
    "ModelCheck",
    "MultivariateBernoulli",
    "NetworkFit",
    "PatternFit",
    "ScaleWarning",
    "Scan",
    "Scramble",
    "SeparationWarning",
    "Simulation",
    "SmoothFit",
    "Stability",
    "StepFit",
    "StructFit",
    "SurveyDesign",
    "UniFit",
    "UniLasso",
    "compare_groups",
    "datasets",
    "evidence",
    "forest_plot",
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
    "read_plink",
    "scan",
    "set_num_threads",
    "ssanova",
    "stability",
    "stepfit",
    "structfit",
    "unifit",
    "unilps",
]

# What is imported on first use, so that a program pays only for the methods that it calls.
_PACKAGES = ("datasets", "estimators", "libra")
_HOMES = {
    "SurveyDesign": "._base.data.survey",
    "Genotypes": "._base.input.genotypes",
    "read_plink": "._base.input.plink",
    "mvblps": "._methods.lasso.mvblps",
    "MVBLasso": "._methods.lasso.result",
    "unilps": "._methods.lasso.unilps",
    "UniLasso": "._methods.lasso.unilps_result",
    "loglike": "._methods.likelihood.loglike",
    "mvbfit": "._methods.likelihood.mvbfit",
    "unifit": "._methods.likelihood.unifit",
    "mvbme": "._methods.mixed.mvbme",
    "MixedFit": "._methods.mixed.result",
    "ModelCheck": "._model.checks.result",
    "compare_groups": "._methods.network.compare_groups",
    "GroupComparison": "._methods.network.comparison",
    "evidence": "._methods.network.evidence.evidence",
    "Evidence": "._methods.network.evidence.result",
    "mvbnet": "._methods.network.mvbnet",
    "NetworkFit": "._methods.network.result",
    "patternsearch": "._methods.patterns.patternsearch",
    "PatternFit": "._methods.patterns.result",
    "Scramble": "._methods.patterns.result",
    "Scan": "._methods.scan.result",
    "scan": "._methods.scan.scan",
    "SmoothFit": "._methods.splines.result",
    "ssanova": "._methods.splines.ssanova",
    "Stability": "._methods.stability.result",
    "stability": "._methods.stability.stability",
    "StepFit": "._methods.stepwise.result",
    "stepfit": "._methods.stepwise.stepfit",
    "StructFit": "._methods.structure.result",
    "structfit": "._methods.structure.structfit",
    "MultivariateBernoulli": "._model.distribution.bernoulli",
    "ChiSquareTest": "._model.inference.wald",
    "forest_plot": "._model.plots.forest",
    "UniFit": "._model.results.regression",
    "Simulation": "._model.results.simulation",
    "mvb_simu": "._model.results.simulation",
    "MVBFit": "._model.results.unpenalized",
}

_runtime.configure_from_environment()
_former_modules.answer_imports()


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return _import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(_import_module(_HOMES[name], __name__), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
