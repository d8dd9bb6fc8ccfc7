"""The columns of a survey's design, for every row that was sampled."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb._base.input.doubts import warn_of_blanks
from mvb._base.input.frames import Table, is_frame
from mvb._base.input.labels import LabelColumn, label_vector
from mvb._base.input.libraries import is_lazy, library_of
from mvb._base.input.matrix import as_matrix, check_rows, take_rows
from mvb._base.records import replace
from mvb._base.types import Floats, Ints

from .checked import Data
from .survey import SurveyDesign

Columns = dict[str, Any]  # under the names by which messages call them

_MOST_STAGES = 9  # a longer list of numbers is a column


def _are_names(given: Any, known: Sequence[str]) -> bool:
    is_list = isinstance(given, list | tuple) and 0 < len(given) <= len(known)
    return is_list and all(isinstance(key, str) and key in known for key in given)


def _combined(name: str, given: Any, known: Sequence[str]) -> Columns:
    """The columns whose combinations are some labels."""
    parts = list(given) if _are_names(given, known) else [] if given is None else [given]
    if is_frame(given):
        selects = is_lazy(given) and library_of(given) != "dask"
        parts = [given.select(k) if selects else given[k] for k in Table(given, name).keys.values()]
    return {f"{name} column {i + 1}" if i else name: part for i, part in enumerate(parts)}


def _listed(name: str, given: Any, known: Sequence[str]) -> Columns:
    """A column, or a number, for each stage or replicate."""
    if is_frame(given) or given is None:
        parts = list(_combined(name, given, known).values())
    elif isinstance(given, list | tuple) and (
        _are_names(given, known) or 0 < len(given) <= _MOST_STAGES or np.ndim(given[:1]) > 1
    ):
        parts = list(given)
    else:
        is_matrix = len(getattr(given, "shape", ())) == 2
        parts = [given[:, j] for j in range(given.shape[1])] if is_matrix else [given]
    return {f"{name}[{i}]" if parts[1:] else name: part for i, part in enumerate(parts)}


def _replicates(design: SurveyDesign, known: Sequence[str]) -> Columns:
    given = design.replicate_weights
    if isinstance(given, str):
        full = design.weights if isinstance(design.weights, str) else None
        given = [key for key in known if re.match(given, key) and key != full]
        if len(given) < 2:
            raise ValueError(
                f"replicate_weights={design.replicate_weights!r} matches {len(given)} columns"
            )
    elif isinstance(given, list | tuple) and given and isinstance(given[0], list | tuple):
        given = as_matrix(given, "replicate_weights")  # nested lists are rows
    elif isinstance(given, list | tuple) and all(isinstance(key, str) for key in given):
        known = given  # the readers name any that the data lack
    return _listed("replicate_weights", given, known)


@dataclass(frozen=True)
class StageColumns:
    strata: Columns
    units: Columns  # none if they are the rows
    population: Columns  # these two have at most one
    sampled: Columns


def _stages(design: SurveyDesign, known: Sequence[str]) -> tuple[StageColumns, ...]:
    def each(name: str, most: int) -> list[Columns]:
        found = [dict([pair]) for pair in _listed(name, vars(design)[name], known).items()]
        if len(found) > most:
            raise ValueError(f"{name} has {len(found)} columns, but the stages allow for {most}")
        return found + [{}] * (most - len(found))

    units = list(filter(None, each("stages", _MOST_STAGES)))
    units = units or [_combined("cluster", design.cluster, known)]
    strata = [_combined("strata", design.strata, known), *each("substrata", len(units) - 1)]
    sizes = each("fpc", len(units)), each("sample_sizes", len(units))
    return tuple(map(StageColumns, strata, units, *sizes))


@dataclass(frozen=True)
class Sample:
    """The design of every row that was sampled, whether it is fitted or not."""

    design: SurveyDesign  # for its settings
    stages: tuple[StageColumns, ...]
    replicates: Columns
    weights: Any
    domain: Any
    weighted: bool  # by sampling weights, and not by counts

    @classmethod
    def of(cls, design: SurveyDesign, weighted: bool, domain: Any, tables: Any) -> "Sample":
        """As it was given, perhaps as names of columns of the `tables`."""
        named = isinstance(design.replicate_weights, str) or any(
            isinstance(part, list | tuple) for part in vars(design).values()
        )
        known = [key for t in tables if named and Table.holds(t) for key in Table(t, "data").keys]
        stages, replicates = _stages(design, known), _replicates(design, known)
        return cls(design, stages, replicates, design.weights, domain, weighted)

    @property
    def _staged(self) -> tuple[StageColumns, ...]:
        """The stages, unless there is one and it has no columns."""
        return self.stages if self.stages[1:] or any(vars(self.stages[0]).values()) else ()

    @property
    def columns(self) -> Columns:
        """Those that the readers must find, and keep in step with the rows."""
        found = {"weights": self.weights, "domain": self.domain} | self.replicates
        for stage in self._staged:
            sizes = (stage.population | stage.sampled).items()
            found |= stage.units | stage.strata
            found |= {name: size for name, size in sizes if not isinstance(size, numbers.Real)}
        return found

    def read(self, found: Mapping[str, Any]) -> "Sample":
        """With the values that were `found` for its columns."""

        def filled(own: Columns) -> Columns:
            return {name: found.get(name, values) for name, values in own.items()}

        stages = [StageColumns(*map(filled, vars(stage).values())) for stage in self._staged]
        return replace(
            self,
            stages=tuple(stages) or self.stages,
            replicates=self.replicates and filled(self.replicates),
            weights=found.get("weights"),
            domain=found.get("domain"),
        )


@dataclass(frozen=True)
class Places:
    """Where the rows of a fit lie among those that were sampled."""

    at: Ints
    size: int  # the rows that were sampled

    @classmethod
    def of(cls, data: Data, sample: Sample) -> "Places":
        origins = data.extras.get("origins")  # of rows that were split into successes and failures
        if data.kept is not None:
            at = np.flatnonzero(data.kept)
            return cls(at if origins is None else at[origins], data.kept.size)
        if origins is None:
            return cls(np.arange(data.rows.shape[0]), data.rows.shape[0])
        sizes = [len(column) for column in sample.columns.values() if column is not None]
        return cls(origins, max(origins.max() + 1, *sizes, 1))

    def labels(self, outer: Any, columns: Columns) -> Any:
        """Codes for the combinations of some labels within `outer`; -1 where one is missing."""
        for name, values in columns.items():
            is_flat = len(getattr(values, "shape", "n")) == 1
            column = (
                LabelColumn.of(values, name, gaps=True) if is_flat else label_vector(values, name)
            )
            check_rows(name, len(column.values), self.size)
            warn_of_blanks(name, levels := column.levels())
            if (codes := column.codes(levels))[self.at].min() < 0:
                label_vector(take_rows(values, self.at, self.size, name), name)  # names the row
            if outer is not None:
                known, ranks = np.minimum(outer, codes) >= 0, outer * len(levels) + codes
                codes[known], codes[~known] = np.unique(ranks[known], return_inverse=True)[1], -1
            outer = codes
        return outer

    def numbers(self, name: str, values: Any) -> Floats:
        """One for each row that was sampled. Only those outside the fit may be missing."""
        if isinstance(values, numbers.Real):
            values = np.full(self.size, float(values))
        found = as_matrix(values, name)
        check_rows(name, len(found), self.size)
        if (missing := np.isnan(found[self.at, 0])).any():
            raise ValueError(f"{name} has a missing value, first at row {self.at[missing][0]}")
        return found[:, 0]
