"""Networks small enough to enumerate, and their posterior on the exact likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2


@dataclass
class SmallNetwork:
    """The nodes' intercepts, and the weights of the pairs in lexicographic order."""

    node: np.ndarray
    edge: np.ndarray

    @classmethod
    def random(cls, rng, outcomes, share, scale, prevalence=(0.25, 0.5)):
        """Its edges come from `evidence`'s prior, and its outcomes are about this common."""
        pairs = outcomes * (outcomes - 1) // 2
        edge = rng.normal(0, scale, pairs) * (rng.random(pairs) < share)
        wanted = rng.uniform(*prevalence, outcomes)
        network = cls(np.log(wanted / (1 - wanted)), edge)
        for _ in range(20):
            network.node += 0.7 * np.log(wanted / (network.probabilities() @ cells(outcomes)))
        return network

    @classmethod
    def fitted(cls, fit):
        count = len(fit.outcomes)
        return cls(fit.beta[0, :count], fit.beta[0, count:])

    def probabilities(self):
        y, (a, b) = cells(self.node.size), np.triu_indices(self.node.size, 1)
        weights = np.exp(y @ self.node + (y[:, a] & y[:, b]) @ self.edge)
        return weights / weights.sum()

    def sampler(self):
        """A function of a generator and a number of rows."""
        p, y = self.probabilities(), cells(self.node.size)
        return lambda rng, rows: y[rng.choice(p.size, rows, p=p)]


def cells(outcomes):
    return (np.arange(2**outcomes)[:, None] >> np.arange(outcomes) & 1).astype(np.int8)


def draw_scale(rng, squares=0.0, present=0):
    """From `evidence`'s prior, after it has seen so many edges with this sum of squares."""
    least = chi2.cdf((squares + 1.96) / 3**2, present + 4)
    return np.sqrt((squares + 1.96) / chi2.ppf(rng.uniform(least, 1), present + 4))


def exact_posterior(y, rng, scale=None, share=None, chains=200, sweeps=500):
    """The pairs' draws under `evidence`'s prior, by reversible-jump Metropolis on the likelihood.

    Outcomes are centred, which only shears the flat prior of the intercepts.
    """
    (rows, count), (a, b) = y.shape, np.triu_indices(y.shape[1], 1)
    centred = cells(count) - y.mean(axis=0)
    design = np.hstack([centred, centred[:, a] * centred[:, b]])
    observed = design[y @ 2 ** np.arange(count)].sum(axis=0)
    steps = 2 / np.sqrt(0.3 + rows * np.square(design[y @ 2 ** np.arange(count)]).mean(axis=0))
    beta = np.zeros((chains, design.shape[1]))
    beta[:, :count] = np.log(y.mean(axis=0) / (1 - y.mean(axis=0)))
    weights, kept = np.exp(beta @ design.T), []

    def propose(j, new, log_prior_ratio):
        change = new - beta[:, j]
        values, place = np.unique(design[:, j], return_inverse=True)
        moved = weights * np.exp(np.outer(change, values).clip(max=200))[:, place]
        gain = change * observed[j] - rows * np.log(moved.sum(axis=1) / weights.sum(axis=1))
        accepted = np.log(rng.random(chains)) < gain + log_prior_ratio
        beta[accepted, j], weights[accepted] = new[accepted], moved[accepted]

    for sweep in range(sweeps):
        edges = beta[:, count:]
        present = np.count_nonzero(edges, axis=1)
        tau = scale or draw_scale(rng, np.square(edges).sum(axis=1), present)
        pi = share or rng.beta(1 + present, 1 + a.size - present)
        for j in range(design.shape[1]):
            old = beta[:, j].copy()
            new = old + steps[j] * rng.standard_normal(chains) * ((j < count) | (old != 0))
            propose(j, new, (j >= count) * (old**2 - new**2) / (2 * tau**2))
            if j >= count:
                absent = beta[:, j] == 0
                born = absent * tau * rng.standard_normal(chains)
                propose(j, born, np.where(absent, 1, -1) * np.log(pi / (1 - pi)))
        if sweep >= sweeps // 4:
            kept.append(beta[:, count:].copy())
    return np.concatenate(kept)


def in_pair_order(fit, **options):
    """`edges()` of an Evidence, with the pairs in lexicographic order."""
    table, place = fit.edges(**options), {name: k for k, name in enumerate(fit.outcomes.names)}
    return table.sort_values(["source", "target"], key=lambda c: c.map(place), ignore_index=True)
