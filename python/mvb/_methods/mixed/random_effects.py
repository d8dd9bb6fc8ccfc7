"""The random part of a mixed model: its design, and its groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.alerts import listing, warn
from mvb._base.data.checked import Data
from mvb._base.input.covariates import Covariates
from mvb._base.input.frames import Table, column_names, native, warn_of_row_order
from mvb._base.input.labels import LabelColumn, label_vector
from mvb._base.input.libraries import library_of
from mvb._base.input.matrix import check_rows, default_names, finite_matrix
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.source import MemoryRows
from mvb._base.types import Floats, Ints
from mvb._storage import Stored


def names_columns(random_design: Any) -> bool:
    keys = random_design if isinstance(random_design, list | tuple) else [random_design]
    return all(isinstance(key, str) for key in keys)


@dataclass(frozen=True)
class RandomDesign(Stored):
    """The columns that have random coefficients: some of x's, or a matrix of their own."""

    covariates: Covariates
    from_x: tuple[int, ...] | None

    @classmethod
    def of(cls, given: Any, data: Data, intercept: bool) -> tuple["RandomDesign", Floats, Scaling]:
        """Also the design in the solver's units, and those units."""
        x, known, from_x = data.block.x, data.covariates.names, None
        bar: Covariates | None = data.extras.get("random_covariates")
        if bar is not None:
            z, names, own, intercept = data.extras["random_design"], bar.names, None, bar.intercept
            from_x = tuple(map(known.index, names)) if set(names) <= set(known) else None
        elif given is None or names_columns(given):
            names = (given,) if isinstance(given, str) else tuple(given or ())
            if absent := [name for name in names if name not in known]:
                raise ValueError(
                    f"random_design names {listing(map(repr, absent))}, but the covariates are "
                    f"{listing(map(repr, known), 20)}; give other columns as a matrix"
                )
            from_x = tuple(map(known.index, names))
            z, own = x[:, list(from_x)], None
        else:
            z = finite_matrix(data.extras["random_design"], "random_design")
            check_rows("random_design", len(z), len(x))
            own = column_names(given, "random_design")
            names = own or default_names("z", z.shape[1])
        moments = MemoryRows(Block(z, data.block.y, data.block.weights), names).moments
        intercept = bool(intercept) and not (moments.constant & (moments.mean != 0)).any()
        scaling = Scaling.centred(moments, intercept)
        z = np.column_stack(
            [np.ones((len(z), int(intercept))), (z - scaling.shift) * scaling.scale]
        )
        spec = bar.spec if bar is not None and from_x is None else None
        design = cls(Covariates(names, own is not None, intercept, spec), from_x)
        if z.shape[1] == 0:
            raise ValueError("without random_intercept, a random_design is needed")
        if np.linalg.matrix_rank(z.T @ z, hermitian=True, rtol=1e-12) < z.shape[1]:
            raise ValueError(f"the random columns {listing(design.names)} are linearly dependent")
        return design, z, scaling

    @property
    def names(self) -> tuple[str, ...]:
        return self.covariates.design_names

    def at(self, x: Floats, given: Any, newx: Any = None) -> Floats:
        """The design at new rows, whose covariates are x."""
        if self.from_x is not None:
            return self.covariates.design(x[:, list(self.from_x)])
        if self.covariates.spec is not None:
            return self.covariates.design(newx)
        if given is None:
            raise ValueError("the fit was given random_design as a matrix, so new rows need one")
        z = self.covariates.design(given)
        check_rows("random_design", len(z), len(x), "newx")
        return z


def row_groups(groups: Any, newx: Any, rows: int) -> LabelColumn | None:
    """From labels, a single label, or the name of a column of newx."""
    if groups is None:
        return None
    names_its_columns = Table.holds(newx) or library_of(newx) == "pandas"
    if isinstance(groups, str) and names_its_columns and groups in Table(newx, "newx"):
        groups = Table(newx, "newx").columns([groups])[groups]
    groups = native(groups)
    warn_of_row_order({"newx": newx, "groups": groups})
    single = not isinstance(groups, list | tuple) and np.ndim(groups) == 0
    labels = label_vector([groups] * rows if single else groups, "groups")
    check_rows("groups", len(labels.values), rows, "newx")
    return labels


def group_codes(labels: LabelColumn, known: Sequence[Any]) -> Ints:
    """The position of each row's group among those of the fit, or -1."""
    codes = labels.codes(known)
    if new := labels.levels_by_appearance(codes < 0):
        warn(
            f"{len(new):,} of the labels in groups, in {np.count_nonzero(codes < 0):,} "
            f"rows, are not among the fit's and count as new groups: {listing(map(repr, new), 4)}. "
            f"The fit's are {listing(map(repr, known), 4)}"
        )
    return codes
