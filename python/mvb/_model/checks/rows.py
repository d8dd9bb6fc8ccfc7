"""The rows that a fit is checked on, with their outcomes and their design."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.data.checked import Data
from mvb._base.data.reading import read_data
from mvb._base.data.sample import Sample
from mvb._base.data.survey import SurveyDesign
from mvb._base.input.frames import Table, native
from mvb._base.input.labels import domain_mask
from mvb._base.input.lagged_rows import with_lags
from mvb._base.input.matrix import check_rows, row_count
from mvb._base.types import Floats
from mvb._model.distribution.events import Events
from mvb._model.distribution.given import UNKNOWN, read_observed
from mvb._model.effects.new_rows import cut_to, usable_rows
from mvb._model.effects.population import Population

if TYPE_CHECKING:
    from mvb._model.results.multivariate import MultivariateFit

_KEYWORDS = ("weights", "cluster", "strata", "lonely")
_OF_DESIGN = ("design", "weight_type", *_KEYWORDS)
OPTIONS = (*_OF_DESIGN, "domain", "random_design")


def _stated(fit: "MultivariateFit", given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `read_data` for the design: the fit's own, except where others are given."""
    own = dict(fit.covariates.sampled_by)
    if not own and (fit.covariates.weights or getattr(fit, "sampling", None)):
        own = {"design": None}  # stored by a release that did not record it
    if given.get("design") is not None or ("design" in own and given):
        return given
    if lacking := [name for name in own if own[name] is None and name not in given]:
        raise ValueError(
            f"the tests must allow for the fit's {listing(lacking)}, but it keeps no values. "
            "Pass those of these rows as the fit took them, or None if they have none. The groups "
            "of a mixed fit are its cluster"
        )
    own |= given
    kind = own.pop("weight_type", "frequency")
    if set(own) <= {*_KEYWORDS, "design"}:
        return own | {"weight_type": kind}
    parts = {field.name for field in fields(SurveyDesign)}
    return {"design": SurveyDesign(**{name: own[name] for name in parts & set(own)})}


def _design_columns(stated: Mapping[str, Any], tables: list[Table]) -> dict[str, Any]:
    """Those that the design names."""
    design = stated.get("design")
    if not isinstance(design, SurveyDesign):
        design = SurveyDesign(**{name: stated[name] for name in _KEYWORDS if name in stated})
    columns = Sample.of(design, True, None, [table.source for table in tables]).columns
    names = [name for name in columns.values() if isinstance(name, str)]
    found = {name: t.columns([name])[name] for t in tables for name in names if name in t}
    if absent := [name for name in names if name not in found]:
        raise ValueError(
            f"the tests must allow for the design, but the rows lack its columns "
            f"{listing(map(repr, absent))}. Add them, or pass design=mvb.SurveyDesign() for a "
            "simple random sample"
        )
    return found


@dataclass(frozen=True)
class CheckedRows:
    population: Population
    y: Floats  # outcomes by rows
    data: Data  # only for its weights and design
    incomplete: int  # the rows left out for a missing outcome

    @property
    def weights(self) -> Floats:
        return self.data.block.row_weights()

    @classmethod
    def of(
        cls, fit: "MultivariateFit", newx: Any, newy: Any, options: dict[str, Any]
    ) -> "CheckedRows":
        """Rows that are left out stay in the design, as those outside a domain do."""
        import pandas as pd

        if unknown := [name for name in options if name not in OPTIONS]:
            hint = ". The groups of a mixed fit are its cluster" * ("groups" in unknown)
            raise TypeError(
                f"check has no argument {unknown[0]!r}; it takes {listing(OPTIONS)}{hint}"
            )
        newx, newy, covariates = native(newx), native(newy), fit.covariates
        if newy is None and not Table.holds(newx):
            raise ValueError("newy is needed, unless newx is a frame that holds the outcomes too")
        newx = with_lags(covariates, newx)
        tables = [Table(t, "newx") for t in (newy, newx) if Table.holds(t)]
        newy = newx if newy is None else newy
        newx = fit._rows(newx, newy, "newy")
        if not covariates.names:
            newx = newx if Table.holds(newx) else covariates.read(newx)
        count = Table(newx, "newx").rows if Table.holds(newx) else row_count(newx, "newx")
        y = read_observed(newy, fit.outcomes, count, complete=False)

        given = {k: options.pop(k) for k in _OF_DESIGN if k in options}
        stated, inside = _stated(fit, given), np.ones(count, dtype=bool)
        columns = _design_columns(stated, tables)
        if "domain" in options:
            covariates, domain = replace(covariates, domain=None), options.pop("domain")
            domain = (
                tables[-1].columns([domain])[domain]
                if tables and isinstance(domain, str)
                else domain
            )
            inside = inside if domain is None else domain_mask(domain, count)
        for name, values in columns.items():
            check_rows(name, len(values), count, "newx")
            inside = inside & ~np.asarray(pd.isna(values))
        usable = usable_rows(covariates, newx, None)
        inside = inside if usable is None else inside & usable
        kept = inside & (y != UNKNOWN).all(axis=1)
        if not kept.any():
            raise ValueError("no row holds every outcome, and the tests take only complete rows")
        mask = None if kept.all() else kept
        x = {"(constant)": np.ones(count)} | columns if columns else np.ones((count, 1))
        data = read_data(
            x, np.zeros(count), response="gaussian", intercept=False, domain=mask, **stated
        )
        options = {name: cut_to(mask, values, name) for name, values in options.items()}
        events, weights = Events.of(None, fit.outcomes), data.block.weights
        population = Population(fit, cut_to(mask, newx, "newx"), weights, events, options)
        incomplete = np.count_nonzero(inside & ~kept & (y != UNKNOWN).any(axis=1))
        return cls(population, np.ascontiguousarray(y[kept].T, float), data, int(incomplete))
