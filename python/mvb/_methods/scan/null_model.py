"""The model without the columns that are tested, and their score statistics at its fit."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.caching import cached_property
from mvb._base.data.checked import Data
from mvb._base.input.wide import as_wide, runs
from mvb._base.resampling.effects import Blocks, DesignEffects
from mvb._base.resampling.middle import Middle
from mvb._base.rows.block import Block
from mvb._base.rows.scaling import Scaling
from mvb._base.rows.spans import solved
from mvb._base.runtime import require_memory
from mvb._base.types import Bools, Floats, Ints
from mvb._model.distribution.terms import Term, rarest_cells, term_name, warn_of_empty_cells
from mvb._model.fitting.likelihood import likelihood
from mvb._model.fitting.pool import with_columns
from mvb._model.fitting.unobserved import observed_coefficients
from mvb._model.inference.estimate import solve_likelihood
from mvb._model.inference.residuals import Residuals

_ALIASED = 1e-9  # the share of a column's information below which the model explains it all
_CHECKED = 2.5758  # the tails below 0.01 are checked against the normal's
_SLAB = 2**19  # entries of x that are held in float64


@dataclass(frozen=True)
class NullModel:
    data: Data
    part: Data  # with the confounders alone
    design: Floats
    owners: Ints  # the term of each free coefficient
    columns: Ints  # and its column of the design
    at: Residuals
    tested: Ints  # the terms whose every cell occurs

    @classmethod
    def of(cls, data: Data, terms: tuple[Term, ...], adjust: Any) -> "NullModel":
        keys = () if adjust is None else adjust
        adjusted = data.covariates.columns_of(keys, "adjusted covariate")
        part = with_columns(data, np.unique(adjusted).astype(int))
        scaling = Scaling.centred(part.rows.moments, True)
        free = np.zeros((len(terms), 1 + len(adjusted)), dtype=bool)
        free[:, 0] = free[: len(data.outcomes)] = True
        free = observed_coefficients(free.ravel(), part, terms).reshape(free.shape)
        require_memory(
            2.0 * data.rows.shape[0] * len(terms) * free.sum(),
            f"A scan of {len(terms):,} terms",
            "Lower max_order, or adjust for fewer columns.",
        )
        solution = solve_likelihood(likelihood(part, scaling, terms), np.flatnonzero(free))
        if not warn_of_empty_cells(data, terms) or solution.aliased.size:
            names = [term_name(term, data.outcomes) for term in terms]
            solution.estimate(scaling).warn(part.covariates.design_names, names)
        design = part.block.design(scaling)
        at = Residuals.at(part.block, terms, design @ solution.beta.reshape(free.shape).T)
        tested = np.flatnonzero(free[:, 0] & (rarest_cells(data, terms) > 0))
        return cls(data, part, design, *np.divmod(solution.free, free.shape[1]), at, tested)

    @property
    def mean_variances(self) -> Floats:
        return self.part.block.row_weights() @ self.at.variances / self.part.rows.observations

    @cached_property
    def _explained(self) -> list[tuple[Floats, Floats]]:
        """For each tested term, vectors whose squared products with a column sum to the
        information that the free coefficients explain; and the same mix of those coefficients.

        Without confounders all rows are alike, so the vectors are cut down to their rank.
        """
        weights, design = self.part.block.row_weights()[:, None], self.design[:, self.columns]

        def cross(t: int) -> Floats:
            return weights * self.at.covariances(t)[:, self.owners] * design

        information = np.vstack(
            [design[:, self.owners == t].T @ cross(t) for t in np.unique(self.owners)]
        )
        values, vectors = np.linalg.eigh(information)
        kept = values > 1e-13 * values[-1]
        root, found = vectors[:, kept] / np.sqrt(values[kept]), []
        for t in self.tested:
            whitened = cross(t) @ root
            values, vectors = np.linalg.eigh(whitened.T @ whitened)
            vectors = vectors[:, values > 1e-12 * values[-1]]
            found.append((whitened @ vectors, root @ vectors))
        return found

    def statistics(self) -> Floats:
        """Terms by columns. It is NaN for a column that the model explains."""
        moments, count = self.data.rows.moments, self.tested.size
        z = np.full((len(self.at.masks), moments.mean.size), np.nan)
        if not count:
            return z
        weights, vectors = self.part.block.row_weights()[:, None], [v for v, _ in self._explained]
        residuals, variances = self.at.values[:, self.tested], self.at.variances[:, self.tested]
        values = np.hstack([*vectors, weights * residuals, weights * variances])
        ends = np.cumsum([v.shape[1] for v in vectors])[:-1]
        for at, sums in as_wide(self.data.block.x).products(values, count, moments.mean):
            pull, whole = sums[:, -3 * count : -2 * count].T, sums[:, -count:].T
            crosses = np.split(sums[:, : -3 * count], ends, axis=1)
            left = whole - [np.einsum("ij,ij->i", cross, cross) for cross in crosses]
            left[(left <= _ALIASED * whole) | moments.constant[at]] = np.nan
            if self.data.sampling:
                left *= self._design_effects(at, crosses, np.nan_to_num(left))
            z[self.tested, at] = pull / np.sqrt(left)
        return z

    def _centred(self, columns: Ints) -> Floats:
        x = as_wide(self.data.block.x).dense(columns)
        return np.subtract(x, self.data.rows.moments.mean[columns], out=x)

    def _scores(self, x: Floats, k: int, cross: Floats, block: Block, at: Ints) -> Floats:
        """On a tested term, less their regression on those of the free coefficients."""
        free = self.at.values[at][:, self.owners] * self.design[at][:, self.columns]
        own = x[at].T * self.at.values[at, self.tested[k]]
        return own - cross @ (free @ self._explained[k][1]).T

    def _design_effects(self, at: slice, crosses: list[Floats], left: Floats) -> Floats:
        effects, rows = np.empty(left.shape), self.part.rows
        for own in runs(0, left.shape[1], 1 + 4 * _SLAB // rows.shape[0]):
            x = self._centred(at.start + np.arange(own.start, own.stop))
            blocks = Blocks.of(np.arange(x.shape[1]))
            for k, cross in enumerate(crosses):
                scores = partial(self._scores, x, k, cross[own])
                middle = Middle(self.data.sampling, scores, x.shape[1], blocks.products)
                effects[k, own] = DesignEffects.of(middle, rows, blocks, left[k, own]).whole
        return effects

    def tails(self, z: Floats) -> tuple[Floats, Bools]:
        """The two-sided p-values, and which of them come from a saddlepoint."""
        from scipy.special import erfc

        tails, corrected = erfc(np.abs(z) / np.sqrt(2)), np.zeros(z.shape, dtype=bool)
        weights = self.part.block.row_weights()
        # A sampling weight scales one case.
        counts, scale = (weights, None) if self.data.has_counts else (np.sign(weights), weights)
        for t in self.tested:
            means, own = self.at.means[:, t], counts * self.at.known[:, t]
            weighted = self.design.T * (weights * self.at.known[:, t] * means * (1 - means))
            regression = solved(weighted @ self.design)[1] @ weighted
            far = np.flatnonzero(np.abs(z[t]) > _CHECKED)
            for columns in (far[at] for at in runs(0, far.size, 1 + _SLAB // weights.size)):
                x = self._centred(columns).T
                x -= (x @ regression.T) @ self.design.T
                x = x if scale is None else x * scale
                found = _core.saddlepoint_tails(x.T, means, own, z[t, columns])
                corrected[t, columns] = is_found = ~np.isnan(found)
                tails[t, columns[is_found]] = found[is_found]
        return tails, corrected
