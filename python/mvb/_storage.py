"""Pickles that survive a change of layout.

A pickle names only `new` in this module, which therefore never moves, and a key of `CLASSES`.
"""

from importlib import import_module
from typing import Any, SupportsIndex

FORMAT_VERSION = 4

# A class's stored name, which never changes, and where it is now.
CLASSES = {
    "libra.BregmanCV": "mvb.libra._validation.BregmanCV",
    "libra.BregmanFit": "mvb.libra._regression_fit.BregmanFit",
    "libra.GaussianNetwork": "mvb.libra._network_fit.GaussianNetwork",
    "libra.IsingNetwork": "mvb.libra._network_fit.IsingNetwork",
    "libra.PathCoefficients": "mvb.libra._regression_fit.PathCoefficients",
    "libra.PathPrediction": "mvb.libra._regression_fit.PathPrediction",
    "libra.PottsNetwork": "mvb.libra._network_fit.PottsNetwork",
    "mvb.Alternatives": "mvb._model.inference.alternatives.Alternatives",
    "mvb.Basis": "mvb._methods.splines.basis.Basis",
    "mvb.Categorical": "mvb._methods.splines.margins.Categorical",
    "mvb.ChiSquareTest": "mvb._model.inference.wald.ChiSquareTest",
    "mvb.Coding": "mvb._base.formula.coding.Coding",
    "mvb.CodingKind": "mvb._base.formula.values.Kind",
    "mvb.CodingPart": "mvb._base.formula.coding.Part",
    "mvb.CodingTerm": "mvb._base.formula.coding.Term",
    "mvb.Component": "mvb._methods.splines.basis.Component",
    "mvb.Covariates": "mvb._base.input.covariates.Covariates",
    "mvb.Deletion": "mvb._methods.patterns.steps.Deletion",
    "mvb.Estimate": "mvb._model.inference.estimate.Estimate",
    "mvb.Evidence": "mvb._methods.network.evidence.result.Evidence",
    "mvb.EvidencePosterior": "mvb._methods.network.evidence.posterior.Posterior",
    "mvb.EvidencePrior": "mvb._methods.network.evidence.prior.Prior",
    "mvb.ExactEvidence": "mvb._methods.network.evidence.exact.result.ExactEvidence",
    "mvb.FormerCoding": "mvb._format1.formulas.FormerCoding",
    "mvb.GroupComparison": "mvb._methods.network.comparison.GroupComparison",
    "mvb.GroupedNetwork": "mvb._label_groups.GroupedNetwork",
    "mvb.LassoPath": "mvb._model.results.lasso_path.LassoPath",
    "mvb.Linear": "mvb._methods.splines.margins.Linear",
    "mvb.MVBFit": "mvb._model.results.unpenalized.MVBFit",
    "mvb.MVBLasso": "mvb._methods.lasso.result.MVBLasso",
    "mvb.MixedFit": "mvb._methods.mixed.result.MixedFit",
    "mvb.ModelCheck": "mvb._model.checks.result.ModelCheck",
    "mvb.MultivariateBernoulli": "mvb._model.distribution.bernoulli.MultivariateBernoulli",
    "mvb.NetworkFit": "mvb._methods.network.result.NetworkFit",
    "mvb.NetworkValidation": "mvb._methods.network.selection.Validation",
    "mvb.Omissions": "mvb._model.inference.omissions.Omissions",
    "mvb.Outcomes": "mvb._base.input.labels.Outcomes",
    "mvb.PatternFit": "mvb._methods.patterns.result.PatternFit",
    "mvb.PatternLasso": "mvb._methods.patterns.steps.PatternLasso",
    "mvb.Profile": "mvb._model.effects.covariate_ranges.CovariateRanges",
    "mvb.RandomDesign": "mvb._methods.mixed.random_effects.RandomDesign",
    "mvb.Ratings": "mvb._base.input.ratings.Ratings",
    "mvb.RiskTable": "mvb._methods.patterns.steps.RiskTable",
    "mvb.Sampling": "mvb._base.resampling.sampling.Sampling",
    "mvb.Scan": "mvb._methods.scan.result.Scan",
    "mvb.ScanPositions": "mvb._methods.scan.result.Positions",
    "mvb.Scramble": "mvb._methods.patterns.result.Scramble",
    "mvb.Search": "mvb._methods.patterns.steps.Search",
    "mvb.Simulation": "mvb._model.results.simulation.Simulation",
    "mvb.Sketch": "mvb._model.inference.nesting.Sketch",
    "mvb.SmoothFit": "mvb._methods.splines.result.SmoothFit",
    "mvb.Spline": "mvb._methods.splines.margins.Spline",
    "mvb.Stability": "mvb._methods.stability.result.Stability",
    "mvb.StepFit": "mvb._methods.stepwise.result.StepFit",
    "mvb.StructFit": "mvb._methods.structure.result.StructFit",
    "mvb.Summary": "mvb._base.output.summary.Summary",
    "mvb.Thresholds": "mvb._methods.network.rating_model.Thresholds",
    "mvb.UniFit": "mvb._model.results.regression.UniFit",
    "mvb.UniLasso": "mvb._methods.lasso.unilps_result.UniLasso",
    "mvb.Variable": "mvb._model.effects.covariate_ranges.VariableRange",
    "oem.ByPenalty": "oem._by_penalty.ByPenalty",
    "oem.CVFit": "oem._validated.CVFit",
    "oem.CVFormulaFit": "oem._oemfit_results.CVFormulaFit",
    "oem.CVSummary": "oem._validated.CVSummary",
    "oem.FormulaFit": "oem._oemfit_results.FormulaFit",
    "oem.OEMFit": "oem._fit.OEMFit",
    "oem.Path": "oem._paths.Path",
    "oem.XvalFit": "oem._validated.XvalFit",
}

# What mends an instance of a format or any before it. A new field with a default needs none.
_UPGRADES = {
    ("mvb.Covariates", 1): "mvb._format1.formulas.upgrade_covariates",
    ("mvb.Coding", 2): "mvb._format1.formulas.upgrade_coding",
    ("mvb.GroupedNetwork", 3): "mvb._label_groups.upgrade",
}

_NAMES = {place: name for name, place in CLASSES.items()}


def _found_at(place: str) -> Any:
    module, _, attribute = place.rpartition(".")
    return getattr(import_module(module), attribute)


def class_named(name: str) -> Any:
    if name not in CLASSES:
        raise ValueError(
            f"this fit holds a {name}, which this release of mvb-oem does not know; upgrade it to "
            "open the fit"
        )
    return _found_at(CLASSES[name])


def new(name: str, *args: Any) -> Any:
    """An empty instance of a stored class, for pickle to fill."""
    kind = class_named(name)
    return kind.__new__(kind, *args)


class Stored:
    """Pickles under its name in `CLASSES`, with the format's version."""

    def _stored_name(self) -> str:
        return _NAMES.get(f"{type(self).__module__}.{type(self).__qualname__}", "")

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        reduced: Any = super().__reduce_ex__(2)
        name = self._stored_name()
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
        vars(self).update(state)
        for last in range(version, FORMAT_VERSION):
            if upgrade := _UPGRADES.get((self._stored_name(), last)):
                _found_at(upgrade)(self)
