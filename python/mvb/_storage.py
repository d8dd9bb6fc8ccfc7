"""Pickles that survive a change of layout.

A pickle names only `new` in this module, which therefore never moves, and a key of `CLASSES`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, SupportsIndex

FORMAT_VERSION = 2

# A class's stored name, which never changes: where it is now, and its module in format 1.
CLASSES: dict[str, tuple[str, str | None]] = {
    "libra.BregmanCV": ("mvb.libra._validation.BregmanCV", "mvb.libra._validation"),
    "libra.BregmanFit": ("mvb.libra._regression_fit.BregmanFit", "mvb.libra._regression_fit"),
    "libra.GaussianNetwork": ("mvb.libra._network_fit.GaussianNetwork", "mvb.libra._network_fit"),
    "libra.IsingNetwork": ("mvb.libra._network_fit.IsingNetwork", "mvb.libra._network_fit"),
    "libra.PathCoefficients": (
        "mvb.libra._regression_fit.PathCoefficients",
        "mvb.libra._regression_fit",
    ),
    "libra.PathPrediction": (
        "mvb.libra._regression_fit.PathPrediction",
        "mvb.libra._regression_fit",
    ),
    "libra.PottsNetwork": ("mvb.libra._network_fit.PottsNetwork", "mvb.libra._network_fit"),
    "mvb.Basis": ("mvb._methods.splines.basis.Basis", "mvb._anova_basis"),
    "mvb.Categorical": ("mvb._methods.splines.margins.Categorical", "mvb._margins"),
    "mvb.ChiSquareTest": ("mvb._model.inference.ChiSquareTest", "mvb._inference"),
    "mvb.Coding": ("mvb._base.input.formula.coding.Coding", None),
    "mvb.CodingKind": ("mvb._base.input.formula.values.Kind", None),
    "mvb.CodingPart": ("mvb._base.input.formula.coding.Part", None),
    "mvb.CodingTerm": ("mvb._base.input.formula.coding.Term", None),
    "mvb.Component": ("mvb._methods.splines.basis.Component", "mvb._anova_basis"),
    "mvb.Covariates": ("mvb._base.input.covariates.Covariates", "mvb._common.covariates"),
    "mvb.Deletion": ("mvb._methods.patterns.steps.Deletion", "mvb._pattern_steps"),
    "mvb.Estimate": ("mvb._model.estimate.Estimate", "mvb._likelihood"),
    "mvb.GroupComparison": ("mvb._methods.network.comparison.GroupComparison", None),
    "mvb.LassoPath": ("mvb._model.selection.LassoPath", "mvb._lasso"),
    "mvb.Linear": ("mvb._methods.splines.margins.Linear", "mvb._margins"),
    "mvb.MVBFit": ("mvb._model.unpenalized.MVBFit", "mvb._mvbfit"),
    "mvb.MVBLasso": ("mvb._methods.lasso.result.MVBLasso", "mvb._mvblps"),
    "mvb.MixedFit": ("mvb._methods.mixed.result.MixedFit", "mvb._mixed_fit"),
    "mvb.MultivariateBernoulli": (
        "mvb._model.distribution.MultivariateBernoulli",
        "mvb._distribution",
    ),
    "mvb.NetworkFit": ("mvb._methods.network.result.NetworkFit", None),
    "mvb.NetworkValidation": ("mvb._methods.network.selection.Validation", None),
    "mvb.Omissions": ("mvb._model.omissions.Omissions", None),
    "mvb.Outcomes": ("mvb._base.input.labels.Outcomes", "mvb._common.labels"),
    "mvb.PatternFit": ("mvb._methods.patterns.result.PatternFit", "mvb._patternsearch"),
    "mvb.PatternLasso": ("mvb._methods.patterns.steps.PatternLasso", "mvb._pattern_steps"),
    "mvb.Profile": ("mvb._model.profile.Profile", None),
    "mvb.RandomDesign": ("mvb._methods.mixed.random_effects.RandomDesign", "mvb._random_effects"),
    "mvb.RiskTable": ("mvb._methods.patterns.steps.RiskTable", "mvb._pattern_steps"),
    "mvb.Sampling": ("mvb._model.sampling.Sampling", None),
    "mvb.Scramble": ("mvb._methods.patterns.result.Scramble", "mvb._patternsearch"),
    "mvb.Search": ("mvb._methods.patterns.steps.Search", "mvb._pattern_steps"),
    "mvb.Simulation": ("mvb._model.simulation.Simulation", "mvb._simulate"),
    "mvb.SmoothFit": ("mvb._methods.splines.result.SmoothFit", "mvb._anova_fit"),
    "mvb.Spline": ("mvb._methods.splines.margins.Spline", "mvb._margins"),
    "mvb.Stability": ("mvb._methods.stability.result.Stability", None),
    "mvb.StepFit": ("mvb._methods.stepwise.result.StepFit", "mvb._stepfit"),
    "mvb.StructFit": ("mvb._methods.structure.result.StructFit", "mvb._structfit"),
    "mvb.Summary": ("mvb._base.output.summary.Summary", "mvb._common.summary"),
    "mvb.UniFit": ("mvb._model.regression.UniFit", "mvb._unifit"),
    "mvb.UniLasso": ("mvb._methods.lasso.unilps_result.UniLasso", "mvb._unilps"),
    "mvb.Variable": ("mvb._model.profile.Variable", None),
    "oem.ByPenalty": ("oem._by_penalty.ByPenalty", "oem._by_penalty"),
    "oem.CVFit": ("oem._validated.CVFit", "oem._validated"),
    "oem.CVFormulaFit": ("oem._oemfit_results.CVFormulaFit", "oem._oemfit_results"),
    "oem.CVSummary": ("oem._validated.CVSummary", None),
    "oem.FormulaFit": ("oem._oemfit_results.FormulaFit", "oem._oemfit_results"),
    "oem.OEMFit": ("oem._fit.OEMFit", "oem._fit"),
    "oem.Path": ("oem._paths.Path", "oem._paths"),
    "oem.XvalFit": ("oem._validated.XvalFit", "oem._validated"),
}

_NAMES = {place: name for name, (place, _) in CLASSES.items()}
_FORMER_MODULES = {"mvb._common"} | {former for _, former in CLASSES.values() if former}


def _class_named(name: str) -> Any:
    if name not in CLASSES:
        raise ValueError(
            f"this fit holds a {name}, which this release of mvb-oem does not know; upgrade it to "
            "open the fit"
        )
    module, _, attribute = CLASSES[name][0].rpartition(".")
    return getattr(import_module(module), attribute)


def new(name: str, *args: Any) -> Any:
    """An empty instance of a stored class, for pickle to fill."""
    kind = _class_named(name)
    return kind.__new__(kind, *args)


class Stored:
    """Pickles under its name in `CLASSES`, with the format's version."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        reduced: Any = super().__reduce_ex__(2)
        name = _NAMES.get(f"{type(self).__module__}.{type(self).__qualname__}")
        # A user's subclass keeps its own name.
        return (new, (name, *reduced[1][1:]), *reduced[2:]) if name else reduced

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **vars(self)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = dict(stored)
        version = state.pop("format_version", 1)  # format 1 marked only whole results
        if version > FORMAT_VERSION:
            raise ValueError(
                f"this fit was stored in format {version}, and this release of mvb-oem reads up to "
                f"format {FORMAT_VERSION}; upgrade it to open the fit"
            )
        vars(self).update(state if version == FORMAT_VERSION else self._migrated(state, version))

    @classmethod
    def _migrated(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Today's fields from those of an older format. A field with a default needs nothing."""
        return state


class _FormerModules:
    """Answers pickle's imports of the modules that format 1 named, where they no longer exist."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self  # importlib.abc, which would type it, is slow to import
        return ModuleSpec(name, loader, is_package=True) if name in _FORMER_MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, (_, former) in CLASSES.items():
            if former == module.__name__:
                setattr(module, name.rpartition(".")[2], _class_named(name))


sys.meta_path.append(_FormerModules())
