"""What each stage of a sample adds to a variance: its strata, their sizes and their fractions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvb._base.alerts import listing
from mvb._base.input.labels import LabelColumn
from mvb._base.resampling.units import Stage
from mvb._base.types import Bools, Floats, Ints

from .sample import Columns, Places, Sample

_CERTAIN = 1 - 1e-7  # a sampling fraction above this is a census


@dataclass(frozen=True)
class Draw:
    """A stage of the whole sample, with the units that have no row in the fit."""

    labels: Columns  # those that name its strata
    strata: Ints
    units: Any
    sizes: Floats  # by stratum, as are the fractions
    fractions: Floats

    def units_in(self, rows: Any) -> Floats:
        """By stratum, the units of some rows."""
        strata = self.strata[rows]
        if self.units is not None:
            units, first = np.unique(self.units[rows], return_index=True)
            strata = strata[first[units >= 0]]
        return np.bincount(strata[strata >= 0], minlength=self.strata.max() + 1).astype(float)

    def names(self, chosen: Bools) -> str:
        rows = np.unique(self.strata, return_index=True)[1][-chosen.size :][chosen]
        parts = [LabelColumn.of(c, "strata", gaps=True).values[rows] for c in self.labels.values()]
        names = zip(*(part.tolist() for part in parts), strict=True)
        return listing(repr(own if own[1:] else own[0]) for own in names) or "of the sample"

    def constant(self, places: Places, column: Columns) -> Floats:
        """By stratum, a number that all its rows share; NaN if none of them gives it."""
        ((name, values),) = column.items()
        values, found = places.numbers(name, values), np.full(self.sizes.size, np.nan)
        known = (self.strata >= 0) & ~np.isnan(values)
        strata, values = self.strata[known], values[known]
        found[strata] = values
        if values.min() < 0:
            raise ValueError(f"{name} must not be negative; got {values.min():g}")
        if (varies := np.bincount(strata, ~np.isclose(found[strata], values), found.size)).any():
            raise ValueError(f"{name} varies within the strata {self.names(varies > 0)}")
        return found

    def checked_sizes(self, places: Places, column: Columns) -> Floats:
        sizes = np.fmax(given := self.constant(places, column), self.sizes)
        if (short := given < self.sizes).any():
            raise ValueError(f"sample_sizes are below the units of the strata {self.names(short)}")
        return sizes

    def checked_fractions(self, places: Places, column: Columns) -> Floats:
        given = self.constant(places, column)
        if np.nanmax(given) > 1:
            if (short := given < self.sizes * _CERTAIN).any():
                raise ValueError(
                    f"{next(iter(column))} is the number of units in the population, but it is "
                    f"below the number sampled in the strata {self.names(short)}"
                )
            given = self.sizes / np.maximum(given, 1e-300)
        return np.where(given > _CERTAIN, 1, np.nan_to_num(given))


def draws_of(sample: Sample, places: Places) -> list[Draw]:
    """The stages, as far as the first that was drawn from an infinite population."""
    draws, outer, labels = list[Draw](), None, Columns()
    for columns in sample.stages:
        strata, labels = places.labels(outer, columns.strata), labels | columns.strata
        strata = np.zeros(places.size, int) if strata is None else strata
        outer = places.labels(strata, columns.units) if columns.units else None
        draw = Draw(labels, strata, outer, *np.zeros((2, strata.max() + 1)))
        draw = replace(draw, sizes=draw.units_in(slice(None)))
        if columns.sampled:
            draw = replace(draw, sizes=draw.checked_sizes(places, columns.sampled))
        if columns.population:
            draw = replace(draw, fractions=draw.checked_fractions(places, columns.population))
        draws.append(draw)
        labels = labels | columns.units
        if not draw.fractions.any():
            break
    return draws


def implied_weights(sample: Sample, places: Places) -> Floats:
    """For the rows of the fit, the inverse of the product of the sampling fractions."""
    draws = draws_of(sample, places)
    chances = np.prod([draw.fractions[draw.strata[places.at]] for draw in draws], axis=0)
    if not chances.all():
        raise ValueError("give weights, or a finite fpc for every stage, from which they follow")
    return 1 / chances


def _scales(draw: Draw, sample: Sample, present: Floats, parents: Ints) -> tuple[Floats, Floats]:
    """By stratum: what multiplies its squares, and the share of its sum that centres it.

    It has so many units `present` in the fit. Its `parents` are the units of the stage before.
    """
    lonely, used, several = sample.design.lonely, present > 0, draw.sizes > 1
    in_domain = sample.design.lonely_domain and lonely in ("adjust", "average")
    alone = used & (draw.fractions < 1) & (~several | (in_domain & (present == 1)))
    nothing_left = lonely != "adjust" and (alone == used).all() and not parents.any()
    if alone.any() and (lonely == "fail" or nothing_left):
        raise ValueError(
            f"the strata {draw.names(alone)} have only one sampled unit each, which gives no "
            "variance. Merge them with others, or set lonely= to 'adjust', 'average' or 'certainty'"
        )
    scales = np.where(several, draw.sizes / np.where(several, draw.sizes - 1, 1), 1)
    scales *= (1 - draw.fractions) * (~alone | (lonely == "adjust"))
    if lonely == "average":
        others = np.maximum(np.bincount(parents, used & ~alone), 1)
        scales *= (np.bincount(parents, used) / others)[parents]
    return scales, (several & ~alone) / np.maximum(draw.sizes, 1)


def stages_of(draws: list[Draw], sample: Sample, at: Ints, used: Bools) -> tuple[Stage, ...]:
    """For the rows `at`, of which those `used` have weight.

    A stage counts by the share of the population's units that the stages before it reached.
    """
    stages, reached, outer = list[Stage](), np.ones(at.size), np.zeros(at.size, int)
    for draw in draws:
        strata, (carried, parents) = draw.strata[at], np.zeros((2, draw.sizes.size))
        carried[strata], parents[strata] = reached, outer
        present = draw.units_in(at[used]) * (carried > 0)
        scales, shares = _scales(draw, sample, present, parents.astype(int))
        units = None if draw.units is None else draw.units[at]
        stages.append(Stage(units, strata, scales * carried, shares))
        reached, outer = reached * draw.fractions[strata], outer if units is None else units + 1
    if not any(stage.scales[stage.strata[used]].any() for stage in stages):
        raise ValueError(
            "fpc says that the whole population was observed, which leaves no variance"
        )
    return tuple(stages)


def random_units(draws: list[Draw], at: Ints) -> tuple[Any, Ints]:
    """For the rows `at`, the largest unit that was drawn at random, and its stratum.

    A unit that was certain to be drawn is a stratum of the next stage.
    """
    units, strata = draws[0].units, draws[0].strata
    certain = draws[0].fractions[strata] == 1
    for draw in draws[1:]:
        units = np.where(certain, units.max() + 1 + draw.units, units)
        strata = np.where(certain, strata.max() + 1 + draw.strata, strata)
        certain &= draw.fractions[draw.strata] == 1
    return None if units is None else units[at], strata[at]
