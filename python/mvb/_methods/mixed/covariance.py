"""The covariance of a group's random effects, for fitting, prediction and margins alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvb._base.types import Bools, Floats, Ints

from .quadrature import normal_rule, rule_by_row


@dataclass(frozen=True, eq=False)
class RandomCovariance:
    """Each of `terms` has an effect on `width` columns. Term by term, they are `factor` @ normals.

    A fit reports the errors of its "parameters". Those are all entries of a correlated factor, and
    otherwise the entries of each term's own covariance matrix.
    """

    terms: tuple[int, ...]
    width: int
    correlated: bool
    factor: Floats

    @classmethod
    def independent(cls, terms: tuple[int, ...], blocks: Floats) -> "RandomCovariance":
        """From the covariance matrix of each term."""
        from scipy.linalg import block_diag

        values, vectors = np.linalg.eigh(blocks)
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, None]
        return cls(terms, blocks.shape[1], False, block_diag(*roots))

    @property
    def matrix(self) -> Floats:
        return self.factor @ self.factor.T

    @property
    def blocks(self) -> Floats:
        """The covariance matrix of each term."""
        return self._by_term @ self._by_term.transpose(0, 2, 1)

    @property
    def _by_term(self) -> Floats:
        return self.factor.reshape(len(self.terms), self.width, -1)

    @property
    def free(self) -> Bools:
        """The entries of the matrix that are not held at zero."""
        owner = np.arange(len(self.factor)) // self.width
        return (owner[:, None] == owner) | self.correlated

    @property
    def entries(self) -> Ints:
        """The row and column of each entry of the triangular factor that the solver moves."""
        return np.argwhere(np.tril(self.free))

    @property
    def values(self) -> Floats:
        return self.factor[*self.entries.T]

    def with_values(self, values: Floats) -> "RandomCovariance":
        factor = np.zeros_like(self.factor)
        factor[*self.entries.T] = values
        return replace(self, factor=factor)

    def recoded(self, change: Floats) -> tuple["RandomCovariance", Floats]:
        """With each term's effects times `change`; and its parameters' slopes in `values`."""
        whole, (rows, columns) = np.kron(np.eye(len(self.terms)), change), self.entries.T
        factor = whole @ self.factor
        i, j = np.nonzero(self.free)
        if self.correlated:
            slopes = whole[i][:, rows] * (j[:, None] == columns)
        else:
            slopes = sum(whole[a][:, rows] * factor[b][:, columns] for a, b in ((i, j), (j, i)))
        return replace(self, factor=factor), slopes

    def slopes(self, gradient: Floats) -> Floats:
        """Of some quantities in the parameters, from their symmetric slopes in the matrix."""
        return (2 * gradient @ self.factor if self.correlated else gradient)[:, self.free]

    def draw(self, rng: np.random.Generator, groups: int, terms: int) -> Floats:
        """The effects of new groups, on all terms of the model."""
        effects, random = np.zeros((groups, terms, self.width)), list(self.terms)
        if self.correlated:
            normals = rng.standard_normal((groups, len(self.factor)))
            effects[:, random] = np.einsum("tjc,gc->gtj", self._by_term, normals)
            return effects
        blocks = np.zeros((terms, self.width, self.width))
        blocks[random] = self.blocks
        for t, block in enumerate(blocks):
            effects[:, t] = rng.multivariate_normal(0 * block[0], block, groups, "ignore")
        return effects

    def _sd(self, z: Floats) -> Floats:
        """Of each row's random terms, over groups."""
        return np.sqrt(np.maximum(np.einsum("ij,tjk,ik->it", z, self.blocks, z), 0))

    def _acting(self, sd: Floats) -> Bools:
        """Which normals move some row. An independent term needs only one, whatever its width."""
        return np.asarray((self.factor * sd.any() if self.correlated else sd).any(axis=0))

    def node_count(self) -> int:
        return normal_rule(int(self._acting(self._sd(np.eye(self.width))).sum()))[1].size

    def nodes(self, z: Floats, points: int = 0) -> Iterator[tuple[float, Floats, Floats]]:
        """A rule for the mean over new groups; with `points`, each row has so many of its own.

        Each node is a weight, the shift of each row's random terms, and a `rate`. The shift's
        slopes in the parameters are `rate_columns(z, rate)`, as `pick` assigns them.
        """
        sd = self._sd(z)
        acting = self._acting(sd)
        count, halves = int(acting.sum()), 0.5 / np.where(sd > 0, sd, np.inf)
        rule = rule_by_row(count, len(z), points) if points else normal_rule(count, sd.max() > 2)
        for node, weight in zip(*rule, strict=True):
            normals = np.zeros((len(z), acting.size))
            normals[:, acting] = node
            if self.correlated:
                effects = (normals @ self.factor.T).reshape(len(z), -1, self.width)
                yield weight, np.einsum("itj,ij->it", effects, z), normals
            else:
                yield weight, sd * normals, halves * normals

    def rate_columns(self, z: Floats, rate: Floats) -> Floats:
        if self.correlated:
            return np.einsum("ij,ic->ijc", z, rate).reshape(len(z), -1)
        return np.einsum("it,ij,ik->itjk", rate, z, z).reshape(len(z), -1)

    def pick(self, slopes: Floats) -> Floats:
        """Slopes in the parameters, from those along each of `rate_columns` on each term."""
        own, count = slopes[:, list(self.terms)], len(self.terms)
        if not self.correlated:
            own = np.einsum("ettk->etk", own.reshape(len(own), count, count, -1))
        return own.reshape(len(own), -1)
