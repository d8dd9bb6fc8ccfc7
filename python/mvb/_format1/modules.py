"""Format 1 named each class by its module. This answers pickle's imports of those that are gone."""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from mvb._storage import class_named

# Each module, and the stored names of the classes that it held.
MODULES: dict[str, list[str]] = {
    "mvb._common": [],
    "mvb._anova_basis": ["mvb.Basis", "mvb.Component"],
    "mvb._anova_fit": ["mvb.SmoothFit"],
    "mvb._common.covariates": ["mvb.Covariates"],
    "mvb._common.labels": ["mvb.Outcomes"],
    "mvb._common.summary": ["mvb.Summary"],
    "mvb._distribution": ["mvb.MultivariateBernoulli"],
    "mvb._inference": ["mvb.ChiSquareTest"],
    "mvb._lasso": ["mvb.LassoPath"],
    "mvb._likelihood": ["mvb.Estimate"],
    "mvb._margins": ["mvb.Categorical", "mvb.Linear", "mvb.Spline"],
    "mvb._mixed_fit": ["mvb.MixedFit"],
    "mvb._mvbfit": ["mvb.MVBFit"],
    "mvb._mvblps": ["mvb.MVBLasso"],
    "mvb._pattern_steps": ["mvb.Deletion", "mvb.PatternLasso", "mvb.RiskTable", "mvb.Search"],
    "mvb._patternsearch": ["mvb.PatternFit", "mvb.Scramble"],
    "mvb._random_effects": ["mvb.RandomDesign"],
    "mvb._simulate": ["mvb.Simulation"],
    "mvb._stepfit": ["mvb.StepFit"],
    "mvb._structfit": ["mvb.StructFit"],
    "mvb._unifit": ["mvb.UniFit"],
    "mvb._unilps": ["mvb.UniLasso"],
    "mvb.libra._network_fit": ["libra.GaussianNetwork", "libra.IsingNetwork", "libra.PottsNetwork"],
    "mvb.libra._regression_fit": [
        "libra.BregmanFit",
        "libra.PathCoefficients",
        "libra.PathPrediction",
    ],
    "mvb.libra._validation": ["libra.BregmanCV"],
    "oem._by_penalty": ["oem.ByPenalty"],
    "oem._fit": ["oem.OEMFit"],
    "oem._oemfit_results": ["oem.CVFormulaFit", "oem.FormulaFit"],
    "oem._paths": ["oem.Path"],
    "oem._validated": ["oem.CVFit", "oem.XvalFit"],
}


class _Finder:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self  # importlib.abc, which would type it, is slow to import
        return ModuleSpec(name, loader, is_package=True) if name in MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name in MODULES[module.__name__]:
            setattr(module, name.rpartition(".")[2], class_named(name))


def answer_imports() -> None:
    sys.meta_path.append(_Finder())
