"""The distribution of the outcomes within known groups, or averaged over new ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvb._base.alerts import warn
from mvb._base.input.frames import Table, native
from mvb._base.input.labels import LabelColumn
from mvb._base.input.matrix import as_matrix
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints
from mvb._model.distribution.by_row import Distributions
from mvb._model.distribution.events import Events
from mvb._model.distribution.model import LogLinearModel
from mvb._model.distribution.risks import CellSums, Risks
from mvb._model.distribution.terms import lattice_sums, mask_of, terms_up_to

from .covariance import RandomCovariance
from .random_effects import RandomDesign, group_codes, row_groups

_MOST_EXACT_POINTS, _POINTS_IN_ALL = 2**22, 2**17


@dataclass(frozen=True, eq=False)
class MixedModel(LogLinearModel):
    """The coefficients are the fixed effects. The other fields are as in `MixedFit`."""

    groups: tuple[Any, ...]
    random_design: RandomDesign
    covariance: RandomCovariance
    modes: Floats
    points: int = 0  # if not 0, each row is averaged over so many points of its own

    def _fixed(self, x: Floats) -> Floats:
        return np.column_stack([np.ones((len(x), int(self.covariates.intercept))), x])

    def _given_effects(self, link: Floats) -> Distributions:
        return Distributions(self.terms, self.outcomes, link)

    def _parts(
        self, newx: Any, groups: Any, random_design: Any
    ) -> tuple[Floats, Floats, LabelColumn | None]:
        """The fixed part of the link, the random design, and the labels."""
        x = as_matrix(self.covariates.read(newx := native(newx)))
        link = self._fixed(x) @ self.coefficients
        return link, self.random_design.at(x, random_design, newx), row_groups(groups, newx, len(x))

    def _shifted(self, link: Floats, shift: Floats) -> Floats:
        moved = link.copy()
        moved[:, list(self.covariance.terms)] += shift
        return moved

    def random_or_zeros(self, x: Floats, given: Any, newx: Any) -> Floats:
        """The random design; or zeros, with a warning, if a summary was not given what it needs."""
        try:
            return self.random_design.at(x, given, newx)
        except ValueError as error:
            if given is not None:
                raise
            warn(f"{error}. This result is for a group whose random effects are zero")
            return np.zeros((len(x), len(self.random_design.names)))

    def for_slopes(self, rows: int) -> "MixedModel":
        """Slopes take many averages, and over many rows each needs few points of its own."""
        nodes = self.covariance.node_count()
        points = 2 * max(1, _POINTS_IN_ALL // rows // 2)
        return self if rows * nodes <= _MOST_EXACT_POINTS else replace(self, points=points)

    def inputs(self, newx: Any, groups: Any = None, random_design: Any = None) -> Floats:
        """The fixed design, the random one, and the position of each row's group or -1."""
        x = as_matrix(self.covariates.read(newx))
        z, labels = self.random_or_zeros(x, random_design, newx), row_groups(groups, newx, len(x))
        codes = np.full(len(x), -1) if labels is None else group_codes(labels, self.groups)
        return np.column_stack([self._fixed(x), z, codes])

    def further_variables(self, table: Table) -> list[str]:
        spec = self.random_design.covariates.spec
        return list(spec.inputs) if spec else []

    def column_direction(self, j: int, width: int) -> Floats:
        direction, random = super().column_direction(j, width), self.random_design
        if j in (from_x := random.from_x or ()):
            direction[len(self.coefficients) + random.covariates.intercept + from_x.index(j)] = 1
        return direction

    def risks(self, inputs: Floats, share: Floats, events: Events, parameters: Ints) -> Risks:
        """The slopes in the covariance's parameters follow. A group's modes count as known."""
        x, z, codes = np.split(inputs, [width := len(self.coefficients), -1], axis=1)
        new, sums = codes < 0, CellSums(self.terms, events)
        effects = np.einsum("itr,ir->it", self.modes[codes[:, 0].round().astype(int)], z)
        link, z = x @ self.coefficients + effects * ~new, z * new
        mean, total = np.zeros(len(events.names)), np.zeros(())
        for weight, shift, rate in self.covariance.nodes(z, self.points):
            columns = np.column_stack([x, self.covariance.rate_columns(z, rate)])
            risks, jacobian = sums(self._shifted(link, shift), share, columns)
            mean, total = mean + weight * risks, total + weight * jacobian
        fixed = total[:, :, :width].reshape(mean.size, -1)[:, parameters]
        return Risks(mean, np.hstack([fixed, self.covariance.pick(total[:, :, width:])]))

    def _averaged(self, link: Floats, z: Floats) -> Floats:
        """The joint probabilities of rows in new groups."""
        joint = 0 * self._given_effects(link).predict("joint")
        for weight, shift, _ in self.covariance.nodes(z):
            joint += weight * self._given_effects(self._shifted(link, shift)).predict("joint")
        return joint

    def at(
        self, newx: Any, groups: Any = None, random_design: Any = None, average: bool = True
    ) -> Distributions:
        """A row of a known group has its modes. Others are averaged, or else have no effects."""
        link, z, labels = self._parts(newx, groups, random_design)
        codes = np.full(len(link), -1) if labels is None else group_codes(labels, self.groups)
        new = codes < 0
        link[~new] += np.einsum("itr,ir->it", self.modes[codes[~new]], z[~new])
        if not (average and new.any()):
            return self._given_effects(link)

        # A mixture is multivariate Bernoulli too, but of full order.
        outcomes = len(self.outcomes)
        require_memory(
            5 * len(link) * 2.0**outcomes, "Averaging over new groups", "Predict fewer rows."
        )
        full = terms_up_to(outcomes, outcomes)
        natural = np.pad(link, ((0, 0), (0, len(full) - len(self.terms))))
        log_joint = np.log(np.maximum(self._averaged(link[new], z[new]), 1e-300))
        natural[new] = lattice_sums(log_joint, sign=-1)[:, list(map(mask_of, full))]
        return Distributions(full, self.outcomes, natural)

    def simulate(
        self, newx: Any, rng: np.random.Generator, groups: Any, random_design: Any
    ) -> NDArray[Any]:
        link, z, labels = self._parts(newx, groups, random_design)
        known = set(self.groups)
        fresh = [] if labels is None else [g for g in labels.levels() if g not in known]
        count = len(link) if labels is None else len(fresh)
        effects = self.covariance.draw(rng, count, len(self.terms))
        if labels is not None:
            effects = np.concatenate([self.modes, effects])[labels.codes([*self.groups, *fresh])]
        return self._given_effects(link + np.einsum("itr,ir->it", effects, z)).simulate(rng)
