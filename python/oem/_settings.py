"""The options that the fitting functions share, checked once."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.input.covariates import Covariates
from mvb._base.input.labels import label_vector
from mvb._base.input.libraries import library_of
from mvb._base.input.names import by_name
from mvb._base.options.arguments import (
    choice,
    descending,
    is_flag,
    penalty_factors,
    share,
    whole,
    within,
)
from mvb._base.options.unread import warn_of_unread
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

PENALTIES = (
    *("elastic.net", "lasso", "ols", "mcp", "scad", "mcp.net", "scad.net"),
    *("grp.lasso", "grp.lasso.net", "grp.mcp", "grp.scad", "grp.mcp.net", "grp.scad.net"),
    "sparse.grp.lasso",
)
_VERSIONS = ("2.0", "2.1", "2.0.12", "2.1.0")


def given(value: Any) -> Any:
    """None for an argument that is absent, which R writes as an empty vector."""
    is_sized = hasattr(value, "__len__") and library_of(value) != "dask"
    return None if is_sized and len(value) == 0 else value


def _one_of(*options: str) -> Callable[[Any, str], str]:
    return lambda value, name: choice(value, name, options)


def _acceleration(value: Any, name: str) -> Any:
    is_word = isinstance(value, str) and not is_flag(value)
    return choice(value, name, ("fista", "squarem", "none")) if is_word else value


_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "family": _one_of("gaussian", "binomial"),
    "hessian_type": _one_of("upper.bound", "full"),
    "lambda_max": _one_of("r", "entry"),
    "conventions": lambda value, name: choice(str(value), name, _VERSIONS)[:3],
    "accelerate": _acceleration,
    "standardize": lambda value, name: (
        choice(value, name, ("sd",)) if isinstance(value, str) else value
    ),
    **dict.fromkeys(("nlambda", "maxit", "irls_maxit"), whole),
    **dict.fromkeys(("alpha", "tau"), share),
    **dict.fromkeys(("tol", "irls_tol"), functools.partial(within, closed=True)),
    **dict.fromkeys(("penalty_factor", "groups"), lambda value, _: given(value)),
}
_ALWAYS_READ = {"family", "penalty", "standardize", "intercept", "maxit", "tol", "conventions"}


@dataclass
class Settings:
    """See `oem` for the meaning of each."""

    family: str = "gaussian"
    penalty: Any = "elastic.net"
    lambda_: Any = None
    nlambda: int = 100
    lambda_min_ratio: float | None = None
    alpha: float = 1.0
    gamma: float = 3.0
    tau: float = 0.5
    groups: Any = None
    penalty_factor: Any = None
    group_weights: Any = None
    standardize: bool | str = True
    intercept: bool = True
    maxit: int = 500
    tol: float = 1e-7
    irls_maxit: int = 100
    irls_tol: float = 1e-3
    lambda_max: str = "r"
    conventions: str = "2.0"
    accelerate: bool | str = False
    output: int = 0
    ncores: int = -1
    hessian_type: str = "upper.bound"
    columns: int = 0  # known once the data are read
    changed: frozenset[str] = frozenset()  # the names that were not at their defaults

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Settings":
        """The settings among the arguments of a public function."""
        return cls(*map(arguments.get, _DEFAULTS, _DEFAULTS.values()))

    def checked(self, columns: int, covariates: Covariates | None = None) -> "Settings":
        """With `covariates`, values that carry names are put in the columns' order."""
        # Defaults need no check, which would be much of the time of a small fit.
        changed = {
            name: value
            for name, value in vars(self).items()
            if value is not _DEFAULTS[name]
            and not (type(value) is type(_DEFAULTS[name]) and value == _DEFAULTS[name])
        }
        settings = Settings(**changed)
        settings.columns, settings.changed = columns, frozenset(changed)
        for name, value in changed.items():
            if name in _CHECKS:
                setattr(settings, name, _CHECKS[name](value, name))
        if covariates and settings.penalty_factor is not None:
            factors = settings.penalty_factor
            settings.penalty_factor = covariates.each(factors, "penalty_factor", 1.0)
        if covariates and settings.groups is not None:
            settings.groups = covariates.each(settings.groups, "groups")
        settings._check_penalties()
        settings.require_memory(1)
        return settings

    def require_memory(self, fits: int) -> None:
        """Refuse so many sets of paths, unless memory holds them."""
        count = sum(map(len, self.lambda_)) if self.lambda_ else self.nlambda * len(self.penalty)
        doubles = count * (2.0 + fits) * (self.columns + 8)
        require_memory(doubles, f"A path of {count:,} penalties", "Lower nlambda.")

    def warn_of_unread(self, raw: "Settings") -> None:
        """Warn of what the user gave in `raw`, before it was checked, and nothing reads."""
        if self.changed - _ALWAYS_READ <= {"lambda_"} and "ols" not in self.penalty:
            return
        names = " ".join(self.penalty)
        unread: dict[str, Any] = {}
        if "net" not in names:
            unread["alpha"] = self.alpha
        if "mcp" not in names and "scad" not in names:
            unread["gamma"] = raw.gamma
        if "sparse" not in names:
            unread["tau"] = self.tau
        if "grp" not in names:
            unread["groups"], unread["group_weights"] = given(raw.groups), given(raw.group_weights)
        if given(raw.penalty_factor) is not None and not any(map(self._has_factors, self.penalty)):
            unread["penalty_factor"] = None if (self.penalty_factor == 1).all() else "given"
        if names == "ols":
            unread["lambda_"] = self.lambda_
        shown = self.penalty[0] if len(self.penalty) == 1 else list(self.penalty)
        warn_of_unread(Settings, f"penalty={shown!r}", **unread)
        if self.lambda_:
            unread = {"lambda_min_ratio": self.lambda_min_ratio, "lambda_max": self.lambda_max}
            unread |= {} if self.nlambda == self.lambda_[0].size else {"nlambda": self.nlambda}
            warn_of_unread(Settings, "lambda_", **unread)
        if self.family == "gaussian":
            unread = {"irls_maxit": self.irls_maxit, "irls_tol": self.irls_tol}
            warn_of_unread(Settings, "family='gaussian'", **unread)

    def _has_factors(self, penalty: str) -> bool:
        on_ridge = penalty.endswith("net") and self.conventions == "2.1"
        return on_ridge or not penalty.startswith(("grp", "ols"))

    def _check_penalties(self) -> None:
        names = self.penalty if isinstance(self.penalty, (list, tuple)) else [self.penalty]
        if not names:
            raise ValueError("penalty is empty")
        self.penalty = tuple([choice(name, "penalty", PENALTIES) for name in names])
        words = " ".join(self.penalty)
        if "mcp" in words or "scad" in words:
            self.gamma = within(self.gamma, "gamma", 1, closed=True)
        if (factors := self.penalty_factor) is None:
            self.penalty_factor = np.ones(self.columns)
        else:
            self.penalty_factor = penalty_factors(factors, "penalty_factor", self.columns)
        if "grp" in words:
            self.groups, self.group_weights = self._coded_groups()
        self.lambda_ = self._given_grids(given(self.lambda_))

    def _coded_groups(self) -> tuple[Ints, Floats]:
        if self.groups is None:
            raise ValueError("a group penalty needs groups: one label for each column of x")
        column = label_vector(self.groups, "groups")
        if len(column.values) != self.columns:
            raise ValueError(f"x has {self.columns} columns but groups has {len(column.values)}")
        labels = column.levels()
        codes = column.codes(labels)
        weights = np.sqrt(np.bincount(codes))
        if given(self.group_weights) is not None:
            weights = by_name(self.group_weights, labels, "group_weights", weights)
            weights = penalty_factors(weights, "group_weights", len(labels))
        return codes, np.where([label == 0 for label in labels], 0.0, weights)

    def _given_grids(self, lambda_: Any) -> list[Floats] | None:
        if lambda_ is None:
            return None
        if not (
            isinstance(lambda_, Sequence)
            and not np.isscalar(lambda_[0])
            and np.ndim(lambda_[0]) == 1
        ):
            return [descending(lambda_)] * len(self.penalty)
        if len(lambda_) != len(self.penalty):
            raise ValueError(
                f"lambda_ is a list of {len(lambda_)} sequences, for {len(self.penalty)} penalties"
            )
        return [descending(grid) for grid in lambda_]

    def mixing(self, penalty: str) -> float:
        """The share of a penalty that is not a ridge."""
        return self.alpha if penalty.endswith("net") else 1.0

    def levels(self, penalty: str) -> Floats:
        """What multiplies the penalty of each column, or of its group; zero for a free one."""
        if "grp" in penalty:
            return self.group_weights[self.groups]
        return self.penalty_factor * (penalty != "ols")

    def solver(self, gradient_unit: float) -> _core.SolverOptions:
        """`gradient_unit` is that of the `ScaledRegression`."""
        tolerance = self.tol if self.family == "gaussian" else max(self.tol, self.irls_tol**2)
        # The floor is the rounding error of a gradient.
        tolerance = max(tolerance / gradient_unit, 1e-12)
        models = max(self.maxit, 200) if self.family == "gaussian" else self.irls_maxit
        return _core.SolverOptions(tolerance, models, self.maxit)


_DEFAULTS = vars(Settings())
