"""The step size and the times of a Linearized Bregman path, whatever its loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvb import _core
from mvb._base.alerts import ConvergenceWarning, warn
from mvb._base.options.arguments import descending, whole, within
from mvb._base.options.unread import warn_of_unread
from mvb._base.output.progress import reporter
from mvb._base.runtime import require_memory
from mvb._base.types import Floats, Ints

_MANY_STEPS, _MOST_STEPS = 1e7, 1e9
_SMALL_MATRIX = 400  # all of whose eigenvalues take less time than importing SciPy's solver


@dataclass(frozen=True)
class Dynamics:
    """What the iteration follows, and from where."""

    loss: _core.Loss
    penalty: _core.Penalty
    start: Floats  # the optimum of the unpenalized coefficients
    rate: Floats  # each coefficient's share of the step size
    norm: float  # the default step size is c / (kappa * norm)
    lead: int  # R reports graphical models one step ahead of regressions
    bounded: bool = True  # whether the norm bounds the curvature along the whole path


@dataclass(frozen=True)
class Path:
    beta: Floats  # (coefficients, times)
    t: Floats
    mean_loss: Floats
    kappa: float
    alpha: float
    stable: bool = True


def sparsity_penalty(level: Floats, groups: Ints | None = None) -> _core.Penalty:
    """The lasso or the group lasso. Level 0 frees a coefficient, and infinity holds it at zero."""
    if groups is None:
        return _core.EntrywisePenalty(level)
    member = np.where(level == 1, groups + 1, 0)
    used, member = np.unique(member, return_inverse=True)
    ones, held = np.ones(level.size), np.where(np.isinf(level), np.inf, 0.0)
    return _core.GroupPenalty(
        _core.Shape.lasso,
        0,
        member.tolist(),
        ones,
        held,
        0 * ones,
        (used > 0).astype(float),
        ones[: used.size],
    )


def _by_lanczos(product: Callable[[Floats], Floats], size: int) -> float:
    """The largest eigenvalue from products with vectors, between which Ctrl-C is heard."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    start = np.random.default_rng(0).standard_normal(size)
    if not product(start).any():
        return 0.0
    operator = LinearOperator((size, size), product, dtype=float)
    # The eigenvalue's error is about the square of the residual.
    return float(eigsh(operator, 1, which="LA", v0=start, ncv=40, tol=1e-9)[0][0])


def largest_eigenvalue(matrix: Floats) -> float:
    if len(matrix) > _SMALL_MATRIX:
        return _by_lanczos(matrix.dot, len(matrix))
    return float(np.linalg.eigvalsh(matrix)[-1])


def squared_norm(x: Floats, shift: Floats, scale: Floats, weights: Floats) -> float:
    """The largest eigenvalue of the mean cross products of (x - shift) * scale."""
    z = x - shift
    z *= scale
    z *= np.sqrt(weights / weights.sum())[:, None]
    z = z if len(z) > z.shape[1] else z.T
    if z.shape[1] > _SMALL_MATRIX:
        return _by_lanczos(lambda vector: z @ vector @ z, z.shape[1])
    return largest_eigenvalue(z.T @ z)


@dataclass(frozen=True)
class Schedule:
    kappa: float
    alpha: float | None
    c: float
    tlist: Floats | None
    nt: int
    trate: float
    output: bool

    @classmethod
    def of(
        cls,
        *,
        kappa: Any,
        alpha: Any,
        tlist: Any,
        output: Any,
        c: Any = None,
        nt: Any = 100,
        trate: Any = 100,
        default_c: float = 1.0,
    ) -> "Schedule":
        schedule = cls(
            within(kappa, "kappa"),
            None if alpha is None else within(alpha, "alpha"),
            default_c if c is None else within(c, "c"),
            None if tlist is None else descending(tlist, "tlist")[::-1].copy(),
            whole(nt, "nt"),
            within(trate, "trate", 1, closed=True),
            bool(output),
        )
        if alpha is not None and schedule.c != default_c:
            warn_of_unread(cls.of, "alpha", c=c)
        if tlist is not None:
            count = {} if nt == schedule.count else {"nt": nt}
            warn_of_unread(cls.of, "tlist", **count, trate=trate)
        return schedule

    @property
    def count(self) -> int:
        """The number of times to report."""
        return self.nt if self.tlist is None else self.tlist.size

    def run(self, dynamics: Dynamics) -> Path:
        loss = dynamics.loss
        require_memory(5.0 * loss.size * self.count, f"A path of {self.count:,} times", "Lower nt.")
        gradient = loss.evaluate(dynamics.start, list(range(loss.size)))[1]
        pull = _core.entry_penalty(dynamics.penalty, gradient)
        # If nothing ever enters, the path is flat and any times will do.
        entry = 1 / pull if pull > 0 else np.inf
        times = self.tlist
        if times is None:
            times = (entry if pull > 0 else 1.0) * self.trate ** np.linspace(0, 1, self.nt)
        alpha = self.alpha or self.c / (self.kappa * (dynamics.norm or 1.0))
        while True:
            path = self._iterate(dynamics, times, min(entry, times[-1]), alpha)
            if self.alpha or not (path.diverged or (path.oscillated and not dynamics.bounded)):
                break
            alpha /= 2
        advice = "lower alpha or kappa, or leave alpha to its default" if self.alpha else "lower c"
        if path.diverged:
            raise ValueError(
                f"the iteration diverged: the step size alpha = {alpha:g} is too large for "
                f"kappa = {self.kappa:g}; {advice}"
            )
        if path.oscillated:
            warn(
                f"the path oscillates: the step size alpha = {alpha:g} is too large for kappa = "
                f"{self.kappa:g}; {advice}",
                ConvergenceWarning,
            )
        losses = np.array([loss.evaluate(beta)[0] for beta in path.beta.T])
        return Path(path.beta, times, losses, self.kappa, alpha, not path.oscillated)

    def _iterate(
        self, dynamics: Dynamics, times: Floats, entry: float, alpha: float
    ) -> _core.BregmanPath:
        if (steps := (times[-1] - entry) / alpha) > _MANY_STEPS:
            message = (
                f"reaching t = {times[-1]:.3g} in steps of alpha = {alpha:.3g} takes "
                f"{steps:.2g} iterations; lower kappa or the last time, or rescale the data"
            )
            if steps > _MOST_STEPS:
                raise ValueError(message)
            warn(message)
        return _core.linearized_bregman(
            dynamics.loss,
            dynamics.penalty,
            dynamics.start,
            dynamics.rate,
            times,
            _core.BregmanOptions(self.kappa, alpha, entry, dynamics.lead),
            # The core reports every 64th step.
            reporter(self.output, 1024, "step", "loss", total=max(int(steps), 0) // 64 * 64),
        )
