"""Design effects: variances under a design, over those of independent rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mvb._base.rows.block import Block
from mvb._base.rows.source import Rows
from mvb._base.types import Floats, Ints

from .middle import Middle, Scores, by_design, uncorrelated

_LEAST = 1e-6


def squares(sums: Floats) -> Floats:
    return np.einsum("ij,ij->i", sums, sums)


@dataclass(frozen=True)
class Blocks:
    """Sets of coefficients that are taken whole. A matrix is held as its blocks, end to end."""

    members: list[Ints]  # for each size of block, a row of positions for each block

    @classmethod
    def of(cls, labels: Ints) -> "Blocks":
        order = labels.argsort(kind="stable")
        _, first, sizes = np.unique(labels[order], return_index=True, return_counts=True)
        return cls([order[first[sizes == k, None] + np.arange(k)] for k in np.unique(sizes)])

    @property
    def places(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry."""
        pairs = [np.broadcast_arrays(own[:, :, None], own[:, None]) for own in self.members]
        rows, columns = (np.concatenate([pair[i].ravel() for pair in pairs]) for i in (0, 1))
        return rows, columns

    def products(self, sums: Floats) -> Floats:
        """The blocks of ``sums @ sums.T``."""
        return np.concatenate(
            [
                squares(sums)[own[:, 0]]
                if own.shape[1] == 1
                else ((part := sums[own]) @ part.transpose(0, 2, 1)).ravel()
                for own in self.members
            ]
        )

    def ratios(self, above: Floats, below: Floats) -> Floats:
        """For each coefficient, the mean eigenvalue of its block of one matrix over the other's.

        It does not depend on how a block's columns are coded. It is 1 where `below` is zero.
        """
        found, start = np.ones(sum(own.size for own in self.members)), 0
        for own in self.members:
            at = slice(start, start := start + own.size * own.shape[1])
            top, bottom = (matrix[at].reshape(*own.shape, -1) for matrix in (above, below))
            values, vectors = np.linalg.eigh(bottom)
            kept = values > 1e-9 * np.maximum(values[:, -1:], 1e-290)
            each = ((top @ vectors) * vectors).sum(axis=1) / np.where(kept, values, np.inf)
            rank = kept.sum(axis=1, keepdims=True)
            found[own] = np.where(rank, each.sum(axis=1, keepdims=True) / np.maximum(rank, 1), 1)
        return found


def _forms(middle: Middle, rows: Rows, plain: bool) -> list[Floats]:
    """Under the design; for independent rows, if need be; and under any sampling weights alone."""
    weighted = middle.sampling is not None and middle.sampling.weighted
    forms: list[Any] = [partial(by_design, middle.sampling)]
    forms += [partial(by_design, None)] * (weighted or plain) + [uncorrelated] * weighted
    return middle.of_forms(rows, *forms)


def _with_ones(scores: Scores, block: Block, at: Ints) -> Floats:
    return np.vstack([scores(block, at), np.ones(at.size)])


def _with_last(sums: Floats) -> Floats:
    return np.array([squares(sums), sums @ sums[-1]])


@dataclass(frozen=True)
class DesignEffects:
    """Of each coefficient."""

    whole: Floats
    weighting: Floats  # the part that is left if the rows' scores are uncorrelated

    @classmethod
    def _from(
        cls, middle: Middle, forms: list[Floats], blocks: Blocks, expected: Any
    ) -> "DesignEffects":
        # What clusters and strata add is known only to the design's degrees of freedom, so the
        # weighting is a floor. Under oversampling it is far below Kish's effect.
        whole = blocks.ratios(forms[0], forms[1] if expected is None else expected)
        floor = blocks.ratios(forms[2], forms[1]) if forms[2:] else np.ones_like(whole)
        floor, widening = (
            np.maximum(floor, _LEAST),
            middle.sampling.widening if middle.sampling else 1,
        )
        return cls(np.maximum(whole, floor) * widening, floor)

    @classmethod
    def of(
        cls, middle: Middle, rows: Rows, blocks: Blocks, expected: Any = None, prior: Any = 0
    ) -> "DesignEffects":
        """The `middle` gives `blocks`. For independent rows they are as `expected`, or as seen.

        A `prior` variance joins each.
        """
        forms = _forms(middle, rows, expected is None)
        return cls._from(middle, [form + prior for form in forms], blocks, expected)

    @classmethod
    def about_means(cls, middle: Middle, rows: Rows) -> "DesignEffects":
        """Of single scores that need not sum to zero.

        Their mean would otherwise pass for likeness within clusters.
        """
        scores = partial(_with_ones, middle.scores)
        forms = _forms(replace(middle, scores=scores, products=_with_last), rows, True)
        mean = forms[1][1, :-1] / forms[1][0, -1]
        centred = [own[:-1] - 2 * mean * cross[:-1] + mean**2 * own[-1] for own, cross in forms]
        return cls._from(middle, centred, Blocks.of(np.arange(mean.size)), None)
