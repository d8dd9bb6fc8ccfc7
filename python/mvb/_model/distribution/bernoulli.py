"""The multivariate Bernoulli distribution (Dai, Ding and Wahba, 2013)."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvb._base.data.responses import check_outcome_count
from mvb._base.options.arguments import finite, whole
from mvb._base.types import Floats, Ints, Seed
from mvb._storage import Stored

from .terms import Term, lattice_sums, mask_of, term_count, terms_up_to


def _log_sum(values: Floats, axis: Any = None) -> Floats:
    from scipy.special import logsumexp

    return logsumexp(values, axis=axis)


def _outcomes_for(cells: int, what: str) -> int:
    outcomes = cells.bit_length() - 1
    if cells < 2 or cells != 2**outcomes:
        raise ValueError(what)
    return outcomes


def _indices(outcomes: Any, count: int) -> list[int]:
    indices = [whole(k, "an outcome's index", 0) for k in np.atleast_1d(outcomes)]
    if not indices or max(indices) >= count or len(set(indices)) < len(indices):
        raise ValueError(f"expected distinct outcome indices below {count}; got {outcomes!r}")
    return indices


class MultivariateBernoulli(Stored):
    """A distribution of K binary outcomes, with log P(y) = sum of f[term] over the terms whose
    outcomes are all 1, less a constant.

    Parameters
    ----------
    f : sequence or dict
        The natural parameters of all terms up to some order, by size and then lexicographically;
        or a dict from terms, such as ``(0, 2)``, to values.
    K : int, optional
        Needed unless `f` has all 2**K - 1 terms, or is a dict that names the last outcome.

    Examples
    --------
    >>> from mvb import MultivariateBernoulli
    >>> pair = MultivariateBernoulli.from_probabilities([0.4, 0.1, 0.2, 0.3])
    >>> pair.mean().round(2).tolist(), pair.f.round(3).tolist()
    ([0.4, 0.5], [-1.386, -0.693, 1.792])
    >>> pair.conditional({1: 1}).mean().round(2).tolist()
    [0.6]
    """

    def __init__(self, f: Any, K: int | None = None) -> None:
        values = finite(list(f.values()) if isinstance(f, Mapping) else f, "f").ravel()
        if K is None and isinstance(f, Mapping):
            K = 1 + max(np.max(term) for term in f)
        elif K is None:
            K = _outcomes_for(values.size + 1, f"f has {values.size} values, not 2^K - 1; give K")
        self.K = whole(K, "K")
        check_outcome_count(self.K)
        terms: Sequence[Sequence[int]]
        if isinstance(f, Mapping):
            terms = [_indices(term, self.K) for term in f]
        else:
            counts = [term_count(self.K, order) for order in range(1, self.K + 1)]
            if values.size not in counts:
                raise ValueError(f"f has {values.size} values; K = {K} needs one of {counts}")
            terms = terms_up_to(self.K, counts.index(values.size) + 1)
        masks = [mask_of(term) for term in terms]
        self._natural: Floats = np.bincount(masks, values, minlength=2**self.K).astype(float)
        log_weights = lattice_sums(self._natural)
        self._log_table = log_weights - _log_sum(log_weights)

    @classmethod
    def _from_log_weights(cls, log_weights: Floats) -> "MultivariateBernoulli":
        made = cls.__new__(cls)
        made.K = log_weights.size.bit_length() - 1
        made._log_table = log_weights - _log_sum(log_weights)
        made._natural = lattice_sums(log_weights - log_weights[0], sign=-1)
        return made

    @classmethod
    def from_probabilities(cls, p: Any) -> "MultivariateBernoulli":
        """From the 2**K cell probabilities, with y at index sum(y[k] * 2**k)."""
        p = finite(p, "p")
        if p.ndim != 1:
            raise ValueError(f"p must be flat, with y at index sum(y[k] * 2**k); got {p.shape}")
        check_outcome_count(_outcomes_for(p.size, f"p has {p.size} cells, which is not 2^K"))
        if p.min() <= 0:
            raise ValueError(
                f"cell {p.argmin()} has probability {p.min():g}; natural parameters are finite "
                "only if every cell is positive"
            )
        if abs(p.sum() - 1) > 1e-6:
            raise ValueError(f"the probabilities must sum to 1; they sum to {p.sum():.8g}")
        return cls._from_log_weights(np.log(p))

    @classmethod
    def from_ising(cls, h: Any, J: Any) -> "MultivariateBernoulli":
        """From P(s) proportional to exp(h.s + sum over j < k of J[j, k] s[j] s[k]), s = 2y - 1."""
        h, J = finite(h, "h").ravel(), finite(J, "J")
        if J.shape != (h.size, h.size) or not np.allclose(J, J.T) or np.diag(J).any():
            raise ValueError(f"J must be symmetric, {h.size} by {h.size}, with a zero diagonal")
        pairs = 4 * J[np.triu_indices(h.size, 1)]
        return cls(np.concatenate([2 * (h - J.sum(axis=1)), pairs]), h.size)

    def to_ising(self, tol: float = 1e-10) -> tuple[Floats, Floats]:
        """The fields h and couplings J of `from_ising`, which exist only up to order 2."""
        larger = np.bitwise_count(np.arange(2**self.K)) > 2
        if np.any(np.abs(self._natural[larger]) > tol):
            raise ValueError("an Ising model has no terms of three or more outcomes")
        bits = 1 << np.arange(self.K)
        J = self._natural[bits[:, None] | bits] / 4 * (1 - np.eye(self.K))
        return self._natural[bits] / 2 + J.sum(axis=1), J

    def __repr__(self) -> str:
        return f"MultivariateBernoulli({np.array2string(self.f, precision=4, separator=', ')})"

    @property
    def terms(self) -> tuple[Term, ...]:
        return terms_up_to(self.K, self.K)

    @property
    def f(self) -> Floats:
        """The natural parameters of all 2**K - 1 `terms`."""
        return self._natural[[mask_of(term) for term in self.terms]]

    @property
    def probabilities(self) -> Floats:
        """The 2**K cell probabilities."""
        return np.exp(self._log_table)

    def logpmf(self, y: Any) -> Any:
        """For one outcome vector, or an array of them along the last axis."""
        y = self._vectors(y, "y")
        inside = ((y == 0) | (y == 1)).all(axis=-1)
        return np.where(inside, self._log_table[(y == 1) @ (1 << np.arange(self.K))], -np.inf)[()]

    def pmf(self, y: Any) -> Any:
        return np.exp(self.logpmf(y))

    def rvs(self, size: Any = None, rng: Seed = None, *, random_state: Seed = None) -> Ints:
        """Draws of shape ``(*size, K)``. SciPy's `random_state` is another name for `rng`."""
        generator = np.random.default_rng(random_state if rng is None else rng)
        cells = generator.choice(2**self.K, size, p=self.probabilities)
        return np.asarray(cells)[..., None] >> np.arange(self.K) & 1

    def _second_moments(self) -> Floats:
        bits = 1 << np.arange(self.K)
        return lattice_sums(self.probabilities, supersets=True)[bits[:, None] | bits]

    def mean(self) -> Floats:
        return np.diag(self._second_moments()).copy()

    def cov(self) -> Floats:
        moments = self._second_moments()
        return moments - np.outer(np.diag(moments), np.diag(moments))

    def var(self) -> Floats:
        return np.diag(self.cov()).copy()

    def entropy(self) -> float:
        """In nats."""
        return float(-self.probabilities @ self._log_table)

    def mgf(self, t: Any) -> Any:
        """E exp(t.y), for one vector or an array of them along the last axis."""
        t = self._vectors(t, "t")
        exponent = np.zeros((*t.shape[:-1], 1))
        for k in range(self.K):
            exponent = np.concatenate([exponent, exponent + t[..., [k]]], axis=-1)
        return np.exp(_log_sum(exponent + self._log_table, -1))

    def _vectors(self, values: Any, name: str) -> Floats:
        array = finite(values, name)
        if array.shape[-1] != self.K:
            raise ValueError(f"{name} must end in an axis of {self.K} outcomes; got {array.shape}")
        return array

    def _cube(self) -> Floats:
        """The log probabilities with outcome k along axis k."""
        return self._log_table.reshape((2,) * self.K, order="F")

    def marginal(self, outcomes: Any) -> "MultivariateBernoulli":
        """The distribution of some outcomes, renumbered in the order given."""
        kept = _indices(outcomes, self.K)
        cube = np.moveaxis(self._cube(), kept, range(len(kept)))
        return self._from_log_weights(_log_sum(cube.reshape(2 ** len(kept), -1, order="F"), 1))

    def conditional(self, given: Mapping[int, int]) -> "MultivariateBernoulli":
        """The distribution of the other outcomes, renumbered in their order."""
        if given and len(_indices(list(given), self.K)) == self.K:
            raise ValueError("given leaves no outcome")
        if not all(value in (0, 1) for value in given.values()):
            raise ValueError(f"the values in given must be 0 or 1; got {dict(given)}")
        place = tuple(int(given[k]) if k in given else slice(None) for k in range(self.K))
        return self._from_log_weights(self._cube()[place].ravel(order="F"))

    def is_independent(self, *groups: Any, conditional: bool = False, tol: float = 1e-9) -> bool:
        """Whether some outcomes, or groups of them, are mutually independent. Default: all.

        The outcomes outside every group are summed over, or with `conditional` held fixed.
        Uncorrelated pairs are not enough for three or more to be independent.
        """
        sets = [_indices(group, self.K) for group in groups or range(self.K)]
        members = list(itertools.chain(*sets))
        if len(set(members)) < len(members) or (groups and len(sets) < 2):
            raise ValueError("give two or more groups that share no outcome")
        natural = self._natural
        if not conditional:
            natural = self.marginal(members)._natural
            sets = [[members.index(k) for k in group] for group in sets]
        cells = np.arange(natural.size)
        groups_joined = sum(cells & mask_of(group) != 0 for group in sets)
        return bool(np.all(np.abs(natural[groups_joined > 1]) <= tol))
